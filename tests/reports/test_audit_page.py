from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from airqa_web.demo.methods import definition
from apps.analysers import services as analysers
from apps.analysers.own import services as own_methods
from apps.calibrations.models import Adjustment
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.core import files
from apps.metrology.intervals import Interval
from apps.reports.audit import objectives
from apps.reports.audit.period import Period
from apps.reports.audit.timeline import tracks
from apps.reports.kinds import KINDS
from apps.reports.services import produce, request_report
from apps.schedule.models import Due
from tests.factories import CO, at, log, make_analyser, make_site, make_user, record, zero_span
from tests.measurements.helpers import send
from tests.support.gases import calibrate, check, make_gas

URL = "/sites/S1/audit/?since=2024-01-01&until=2024-03-31"


def late(site, kind, first="2024-01-01", last="2024-03-31"):
    period = Period(site, date.fromisoformat(first), date.fromisoformat(last))
    found = [one for _stay, own in tracks(period) for track in own if track.spec.kind == kind for one in track.late]
    return [(one.stay.analyser.code, str(one.gap.due.day), one.gap.days, one.ending) for one in found]


def test_days_are_the_sites_and_a_withdrawn_check_does_not_count(site, co):
    zero_span(co, "2024-01-10")
    zero_span(co, "2024-01-24T23:30")  # the 25th in Berlin
    withdraw_checks(None, [zero_span(co, "2024-02-05")], "Wrong analyser.")
    zero_span(co, "2024-02-12")
    assert late(site, "zero_span", last="2024-02-20") == [
        ("CO1", "2024-01-24", 1, "Done on 2024-01-25"),
        ("CO1", "2024-02-08", 4, "Done on 2024-02-12"),
    ]
    assert late(site, "zero_span", "2024-02-10", "2024-02-11") == [
        ("CO1", "2024-02-08", 2, "Still overdue on 2024-02-11")
    ]


def test_an_interval_counts_only_while_it_was_in_force(site, co, manager):
    for day in ("01-10", "01-22", "02-03", "02-15"):
        zero_span(co, f"2024-{day}")
    adjust(manager, CO, None, "zero_span", Wanted(Interval(days=7)))
    assert late(site, "zero_span", last="2024-02-28") == []
    Adjustment.objects.update(set_at=at("2024-01-23"), ended_at=at("2024-02-04"))
    assert late(site, "zero_span", last="2024-02-28") == [("CO1", "2024-01-29", 5, "Done on 2024-02-03")]


def test_an_own_methods_versions_count_from_their_day(site, manager, pages, quick):
    own = own_methods.create(manager, definition(), "Draft.")
    own_methods.release(manager, own, "Checked.")
    analyser = make_analyser("O3", "own-o3", site)
    record(analyser, "sample_flow", "2024-03-15", {"value": 0.8})
    own_methods.save_check(manager, own, own.checks["sample_flow"] | {"interval_months": 12}, "It is steady.")
    assert late(site, "sample_flow") == [("O3", "2024-03-10", 5, "Done on 2024-03-15")]
    assert "Its method has no budget" in pages.get(URL).text
    report = request_report(None, KINDS["analyser_file"], analyser)
    produce(str(report.pk))
    report.refresh_from_db()
    assert "Flow at the inlet 0.8" in files.read(report.file).decode()


def test_repairs_remedies_and_outages(site, co):
    record(co, "calibration", "2024-01-10")
    zero_span(co, "2024-01-11")
    zero_span(co, "2024-01-20", span=70)
    record(co, "calibration", "2024-01-23")
    log(co, "repair", "2024-02-01")
    analysers.set_out_of_service(None, co, at("2024-02-03"), "Waiting for a part.")
    analysers.set_in_service(None, co, at("2024-03-01"), "Fitted.")
    record(co, "calibration", "2024-03-01T15:00")
    assert late(site, "calibration") == [
        ("CO1", "2024-01-20", 3, "Done on 2024-01-23"),
        ("CO1", "2024-02-01", 2, "Out of service from 2024-02-03"),
    ]


