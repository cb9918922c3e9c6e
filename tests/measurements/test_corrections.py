"""A known fault, the check that finds it and the suggested correction give the true value back."""

import pytest

from apps.calibrations.services.adjustments import Wanted, adjust
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import suspects
from tests.factories import passing_data, record, zero_span
from tests.measurements.helpers import send, values
from tests.surveillance import conftest as stack
from tests.surveillance.helpers import add_function, ok

monitor = stack.monitor


def period_of(check):
    return SuspectPeriod.objects.get(nonconformity__record=check, carried_to=None)


def suggested(api, check):
    """Return the fixed figures that are suggested."""
    answer = api.get(f"/api/v1/suspect-periods/{period_of(check).pk}/stakes/").json()["suggested"]
    return {name: answer[name] for name in ("zero_offset", "span_error_percent")}


def correct_as_suggested(api, check, gradual=False):
    body = {"decision": "correct", "reason": "Drift.", "gradual": gradual, **suggested(api, check)}
    ok(api.post(f"/api/v1/suspect-periods/{period_of(check).pk}/decide/", body))


@pytest.mark.parametrize(("zero", "span", "signal"), [(20, 170, 70), (0, 180, 60), (20, 200, 80)])
def test_a_stack_monitors_drift_comes_out_of_its_signal(api, monitor, zero, span, signal):
    """Without the drift the signal would be 50."""
    add_function(api, "2024-02-15T00:00:00Z", intercept=2, slope=1.1, standard_factor=1.4, valid_max=200)
    zero_span(monitor, "2024-03-01", 0, 150)
    send(api, "2024-03-02T00:00+01:00", [signal] * 24, code="M1", adjusted=False)
    correct_as_suggested(api, zero_span(monitor, "2024-03-03", zero, span))
    assert values(api, "day", "2024-03-02", of="analysers/M1") == pytest.approx([(2 + 1.1 * 50) * 1.4])


def test_an_offset_in_raw_readings_is_multiplied_by_the_gain(api, co, manager):
    """A true 4 mg/m³ at a zero of 0.2 µmol/mol and a gain of 1.25, read 0.5 µmol/mol and 25 % high."""
    data = passing_data(co, "calibration")
    gas, count = data["gas_concentration"], len(data["zero_readings"])
    readings = {"zero_readings": [0.2] * count, "span_readings": [0.2 + gas / 1.25] * count}
    record(co, "calibration", "2024-02-28", data | readings)
    zero_span(co, "2024-03-01")
    send(api, "2024-03-02T00:00+01:00", [(0.2 + 0.5) * 1.16 + 1.25 * 4 / 1.25] * 24, adjusted=False)
    failed = zero_span(co, "2024-03-03", span=70)
    suspects.decide(manager, period_of(failed), suspects.Ruling("correct", "Drift.", 0.5, 25, gradual=False))
    assert values(api, "day", "2024-03-02") == pytest.approx([4])


def test_a_failed_bottle_change_suggests_its_drift(api, monitor):
    zero_span(monitor, "2024-03-01", 0, 150)
    failed = record(monitor, "bottle_change", "2024-03-03", {"old_readings": [120] * 3})
    assert suggested(api, failed) == {"zero_offset": 0, "span_error_percent": -20}


def day_of(api, when, code="CO1"):
    return values(api, "day", when, of=f"analysers/{code}")[0]


def raw_day(api, when, signal):
    send(api, f"{when}T00:00+01:00", [signal] * 24, code="M1", adjusted=False)


@pytest.mark.parametrize("how", ["bottle_change", "new_cylinder"])
def test_a_zero_drift_across_a_new_bottle_is_no_span_error(api, monitor, how):
    zero_span(monitor, "2024-03-01", 0, 150)
    zero_span(monitor, "2024-03-10", 15, 165)
    if how == "bottle_change":
        record(monitor, how, "2024-03-11", {"old_readings": [165] * 3, "new_readings": [155] * 3})
    else:
        zero_span(monitor, "2024-03-11", 15, 155, new_span_gas=True)
    assert suggested(api, zero_span(monitor, "2024-03-15", 20, 160)) == {"zero_offset": 20, "span_error_percent": 0}


def test_a_failed_bottle_change_allows_for_the_last_zero(api, monitor):
    zero_span(monitor, "2024-03-01", 0, 150)
    zero_span(monitor, "2024-03-10", 17, 167)
    failed = record(monitor, "bottle_change", "2024-03-12", {"old_readings": [170] * 3})
    assert suggested(api, failed) == {"zero_offset": 17, "span_error_percent": 2}


