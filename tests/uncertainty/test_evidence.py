"""No budget and no review is called met without the records behind it."""

from datetime import date, timedelta
from math import sqrt

import pytest
from django.utils import timezone

from apps.analysers.services import install, remove
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.core import jobs
from apps.core.models import Job
from apps.faults.models import Fault
from apps.faults.refresh import refresh_afresh
from apps.faults.services.closing import close_fault
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import suspects
from apps.metrology.intervals import Interval
from apps.reports.kinds import KINDS
from apps.schedule.models import Reminder
from apps.uncertainty.models import Review
from apps.uncertainty.reviews.services import review_year, sign_off
from apps.uncertainty.services import site_budget
from tests import factories as f
from tests.measurements.helpers import send
from tests.reports.conftest import quick  # noqa: F401 (a fixture)
from tests.reports.helpers import issued
from tests.support.budgets import calibrate, give_evidence, lack_of_fit, work

YEAR = 2025


def codes(budget):
    return [gap["code"] for gap in budget.gaps]


def reviewed(analyser):
    """Return the review as the background jobs have left it."""
    work()
    return Review.objects.get(installation__analyser=analyser, year=YEAR)


@pytest.fixture
def sound(example):
    """The example analyser with a year that can be assessed, and its review opened."""
    give_evidence(example, YEAR)
    assert review_year(example.installation, YEAR).budget.meets is True
    return example


def test_a_year_without_any_record_cannot_be_assessed_anywhere(example, pages, api):
    review = review_year(example.installation, YEAR)
    work()
    answer = api.get(f"/api/v1/yearly-reviews/{review.pk}/").json()["budget"]
    assert (answer["meets"], answer["expanded_percent"]) == (None, None)
    assert [item["code"] for item in answer["missing"]] == ["no_calibration", "no_lack_of_fit"]
    assert {result["meets"] for result in answer["results"]} == {None}
    audit = f"/sites/F4/audit/?since={YEAR}-01-01&until={YEAR}-12-31"
    for url in (review.get_absolute_url(), "/reviews/", "/budgets/", "/analysers/CO4/", audit):
        text = pages.get(url).text
        assert "Cannot be assessed" in text and ">Met</span>" not in text, url
    text = pages.get(review.get_absolute_url()).text
    assert "The year has no check that counts." in text and "No check of the year failed" not in text
    assert "cannot be assessed. No calibration" in Reminder.objects.get(kind=Reminder.Kind.REVIEW).detail
    refused = api.post(f"/api/v1/yearly-reviews/{review.pk}/sign-off/", {"budget": review.budget_id})
    assert "comment" in refused.json()
    assert api.get("/api/v1/yearly-reviews/?verdict=met").json()["results"] == []


def test_a_data_report_states_no_figure_for_such_a_year(example, api, quick):  # noqa: F811
    send(api, f"{YEAR}-03-01T00:00+01:00", [1] * 24, code="CO4")
    report = issued("data", example.site, standard=f.CO, year=YEAR)
    content = KINDS["data"].build(report, example.site)
    assert "The uncertainty of CO4 cannot be assessed. No calibration" in str(content.context["reservations"])
    assert [used["expanded_percent"] for used in content.data["analysers"]] == [None]


def test_an_empty_year_does_not_fall_back_to_a_smaller_drift(example):
    lack_of_fit(example, "2024-03-01")
    calibrate(example, "2024-03-02", 62.5)
    calibrate(example, "2024-09-01", 65)  # 4 % up, where the type approval has less
    budget = review_year(example.installation, YEAR).budget
    assert (budget.meets, codes(budget)) == (None, ["no_calibration"])
    assert budget.inputs["characteristics"]["span_drift_percent"] == pytest.approx(4)


