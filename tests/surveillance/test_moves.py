"""Functions and tests follow the installation history."""

import pytest

from apps.analysers.services import correct_installation, install, remove
from apps.core import jobs
from apps.core.trail.verify import verify
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.surveillance.selectors import wholes
from tests.factories import at, make_site
from tests.reports import conftest as reports
from tests.surveillance.helpers import (
    FAILING,
    add_function,
    dues,
    extended,
    functional,
    ok,
    pairs,
    remedy,
    send,
    valid_max,
)

quick = reports.quick


@pytest.fixture
def passed(api, monitor):
    functional(monitor)
    ok(send(api, pairs()))
    return monitor.surveillance_tests.get()


def test_a_test_stays_complete_after_a_move_entered_late(api, monitor, passed):
    install(None, monitor, make_site("B"), at("2025-01-05"))
    (whole,) = wholes(monitor.surveillance_tests.all())
    assert (whole.test.site.code, whole.verdict, dues(api)["surveillance_test"]) == ("B", "pass", "2026-01-15")
    assert not verify().problems


def test_an_extension_and_a_remedy_follow_a_move_entered_late(api, monitor):
    extended(api, monitor)
    ok(remedy(api, ok(send(api, pairs(FAILING, "2025-06-01"))), "2025-06-10"))
    install(None, monitor, make_site("B"), at("2025-01-05"))
    assert (valid_max(monitor), monitor.surveillance_remedies.get().site.code) == (102, "B")
    assert not verify().problems


def test_functions_tests_and_due_dates_come_back_when_a_move_is_withdrawn(api, monitor, passed):
    before = dues(api)
    wrong = install(None, monitor, make_site("B"), at("2025-01-05"))
    ok(api.post(f"/api/v1/installations/{wrong.pk}/withdraw/", {"reason": "The wrong monitor."}))
    assert (monitor.surveillance_tests.get().site.code, dues(api)) == ("S1", before)
    assert not verify().problems


def test_a_function_counts_for_the_duct_in_which_it_was_made(api, monitor, manager):
    add_function(api, "2024-06-10T00:00:00Z")
    install(None, monitor, make_site("B"), at("2024-06-03"))
    assert "new_calibration" not in dues(api)
    old, new = monitor.installations.all()
    correct_installation(manager, new, at("2024-07-03"), None, "The wrong month.")
    correct_installation(manager, old, old.installed_at, at("2024-07-03"), "The wrong month.")
    assert dues(api)["new_calibration"] == "2024-07-03"


def test_a_test_that_is_left_at_no_site_still_opens(api, pages, monitor, manager, passed, quick):
    remove(None, monitor, at("2025-01-05"), "The wrong year.")
    assert ok(api.get(f"/api/v1/surveillance-tests/{passed.pk}/"))["site"] is None
    for url in (passed.get_absolute_url(), passed.function.get_absolute_url(), "/sites/S1/audit/?year=2025"):
        assert pages.get(url).status_code == 200
    report = request_report(manager, KINDS["surveillance"], monitor.surveillance_tests.get())
    jobs.run_pending()
    report.refresh_from_db()
    assert report.state == "ready"
