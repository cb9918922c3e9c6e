import random
from datetime import date
from math import sqrt

import pytest

from apps.metrology.intervals import Interval
from apps.metrology.uncertainty.conditions import doubts, standard_pressure_kpa, weight
from apps.metrology.uncertainty.evidence import Evidence
from tests.factories import vector


def codes(installed, calibrations, on="2025-12-31", months=3, tested="2025-01-01", year=2025):
    day = date.fromisoformat
    year_start = year and date(year, 1, 1)
    found = Evidence(
        day(installed), [*map(day, calibrations)], Interval(months=months), tested and day(tested), year_start
    )
    return [gap.code for gap in found.gaps() if gap.after < day(on)]


@pytest.mark.parametrize(
    ("installed", "calibrations", "more", "expected"),
    [
        ("2020-01-01", [], {}, ["no_calibration"]),
        ("2020-01-01", ["2024-09-01", "2024-12-31"], {"on": "2025-02-01"}, ["no_calibration"]),
        ("2025-01-05", ["2024-12-20"], {"on": "2025-02-01"}, []),
        ("2025-09-30", ["2025-09-30"], {"on": "2025-12-30"}, []),
        ("2025-09-30", ["2025-09-30"], {}, ["no_drift"]),
        ("2025-01-10", ["2025-01-10"], {"months": 12}, []),
        ("2020-01-01", ["2024-12-01", "2025-07-01"], {}, []),
        ("2020-01-01", ["2024-12-01", "2025-06-29"], {}, ["calibration_missed"]),
        ("2020-01-01", ["2025-04-01", "2025-12-01"], {}, []),
        ("2020-01-01", ["2025-04-02", "2025-12-01"], {}, ["calibrated_late"]),
        ("2020-01-01", ["2025-04-02", "2025-12-01"], {"year": None}, []),
        ("2025-12-01", ["2025-12-01"], {"tested": None}, ["no_lack_of_fit"]),
        ("2025-12-01", ["2025-12-01"], {"tested": "2022-12-31"}, []),
        ("2025-12-01", ["2025-12-01"], {"tested": "2022-12-30"}, ["lack_of_fit_too_old"]),
    ],
)
def test_what_a_year_lacks(installed, calibrations, more, expected):
    assert codes(installed, calibrations, **more) == expected


def test_a_ranges_weight_is_the_root_mean_square_of_its_deviations():
    draw = random.Random(15)
    for _ in range(50):
        low, at_calibration, high = sorted(round(draw.uniform(0, 40), 1) for _ in range(3))
        steps = [low + (high - low) * (step + 0.5) / 1000 for step in range(1000)]
        ends = {"min": low, "max": high}
        for name, given, origin in (
            ("voltage", ends | {"at_calibration": at_calibration}, at_calibration),
            ("voltage", ends, low),
            ("h2o", ends, 0),
        ):
            expected = sqrt(sum((value - origin) ** 2 for value in steps) / 1000)
            assert float(weight(name, given)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("example", ["EN 14626 F.4", "EN 14662-3 F.4"])
def test_the_standards_own_sites_raise_no_question(example):
    conditions = vector("uncertainty", example)["input"]["conditions"]
    assert doubts({name: ends for name, ends in conditions.items() if isinstance(ends, dict)}, 100) == {}


def test_a_pressure_is_held_against_the_altitude():
    assert standard_pressure_kpa(2000) == pytest.approx(79.5, abs=0.01)  # ISO 2533's table
    sea_level = {"pressure": {"min": 98, "max": 104}}
    assert [list(doubts(sea_level, altitude)) for altitude in (None, 800, 2000)] == [[], [], ["pressure"]]
