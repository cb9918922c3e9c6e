"""Budgets of release 0.1 keep their verdicts until an input changes, or a manager applies today's rules."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from apps.core.trail.verify import verify
from apps.uncertainty import older, records
from apps.uncertainty.models import OlderBudget, Review
from apps.uncertainty.reviews.services import apply_todays_rules, review_year, sign_off
from tests import factories as f
from tests.support.budgets import calibrate, work

# It runs on the day on which the backup was made, since a new year brings a new running budget in any release.
AFTER_THE_UPGRADE = """
import json
from unittest import mock
from apps.uncertainty.models import OlderBudget
from apps.uncertainty.services import work_out
marked = [mark.budget for mark in OlderBudget.objects.all()]
with mock.patch("django.utils.timezone.now", lambda: max(budget.made_at for budget in marked)):
    replaced = [budget.pk for budget in marked if work_out([budget.installation], budget.review_year) != [budget]]
print(json.dumps([len(marked), replaced]))
"""


@pytest.fixture
def signed(example, manager, monkeypatch):
    """A signed review that says "Met" on one calibration with a gas of unstated uncertainty, as 0.1 would store it."""
    calibrate(example, "2025-03-01", percent=None)
    with monkeypatch.context() as patched:
        load = records.load
        patched.setattr(records, "load", lambda stays: [replace(own, first_rules=True) for own in load(stays)])
        review = review_year(example.installation, 2025)
        review = sign_off(manager, review, review.budget_id)
    OlderBudget.objects.create(budget=review.budget)
    assert review.budget.meets is True
    return review


def now(review):
    work()
    return Review.objects.get(pk=review.pk)


def test_it_stands_and_is_listed_until_a_manager_applies_todays_rules(example, signed, manager, api, pages):
    assert list(older.find()) == []
    calibrate(example, "2026-02-01")
    api.patch("/api/v1/sites/F4/", {"conditions": {}})
    assert (now(signed).state, now(signed).budget) == ("signed", signed.budget)
    ((budget, text),) = older.find()
    assert budget == signed.budget and "Met” becomes “Cannot be assessed”" in text
    assert "signed off again" in text
    assert "It keeps its verdict" in pages.get(signed.get_absolute_url()).text
    apply_todays_rules(manager, [budget], "After the upgrade.")
    assert (now(signed).state, now(signed).budget.meets, list(older.find())) == ("changed", None, [])
    assert verify().problems == []


@pytest.mark.parametrize(
    "news",
    [
        lambda analyser: calibrate(analyser, "2025-06-01", 66),
        lambda analyser: f.record(analyser, "sampling_line", "2025-10-01", {"reference": 10, "measured": 8}),
    ],
)
def test_a_late_record_of_its_year_ends_that(example, signed, news):
    news(example)
    assert (now(signed).state, now(signed).budget.meets, OlderBudget.objects.count()) == ("changed", None, 0)


def test_the_budgets_that_release_0_1_really_stored_still_stand(install):
    installation = install()
    installation.output("restore", Path(__file__).parents[1] / "releases" / "0.1" / "network.gz")
    marked, replaced = json.loads(installation.output("shell", "-c", AFTER_THE_UPGRADE))
    assert marked and replaced == []
