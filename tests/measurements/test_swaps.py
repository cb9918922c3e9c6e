"""Data across a swap, when a failure is still open or a file spans it."""

from datetime import date

import pytest

from apps.analysers.services import correct_installation, install
from apps.calibrations.models import Check, NonConformity
from apps.calibrations.services.checks import withdraw_checks
from apps.faults import selectors
from apps.faults.models import Stretch
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import review, suspects
from apps.measurements.stakes import at_stake
from apps.metrology.errors import InputError
from apps.schedule.models import Alert
from tests.factories import at, make_analyser, make_site, make_user, record, zero_span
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


def periods_of(check):
    """In order of time."""
    return list(SuspectPeriod.objects.filter(nonconformity__record=check, void=False).order_by("start"))


def waiting():
    """Return where data wait for a ruling, once for each fault, and check that each such fault has its alert."""
    found = set(selectors.waiting(Stretch.objects.all()).values_list("analyser__code", "site__code", "fault"))
    alerted = Alert.objects.filter(kind="action", cleared_at=None, detail__contains="in doubt")
    assert sorted(alerted.values_list("key", flat=True)) == sorted({f"fault:{fault}" for *_place, fault in found})
    return sorted((code, site) for code, site, _fault in found)


@pytest.mark.parametrize(
    ("ruling", "values"),
    [(("keep", "Small."), [1, 1]), (("reject", "Large."), [None, None]), (("correct", "Drift.", 0, 25), [0.8, 0.8])],
)
def test_an_analyser_that_returns_without_its_remedy_is_suspect_again(
    api, pages, co, manager, measured, ruling, values
):
    zero_span(co, midnight(2))
    failed = zero_span(co, midnight(3), span=70)
    assert suspect_days(api) == "236789"
    record(co, "calibration", midnight(8))
    own, carried = periods_of(failed)
    for url in ("/analysers/CO1/data/", "/sites/S1/data/"):
        assert f'href="{carried.get_absolute_url()}"' in pages.get(url).text
    assert f"/suspect-periods/{carried.pk}/decide/" in pages.get(own.get_absolute_url()).text
    suspects.decide(manager, own, suspects.Ruling("keep", "Two days."))
    assert (suspect_days(api), waiting()) == ("67", [("CO1", "S1")])
    with pytest.raises(InputError, match="First decide"):
        review.ratify(manager, co, date(2024, 3, 6), date(2024, 3, 8))
    suspects.decide(manager, carried, suspects.Ruling(*ruling))
    days = rows(api, "day", "2024-03-06", "2024-03-07", "sites/S1")
    assert (suspect_days(api), waiting(), [day["value"] for day in days]) == ("", [], pytest.approx(values))
    review.ratify(manager, co, date(2024, 3, 6), date(2024, 3, 8))


@pytest.mark.parametrize("decision", ["keep", "reject"])
def test_a_decision_does_not_cover_what_the_failure_reaches_later(api, co, manager, measured, decision):
    zero_span(co, midnight(2))
    failed, remedy = zero_span(co, midnight(3), span=70), record(co, "calibration", midnight(5))
    suspects.decide(manager, *periods_of(failed), suspects.Ruling(decision, "Two days."))
    ratified = review.ratify(manager, co, date(2024, 3, 6), date(2024, 3, 9))
    withdraw_checks(None, [remedy], "The wrong analyser.")
    assert (suspect_days(api), waiting()) == ("6789", [("CO1", "S1")])
    ratified.refresh_from_db()
    assert ratified.lapsed_at


def test_a_failure_on_the_shelf_goes_with_the_analyser(api, co, measured):
    zero_span(co, midnight(2))
    zero_span(co, midnight(5), span=70)
    assert suspect_days(api) == "6789"


def test_a_remedy_on_the_shelf_leaves_the_return_clean(api, co, measured):
    zero_span(co, midnight(2))
    zero_span(co, midnight(3), span=70)
    record(co, "calibration", midnight(5))
    assert suspect_days(api) == "23"


