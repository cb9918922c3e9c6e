from datetime import date

import pytest

from apps.calibrations.services.checks import withdraw_checks
from apps.measurements.models import Day, SuspectPeriod
from apps.measurements.services import review, suspects
from apps.measurements.suggestion import suggested_correction
from apps.metrology.errors import InputError
from tests.factories import at, make_analyser, make_model, passing_data, record, zero_span
from tests.measurements.helpers import rows, send, values

MIDNIGHT = "2024-03-01T00:00+01:00"
approx = pytest.approx


def calibrate(analyser, when, zero, span, **fields):
    zeros = [round(zero + step, 4) for step in (0.1, -0.1) * 5]
    data = {"gas_concentration": 50, "zero_readings": zeros, "span_readings": [span] * 10}
    return record(analyser, "calibration", when, data, duration_min=0, **fields)


def test_formula_19_from_the_calibration_in_force(api, co):
    send(api, MIDNIGHT, [4.5] * 3, unit="ppm", adjusted=False)
    calibrate(co, "2024-03-01T01:00+01:00", 0.5, 40.5)
    calibrate(co, "2024-03-01T02:00+01:00", -0.5, 49.5)
    hours = rows(api, "hour", "2024-03-01")[:3]
    assert [hour["value"] for hour in hours] == approx([4.5 * 1.16, 5 * 1.16, 5 * 1.16])
    assert ["uncalibrated" in hour["flags"] for hour in hours] == [True, False, False]


def test_scaled_readings_are_left_as_they_are(api, co):
    calibrate(co, "2024-02-01", 0.5, 40.5)
    send(api, MIDNIGHT, [4.5])
    assert values(api, "hour", "2024-03-01")[0] == 4.5


def test_drift_correction_is_linear_between_calibrations(api, co):
    calibrate(co, MIDNIGHT, 0, 50)
    calibrate(co, "2024-03-01T05:00+01:00", 1, 56)
    send(api, MIDNIGHT, [11] * 5, unit="ppm", adjusted=False)
    assert values(api, "hour", "2024-03-01")[2] == approx(11 * 1.16)
    review.configure(None, co, True, None)
    assert values(api, "hour", "2024-03-01")[2] == approx((11 - 0.5) / 1.05 * 1.16)


def test_a_late_or_corrected_calibration_rewrites_only_its_own_period(api, co):
    calibrate(co, "2024-02-01", 0, 50)
    calibrate(co, "2024-03-21T00:00+01:00", 0, 50)
    send(api, MIDNIGHT, [1] * 30 * 24, unit="ppm", adjusted=False)
    before = set(Day.objects.values_list("pk", flat=True))
    late = calibrate(co, "2024-03-11T00:00+01:00", 0, 40)
    assert values(api, "day", "2024-03-01", "2024-03-30") == approx([1.16] * 10 + [1.45] * 10 + [1.16] * 10)
    assert sorted(day.date.day for day in Day.objects.exclude(pk__in=before)) == list(range(11, 21))
    calibrate(co, late.performed_at, 0, 50, supersedes=late, reason="Slip")
    assert values(api, "day", "2024-03-15") == approx([1.16])


def test_checks_and_the_half_hour_after_a_filter_change_are_left_out(api, co):
    send(api, MIDNIGHT, [1] * 45 + [60] * 30 + [1] * 45 + [60] * 15 + [1] * 45, 60)
    record(co, "filter", "2024-03-01T00:45+01:00")
    check = zero_span(co, "2024-03-01T02:00+01:00")
    assert values(api, "hour", "2024-03-01")[:3] == [1, 1, 1]
    withdraw_checks(None, [check], "Wrong analyser")
    assert values(api, "hour", "2024-03-01")[2] == (15 * 60 + 45) / 60


def test_negative_values_down_to_the_detection_limit_and_values_over_range(api, site):
    make_analyser("CO1", site=site, model=make_model())  # 3.3 × 0.2 µmol/mol
    send(api, MIDNIGHT, [-0.66, -0.661, 86, 86.1] + [0] * 20, unit="ppm")
    hours = rows(api, "hour", "2024-03-01")[:4]
    assert [hour["value"] for hour in hours] == [approx(-0.66 * 1.16), None, approx(99.76), approx(99.876)]
    assert ["over_range" in hour["flags"] for hour in hours] == [False, False, False, True]
    for period in ("day", "day_max_8h", "year"):
        assert "over_range" in rows(api, period, "2024-03-01")[0]["flags"]


def test_a_flagged_span_until_it_is_lifted(api, co):
    send(api, MIDNIGHT, [1] * 24)
    span = review.flag_span(None, co, "rejected", at(MIDNIGHT), at("2024-03-01T06:00+01:00"), "Leak")
    assert rows(api, "day", "2024-03-01")[0]["capture_percent"] == 75
    review.lift_flag(None, span, "No leak")
    assert rows(api, "day", "2024-03-01")[0]["capture_percent"] == 100


