"""From a check's raw readings to its verdict."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal, localcontext
from typing import Any

from apps.metrology import inputs, units
from apps.metrology.checks import calibration, comparison, drift, inspections, lack_of_fit, sampling, simple, stack
from apps.metrology.checks.criteria import Finding, judge
from apps.metrology.checks.working import Working
from apps.metrology.errors import errors_under
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.numbers import PRECISE, plain, settle

# Stored with each evaluation. Raise it when a formula's result changes.
FORMULA_VERSION = 2

PASS, ACTION, BASELINE = "pass", "action", "baseline"

FORMULAE: dict[str, Callable[[Working], None]] = {
    "zero_span": drift.zero_span,
    "span": drift.span,
    "range_drift": drift.range_drift,
    "bottle_change": stack.bottle_change,
    "functional_test": stack.functional_test,
    "linearity": stack.linearity,
    "gas_verification": drift.gas_verification,
    "calibration": calibration.calibration,
    "repeatability": calibration.repeatability,
    "lack_of_fit": lack_of_fit.lack_of_fit,
    "loss": sampling.loss,
    "filter": sampling.filter_change,
    "filter_lifetime": sampling.filter_lifetime,
    "manifold_pressure": sampling.manifold_pressure,
    "value": simple.value,
    "percent": simple.percent,
    "comparison": comparison.comparison,
    "work": inspections.work,
    "checklist": inspections.checklist,
    "data_transmission": inspections.data_transmission,
}

UNIT = Field("unit", "Unit of the concentrations", "text", required=False)

CONTEXT = (
    Field("method_version", "Version of the network's own method", "count", required=False),
    Field("range_max", "Range in use", unit=CONCENTRATION, required=False, sign="positive"),
    Field("baseline_zero", "Baseline zero", unit=CONCENTRATION, required=False),
    Field("baseline_span", "Baseline span", unit=CONCENTRATION, required=False, sign="positive"),
    Field("zero_at_baseline_span", "Zero when the span baseline was set", unit=CONCENTRATION, required=False),
    Field("zero_alarm", "Alarm limit of the zero chart", unit=CONCENTRATION, required=False, sign="positive"),
    Field("span_alarm", "Alarm limit of the span chart", unit=CONCENTRATION, required=False, sign="positive"),
    Field("previous_zero", "Zero as the last calibration left it", unit=CONCENTRATION, required=False),
    Field("previous_gain", "Gain as the last calibration left it", required=False, sign="positive"),
    Field("verified_span", "Span gas at its last verification", unit=CONCENTRATION, required=False, sign="positive"),
    Field("detection_limit", "Detection limit", unit=CONCENTRATION, required=False, sign="positive"),
    Field("slope", "Slope of the last lack-of-fit test", required=False, sign="positive"),
    Field("initial", "Test at installation", "flag", required=False),
    Field("sensitivity", "Pressure sensitivity", unit=CONCENTRATION + "/kPa", required=False),
    Field("sensitivity_at", "Concentration it was tested at", unit=CONCENTRATION, required=False, sign="positive"),
)


@dataclass(frozen=True)
class Outcome:
    verdict: str
    results: Values
    findings: list[Finding]
    warnings: list[str]
    action: str

    def as_json(self) -> Values:
        return plain(asdict(self))


def read_data(method: Method, spec: CheckSpec, raw: object) -> Values:
    """A check's `data`, complete and with every number exact."""
    data = inputs.read_part("data", (*spec.fields, UNIT), raw)
    if "unit" in data:
        with errors_under("data.unit"):
            data["unit"] = units.parse_unit(data["unit"])
            method.factor(data["unit"], method.unit)
    return data


def evaluate(method: Method, spec: CheckSpec, data: Values, context: Values) -> Outcome:
    """Judges `data`, as `read_data` gives it. The numbers in `context` are Decimals."""
    with localcontext(PRECISE):
        factor = method.factor(data["unit"], method.unit) if "unit" in data else Decimal(1)
        usable = _usable(spec.fields, data, factor)
        w = Working(spec, method.unit, usable, {"range_max": method.range_max, **context})
        with errors_under("data"):
            FORMULAE[spec.formula](w)
        w.results = _settled(w.results)
        findings = [*judge(w), *sampling.judge_neighbours(w)]
    if not any(finding.tripped for finding in findings):
        return Outcome(BASELINE if w.sets_baseline else PASS, w.results, findings, w.warnings, "")
    if "repeat_within_months" in w.results:
        w.results["repeat_within_months"] = None
    return Outcome(ACTION, w.results, findings, w.warnings, spec.action)


def _usable(fields: Sequence[Field], data: Values, factor: Decimal) -> Values:
    usable = {}
    for field in fields:
        if field.name not in data:
            continue
        value, scale = data[field.name], factor if field.unit.startswith(CONCENTRATION) else 1
        if field.type == "rows":
            value = [_usable(field.fields, row, factor) for row in value]
        elif field.type == "readings":
            value = [reading * scale for reading in value[field.discard :]]
        elif field.type == "number":
            value *= scale
        usable[field.name] = value
    return usable


def _settled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _settled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_settled(item) for item in value]
    return settle(value) if isinstance(value, Decimal) else value
