"""A year against its limit values: 10 mg/m³ over 8 hours for CO, and 5 µg/m³ over the year for benzene."""

import csv
import io
import random
from datetime import datetime, timedelta
from unittest.mock import patch

import pytest

from apps.core import files
from apps.measurements.services.review import flag_span
from apps.metrology.series.compliance import lowest_annual_mean
from apps.reports.audit import objectives
from apps.reports.audit.period import Period
from apps.sites.objectives.models import LimitValue, Objective
from tests.factories import CO, at
from tests.measurements.helpers import send
from tests.reports.conftest import quick  # noqa: F401
from tests.reports.test_data import ask, issued

NEW_YEAR = "2025-01-01T00:00+01:00"
HOURS = 8760


def statistics(api, code="CO1"):
    year = api.get(f"/api/v1/analysers/{code}/statistics/?year=2025").json()
    return year, next(iter(year["limits"]), None)


def exported(api, code="CO1"):
    answer = api.get(f"/api/v1/analysers/{code}/export/?period=year&from=2025-01-01&to=2025-01-01")
    (row,) = csv.DictReader(io.StringIO(answer.getvalue().decode("utf-8-sig")))
    return row


def audited_capture(site):
    return next(found for found in objectives.results(Period.of_year(site, 2025)) if found.measure == "Data capture")


def flag_hours(analyser, kind, first, count):
    start = at(NEW_YEAR) + timedelta(hours=first)
    flag_span(None, analyser, kind, start, start + timedelta(hours=count), "Seen in the review.")


def clock_at(instant: datetime):
    return patch("django.utils.timezone.now", return_value=instant)


@pytest.mark.usefixtures("quick")
def test_three_days_cannot_be_assessed_anywhere(api, pages, site, co):
    send(api, NEW_YEAR, [1] * 72)
    year, limit = statistics(api)
    assert (year["value"], year["shortfalls"], limit["complies"]) == (1, ["below_capture_objective"], None)
    statement = "No valid 8-hour mean exceeds the limit of 10\u00a0mg/m³. Data capture is below its objective."
    assert limit["statement"] == statement
    row = exported(api)
    assert (row["Value"], row["Validity"]) == ("1.0", "-1") and "below_capture_objective" in row["Flags"]
    report = files.read(issued(ask(api, site, CO, 2025)).file).decode()
    for text in (pages.get("/analysers/CO1/data/").text, pages.get("/sites/S1/data/").text, report):
        assert statement in text and "Cannot be assessed" in text and "(too little data)" in text
    assert audited_capture(site).meets is False


@pytest.mark.parametrize(("hours", "complies", "validity"), [(7884, True, "1"), (7883, None, "-1")])
def test_a_year_complies_from_90_percent(api, co, hours, complies, validity):
    send(api, NEW_YEAR, [1] * hours)
    assert (statistics(api)[1]["complies"], exported(api)["Validity"]) == (complies, validity)


@pytest.mark.parametrize(
    ("hours", "value", "complies", "words"),
    [
        (72, 20, None, "The mean of the 72 valid hours is 20\u00a0µg/m³"),
        # A fifth of the year at 27.5 gives 5.5 over the whole of it, which rounds to 6.
        (1752, 27.5, False, "even if every other hour is zero"),
        (1752, 27.49, None, "Data capture is below its objective"),
        # 32 % of the year: data capture is 91 %, but the time coverage of 35 % is missed.
        (2803, 1, None, "Time coverage is below its objective"),
        (3066, 6.2, False, "The annual mean, 6.2\u00a0µg/m³, exceeds the limit of 5."),
        (3066, 5.499, True, "5.499\u00a0µg/m³, rounds to the limit"),
    ],
)
def test_an_annual_mean(api, benzene, hours, value, complies, words):
    send(api, NEW_YEAR, [value] * hours, code="BZ1", unit="ug/m3")
    limit = statistics(api, "BZ1")[1]
    assert (limit["complies"], len(limit["exceedances"])) == (complies, int(complies is False))
    assert words in limit["statement"]


def test_a_running_year_can_be_exceeded_but_not_met(api, site, co):
    send(api, NEW_YEAR, [1] * 72)
    with clock_at(at(NEW_YEAR) + timedelta(hours=72)):
        year, limit = statistics(api)
        assert (year["meets_capture"], year["shortfalls"], limit["complies"]) == (True, ["year_not_over"], None)
        assert (exported(api)["Validity"], audited_capture(site).found) == ("-1", "100\u00a0% so far")
    send(api, "2025-01-04T00:00+01:00", [12] * 24)
    with clock_at(at(NEW_YEAR) + timedelta(hours=96)):
        assert statistics(api)[1]["complies"] is False


def test_todays_mean_is_no_exceedance_yet(api, co):
    LimitValue.objects.filter(period="day_max_8h").update(period="day")
    send(api, NEW_YEAR, [11] * 18)
    for hours, complies in ((18, None), (24, False)):
        with clock_at(at(NEW_YEAR) + timedelta(hours=hours)):
            assert statistics(api)[1]["complies"] is complies


def test_a_year_of_maintenance_does_not_make_three_days_enough(api, site, co):
    send(api, NEW_YEAR, [1] * 72)
    flag_hours(co, "maintenance", 72, HOURS - 72)
    year, limit = statistics(api)
    assert (year["measuring_capture_percent"], year["meets_capture"], limit["complies"]) == (100, None, None)
    assert "Only 72 of 8760 hours are valid" in limit["statement"]
    assert (exported(api)["Validity"], audited_capture(site).meets) == ("-1", None)


def test_three_days_are_no_valid_annual_mean_without_an_objective(api, co):
    Objective.objects.filter(pollutant="CO").update(pollutant="Other")
    send(api, NEW_YEAR, [1] * 72)
    assert (statistics(api)[0]["shortfalls"], exported(api)["Validity"]) == (["too_few_valid_hours"], "-1")


def test_a_pass_says_that_it_rests_on_hours_in_doubt(api, pages, site, co):
    send(api, NEW_YEAR, [1] * HOURS)
    assert statistics(api)[1]["in_doubt"] is False
    flag_hours(co, "suspect", 100, 48)
    year, limit = statistics(api)
    assert (limit["complies"], limit["in_doubt"], year["hours_in_doubt"]) == (True, True, 48)
    assert limit["statement"].endswith("This rests on 48 hours in doubt.")
    assert "Met, but in doubt" in pages.get("/sites/S1/data/").text
    assert (exported(api)["Verification"], audited_capture(site).found) == ("3", "100\u00a0%, with 48 hours in doubt")


def test_an_exceedance_is_in_doubt_only_if_its_own_hours_are(api, co):
    send(api, NEW_YEAR, [1] * 32 + [11] * 8 + [1] * 80)
    flag_hours(co, "suspect", 100, 4)
    assert [statistics(api)[1][key] for key in ("complies", "in_doubt")] == [False, False]
    flag_hours(co, "suspect", 34, 1)
    assert [statistics(api)[1][key] for key in ("complies", "in_doubt")] == [False, True]


def test_no_way_of_filling_the_gaps_gives_less_than_the_lowest_mean():
    chance = random.Random(1)
    for _case in range(200):
        known = [chance.uniform(0, 50) for _hour in range(chance.randint(1, 100))]
        filled = known + [chance.choice([0, chance.uniform(0, 50)]) for _hour in range(100 - len(known))]
        assert lowest_annual_mean(sum(known) / len(known), len(known), 100) <= sum(filled) / 100 + 1e-9
