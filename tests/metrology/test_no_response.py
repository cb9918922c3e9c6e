"""An analyser that does not respond to span gas fails its check, while a missing value is refused."""

from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from airqa_web.demo.methods import definition
from apps.metrology.calculators import calculate
from apps.metrology.checks.criteria import ALREADY_STORED
from apps.metrology.checks.evaluate import evaluate, read_data
from apps.metrology.checks.history import History
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS
from apps.metrology.methods.own.building import build

CO, BENZENE, STACK = "en14626", "en14662-3", "iso14385-2"


def judge(standard, kind, data, **context):
    return calculate("check", {"standard": standard, "kind": kind, "data": data, "context": context})


def calibration(span, span_after=None):
    data = {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [span] * 10}
    return data if span_after is None else data | {"zero_after": [0] * 10, "span_after": [span_after] * 10}


def judge_in_order(standard, *checks):
    history, answers = History(), []
    for kind, data in checks:
        context = history.context(kind, data)
        numbers = {key: value for key, value in context.items() if isinstance(value, float)}
        answers.append(judge(standard, kind, data, **numbers))
        history.add(kind, data, context, answers[-1]["results"], answers[-1]["verdict"])
    return answers


def verdicts(standard, *checks):
    return [answer["verdict"] for answer in judge_in_order(standard, *checks)]


def span_check(span, **more):
    return "zero_span", {"zero": 0, "span": span, **more}


HUNDREDTHS = st.integers(-60, 60) | st.integers(-12000, 12000)
CHECKS = [(CO, "zero_span"), (BENZENE, "zero_span"), (STACK, "zero_span"), (CO, "gas_verification")]


@given(st.sampled_from(CHECKS), HUNDREDTHS, HUNDREDTHS, st.sampled_from([20, 50, 86]), st.booleans())
@example(CHECKS[0], 10, 53, 86, False)  # exactly 0.5 % of the range apart
@example(CHECKS[0], 10, 54, 86, False)
@example(CHECKS[0], 0, -8600, 86, True)  # exactly minus the range
@example(CHECKS[2], 2090, 200, 50, False)  # an oxygen monitor
def test_the_rule_agrees_with_whole_number_arithmetic(check, zero, span, range_max, has_baseline):
    """The readings count hundredths, so 0.5 % of the range is half as many of them as the range has units."""
    data = {"zero": zero / 100, "span": span / 100}
    baselines = {"baseline_zero": 0, "baseline_span": 15, "verified_span": 15} if has_baseline else {}
    missing = {f"data.{name}" for name, value in (("zero", zero), ("span", span)) if value < -100 * range_max}
    if missing:
        with pytest.raises(InputError, match="missing value") as raised:
            judge(*check, data, range_max=range_max, **baselines)
        assert set(raised.value.errors) == missing
        return
    answer = judge(*check, data, range_max=range_max, **baselines)
    keys = [finding["key"] for finding in answer["findings"]]
    if span <= 0 or 2 * abs(span - zero) <= range_max:
        assert (answer["verdict"], keys[0], answer["findings"][0]["tripped"]) == ("action", "no_response", True)
        assert answer["results"]["no_response"] is True
    else:
        assert "no_response" not in [*keys, *answer["results"]]


def test_an_own_method_follows_the_rule():
    method = build(definition(), 1)
    spec = method.checks["zero_span"]
    outcome = evaluate(method, spec, read_data(method, spec, {"zero": 0, "span": 0}), {})
    assert (outcome.verdict, outcome.findings[0].key) == ("action", "no_response")


@pytest.mark.parametrize(("span", "verdict"), [(0.25, "action"), (0.26, "baseline")])
def test_a_span_without_a_zero_reading_is_held_against_0(span, verdict):
    assert judge(BENZENE, "zero_span", {"span": span})["verdict"] == verdict


def test_it_sets_no_baseline_and_keeps_the_one_there_is():
    checks = [span_check(0.3, zero=0.3), span_check(60, zero=-0.3), span_check(0), span_check(60, zero=-0.3)]
    assert verdicts(CO, *checks) == ["action", "baseline", "action", "pass"]


def test_a_new_cylinder_gets_its_baseline_from_the_first_response():
    checks = [span_check(60), span_check(0, new_span_gas=True), span_check(50), span_check(50)]
    assert verdicts(CO, *checks) == ["baseline", "action", "baseline", "pass"]


def test_it_verifies_no_gas():
    checks = [("gas_verification", {"zero": 0, "span": span}) for span in (0.1, 60, 0, 60)]
    assert verdicts(CO, *checks) == ["action", "baseline", "action", "pass"]


@pytest.mark.parametrize(("old", "new"), [(0, 70), (80, 0), (80, 0.5)])
def test_a_bottle_change_keeps_the_baseline(old, new):
    change = "bottle_change", {"old_readings": [old] * 3, "new_readings": [new] * 3}
    assert verdicts(STACK, change, span_check(80), change, span_check(80)) == ["action", "baseline", "action", "pass"]


@pytest.mark.parametrize("dead", [calibration(0), calibration(0.43), calibration(0, 0), calibration(60, 0)])
def test_a_calibration_that_ends_without_response_leaves_the_earlier_one_in_force(dead):
    steps = [("calibration", calibration(50)), span_check(60), ("calibration", dead), span_check(60)]
    answers = judge_in_order(CO, *steps, ("calibration", calibration(55)))
    assert [answer["verdict"] for answer in answers] == ["pass", "baseline", "action", "pass", "pass"]
    assert "gain_after" not in answers[2]["results"]
    assert answers[4]["results"]["span_drift_percent"] == pytest.approx(10)  # from 50 to 55


def test_a_repaired_analyser_fails_but_gives_its_figures_after_adjustment():
    steps = [("calibration", calibration(60)), span_check(60), ("calibration", calibration(0, 50)), span_check(50)]
    *_, repaired, following = judge_in_order(CO, *steps)
    assert (repaired["verdict"], repaired["results"]["gain_after"], following["verdict"]) == ("action", 1.2, "baseline")
    assert not {"gain", "zero_drift", "span_drift_percent"} & set(repaired["results"])


@pytest.mark.parametrize(
    ("standard", "kind", "data", "field"),
    [
        (CO, "calibration", calibration(60) | {"zero_readings": [0] * 19 + [-999]}, "zero_readings"),
        (CO, "calibration", calibration(60, -999), "span_after"),
        (STACK, "bottle_change", {"old_readings": [80] * 3, "new_readings": [80, -101, 80]}, "new_readings"),
        (CO, "zero_span", {"zero": -101, "span": 60, "unit": "mg/m3"}, "zero"),  # -86.86 µmol/mol
    ],
)
def test_a_single_missing_value_is_refused_at_its_field(standard, kind, data, field):
    with pytest.raises(InputError, match="missing value") as raised:
        judge(standard, kind, data)
    assert list(raised.value.errors) == [f"data.{field}"]


def test_a_stored_record_is_judged_even_with_a_missing_value():
    method = METHODS[CO]
    context = {"baseline_zero": Decimal(0), "baseline_span": Decimal(60), ALREADY_STORED: True}
    data = {"zero": Decimal(-999), "span": Decimal(60)}
    assert evaluate(method, method.checks["zero_span"], data, context).verdict == "action"
