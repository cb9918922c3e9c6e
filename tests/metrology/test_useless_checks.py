"""Every kind of check of every method is fed useless inputs, and none may count as evidence.

The inputs are made from each kind's field descriptions, so a new kind joins by itself. One with a new formula fails
here until `example` has good data for it.
"""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from airqa_web.demo.methods import definition
from apps.metrology.checks.evaluate import evaluate, read_data
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS
from apps.metrology.methods.own.building import build

CO, BENZENE, STACK = (METHODS[code] for code in ("en14626", "en14662-3", "iso14385-2"))
NOISE = [0.01, -0.02, 0.02, 0, -0.01, 0.03, -0.03, 0.01, 0, -0.01, 0.02]
# These state what was applied or allowed. Every other number is a reading.
STATED = {"concentration", "gas_concentration", "gas_uncertainty_percent", "certified", "tolerance", "sensitivity_at"}
# By formula, the inputs that are evidence after all, and why.
EXEMPT = {
    ("data_transmission", "constant"): "A value other than zero that arrives unchanged is what the check looks for.",
    ("data_transmission", "swapped"): "The difference between two columns is the same either way round.",
    ("functional_test", "constant"): "A response time that equals the certified one meets A.10.",
    ("value", "swapped"): "It has one number.",
    ("percent", "constant"): "Only the network knows what its two values are, and sets the limits of their ratio.",
    ("percent", "swapped"): "A network that wants a swap caught sets an upper limit.",
}


def around(level):
    return [round(level + step, 3) for step in NOISE]


def example(method, spec):
    """Return data that passes and counts, and data for a failure that swapping two columns could hide."""
    span = float(method.range_max) * 0.75
    gas = float(spec.level or method.range_max / 4)
    pair, loss = ({"reference": gas, "measured": gas * share} for share in (0.999, 0.9))
    levels = [float(method.range_max) * percent / 100 for percent in spec.levels_percent]
    ticked = {field.name: True for field in spec.fields if field.type == "flag" and field.required}
    zero_and_span = {"zero": 0.01, "span": span}
    line = {"levels": [{"concentration": c, "readings": around(c)} for c in levels]}
    good = {
        **dict.fromkeys(("zero_span", "span", "range_drift", "gas_verification"), zero_and_span),
        **dict.fromkeys(("loss", "filter"), pair),
        **dict.fromkeys(("lack_of_fit", "linearity"), line),
        "calibration": {"gas_concentration": span, "zero_readings": around(0), "span_readings": around(span)},
        "repeatability": {"readings": around(float(spec.level or 0))},
        "bottle_change": {"old_readings": around(span), "new_readings": around(span * 0.8)},
        "filter_lifetime": {"steps": [{"age_days": 365, **pair}]},
        "manifold_pressure": {"pressure_drop": 0.2, "sensitivity": 0.05, "sensitivity_at": span},
        "data_transmission": {"displayed": [1.2, span], "logged": [1.2, span], "tolerance": 0},
        "functional_test": {**ticked, "response_time_s": 100, "certified_response_time_s": 200},
        "value": {"value": 0.8},
        "percent": {"reference": 150, "measured": 149},
    }[spec.formula]
    hidden = {"loss": loss, "filter": loss, "filter_lifetime": {"steps": [{"age_days": 365, **loss}]}}
    return good, hidden.get(spec.formula, good)


def numeric(fields):
    return [field for field in fields if field.type in ("number", "readings", "rows")]


def filled(fields, data, value):
    """Put one value in the place of every reading."""
    changed = dict(data)
    for field in (field for field in numeric(fields) if field.name in data and field.name not in STATED):
        old = data[field.name]
        if field.type == "rows":
            changed[field.name] = [filled(field.fields, row, value) for row in old]
        else:
            changed[field.name] = [value] * len(old) if field.type == "readings" else value
    return changed


def swapped(method, fields, data):
    """Let the last two columns change places. A lone column gets span readings, and levels their readings reversed."""
    columns = [field for field in numeric(fields) if field.name in data and field.name != "tolerance"]
    last = columns[-1]
    if last.name == "levels":
        rows = sorted(data["levels"], key=lambda row: row["concentration"])
        return {"levels": [row | {"readings": other["readings"]} for row, other in zip(rows, rows[::-1], strict=True)]}
    if last.type == "rows":
        return {last.name: [swapped(method, last.fields, row) for row in data[last.name]]}
    if len(columns) == 1:
        return {last.name: around(float(method.range_max) * 0.75)}
    return data | {last.name: data[columns[-2].name], columns[-2].name: data[last.name]}


def judged(method, spec, data, **context):
    exact = {key: Decimal(str(value)) for key, value in context.items()}
    return evaluate(method, spec, read_data(method, spec, data), exact)


def counts(method, spec, data):
    # The first bottle change has nothing to be held against; every later one has the baseline.
    context = {"baseline_span": method.range_max * 3 / 4} if spec.formula == "bottle_change" else {}
    try:
        outcome = judged(method, spec, data, **context)
    except InputError:
        return False
    return outcome.verdict != "action" and "shows_nothing" not in outcome.results


KINDS = [
    pytest.param(method, spec, id=f"{method.code}-{spec.kind}")
    for method in (*METHODS.values(), build(definition(), 1))
    for spec in method.checks.values()
    if numeric(spec.fields)
]


@pytest.mark.parametrize(("method", "spec"), KINDS)
def test_no_useless_input_counts_as_evidence(method, spec):
    good, failure = example(method, spec)
    assert counts(method, spec, good)
    useless = {
        "zeros": filled(spec.fields, good, 0),
        "constant": filled(spec.fields, good, 1),
        "swapped": None if (spec.formula, "swapped") in EXEMPT else swapped(method, spec.fields, failure),
    }
    counted = [
        name for name, data in useless.items() if (spec.formula, name) not in EXEMPT and counts(method, spec, data)
    ]
    assert counted == []


