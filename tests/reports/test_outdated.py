"""A data report says that it is outdated when its inputs change, and only then. No worker runs after the issue."""

from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.analysers import services as analysers
from apps.calibrations.review.services import approve
from apps.calibrations.services.checks import withdraw_checks
from apps.certificates.gases.services import withdraw_certificate
from apps.core import audit, files
from apps.core.trail.verify import verify
from apps.measurements.models import Batch, FlaggedSpan, SuspectPeriod
from apps.measurements.ratifications import services as ratifications
from apps.measurements.services import batches, review, suspects
from apps.reports.models import Report, Standing
from apps.schedule.models import Alert
from apps.schedule.tasks import tick
from apps.sites.objectives import services as objectives
from apps.sites.objectives.selectors import objective_for
from apps.sites.services import save_site
from tests.factories import CO, at, log, make_analyser, make_model, make_site, make_user, zero_span
from tests.measurements.helpers import send
from tests.reports.helpers import edit, issued, reasons
from tests.support.gases import calibrate, make_gas

pytestmark = pytest.mark.usefixtures("quick")
MARCH = at("2024-03-01T00:00+01:00"), at("2024-04-01T00:00+01:00")


@pytest.fixture(params=["with a fingerprint", "as release 0.1 issued it"])
def issue_data(request, site, monkeypatch):
    def issue_data(year=2024):
        if request.param == "with a fingerprint":
            return issued("data", site, standard=CO, year=year)
        monkeypatch.setattr("apps.reports.inputs.hours.take_fingerprint", lambda *args, **kwargs: None)
        report = issued("data", site, standard=CO, year=year)
        Standing.objects.all().delete()
        return report

    return issue_data


@pytest.fixture
def co(site, api):
    """An analyser with a calibration, two checks and the readings of March 2024."""
    analyser = make_analyser("CO1", site=site, model=make_model())
    calibrate(analyser, "2024-02-01", gas=make_gas("G1", site))
    zero_span(analyser, "2024-02-02")
    zero_span(analyser, "2024-03-10")
    send(api, MARCH[0], [1] * 31 * 24)
    return analyser


def limit_of(site):
    return objective_for(site, "CO", 2024).limits_in(2024)[0]


CHANGES = {
    "Hourly values": lambda co, api: send(api, "2024-05-01T00:00+01:00", [2] * 24),
    "2024-03-01": lambda co, api: batches.undo(None, Batch.objects.get(), "Wrong file."),
    "Data were flagged: CO1, 2024-03-01 to 2024-03-31": lambda co, api: review.flag_span(
        None, co, "suspect", *MARCH, "Roadworks."
    ),
    "Data were ratified": lambda co, api: review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 31)),
    "One check was added": lambda co, api: zero_span(co, "2024-08-01"),
    "corrected, withdrawn": lambda co, api: withdraw_checks(None, [co.checks.last()], "Wrong analyser."),
    "judged again": lambda co, api: zero_span(co, "2024-02-01T18:00", span=61),
    "Certificate C-G1 of G1 was withdrawn": lambda co, api: withdraw_certificate(
        None, co.checks.first().gas.certificates.get(), "Recalled."
    ),
    "uncertainty budget": lambda co, api: edit(
        analysers.save_model, co.model, characteristics=co.model.characteristics | {"lack_of_fit_percent": 3}
    ),
    "Installation changed": lambda co, api: analysers.remove(None, co, at("2024-10-01"), "Moved."),
    "Analyser changed (serial number)": lambda co, api: edit(analysers.save_analyser, co, serial_number="77"),
    "Site changed (address)": lambda co, api: edit(save_site, co.site, address="High Street"),
    "Limit value changed": lambda co, api: edit(objectives.save_limit, limit_of(co.site), allowed_exceedances=3),
}


@pytest.mark.parametrize("words", CHANGES)
def test_a_changed_input_outdates_it(co, api, issue_data, words):
    report = issue_data()
    assert reasons(api, report) == ""
    CHANGES[words](co, api)
    assert words in reasons(api, report)
    assert reasons(api, issue_data()) == ""


def test_what_comes_after_its_year_does_not(co, site, api, manager, issue_data):
    report = issue_data()
    send(api, "2025-01-01T00:00+01:00", [3] * 48)
    review.flag_span(None, co, "rejected", at("2025-01-01T00:00+01:00"), at("2025-01-02"), "Fireworks.")
    review.ratify(None, co, date(2025, 1, 1), date(2025, 1, 2))
    zero_span(co, "2025-01-05")
    calibrate(co, "2025-02-01")
    log(co, "note", "2024-06-01")
    edit(analysers.save_analyser, co, notes="The key is under the mat.")
    approve(manager, list(co.checks.values_list("pk", flat=True)))
    coming = limit_of(site)
    coming.pk, coming.from_year = None, 2031
    objectives.save_limit(None, coming)
    analysers.install(None, make_analyser("CO2"), site, at("2025-03-01"), co, "Swap.")
    zero_span(make_analyser("FAR", site=make_site("S2")), "2024-05-01")
    issued("analyser_file", co)
    tick()
    for alert in Alert.objects.filter(cleared_at=None):
        api.post(f"/api/v1/alerts/{alert.pk}/acknowledge/", {"note": "Seen."})
    assert Alert.objects.exclude(acknowledged_at=None).exists()
    # An upgrade may record a whole row again, with columns that the report never knew.
    co.refresh_from_db()
    audit.record(None, "analyser.migrated", co, after=audit.snapshot(co) | {"new_column": 1})
    assert reasons(api, report) == ""