LOSS, FINE = {"reference": 10, "measured": 9}, {"reference": 10, "measured": 10}


def test_a_fault_of_the_sampling_line_stays_with_the_line(api, co, spare, manager, measured):
    record(co, "sampling_line", midnight(2))
    failed = record(co, "sampling_line", midnight(3), LOSS)
    assert suspect_days(api) == "23456789"
    record(spare, "sampling_line", midnight(5))
    assert suspect_days(api) == "234"
    assert waiting() == [("CO1", "S1"), ("SPARE", "S1")]
    for period in periods_of(failed):
        suspects.decide(manager, period, suspects.Ruling("reject", "A leak."))
    assert empty_days(api) == "234"


def test_a_decision_on_the_analysers_fault_leaves_the_lines_to_be_decided(api, co, spare, manager, measured):
    record(co, "sampling_line", midnight(1))
    zero_span(spare, midnight(4))
    line, drift = record(spare, "sampling_line", midnight(5), LOSS), zero_span(spare, midnight(5), span=70)
    suspects.decide(manager, *periods_of(drift), suspects.Ruling("reject", "The spare drifted."))
    assert (empty_days(api), [one.decision for one in periods_of(line)]) == ("45", ["", "", ""])


def test_a_corrected_stay_takes_its_tests_off_the_line(api, co, spare, manager, measured):
    record(co, "sampling_line", midnight(2))
    failed = record(co, "sampling_line", midnight(3), LOSS)
    record(spare, "sampling_line", at("2024-03-05T12:00"))
    assert suspect_days(api) == "2345"
    correct_installation(manager, spare.installations.get(), midnight(4), midnight(5), "It left earlier.")
    assert (NonConformity.objects.get(record=failed).state, suspect_days(api)) == ("open", "2346789")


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
    zero_span(co, midnight(3), span=70)
    install(None, co, make_site("S2"), midnight(4))
    page = pages.get("/sites/S2/audit/?since=2024-03-01&until=2024-03-31").text
    assert all(
        text in page for text in ("1 of 1 open", "for a failure elsewhere", str(NonConformity.objects.get().fault))
    )
    assert "16.7" not in page


def test_the_audit_shows_a_later_failure_that_reaches_into_its_period(pages, co, spare, manager, measured):
    record(co, "sampling_line", midnight(1))
    failed = record(spare, "sampling_line", midnight(5), LOSS)
    record(co, "sampling_line", midnight(7))
    suspects.decide(manager, periods_of(failed)[0], suspects.Ruling("reject", "A leak."))
    page = pages.get("/sites/S1/audit/?since=2024-03-01&until=2024-03-04").text
    assert all(
        text in page for text in (str(NonConformity.objects.get().fault), "Rejected, In doubt", "Data undecided: 1")
    )


def test_the_next_site_decides_on_its_own_data_without_seeing_the_failed_check(api, browser_of, co):
    zero_span(co, midnight(2))
    failed = zero_span(co, midnight(3), span=70)
    install(None, co, second := make_site("S2"), midnight(4))
    send(api, "2024-03-01T00:00+01:00", [1] * 9 * 24)
    assert waiting() == [("CO1", "S1"), ("CO1", "S2")]
    carried, local = periods_of(failed)[1], browser_of(make_user("technician", sites=[second]))
    assert f'href="{carried.get_absolute_url()}"' in local.get("/sites/S2/data/").text
    page = local.get(carried.get_absolute_url()).text
    assert "16.7" not in page and failed.nonconformity.get_absolute_url() not in page
    assert [one["id"] for one in api.get("/api/v1/suspect-periods/?site=S2").data["results"]] == [carried.pk]