def test_a_span_error_is_of_the_response_above_zero(api, monitor):
    add_function(api, "2024-02-15T00:00:00Z", intercept=-10)
    zero_span(monitor, "2024-03-01", 10, 160)
    raw_day(api, "2024-03-03", 10 + 0.8 * 50)
    correct_as_suggested(api, zero_span(monitor, "2024-03-05", 10, 10 + 0.8 * 150))
    assert day_of(api, "2024-03-03", "M1") == pytest.approx(50)


def test_a_new_function_takes_over_from_a_correction(api, monitor):
    zero_span(monitor, "2024-03-01", 0, 150)
    correct_as_suggested(api, zero_span(monitor, "2024-03-05", 0, 120))
    days = ("2024-03-03", "2024-03-10")
    for day in days:
        raw_day(api, day, 40)
    add_function(api, "2024-03-08T00:00:00Z", slope=1.25)
    assert [day_of(api, day, "M1") for day in days] == pytest.approx([52, 52])


@pytest.fixture
def calibrate(co):
    """With a gas of 60, under a drift limit of 5 %. One that reads otherwise is adjusted."""
    adjust(None, co.standard, co, "calibration", Wanted(limits={"span_drift": 5}, reason="The network's own."))

    def calibrate(when, span=60):
        data = {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [span] * 10}
        after = {} if span == 60 else {"zero_after": [0] * 10, "span_after": [60] * 10}
        return record(co, "calibration", f"{when}T00:00+01:00", data | after, duration_min=0)

    return calibrate


@pytest.mark.parametrize("found_by", ["zero_span", "calibration"])
def test_a_correction_ends_at_the_adjustment(api, co, calibrate, found_by):
    calibrate("2024-03-01")
    zero_span(co, "2024-03-02")
    send(api, "2024-03-05T00:00+01:00", [4.5] * 24)
    send(api, "2024-04-05T00:00+01:00", [5] * 24)
    if found_by == "zero_span":
        correct_as_suggested(api, zero_span(co, "2024-03-09", span=54))
        calibrate("2024-03-10", 54)
    else:
        correct_as_suggested(api, calibrate("2024-03-10", 54))
    assert [day_of(api, day) for day in ("2024-03-05", "2024-04-05")] == pytest.approx([5, 5])


@pytest.mark.parametrize("order", [1, -1])
def test_each_of_two_failed_calibrations_has_its_own_correction(api, pages, calibrate, order):
    """It loses 10 % in each ten days."""
    calibrate("2024-03-01")
    send(api, "2024-03-01T00:00+01:00", [5 * (1 - (hour % 240 + 0.5) / 2400) for hour in range(480)], adjusted=False)
    failed = [calibrate("2024-03-11", 54), calibrate("2024-03-21", 54)]
    for one in failed[::order]:
        correct_as_suggested(api, one, gradual=True)
    assert values(api, "day", "2024-03-01", "2024-03-20") == pytest.approx([5] * 20)
    assert pages.get(period_of(failed[1]).get_absolute_url()).text.count("that built up steadily") == 4


@pytest.mark.parametrize(("changed", "later"), [(True, 4.5), (False, 5)])
def test_a_filters_loss_ends_when_it_is_changed(api, co, changed, later):
    record(co, "filter", "2024-03-01", {"changed": True})
    for day in ("2024-03-05", "2024-04-05"):
        send(api, f"{day}T00:00+01:00", [4.5] * 24)
    correct_as_suggested(api, record(co, "filter", "2024-03-10", {"reference": 30, "measured": 27, "changed": changed}))
    assert [day_of(api, day) for day in ("2024-03-05", "2024-04-05")] == pytest.approx([5, later])


def test_each_of_two_failed_filters_has_its_own_correction(api, co):
    record(co, "filter", "2024-03-01", {"changed": True})
    for day, checked, share in (("05", "10", 0.9), ("15", "20", 0.8)):
        send(api, f"2024-03-{day}T00:00+01:00", [5 * share] * 24)
        data = {"reference": 30, "measured": 30 * share, "changed": True}
        correct_as_suggested(api, record(co, "filter", f"2024-03-{checked}", data))
    assert [day_of(api, day) for day in ("2024-03-05", "2024-03-15")] == pytest.approx([5, 5])