def test_a_ruling_outdates_it_even_if_it_keeps_the_data(co, api, issue_data):
    zero_span(co, "2024-03-20", span=70)
    calibrate(co, "2024-03-21")
    report = issue_data()
    suspects.decide(None, SuspectPeriod.objects.get(), suspects.Ruling("keep", "The gas was at fault."))
    assert "A manager ruled on data in doubt: CO1, 2024-03-10 to 2024-03-21 (keep the data)" in reasons(api, report)


def test_a_failure_in_the_next_year_that_reaches_back_outdates_it(co, api, issue_data):
    report = issue_data()
    zero_span(co, "2025-01-05", span=70)
    assert "codes" in reasons(api, report)


def test_a_lapsed_ratification_is_named(co, api, issue_data):
    review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 31))
    report = issue_data()
    review.flag_span(None, co, "rejected", *MARCH, "Leak.")
    assert "Ratified days have lapsed" in reasons(api, report)


def test_a_withdrawn_ratification_is_named(co, api, manager, issue_data):
    ratification = review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 31))
    report = issue_data()
    ratifications.withdraw(manager, ratification, "Too early.")
    assert "A ratification was withdrawn" in reasons(api, report)


def test_days_that_lapse_in_the_next_year_leave_it_standing(co, api, issue_data):
    send(api, "2024-12-31T00:00+01:00", [1] * 72)
    review.ratify(None, co, date(2024, 12, 31), date(2025, 1, 2))
    report = issue_data()
    review.flag_span(None, co, "rejected", at("2025-01-02T10:00"), at("2025-01-02T12:00"), "Leak.")
    assert reasons(api, report) == ""


def test_a_change_that_is_undone_leaves_it_standing(co, site, api):
    report = issued("data", site, standard=CO, year=2024)
    review.flag_span(None, co, "rejected", *MARCH, "Leak.")
    assert "Hourly values changed on 31 days, from 2024-03-01 to 2024-03-31." in reasons(api, report)
    review.lift_flag(None, FlaggedSpan.objects.get(), "Wrong analyser.")
    assert reasons(api, report) == ""


def test_a_running_year_is_outdated_only_by_the_time_before_its_issue(co, api, issue_data, monkeypatch):
    def move_clock(text):
        monkeypatch.setattr(timezone, "now", lambda: at(text))

    year = timezone.now().year + 1
    move_clock(f"{year}-06-10T12:20")
    send(api, f"{year}-06-10T00:00", [1] * 11)
    report = issue_data(year)
    move_clock(f"{year}-06-12T12:00")
    # The first of these hours had ended at the issue, but was still on its way.
    send(api, f"{year}-06-10T11:00", [1] * 30)
    zero_span(co, f"{year}-06-10T12:30")
    review.flag_span(None, co, "rejected", at(f"{year}-06-10T15:00"), at(f"{year}-06-11"), "Leak.")
    assert reasons(api, report) == ""
    send(api, f"{year}-06-08T00:00", [1] * 3)
    assert f"changed on {year}-06-08" in reasons(api, report)


def test_every_place_says_so_and_offers_to_issue_it_again(co, site, api, pages, browser_of):
    report = issued("data", site, standard=CO, year=2024)
    row, content = audit.snapshot(report), files.read(report.file)

    def texts():
        lists = ("/reports/", "/sites/S1/reports/", report.get_absolute_url())
        looked_up = pages.post("/reports/check/", {"file": SimpleUploadedFile("report.pdf", content)})
        return [pages.get(path).text for path in lists] + [looked_up.text]

    assert not any("outdated" in text.lower() for text in texts())
    review.flag_span(None, co, "rejected", *MARCH, "Leak.")
    for text in texts():
        assert "outdated" in text.lower() and "Hourly values changed" in text and "Issue again" in text
        assert "it stands" not in text
    assert "Outdated" in pages.get("/search/?q=DAT").text
    assert b",Outdated," in pages.get("/reports/?export=csv").getvalue()
    assert api.get("/api/v1/reports/").json()["results"][0]["outdated"] is True
    assert "Ask a manager" in browser_of(make_user("auditor")).get(report.get_absolute_url()).text
    assert 'value="2024"' in pages.get(f"/reports/{report.pk}/?again", follow=True).text
    assert audit.snapshot(Report.objects.get()) == row
    assert verify().problems == []


def test_a_list_costs_the_same_for_many_reports_while_stations_go_on(co, site, api, pages):
    def count():
        with CaptureQueriesContext(connection) as queries:
            pages.get("/reports/")
            pages.get("/api/v1/reports/")
        return len(queries)

    def settle():
        review.flag_span(None, co, "suspect", *MARCH, "Roadworks.")
        count()

    issued("data", site, standard=CO, year=2024)
    settle()
    few = count()
    for _ in range(3):
        issued("data", site, standard=CO, year=2024, draft=True)
        issued("analyser_file", co, year=2024)
    settle()
    send(api, timezone.now().replace(minute=0, second=0, microsecond=0) - timedelta(hours=2), [1])
    log(co, "note", timezone.now())
    assert count() == few
    positions = sorted(Standing.objects.values_list("trail_position", flat=True))
    zero_span(co, timezone.now())
    count()
    assert sorted(Standing.objects.values_list("trail_position", flat=True)) == positions
