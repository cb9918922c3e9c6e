"""Each other kind of report stands while unrelated things happen, and is outdated by a change to its own inputs."""

import pytest
from django.utils import timezone

from apps.analysers import services as analysers
from apps.calibrations.models import NonConformity
from apps.calibrations.review.services import approve, send_back
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.services.nonconformities import close_by_decision
from apps.certificates.approvals import services as approvals
from apps.comparisons.services import setup
from apps.metrology.intervals import Interval
from apps.samplers import services as samplers
from apps.sites.services import save_site
from apps.surveillance.models import SurveillanceTest
from apps.surveillance.services.annual import withdraw_test
from apps.uncertainty.services import site_budget
from tests.certificates.test_approvals import fill, start
from tests.comparison_data import enter, make_comparison
from tests.factories import at, log, make_analyser, make_model, record, zero_span
from tests.reports.helpers import edit, issued, reasons
from tests.samplers.test_studies import make_study
from tests.support.gases import calibrate
from tests.support.installation import ROOT
from tests.surveillance import helpers as surveillance
from tests.surveillance.conftest import monitor  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick")


def test_a_suitability_report(site, api):
    analyser = make_analyser("CO1", site=site, model=make_model())
    calibrate(analyser, "2024-02-01")
    report = issued("suitability", analyser.installations.get())
    calibrate(analyser, timezone.now(), reads=64)
    site_budget(analyser.installations.get())
    log(analyser, "note", "2024-03-01")
    analysers.remove(None, analyser, timezone.now(), "Moved.")
    assert reasons(api, report) == ""
    record(analyser, "sampling_line", "2024-03-01")
    assert "One check was added" in reasons(api, report)
    log(analyser, "deviation", "2024-03-02")
    edit(save_site, site, line_length_m=4)
    assert "Log entry added" in reasons(api, report) and "Site changed" in reasons(api, report)


def test_a_corrected_reason_of_a_deviation(co, api, manager):
    adjust(manager, co.standard, co, "zero_span", Wanted(Interval(days=30), reason="Too far."))
    reports = [issued("suitability", co.installations.get()), issued("analyser_file", co, year=timezone.now().year)]
    assert [reasons(api, report) for report in reports] == ["", ""]
    adjust(manager, co.standard, co, "zero_span", Wanted(Interval(days=30), reason="Closed in winter."))
    assert all("Limit or interval changed (reason)" in reasons(api, report) for report in reports)


def test_an_analyser_file(co, api, manager):
    zero_span(co, "2024-02-01")
    report = issued("analyser_file", co, year=2024)
    approve(manager, [co.checks.get().pk])
    zero_span(co, "2025-02-01")
    log(co, "repair", "2025-02-02")
    analysers.set_out_of_service(None, co, at("2025-03-01"), "Pump.")
    assert reasons(api, report) == ""
    log(co, "repair", "2024-02-02")
    assert "Log entry added afterwards" in reasons(api, report)


@pytest.mark.parametrize(("closed", "outdated"), [("later", False), ("entered late", True), ("by decision", True)])
def test_the_closing_of_a_failure_that_a_file_lists(co, api, manager, closed, outdated):
    zero_span(co, "2024-02-01")
    zero_span(co, "2024-12-30", span=70)
    report = issued("analyser_file", co, year=2024)
    if closed == "by decision":
        close_by_decision(manager, NonConformity.objects.get(), "The gas was at fault.")
    else:
        calibrate(co, timezone.now() if closed == "later" else "2025-01-03")
    assert ("has been closed" in reasons(api, report)) is outdated


def test_a_calibration_certificate(co, api, pages, manager):
    check = calibrate(co, "2024-02-01")
    report = issued("calibration", check)
    calibrate(co, "2024-05-01")
    zero_span(co, "2024-05-02")
    assert reasons(api, report) == ""
    send_back(manager, check, "Which gas?")
    assert "returned to its author" in reasons(api, report)
    correction = calibrate(co, "2024-02-01", supersedes=check, reason="Other gas.")
    assert "One check that it rests on" in reasons(api, report)
    assert pages.get(f"/reports/{report.pk}/?again").url == f"/reports/new/calibration/{correction.pk}/"
    withdraw_checks(None, [correction], "Wrong analyser.")
    assert "cannot be issued again" in pages.get(f"/reports/{report.pk}/?again", follow=True).text


