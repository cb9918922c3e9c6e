"""Tests of release 0.1 keep their verdict and effect until a manager applies today's rules."""

from functools import partial
from unittest.mock import patch

import pytest
from django.urls import reverse

from apps.core import audit
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError
from apps.surveillance.services import older_tests, verdicts
from tests.surveillance.helpers import (
    FAILING,
    add_function,
    correct,
    dues,
    extended,
    functional,
    ok,
    pairs,
    read,
    send,
    valid_max,
)


def as_release_0_1():
    return patch.object(verdicts, "judge", partial(verdicts.judge, version=1))


def apply_all(manager):
    """Apply today's rules to whatever is listed, and return what the list said."""
    found = dict(older_tests.find())
    older_tests.apply(manager, list(found), "After the upgrade.")
    assert (list(older_tests.find()), verify().problems) == ([], [])
    return " ".join(found.values())


@pytest.mark.parametrize("day", ["2025-01-15", "2025-03-01"])
def test_a_failure_that_a_pass_closed_stays_closed(api, monitor, manager, day):
    with as_release_0_1():
        failed, passed = ok(send(api, pairs(FAILING))), ok(send(api, pairs(day=day)))
    ok(correct(api, passed, laboratory="Another"))
    add_function(api, "2024-02-01T00:00:00Z", reference="R1a", supersedes=failed["function"], reason="Slip.")
    assert "parallel_measurements" not in dues(api)
    with pytest.raises(InputError):
        older_tests.apply(manager, list(dict(older_tests.find())), " ")
    assert "would be open again" in apply_all(manager)
    assert dues(api)["parallel_measurements"] == "2025-07-15"


def test_an_open_failure_is_closed_by_a_calibration_but_by_no_new_pass(api, monitor, manager):
    with as_release_0_1():
        failed = ok(send(api, pairs(FAILING)))
    ok(send(api, pairs(day="2025-03-01")))
    assert (read(api, failed)["failure"]["state"], list(older_tests.find())) == ("open", [])
    add_function(api, "2025-04-01T00:00:00Z", slope=0.9)
    assert read(api, failed)["failure"]["state"] == "closed"
    assert "would have to be recorded" in apply_all(manager) and "failure_cause" in dues(api)


def test_zeros_still_count_and_too_few_pairs_have_not_failed(api, monitor, manager):
    functional(monitor)
    with as_release_0_1():
        zeros = ok(send(api, pairs(signal=0, srm=0)))
        few = ok(send(api, pairs(FAILING[:4], "2025-06-01")))
    assert (zeros["overall"], few["verdict"], dues(api)["surveillance_test"]) == ("pass", "incomplete", "2026-01-15")
    said = apply_all(manager)
    assert "would show nothing" in said and "would have failed" in said
    assert (dues(api)["surveillance_test"], dues(api)["parallel_measurements"]) == ("2025-02-01", "2025-12-01")


def test_it_keeps_the_functional_test_that_it_had(api, monitor, manager):
    with as_release_0_1():
        test = extended(api, monitor)
    functional(monitor, "2025-01-15T04:00", response_time_s=61)
    functional(monitor, "2025-01-20")
    for check in monitor.checks.all():
        audit.change(None, "check.changed", check, rules=1)
    functional(monitor, "2025-01-25", response_time_s=61)
    assert (read(api, test)["overall"], valid_max(monitor)) == ("pass", 102)
    said = apply_all(manager)
    assert "“Failed” in place of “Passed”" in said and "would be withdrawn" in said
    assert valid_max(monitor) == 100


def test_the_page_of_older_records_applies_the_rules(api, pages, monitor):
    with as_release_0_1():
        zeros = ok(send(api, pairs(signal=0, srm=0)))
    url = reverse("older-records")
    page = pages.get(url)
    assert "It would show nothing" in page.text
    (name,) = page.context["form"].older
    chosen = {name: f"surveillance.surveillancetest:{zeros['id']}", "reason": "After the upgrade."}
    assert pages.post(url, chosen).status_code == 302
    assert monitor.surveillance_tests.get(state="current").shows_nothing


def test_a_sound_test_is_not_listed(api, monitor, django_assert_num_queries):
    with django_assert_num_queries(1):
        assert list(older_tests.find()) == []
    with as_release_0_1():
        extended(api, monitor)
    assert list(older_tests.find()) == []
