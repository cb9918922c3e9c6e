"""The correction that follows the checks gives the true value back."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import array

from apps.calibrations.services.checks import withdraw_checks
from apps.metrology.series.drift import Response, tracks
from tests.factories import record, zero_span
from tests.faults.helpers import decide, march, midnight, periods
from tests.measurements.helpers import send, values

TRUE, DAYS, FALL = 4.0, 25, 0.003


def gain(days):
    return 1 - FALL * days


def calibrate(analyser, when, span):
    data = {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [span] * 10}
    return record(analyser, "calibration", when, data | {"zero_after": [0] * 10, "span_after": [60] * 10})


@pytest.fixture(params=[True, False], ids=["scaled", "raw"])
def drifting(request, api, co):
    """It loses 0.3 % a day from 1 March, and its zero rises by 0.004 µmol/mol a day."""
    calibrate(co, midnight(1) - timedelta(hours=2), 60)
    days = [(hour + 0.5) / 24 for hour in range(24 * DAYS)]
    send(api, midnight(1), [TRUE * gain(day) + 0.004 * day for day in days], unit="ppm", adjusted=request.param)
    return [
        zero_span(co, midnight(1 + day), zero=0.004 * day, span=65 * gain(day) + 0.004 * day) for day in range(DAYS + 1)
    ]


def days(api):
    return [value / 1.16 for value in values(api, "day", "2024-03-01", f"2024-03-{DAYS}")]


def test_the_suggested_correction_is_right_on_every_day(api, pages, drifting):
    period = periods(api)[0]
    suggested = api.get(f"/api/v1/suspect-periods/{period['id']}/stakes/").json()["suggested"]
    assert "(suggested)" in pages.get(f"/suspect-periods/{period['id']}/decide/").text
    answer = decide(api, period, "correct", **suggested)
    assert (days(api), march(api, last=DAYS)) == (pytest.approx([TRUE] * DAYS), "c" * DAYS)
    assert "fading span cylinder" in answer["warnings"][0]


def test_it_takes_in_later_failures_and_stops_at_the_remedy(api, co, drifting):
    withdraw_checks(None, drifting[-3:], "To be entered later.")
    decide(api, periods(api)[0], "correct", follow_checks=True)
    assert days(api)[-1] == pytest.approx((TRUE * gain(24.5) + 0.004 * 2.5) / gain(22), rel=1e-4)
    for check in drifting[-3:]:
        record(co, "zero_span", check.performed_at, check.data)
    calibrate(co, midnight(1 + DAYS) + timedelta(hours=1), 60 * gain(DAYS))
    send(api, midnight(2 + DAYS), [TRUE] * 24, unit="ppm")
    assert (days(api), march(api, last=DAYS + 2)[-4:]) == (pytest.approx([TRUE] * DAYS), "ccx.")
    assert decide(api, periods(api)[0], "correct", follow_checks=True)["warnings"] == []


def test_a_later_check_without_response_is_in_doubt_again(api, co, drifting):
    withdraw_checks(None, drifting[-3:], "To be entered later.")
    decide(api, periods(api)[0], "correct", follow_checks=True)
    zero_span(co, midnight(25), span=0)
    assert march(api, last=DAYS) == "c" * 22 + "???"


def test_the_setting_applies_it_always_and_never_twice(api, drifting):
    assert (
        api.patch("/api/v1/analysers/CO1/feed/", {"follow_checks": True, "drift_correction": True}).status_code == 200
    )
    assert (days(api), march(api, last=DAYS).count("?") > 0) == (pytest.approx([TRUE] * DAYS), True)
    decide(api, periods(api)[0], "correct", follow_checks=True)
    assert days(api) == pytest.approx([TRUE] * DAYS)


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0.7, 1.3), st.booleans()), min_size=1, max_size=8))
def test_any_drift_that_the_checks_saw_comes_out_across_new_cylinders(steps):
    """The cylinder is changed directly after some checks, so the analyser is the same for the old and the new."""
    cylinder, baseline, responses = 60.0, 60.2, [Response(0, 0.2, 60.2, None)]
    for number, (zero, response, changes) in enumerate(steps, 1):
        responses.append(Response(10 * number, zero, zero + response * cylinder, baseline))
        if changes:
            cylinder += 7
            baseline = zero + response * cylinder
            responses.append(Response(10 * number + 1, zero, baseline, None))
    (track,) = tracks(responses, [])
    read = array([zero + response * 5 for zero, response, _changes in steps])
    corrected = track.corrected(read, array([10 * number for number in range(1, len(steps) + 1)]), array(1.0))
    assert corrected.tolist() == pytest.approx([5.2] * len(steps))