def fit(*levels, slope=1):
    return {"levels": [{"concentration": c, "readings": [c * slope] * 6} for c in levels]}


@pytest.mark.parametrize(
    ("method", "kind", "data", "why"),
    [
        (CO, "lack_of_fit", fit(0, 1, 2, 3), "No level is near 20, 60, 95 % of the range in use of 86"),
        # 20 % of 86 is 17.2, and 10 % of it is 8.6.
        (CO, "lack_of_fit", fit(0, 8.6, 51.6, 81.7), None),
        (CO, "lack_of_fit", fit(0, 8.59, 51.6, 81.7), "No level is near 20 %"),
        (CO, "lack_of_fit", fit(0, 17.2, 51.6, 81.7, slope=0.001), "read 0.1 % of what was applied"),
        (BENZENE, "lack_of_fit", fit(0, 25, 35, 45), "No level is near 10 %"),
        (STACK, "linearity", fit(0, 1, 2, 3, 4, 5), "No level is near 20, 40, 60, 80 %"),
        (BENZENE, "repeatability", {"readings": [0] * 11}, "9.3 asks for about 0.5 µg/m³"),
        (BENZENE, "repeatability", {"readings": [9, *[0.24, 0.26] * 5]}, None),
        (BENZENE, "repeatability", {"readings": [9, *[0.23, 0.26] * 5]}, "average 0.245"),
        (BENZENE, "repeatability", {"readings": [9, *[0.99, 1.01] * 5]}, None),
        (BENZENE, "repeatability", {"readings": [9, *[0.99, 1.02] * 5]}, "asks for about 0.5"),
        (CO, "sampling_line", {"reference": 10, "measured": 10.19}, None),
        (CO, "sampling_line", {"reference": 10, "measured": 10.2}, "2 % above its reference"),
        (CO, "sampling_line", {"reference": 4.3, "measured": 4.3}, None),
        (CO, "sampling_line", {"reference": 4.29, "measured": 4.29}, "under 5 % of the range"),
        (CO, "filter_lifetime", {"steps": [{"age_days": 120, "reference": 65, "measured": 65}]}, "about 10"),
        (CO, "data_transmission", {"displayed": [5], "logged": [1], "tolerance": 5}, "A dead link would pass"),
        (CO, "manifold_pressure", {"pressure_drop": 9, "sensitivity": 0, "sensitivity_at": 70}, "sensitivity of 0"),
        (STACK, "bottle_change", {"old_readings": [80] * 3}, "no baseline"),
    ],
)
def test_what_was_applied_is_held_against_the_clause(method, kind, data, why):
    outcome = judged(method, method.checks[kind], data)
    assert outcome.verdict == "pass"
    if why is None:
        assert "shows_nothing" not in outcome.results
    else:
        assert why in outcome.results["shows_nothing"] and why in outcome.warnings[0]
        assert "detection_limit" not in outcome.results


def test_a_check_that_fails_has_failed_however_it_was_made():
    outcome = judged(BENZENE, BENZENE.checks["repeatability"], {"readings": [9, *[4, 5] * 5]})
    assert (outcome.verdict, "shows_nothing" in outcome.results) == ("action", False)
    assert "asks for about 0.5" in outcome.warnings[0]


def test_a_typed_sensitivity_cannot_undercut_the_certificate():
    data = {"pressure_drop": 9, "sensitivity": 0.001, "sensitivity_at": 70}
    outcome = judged(CO, CO.checks["manifold_pressure"], data, sensitivity=0.1, sensitivity_at=70)
    assert "under half" in outcome.results["shows_nothing"]


@pytest.mark.parametrize(
    ("span", "advice"), [(2, "lower range"), (51.59, "lower range"), (51.6, None), (77.4, None), (77.41, "weaker")]
)
def test_a_span_gas_outside_60_to_90_percent_gets_a_warning_and_counts(span, advice):
    outcome = judged(CO, CO.checks["zero_span"], {"zero": 0, "span": span})
    assert (outcome.verdict, "shows_nothing" in outcome.results) == ("baseline", False)
    assert [advice in warning and "9.6.1.1" in warning for warning in outcome.warnings] == ([True] if advice else [])


@pytest.mark.parametrize(
    ("found", "left", "deviates"), [(3, None, True), (3, 0.05, False), (0, 0.051, True), (-3, None, False)]
)
def test_a_co_zero_left_above_the_detection_limit_is_a_deviation_and_no_failure(found, left, deviates):
    data = {"gas_concentration": 65, "zero_readings": [found] * 10, "span_readings": [65] * 10}
    data |= {"zero_after": [left] * 10, "span_after": [65] * 10} if left else {}
    outcome = judged(CO, CO.checks["calibration"], data, detection_limit=0.05)
    assert (outcome.verdict, "shows_nothing" in outcome.results) == ("pass", False)
    assert any("9.5.2" in warning for warning in outcome.warnings) == deviates


@given(st.integers(1, 86), st.integers(1, 100))
def test_the_levels_are_shares_of_the_range_in_use(range_in_use, reached_percent):
    levels = (range_in_use * reached_percent * percent / 10_000 for percent in (0, 20, 60, 95))
    outcome = judged(CO, CO.checks["lack_of_fit"], fit(*levels), range_max=range_in_use)
    # The top level is the first to fall short: it must reach 85 of its 95 %.
    assert ("shows_nothing" in outcome.results) == (95 * reached_percent < 8500)
