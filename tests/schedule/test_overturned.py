"""A late calibration makes a failed span the baseline, and the next one a pass."""

import pytest

from apps.calibrations.review import rule, services
from apps.calibrations.services.checks import withdraw_checks
from apps.schedule.services import alerts, overturned
from tests.factories import record, zero_span


@pytest.fixture
def failed(co):
    zero_span(co, "2024-03-01T00:00Z", span=60)
    return [zero_span(co, f"2024-03-{day}T00:00Z", span=56) for day in (10, 20)]


def open_alerts(co):
    overturned.clear_approved()
    return list(co.alerts.filter(cleared_at=None, kind__in=["action", "overturned"]).values_list("kind", "title"))


def test_it_alerts_until_a_manager_approves_the_new_verdicts(pages, co, manager, failed):
    late = record(co, "calibration", "2024-03-01T09:00Z")
    assert open_alerts(co) == [("overturned", "Failed checks of CO1 that no longer fail: 2")]
    assert list(rule.routine()) == [late]
    assert "Record one now" not in pages.get(late.get_absolute_url()).text
    page = pages.get(failed[1].get_absolute_url()).text
    assert "This check had failed" in page and f'href="{failed[0].get_absolute_url()}">Baseline of' in page
    assert "6.67" in pages.get(failed[0].nonconformity.get_absolute_url()).text
    assert "passed when judged again: 2" in pages.get("/sites/S1/audit/?since=2024-03-01&until=2024-03-31").text
    services.approve(manager, [failed[0].pk])
    assert open_alerts(co) == [("overturned", "Failed checks of CO1 that no longer fail: 1")]
    services.approve(manager, [failed[1].pk])
    assert open_alerts(co) == []


def test_withdrawing_the_late_record_brings_the_failures_back(co, failed):
    withdraw_checks(None, [record(co, "calibration", "2024-03-01T09:00Z")], "The wrong day.")
    assert [kind for kind, _title in open_alerts(co)] == ["action"]


def test_a_withdrawn_failure_is_not_overturned(co, failed):
    withdraw_checks(None, failed, "The cylinder was empty.")
    assert open_alerts(co) == []


def test_a_further_one_is_news_after_an_acknowledgement(co, manager, failed):
    record(co, "calibration", "2024-03-01T09:00Z")
    alerts.acknowledge(manager, co.alerts.all())
    zero_span(co, "2024-04-10T00:00Z", span=50)
    record(co, "calibration", "2024-04-01T09:00Z")
    assert co.alerts.get(kind="overturned", cleared_at=None).acknowledged_at is None


def test_a_corrected_note_is_no_approval(co, failed):
    record(co, "calibration", "2024-03-01T09:00Z")
    for one in failed:
        record(co, "zero_span", one.performed_at, one.data, supersedes=one, reason="A note.", note="Windy.")
    assert open_alerts(co) == [("overturned", "Failed checks of CO1 that no longer fail: 2")]
