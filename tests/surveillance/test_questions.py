"""Values that are probably slips are stored over REST with a warning, and a form asks about them first."""

import pytest

from tests.factories import make_analyser
from tests.surveillance.helpers import DETAILS, TESTS, TEXTS, add_function, correct, ok, pairs, send


def said(answer):
    return " ".join(answer.get("warnings", ()))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"temperature": 413}, "kelvin"),
        ({"pressure": 55}, "absolute"),
        ({"moisture": 85}, "relative humidity"),
        ({"moisture": 0.12}, "fractions"),
        ({"moisture": 10, "srm_moisture": 85}, "the reference method's moisture is 85"),
        ({"oxygen": 20.9}, "nearly air"),
        ({"oxygen": 0.06}, "fractions"),
        ({"srm": -999}, "missing value"),
    ],
)
def test_doubtful_pairs(api, monitor, columns, words):
    ok(api.patch("/api/v1/monitors/M1/", {"reference_oxygen": 3}))
    assert words in said(ok(send(api, pairs(**{"oxygen": 3} | columns))))


def test_a_hot_wet_stack_raises_no_question(api, monitor):
    rows = [pair | {"signal": pair["signal"] / 2, "srm": pair["srm"] / 2} for pair in pairs()]
    assert said(ok(send(api, [row | {"temperature": 140, "pressure": 99, "moisture": 18} for row in rows]))) == ""


def test_doubtful_columns_and_response_time(api, monitor):
    assert "pasted twice" in said(ok(send(api, [pair | {"srm": pair["signal"]} for pair in pairs()])))
    # Exchanged, the differences are -6, -7, -6, -7 and -6, against a limit of 5.52.
    swapped = [pair | {"signal": pair["srm"], "srm": pair["signal"]} for pair in pairs([2, 3, 2, 3, 2])]
    assert "would pass with the columns signal and srm exchanged" in said(ok(send(api, swapped)))
    # Here their mean is -5 and passes, against 1 the right way round.
    swapped = [pair | {"signal": pair["srm"], "srm": pair["signal"]} for pair in pairs()]
    assert "far better with the columns" in said(ok(send(api, swapped)))
    data = TEXTS | {"pairs": pairs(), "response_time_s": 1.5}
    assert "in seconds" in said(ok(api.post(TESTS, {"analyser": "M1", "data": data})))


def test_dates_long_ago(api, site):
    make_analyser("M1", "iso14385-2", site, "2004-01-01")
    ok(api.patch("/api/v1/monitors/M1/", DETAILS))
    assert "was not installed on 2003-02-01" in said(add_function(api, "2003-02-01T00:00:00Z"))
    assert "years ago. Check the year." in said(ok(send(api, pairs(day="2005-01-15"))))


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"slope": 102}, "far from 1"),
        ({"intercept": -120}, "intercept of -120"),
        ({"standard_factor": 140}, "factor of 140"),
        ({"valid_max": 1000}, "beyond the measuring range"),
        ({}, "in force before"),
    ],
)
def test_doubtful_functions(api, monitor, figures, words):
    assert words in said(add_function(api, "2024-06-01T00:00:00Z", **figures))


def test_doubtful_details_are_asked_about_once(api, pages, monitor):
    form = DETAILS | {"unit": monitor.method.unit, "sigma0": 50, "reference_oxygen": "0.03", "reason": "New permit."}
    asked = pages.post("/analysers/M1/surveillance/details/", form)
    assert "25 % of the measuring range" in asked.text and "reference oxygen is 0.03" in asked.text
    assert "25 %" in said(ok(api.patch("/api/v1/monitors/M1/", {"sigma0": 50, "reason": "New permit."})))
    assert said(ok(api.patch("/api/v1/monitors/M1/", {"maintenance_days": 20}))) == ""


def test_the_same_parallel_measurements_twice(api, monitor):
    def repeats(answer):
        return [
            text for text in ok(answer).get("warnings", []) if "on record already" in text or "same figures" in text
        ]

    first = send(api, pairs())
    assert repeats(first) == repeats(correct(api, first.json(), pairs=pairs([1, -1, 2, 0, 2]))) == []
    assert "the same start as 5 of these 5 pairs" in repeats(send(api, pairs()))[0]
    assert "same figures as those of 2025-01-15" in repeats(send(api, pairs(day="2025-06-15")))[0]
    assert repeats(send(api, pairs([0, 1, 2, 1, 0], day="2025-09-15"))) == []