def test_a_ratification_lapses_with_an_alert_when_values_change(api, co):
    send(api, MIDNIGHT, [1] * 48, unit="ppm", adjusted=False)
    review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 1))
    send(api, "2024-03-03T00:00+01:00", [1])
    assert ["unratified" in day["flags"] for day in rows(api, "day", "2024-03-01", "2024-03-02")] == [False, True]
    calibrate(co, "2024-02-01", 0, 40)
    assert "unratified" in rows(api, "day", "2024-03-01")[0]["flags"]
    assert co.alerts.get(kind="data", cleared_at=None).title.startswith("Ratified data changed")
    review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 2))
    assert not co.alerts.filter(kind="data", cleared_at=None).exists()


class TestAfterAFailedCheck:
    @pytest.fixture
    def period(self, api, co):
        send(api, MIDNIGHT, [2.2] * 6 * 24)
        for day, span in ((1, 60), (2, 60), (4, 66)):
            record(co, "zero_span", f"2024-03-0{day}T00:00+01:00", {"zero": 0, "span": span}, duration_min=0)
        return SuspectPeriod.objects.get()

    def suspect_days(self, api):
        return [day["start"][9] for day in rows(api, "day", "2024-03-01", "2024-03-06") if "suspect" in day["flags"]]

    def test_data_is_suspect_from_the_last_good_check_to_the_remedy(self, api, co, period):
        assert self.suspect_days(api) == list("23456")
        calibrate(co, "2024-03-05T00:00+01:00", 0, 50)
        assert self.suspect_days(api) == list("234")
        record(co, "zero_span", "2024-03-03T00:00+01:00", duration_min=0)
        assert self.suspect_days(api) == list("34")
        with pytest.raises(InputError, match="suspect"):
            review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 6))

    def test_a_failure_that_is_withdrawn_leaves_nothing_suspect(self, api, co, period):
        withdraw_checks(None, [period.nonconformity.record], "Cylinder was empty")
        assert self.suspect_days(api) == []
        assert not co.alerts.filter(kind="data", cleared_at=None).exists()

    @pytest.mark.parametrize(
        ("ruling", "expected"),
        [
            (suspects.Ruling("keep", "Small"), [2.2] * 5),
            (suspects.Ruling("reject", "Large"), [2.2, None, None, None, 2.2]),
            (suspects.Ruling("correct", "Step", span_error_percent=10, gradual=False), [2.2, 2, 2, 2, 2.2]),
        ],
    )
    def test_the_decision(self, api, co, manager, period, ruling, expected):
        calibrate(co, "2024-03-05T00:00+01:00", 0, 50)
        suspects.decide(manager, period, ruling)
        assert values(api, "day", "2024-03-01", "2024-03-05") == [value and approx(value) for value in expected]
        assert self.suspect_days(api) == []

    def test_the_lines_loss_and_the_analysers_drift_are_both_taken_out(self, api, co, manager, period):
        calibrate(co, "2024-03-05T00:00+01:00", 0, 50)
        line = record(co, "sampling_line", "2024-03-03T00:00+01:00", {"reference": 10, "measured": 8}, duration_min=0)
        for one, error in ((line.nonconformity.suspect_period, -20), (period, 10)):
            suspects.decide(manager, one, suspects.Ruling("correct", "Step", 0, error, gradual=False))
        assert values(api, "day", "2024-03-01", "2024-03-05") == approx([2.75, 2.5, 2.5, 2.5, 2.75])

    def test_an_earlier_correction_goes_on_after_a_later_one_ends(self, api, co, manager, period):
        calibrate(co, "2024-03-05T00:00+01:00", 0, 50)
        bent = passing_data(co, "lack_of_fit")
        bent["levels"][1]["readings"] = [1, 1]
        fit = record(co, "lack_of_fit", "2024-03-01T00:00+01:00", bent, duration_min=0)
        for one, error in ((fit.nonconformity.suspect_period, 100), (period, 10)):
            suspects.decide(manager, one, suspects.Ruling("correct", "Step", 0, error, gradual=False))
        assert values(api, "day", "2024-03-01", "2024-03-05") == approx([1.1, 2, 2, 2, 1.1])

    def test_a_gradual_correction_builds_up_to_the_failed_check(self, api, manager, period):
        assert suggested_correction(period) == (0, 10)
        suspects.decide(manager, period, suspects.Ruling("correct", "Drift", span_error_percent=10))
        assert values(api, "hour", "2024-03-03")[0] == approx(2.2 / (1 + 0.1 * 24.5 / 48))
