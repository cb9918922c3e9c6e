"""A budget takes the site conditions of its own period."""

from datetime import date
from math import sqrt

import pytest
from django.utils import timezone

from apps.analysers.models import Installation
from apps.analysers.services import remove, save_model
from apps.core.trail.verify import verify
from apps.reports.kinds import KINDS
from apps.sites.services import record_conditions, withdraw_conditions
from apps.uncertainty.models import Review
from apps.uncertainty.reviews.services import review_year, sign_off
from apps.uncertainty.services import site_budget
from tests import factories as f
from tests.reports.conftest import quick  # noqa: F401 (a fixture)
from tests.reports.helpers import issued, reasons
from tests.support.budgets import give_evidence, work

HOT = {"min": 10, "max": 45, "at_calibration": 20}
STEADY = {"min": 19, "max": 21, "at_calibration": 20}


def room(site, ends):
    return site.conditions | {"surrounding_temperature": ends}


def taken(budget):
    return budget.inputs["conditions"]["surrounding_temperature"]


@pytest.fixture
def signed(example, manager):
    give_evidence(example, 2025)
    review = review_year(example.installation, 2025)
    return sign_off(manager, review, review.budget_id)


def now(review):
    work()
    return Review.objects.get(pk=review.pk)


def test_editing_todays_conditions_leaves_last_years_signed_review_alone(example, signed, api):
    assert api.patch("/api/v1/sites/F4/", {"conditions": room(example.site, HOT)}).status_code == 200
    assert (now(signed).state, now(signed).budget) == ("signed", signed.budget)
    assert taken(example.budgets.filter(review_year=None).last()) == HOT
    assert taken(review_year(example.installation, example.site.today.year).budget) == HOT


def test_a_period_takes_the_widest_of_its_ranges_and_names_each_that_is_outside(example):
    site = example.site
    record_conditions(None, site, room(site, STEADY), date(2024, 1, 1))
    hot = record_conditions(None, site, room(site, HOT), date(2025, 7, 1))
    record_conditions(None, site, room(site, STEADY), date(2026, 1, 1))
    budgets = [review_year(example.installation, year).budget for year in (2024, 2025, 2026)]
    assert [taken(budget) for budget in budgets] == [STEADY, HOT, STEADY]
    assert [[item["site"] for item in budget.outside] for budget in budgets] == [[], [HOT], []]
    test = example.model.characteristics["surrounding_temperature"]
    (part,) = (part for part in budgets[1].main["components"] if part["key"] == "surrounding_temperature")
    assert part["uncertainty"] == pytest.approx(abs(test["value"]) * 8.6 / test["at"] * sqrt((625 - 250 + 100) / 3))
    withdraw_conditions(None, hot, "That was the other station.")
    work()
    assert taken(Review.objects.get(year=2025).budget) == STEADY
    assert verify().problems == []


def test_ranges_entered_late_do_not_improve_the_time_before_them(site):
    analyser = f.make_analyser(site=site, model=f.make_model())
    record_conditions(None, site, {"surrounding_temperature": STEADY}, date(2025, 12, 1))
    assert taken(review_year(analyser.installation, 2025).budget) == {"min": 0, "max": 30}
    assert taken(site_budget(analyser.installation)) == STEADY


def test_a_correction_says_first_which_signed_review_it_reaches(example, signed, pages):
    url = f"/site-conditions/{example.site.conditions_history.get().pk}/correct/"
    form = pages.get(url).context["form"]
    typed = {name: value for name, value in form.initial.items() if value is not None}
    typed |= {"conditions.surrounding_temperature.max": 29, "reason": "Read from the logger."}
    asked = pages.post(url, typed).context["unconfirmed"]
    assert "Uncertainty review 2025 of CO4 is signed off" in asked.warnings[0] and now(signed).state == "signed"
    assert pages.post(url, typed | {"confirmed": asked.token}).status_code == 302
    assert (now(signed).state, taken(now(signed).budget)["max"]) == ("changed", 29)


def test_a_removed_analysers_page_and_its_next_report_agree(example, api, pages, quick):  # noqa: F811
    give_evidence(example, 2025)
    stay, site = example.installation, example.site
    remove(None, example, f.at("2025-10-01"), "Spare.")
    stay.refresh_from_db()

    def figures():
        work()
        on_page = pages.get("/analysers/CO4/uncertainty/").context["budget"].expanded_percent
        report = issued("suitability", stay)
        assert KINDS["suitability"].build(report, stay).data["budget"]["expanded_percent"] == on_page
        return on_page, report

    before, report = figures()
    api.patch("/api/v1/sites/F4/", {"conditions": room(site, HOT)})
    assert figures()[0] == before and reasons(api, report) == ""
    record_conditions(None, site, room(site, HOT), date(2025, 6, 1))
    assert "uncertainty budget changed (conditions)" in reasons(api, report)
    hotter = figures()[0]
    example.model.characteristics["averaging_percent"] = 6
    save_model(None, example.model)
    assert before < hotter < figures()[0]


def test_a_report_from_before_the_history_is_outdated_only_by_conditions_of_its_time(example, api, quick):  # noqa: F811
    site, stay = example.site, example.installation
    remove(None, example, f.at("2025-10-01"), "Spare.")
    report = issued("suitability", Installation.objects.get(pk=stay.pk))
    site.conditions_history.update(recorded_at=timezone.now())  # as the upgrade leaves it
    assert reasons(api, report) == ""
    api.patch("/api/v1/sites/F4/", {"conditions": room(site, HOT)})
    assert reasons(api, report) == ""
    record_conditions(None, site, room(site, HOT), date(2025, 6, 1))
    assert "(conditions)" in reasons(api, report)


def test_what_if_questions_a_range_or_a_gas_that_cannot_be(example, pages, api):
    url = f"/budgets/{site_budget(example.installation).pk}/what-if/"
    typed = {f"conditions.voltage.{end}": value for end, value in (("min", 220), ("max", 240), ("at_calibration", 210))}
    text = pages.post(url, typed | {"gas_uncertainty_percent": "0.02"}).text
    assert "hPa" in pages.post(url, {"conditions.pressure.min": 970, "conditions.pressure.max": 1040}).text
    assert "outside its own range" in text and "Check that it is in per cent" in text
    assert len(api.post(f"/api/v1{url}", {"gas_uncertainty_percent": 0.02}).json()["warnings"]) == 1
