"""What a decision on suspect data covers."""

import re

import pytest

from apps.calibrations.models import Check
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.services.nonconformities import close_by_decision
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import suspects
from tests.factories import record, zero_span
from tests.measurements.helpers import send, values


def period_of(check):
    return SuspectPeriod.objects.get(nonconformity__record=check, carried_to=None)


@pytest.mark.parametrize("how", ["withdrawn", "corrected"])
def test_a_failure_that_a_manager_closed_frees_its_data_when_it_no_longer_stands(api, co, manager, how):
    send(api, "2024-03-01T00:00+01:00", [1] * 24 * 9)
    zero_span(co, "2024-03-01")
    failed = zero_span(co, "2024-03-03", span=70)
    close_by_decision(manager, failed.nonconformity, "Probably a slip.")
    suspects.decide(manager, period_of(failed), suspects.Ruling("reject", "To be safe."))
    assert values(api, "day", "2024-03-05") == [None]
    if how == "withdrawn":
        withdraw_checks(manager, [failed], "Another analyser's.")
    else:
        record(co, "zero_span", "2024-03-03", {"zero": 0, "span": 60}, supersedes=failed, reason="A slip.")
    assert (period_of(failed).nonconformity.state, values(api, "day", "2024-03-05")) == ("void", [1])


def test_a_closed_failure_that_is_overturned_and_fails_again_is_closed_again(co, manager):
    zero_span(co, "2024-03-02")
    failed = zero_span(co, "2024-03-03", span=70)
    close_by_decision(manager, failed.nonconformity, "Probably a slip.")
    first = co.checks.earliest("performed_at")
    record(co, "zero_span", "2024-03-02", {"zero": 0, "span": 70}, supersedes=first, reason="A slip.")
    assert (period_of(failed).void, co.alerts.filter(kind="overturned", cleared_at=None).count()) == (True, 1)
    first = Check.objects.get(supersedes=first)
    record(co, "zero_span", "2024-03-02", {"zero": 0, "span": 60}, supersedes=first, reason="It was right.")
    assert (period_of(failed).void, period_of(failed).nonconformity.state) == (False, "decided")


@pytest.fixture
def short(co):
    """A period of three days, and the good check without which it is 31."""
    zero_span(co, "2024-02-02")
    good = zero_span(co, "2024-03-01")
    failed = zero_span(co, "2024-03-03", span=70)
    record(co, "calibration", "2024-03-04")
    return failed, good


def test_an_open_form_does_not_decide_a_period_that_grew(pages, short):
    failed, good = short
    url, typed = f"/suspect-periods/{period_of(failed).pk}/decide/", {"decision": "keep", "reason": "Only three days."}

    def hidden(page):
        return dict(re.findall(r'type="hidden" name="(start|end)" value="([^"]*)"', page.text))

    shown = hidden(pages.get(url))
    withdraw_checks(None, [good], "Another analyser's.")
    refusal = pages.post(url, shown | typed)
    assert "has grown" in refusal.text
    assert "Only three days." in refusal.text
    assert period_of(failed).decision == ""
    assert pages.post(url, hidden(refusal) | typed).status_code == 302
    assert period_of(failed).decision == "keep"


def test_a_program_can_say_which_period_it_decides(api, short):
    failed, good = short
    url = f"/api/v1/suspect-periods/{period_of(failed).pk}/"
    read = api.get(url).json()
    body = {"decision": "keep", "reason": "Small.", "start": read["start"], "end": read["end"]}
    assert api.post(f"{url}decide/", body).status_code == 200
    withdraw_checks(None, [good], "Another analyser's.")
    assert api.post(f"{url}decide/", body).status_code == 409