def test_a_surveillance_report(api, monitor):  # noqa: F811
    surveillance.ok(surveillance.send(api, surveillance.pairs()))
    test = SurveillanceTest.objects.get()
    report = issued("surveillance", test)
    surveillance.functional(monitor, "2025-06-01")
    surveillance.add_function(api, "2025-07-01T00:00:00Z")
    assert reasons(api, report) == ""
    surveillance.functional(monitor)
    assert "2 checks were added" in reasons(api, report)
    withdraw_test(None, test, "Wrong stack.")
    assert "Test corrected, withdrawn or removed" in reasons(api, report)


def test_a_surveillance_report_is_replaced_by_that_of_the_correction(api, pages, monitor):  # noqa: F811
    surveillance.functional(monitor)
    test = surveillance.ok(surveillance.send(api, surveillance.pairs()))
    old = issued("surveillance", SurveillanceTest.objects.get())
    surveillance.functional(monitor, "2025-01-20", response_time_s=61)
    assert (old.conclusion, reasons(api, old)) == ("Passed", "")
    test = surveillance.ok(surveillance.correct(api, test, laboratory="Another"))
    test = surveillance.ok(surveillance.correct(api, test, pairs=surveillance.pairs(surveillance.FAILING)))
    assert "Test corrected" in reasons(api, old) and "Passed" not in pages.get("/reports/").text
    form = pages.get(f"/reports/{old.pk}/?again").url
    assert test["id"] in form and pages.get(form).status_code == 200
    new = issued("surveillance", SurveillanceTest.objects.get(state="current"))
    assert (new.conclusion, new.replaces) == ("Failed", old)
    assert "<small>As issued: Passed</small>" in pages.get("/reports/").text
    surveillance.ok(api.post(f"/api/v1/calibration-functions/{test['function']}/withdraw/", {"reason": "Wrong."}))
    assert "Calibration function corrected, withdrawn" in reasons(api, new)


def test_a_sampler_report(api):
    study = make_study()
    report = issued("sampler", study)
    make_study(code="OTHER")
    assert reasons(api, report) == ""
    samplers.withdraw_result(None, study.results.first(), "Wrong batch.")
    edit(samplers.save_study, study, "Mistyped.", laboratory="Another")
    assert "Test result corrected" in reasons(api, report) and "Study changed" in reasons(api, report)


def test_a_type_approval_report(api):
    campaign = fill(start())
    report = issued("type_approval", campaign)
    edit(analysers.save_model, campaign.model, maintenance_months=6)
    assert reasons(api, report) == ""
    approvals.withdraw_test(None, campaign.tests.first(), "Wrong gas.")
    assert "Test result corrected" in reasons(api, report)


def test_a_comparison_report(benzene, api):
    comparison = make_comparison(benzene)
    enter(comparison, "Own bench", 2, 5)
    report = issued("comparison", comparison, coded=True)
    enter(make_comparison(code="ILC2"), "Northlab", 2)
    assert reasons(api, report) == ""
    enter(comparison, "Northlab", 2.1)
    setup.remove(None, comparison.compounds.get().levels.get(name="L3"))
    setup.remove(None, comparison.participants.get(name="Süd-Institut"))
    assert reasons(api, report) == (
        "Result added afterwards: Benzene S L1. Level corrected, withdrawn or removed: Benzene S L3. "
        "The list of participants changed."
    )


def test_upgrading_from_release_0_1_outdates_nothing(install):
    installation = install()
    installation.output("restore", ROOT / "tests/releases/0.1/network.gz")
    script = (
        "from apps.reports.outdated import Standings\n"
        "print([Standings().changes(report) for report in Report.objects.filter(state='ready')])"
    )
    assert installation.output("shell", "-c", script) == "[[]]"