def test_a_file_that_spans_the_spares_days_says_so_before_and_after_storing(pages, co, spare):
    hours = "".join(f"2024-03-{day:02} {hour:02}:00,1\n" for day in range(2, 9) for hour in range(24))
    upload = imports.send(pages, "readings", "Time,CO (mg/m3)\n" + hours, analyser="CO1", adjusted="yes")
    warning = "Readings from a time when CO1 was not installed, which count for no site: 48."
    assert upload.preview["warnings"] == [warning]
    assert imports.act(pages, upload).preview["warnings"] == [warning]


def test_one_batch_with_checks_of_both_analysers_reaches_the_lines_failure(api, co, spare, measured):
    record(co, "sampling_line", midnight(2))
    failed = record(co, "sampling_line", midnight(3), LOSS)
    imported = [record(spare, "sampling_line", midnight(5)), zero_span(co, midnight(8))]
    withdraw_checks(None, imported, "The import is undone.")
    assert (NonConformity.objects.get(record=failed).state, suspect_days(api)) == ("open", "23456789")


def test_a_gradual_loss_in_the_line_builds_up_across_swaps(api, co, manager, measured):
    record(co, "sampling_line", midnight(1), duration_min=0)
    for period in periods_of(record(co, "sampling_line", midnight(7), LOSS, duration_min=0)):
        suspects.decide(manager, period, suspects.Ruling("correct", "Dirt.", 0, -10))
    hours = rows(api, "hour", "2024-03-01", "2024-03-08", "sites/S1")
    expected = [1 / (1 - 0.1 * min((hour + 0.5) / 144, 1)) for hour in range(8 * 24)]
    assert [hour["value"] for hour in hours] == pytest.approx(expected)


def test_two_parts_that_fail_in_one_stay_have_an_alert_and_stakes_each(api, co, spare, manager, measured):
    record(co, "sampling_line", midnight(1))
    zero_span(spare, midnight(4))
    drift = zero_span(spare, midnight(5), span=70).nonconformity.suspect_period
    line = record(spare, "sampling_line", midnight(5), LOSS, duration_min=0).nonconformity.suspect_period
    assert waiting().count(("SPARE", "S1")) == 2
    suspects.decide(manager, drift, suspects.Ruling("correct", "A step.", 0, 25, gradual=False))
    assert waiting().count(("SPARE", "S1")) == 1
    (year,) = at_stake(line)
    assert year.kept == year.standing


@pytest.mark.parametrize("how", ["withdrawn", "shortened"])
def test_a_correction_of_failures_in_a_row_stays_when_some_of_them_change(api, co, manager, how):
    send(api, "2024-03-01T00:00+01:00", [1] * 9 * 24)
    zero_span(co, midnight(2))
    first, second = (zero_span(co, midnight(day), span=70) for day in (3, 6))
    record(co, "calibration", midnight(8))
    suspects.decide(manager, periods_of(second)[0], suspects.Ruling("correct", "Drift.", 0, 25, gradual=False))
    assert (suspect_days(api), waiting()) == ("", [])
    if how == "withdrawn":
        withdraw_checks(manager, [Check.objects.get(pk=second.pk)], "Another analyser's.")
    else:
        zero_span(co, midnight(5))
    assert periods_of(first)[0].decision == "correct"
    assert (suspect_days(api), waiting()) == ("", [])
    assert rows(api, "day", "2024-03-04")[0]["value"] == pytest.approx(0.8)


def test_a_correction_for_failures_in_a_row_stands_when_they_shorten_together(api, co, manager):
    send(api, "2024-03-01T00:00+01:00", [1] * 9 * 24)
    zero_span(co, midnight(2))
    failed = [zero_span(co, midnight(day), span=70) for day in (4, 6)]
    suspects.decide(manager, periods_of(failed[1])[0], suspects.Ruling("correct", "Drift.", 0, 25))
    zero_span(co, midnight(3))
    record(co, "calibration", midnight(8))
    assert [periods_of(one)[0].decision for one in failed] == ["correct", "correct"]
    assert (suspect_days(api), waiting()) == ("", [])