def test_a_gas_without_a_stated_uncertainty_counts_as_the_worst_allowed(sound):
    calibrate(sound, f"{YEAR}-12-01", percent=None)
    parts = {part["key"]: part["uncertainty"] for part in reviewed(sound).budget.main["components"]}
    assert parts["calibration_gas"] == pytest.approx(0.05 * 8.6 / 2)


def test_a_review_takes_the_years_worst_lack_of_fit(sound):
    lack_of_fit(sound, f"{YEAR}-02-01", residual=0.51)  # 3 % of 17
    parts = {part["key"]: part["uncertainty"] for part in reviewed(sound).budget.main["components"]}
    assert parts["lack_of_fit"] == pytest.approx(0.03 * 8.6 / sqrt(3))
    assert site_budget(sound.installation).inputs["characteristics"]["lack_of_fit_percent"] == pytest.approx(2)


def test_a_check_that_shows_nothing_feeds_no_term_and_is_no_evidence(example):
    useless = [lack_of_fit(example, f"{YEAR}-03-01", 0, (0, 1, 2, 3, 4)), calibrate(example, f"{YEAR}-09-01", 6.5)]
    assert [check.shows_nothing for check in useless] == [True, True]
    review = review_year(example.installation, YEAR)
    assert codes(review.budget) == ["no_calibration", "no_lack_of_fit"]
    assert "check" not in {source["kind"] for listed in review.budget.sources.values() for source in listed}
    assert review.checks_text == "The year has no check that counts."


def test_withdrawing_the_evidence_takes_the_verdict_and_the_sign_off_with_it(sound, manager):
    review = reviewed(sound)
    sign_off(manager, review, review.budget_id)
    withdraw_checks(None, sound.checks.filter(kind="lack_of_fit"), "Another analyser's.")
    review = reviewed(sound)
    assert (review.state, review.budget.meets, codes(review.budget)) == ("changed", None, ["no_lack_of_fit"])


def test_a_failure_counts_against_met_until_it_is_over_and_ruled_on(sound, manager):
    review = reviewed(sound)
    sign_off(manager, review, review.budget_id)
    f.record(sound, "sampling_line", f"{YEAR}-10-01", {"reference": 10, "measured": 8})
    review = reviewed(sound)
    assert (review.state, review.budget.meets, codes(review.budget)) == ("changed", None, ["open_fault"])
    assert "open_fault" in codes(sound.budgets.filter(review_year=None).last())
    f.record(sound, "sampling_line", f"{YEAR}-10-02")
    assert codes(reviewed(sound).budget) == ["data_in_doubt"]
    assert "open_fault" not in codes(sound.budgets.filter(review_year=None).last())
    suspects.decide(None, SuspectPeriod.objects.get(), suspects.Ruling("reject", "A leak."))
    review = reviewed(sound)
    assert (review.state, review.budget.meets, review.failed_count) == ("changed", True, 1)


def test_the_fault_of_a_removed_analyser_counts_until_it_is_closed(sound, manager):
    f.zero_span(sound, f"{YEAR}-09-02")
    f.zero_span(sound, f"{YEAR}-09-10", span=70)
    remove(None, sound, f.at(f"{YEAR}-09-11"), "To the workshop.")
    suspects.decide(None, SuspectPeriod.objects.get(), suspects.Ruling("keep", "The gas was at fault."))
    assert codes(reviewed(sound).budget) == ["open_fault"]
    close_fault(manager, Fault.objects.get(), "The cylinder was empty.")
    assert reviewed(sound).budget.meets is True


def test_figures_that_miss_have_missed_whatever_else_is_lacking(example):
    calibrate(example, f"{YEAR}-03-02")
    calibrate(example, f"{YEAR}-09-01", 72)
    budget = review_year(example.installation, YEAR).budget
    assert (budget.meets, codes(budget)) == (False, ["no_lack_of_fit"]) and budget.expanded_percent > 15


