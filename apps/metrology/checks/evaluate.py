"""From a check's raw readings to its verdict."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal, localcontext
from typing import Any

from apps.metrology import inputs, units
from apps.metrology.checks import (
    calibration,
    comparison,
    drift,
    evidence,
    inspections,
    lack_of_fit,
    sampling,
    simple,
    stack,
)
from apps.metrology.checks.criteria import Finding, judge
from apps.metrology.checks.working import SHOWS_NOTHING, Working
from apps.metrology.errors import errors_under
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.methods.en14662_3 import with_certificate_allowance
from apps.metrology.numbers import PRECISE, plain, settle

# Stored with each evaluation. Raise it when a formula's result changes.
FORMULA_VERSION = 3
# Before this version every pass counted, and benzene's gas had an allowance against its certificate.
EVIDENCE_VERSION = 3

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
    Field("certified_span", "Span gas by its certificate", unit=CONCENTRATION, required=False, sign="positive"),
    Field("last_certified_span", "Certified value given earlier", unit=CONCENTRATION, required=False, sign="positive"),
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


def evaluate(method: Method, spec: CheckSpec, data: Values, context: Values, version: int = FORMULA_VERSION) -> Outcome:
    """Judge `data`, as `read_data` gives it. The numbers in `context` are Decimals.

    A stored record is judged again by the `version` that first judged it, so that no new rule reaches back.
    """
    if version < EVIDENCE_VERSION and spec.formula == "gas_verification" and method.code == "en14662-3":
        spec = with_certificate_allowance(spec)
    with localcontext(PRECISE):
        factor = method.factor(data["unit"], method.unit) if "unit" in data else Decimal(1)
        usable = _usable(spec.fields, data, factor)
        w = Working(spec, method.unit, usable, {"range_max": method.range_max, **context})
        with errors_under("data"):
            FORMULAE[spec.formula](w)
        if version < EVIDENCE_VERSION:
            w.shortcomings.clear()
        elif hold_to_its_clause := evidence.RULES.get(spec.formula):
            hold_to_its_clause(w)
        w.results = _settled(w.results)
        findings = [*judge(w), *sampling.judge_neighbours(w)]
    if any(finding.tripped for finding in findings):
        if "repeat_within_months" in w.results:
            w.results["repeat_within_months"] = None
        return Outcome(ACTION, w.results, findings, [*w.shortcomings, *w.warnings], spec.action)
    if w.shortcomings:
        w.results.pop("detection_limit", None)
        w.results[SHOWS_NOTHING] = " ".join(w.shortcomings)
        w.warnings.insert(0, f"This check shows nothing. {w.results[SHOWS_NOTHING]}")
    return Outcome(BASELINE if w.sets_baseline else PASS, w.results, findings, w.warnings, "")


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