def test_the_filters_clock_runs_on_through_a_swap(site, co):
    record(co, "filter", "2024-01-10")
    analysers.remove(None, co, at("2024-03-01"), "Swapped.")
    record(make_analyser("CO2", CO, site, "2024-03-01T13:00"), "filter", "2024-04-15")
    assert late(site, "filter", "2024-04-01", "2024-05-01") == [("CO2", "2024-04-10", 5, "Done on 2024-04-15")]
    assert late(site, "zero_span")[0] == ("CO1", "2024-01-24", 37, "Analyser removed on 2024-03-01")


@pytest.mark.parametrize("first", [date(2024, 1, 1), date(2024, 9, 1)])
def test_the_playback_ends_at_the_due_boards_dates(site, co, benzene, first):
    for analyser in (co, benzene):
        for number, kind in enumerate(list(analyser.method.checks)[::2]):
            record(analyser, kind, f"2024-02-{number + 1:02}")
    zero_span(co, "2024-03-01"), zero_span(co, "2024-03-05", span=70)
    log(benzene, "repair", "2024-04-01"), log(site, "logger_change", "2024-05-01")
    found = tracks(Period(site, first, timezone.localdate(timezone=site.zone)))
    played = {(stay.analyser_id, t.spec.kind): t.next_due.day for stay, own in found for t in own if t.next_due}
    assert played == {(due.analyser_id, due.kind): due.due_on for due in Due.objects.all()} and len(played) > 15


def test_a_year_without_readings_misses_its_capture_once_any_were_stored(api, site, co):
    send(api, "2024-03-01", [1, 2])
    (capture,) = (one for one in objectives.results(Period.of_year(site, 2025)) if one.measure == "Data capture")
    assert (capture.found, capture.meets) == ("0\u00a0%", False)


def test_the_page_answers_and_links_to_the_evidence(site, co, browser_of):
    gas, expired = make_gas("G1", site), make_gas("G2", site, end="2024-01-31")
    calibrate(co, "2024-01-10", gas=gas)
    check(co, "2024-01-11", gas=expired)
    failed, remedy = check(co, "2024-02-02", 70, gas=expired), calibrate(co, "2024-02-02T15:00", gas=gas)
    log(co, "repair", "2024-02-02T14:00", "New lamp.")
    auditor = browser_of(make_user("auditor", sites=[site]))
    page = auditor.get(URL)
    assert [str(badge) for *_about, badge in page.context["summary"]][1:3] == ["1, all closed", "Flagged: 1"]
    for one in (failed, remedy, co.faults.get(), gas.certificates.get()):
        assert f'href="{one.get_absolute_url()}"' in page.text
    assert "G2 had expired on 2024-01-31. (1×)" in page.text and "New lamp." in page.text
    capture = next(one for one in page.context["objectives"].rows if one.measure == "Data capture")
    assert (capture.meets, capture.found) == (None, "AirQA holds no readings")
    for url in (capture.url, page.context["stays"][0][1][0].url, *page.context["urls"].values(), "/site-audit/"):
        assert auditor.get(url).status_code == 200, url
    make_site("S2")
    assert auditor.get("/sites/S2/audit/").status_code == 404


@pytest.mark.parametrize(
    ("query", "message"),
    [("since=x", "valid date"), ("since=2999-01-01", "in the future"), ("since=1990-01-01", "at most 5 years")],
)
def test_a_bad_period(site, pages, query, message):
    assert message in pages.get(f"/sites/S1/audit/?{query}").text


def test_queries_do_not_grow_with_the_records(site, co, pages):
    gas = make_gas("G1", site)

    def queries(month, days):
        for day in days:
            check(co, f"2024-{month}-{day:02}", 70 if day % 2 == 0 else 60, gas=gas)
            log(co, "repair", f"2024-{month}-{day:02}")
        calibrate(co, f"2024-{month}-28")
        pages.get(URL)
        with CaptureQueriesContext(connection) as captured:
            pages.get(URL)
        return len(captured)

    assert queries("02", (1, 2)) == queries("03", range(1, 9))


def test_the_gas_of_the_calibration_in_force_counts_for_the_year_after(pages, site, co):
    calibrate(co, "2024-12-28", gas=make_gas("OLD", end="2024-06-01"))
    check(co, "2025-01-05", gas=make_gas("NEW"))
    page = pages.get("/sites/S1/audit/?since=2025-01-01&until=2025-01-31")
    assert [(use.gas.code, bool(use.flags)) for use in page.context["gases"].rows] == [("NEW", False), ("OLD", True)]
    assert "Flagged: 1" in page.text