def test_a_running_budget_lapses_when_its_calibrations_stop(site, monkeypatch):
    analyser = f.make_analyser("NEW", f.CO, site, f.days_ago(20), model=f.make_model())
    lack_of_fit(analyser, f.days_ago(19))
    calibrated_on = calibrate(analyser, f.days_ago(18)).day
    work()
    budget = analyser.budgets.filter(review_year=None).last()
    assert budget.meets is True and 89 <= (budget.recheck_on - calibrated_on).days - 1 <= 92
    later = timezone.now() + timedelta(days=80)
    monkeypatch.setattr(timezone, "now", lambda: later)
    work()
    assert codes(analyser.budgets.filter(review_year=None).last()) == ["no_drift"]


def test_todays_calibration_interval_leaves_a_signed_review_alone(sound, manager):
    review = reviewed(sound)
    sign_off(manager, review, review.budget_id)
    adjust(manager, f.CO, sound, "calibration", Wanted(interval=Interval(months=1)))
    assert reviewed(sound).state == "signed"


def test_the_last_installation_of_a_year_does_not_stand_for_the_others(example, site, api, pages):
    first = example.installation
    install(None, example, site, f.at(f"{YEAR}-02-20"))
    give_evidence(example, YEAR)
    answer = api.post("/api/v1/yearly-reviews/", {"analyser": "CO4", "year": YEAR}).json()
    assert answer["budget"]["meets"] is True
    assert [(other["installation"], other["budget"]["meets"]) for other in answer["others"]] == [(first.pk, None)]
    jobs.run_pending()
    others = pages.get(f"/reviews/{answer['id']}/").text.split("Other installations in this year")[1]
    assert f"{date(YEAR, 1, 1)} – {date(YEAR, 2, 20)}" in others and "Cannot be assessed" in others
    assert f"Review of {YEAR} at F4" in pages.get("/analysers/CO4/").text


def test_only_a_change_to_a_fault_asks_for_the_budget_again(sound):
    def check(day, span):
        f.record(sound, "zero_span", f"{YEAR}-10-{day:02}", {"zero": 0, "span": span})
        return Job.objects.filter(kind="budget.site", state=Job.State.PENDING).count()

    check(1, 65)
    work()
    assert check(2, 75) == 1
    assert codes(reviewed(sound).budget) == ["open_fault"]
    for _again in range(3):
        refresh_afresh(sound.pk)
    assert not Job.objects.filter(kind="budget.site", state=Job.State.PENDING).exists()
    assert [check(day, 75) for day in (3, 4)] == [1, 2]
    assert reviewed(sound).failed_count == 3
    last_two = Job.objects.filter(kind="budget.site").order_by("-pk")[:2]
    assert [(job.state, job.attempts) for job in last_two] == [("done", 0), ("done", 1)]  # One run served both.


def test_a_shared_fault_that_another_analyser_ends_leaves_no_gap(sound):
    other = f.make_analyser("CO5", f.CO, sound.site)
    f.log(sound.site, "malfunction", f"{YEAR + 1}-03-01")
    f.zero_span(sound, f"{YEAR + 1}-03-02")
    work()
    assert "open_fault" in codes(sound.installation.budgets.filter(review_year=None).latest("pk"))
    f.zero_span(other, f"{YEAR + 1}-03-03")
    jobs.run_pending()
    assert "open_fault" not in codes(sound.installation.budgets.filter(review_year=None).latest("pk"))


@pytest.mark.parametrize(("removed", "gaps"), [("01-10", []), ("02-15", []), ("02-16", ["no_calibration"])])
def test_a_swap_early_in_the_year_rests_on_the_calibration_that_was_still_in_date(sound, removed, gaps):
    calibrate(sound, f"{YEAR}-11-15")
    stay = sound.installation
    remove(None, sound, f.at(f"{YEAR + 1}-{removed}T12:00"), "Swapped.")
    budget = review_year(stay, YEAR + 1).budget
    assert (codes(budget), budget.meets) == (gaps, None if gaps else True)
