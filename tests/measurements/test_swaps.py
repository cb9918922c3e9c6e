"""Data across a swap, when a failure is still open or a file spans it."""

from datetime import date

import pytest

from apps.analysers.services import install
from apps.calibrations.services.checks import withdraw_checks
from apps.measurements.services import review, suspects
from apps.metrology.errors import InputError
from tests.factories import at, make_analyser, make_site, record, zero_span
from tests.measurements.helpers import rows, send
from tests.measurements.imports import helpers as imports


def midnight(day):
    return at(f"2024-03-{day:02}T00:00+01:00")


@pytest.fixture
def spare(co, site):
    """It stands in for CO1 on the 4th and 5th."""
    spare = make_analyser("SPARE")
    install(None, spare, site, midnight(4), replaces=co)
    install(None, co, site, midnight(6), replaces=spare)
    co.refresh_from_db()
    return spare


def suspect_days(api):
    days = rows(api, "day", "2024-03-01", "2024-03-09", "sites/S1")
    return "".join(row["start"][9] for row in days if "suspect" in row["flags"])


@pytest.fixture
def measured(api, spare):
    for code in ("CO1", "SPARE"):
        send(api, "2024-03-01T00:00+01:00", [1] * 9 * 24, code=code)


def empty_days(api):
    days = rows(api, "day", "2024-03-01", "2024-03-09", "sites/S1")
    return "".join(row["start"][9] for row in days if row["value"] is None)


@pytest.mark.parametrize(
    ("ruling", "suspect", "empty"),
    [(("keep", "Small."), "", ""), (("reject", "Large."), "", "2367"), (("correct", "Drift.", 0, 10), "67", "")],
)
def test_an_analyser_that_returns_without_its_remedy_is_suspect_again(
    api, pages, co, manager, measured, ruling, suspect, empty
):
    zero_span(co, midnight(2))
    period = zero_span(co, midnight(3), span=70).nonconformity.suspect_period
    assert suspect_days(api) == "236789"
    assert "failed during another installation" in pages.get("/analysers/CO1/data/").text
    assert "S1: 2024-03-06 00:00" in pages.get(period.get_absolute_url()).text
    record(co, "calibration", midnight(8))
    assert suspect_days(api) == "2367"
    with pytest.raises(InputError, match="First decide"):
        review.ratify(manager, co, date(2024, 3, 6), date(2024, 3, 8))
    suspects.decide(manager, period, suspects.Ruling(*ruling))
    assert (suspect_days(api), empty_days(api)) == (suspect, empty)
    review.ratify(manager, co, date(2024, 3, 6), date(2024, 3, 8))


def test_a_remedy_on_the_shelf_leaves_the_return_clean(api, co, measured):
    zero_span(co, midnight(2))
    zero_span(co, midnight(3), span=70)
    record(co, "calibration", midnight(5))
    assert suspect_days(api) == "23"


LOSS = {"reference": 10, "measured": 9}


def test_a_fault_of_the_sampling_line_stays_with_the_line(api, co, spare, manager, measured):
    record(co, "sampling_line", midnight(2))
    failed = record(co, "sampling_line", midnight(3), LOSS)
    assert suspect_days(api) == "23456789"
    record(spare, "sampling_line", midnight(5))
    assert suspect_days(api) == "234"
    suspects.decide(manager, failed.nonconformity.suspect_period, suspects.Ruling("reject", "A leak."))
    assert empty_days(api) == "234"


def test_it_reaches_back_to_the_lines_last_good_test_and_is_remedied_on_the_analyser_now_there(
    api, pages, co, spare, measured
):
    record(co, "sampling_line", midnight(2))
    failed = record(spare, "sampling_line", midnight(5), LOSS)
    assert suspect_days(api) == "23456789"
    record(co, "sampling_line", midnight(3))
    assert suspect_days(api) == "3456789"
    for page in (failed, failed.nonconformity):
        assert 'href="/analysers/CO1/record/sampling_line/"' in pages.get(page.get_absolute_url()).text
    withdraw_checks(None, [failed], "The test gas had run out.")
    assert suspect_days(api) == ""


def test_the_audit_of_the_next_site_shows_the_failure_without_its_figures(pages, co):
    zero_span(co, midnight(2))
    failed = zero_span(co, midnight(3), span=70)
    install(None, co, make_site("S2"), midnight(4))
    page = pages.get("/sites/S2/audit/?since=2024-03-01&until=2024-03-31").text
    assert all(text in page for text in ("1 of 1 open", "Brought from another site", str(failed.nonconformity)))
    assert "16.7" not in page


def test_a_file_that_spans_the_spares_days_says_so_before_and_after_storing(pages, co, spare):
    hours = "".join(f"2024-03-{day:02} {hour:02}:00,1\n" for day in range(2, 9) for hour in range(24))
    upload = imports.send(pages, "readings", "Time,CO (mg/m3)\n" + hours, analyser="CO1", adjusted="yes")
    warning = "Readings from a time when CO1 was not installed, which count for no site: 48."
    assert upload.preview["warnings"] == [warning]
    assert imports.act(pages, upload).preview["warnings"] == [warning]
