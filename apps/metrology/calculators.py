"""The calculators behind `airqa calc` and `POST calculations/NAME/`: JSON in, JSON out."""

from collections.abc import Callable
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from apps.metrology import control_charts, inputs
from apps.metrology.checks import evaluate as checks
from apps.metrology.comparison import schema as comparison
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Field, Values
from apps.metrology.methods import METHODS
from apps.metrology.numbers import plain
from apps.metrology.samplers import routine
from apps.metrology.surveillance import comparison as surveillance
from apps.metrology.text import quoted
from apps.metrology.uncertainty import budget

MAX_CASES = 1000
MAX_POINTS = 100_000
# Directive 2008/50/EC, Annex I, fixed measurements: what the standards themselves cite.
_DEFAULT_OBJECTIVES = {"en14626": Decimal(15), "en14662-3": Decimal(25)}


def _check(raw: Any) -> Values:
    method = METHODS[inputs.choose(raw, "standard", list(METHODS))]
    spec = method.check(raw.get("kind"))
    data = checks.read_data(method, spec, raw.get("data"))
    context = inputs.read_part("context", checks.CONTEXT, raw.get("context") or {})
    limit_fields = [Field(key, key, required=False, sign="not_negative") for key in spec.limits]
    limits = inputs.read_part("limits", limit_fields, raw.get("limits") or {})
    return checks.evaluate(method, spec.with_limits(limits), data, context).as_json()


def _uncertainty(raw: Any) -> Values:
    standard, stage = (inputs.choose(raw, "standard", budget.STANDARDS), inputs.choose(raw, "stage", budget.STAGES))
    fields = (
        Field("limit_value", "Limit value", sign="positive"),
        Field("objective_percent", "Objective", required=False, sign="positive"),
    )
    given = inputs.read(fields, {field.name: raw.get(field.name) for field in fields})
    result = budget.compute(standard, stage, given["limit_value"], raw.get("characteristics"), raw.get("conditions"))
    objective = given.get("objective_percent", _DEFAULT_OBJECTIVES[standard])
    return {
        "components": {component.key: component.uncertainty for component in result.components},
        "combined": result.combined,
        "expanded": result.expanded,
        "expanded_percent": result.expanded_percent,
        "objective_percent": objective,
        "meets_objective": result.meets(objective),
    }


_CHART = (
    Field("target", "Target"),
    Field("s_ams", "Sₐₘₛ", sign="positive"),
    Field("n", "Readings in each value", "count", required=False),
    Field("lambda", "λ", required=False, sign="positive"),
    Field("k", "K", required=False, sign="positive"),
    Field("values", "Values", "readings", required=False, at_most=MAX_POINTS),
)


def _control_chart(raw: Any) -> Values:
    given = inputs.read(_CHART, raw)
    if given.get("lambda", 0) > 1:
        raise InputError("lambda", "Must not be above 1.")
    values = given.pop("values", [])
    design = control_charts.Design(**{"smoothing" if key == "lambda" else key: given[key] for key in given})
    return {
        "shewhart": control_charts.shewhart(values, design),
        "ewma": asdict(control_charts.ewma(values, design)),
        "cusum": asdict(control_charts.cusum(values, design)),
    }


CALCULATORS: dict[str, Callable[[Any], Values]] = {
    "check": _check,
    "sampler": routine.calculate,
    "uncertainty": _uncertainty,
    "control-chart": _control_chart,
    "comparison": comparison.calculate,
    "surveillance": surveillance.calculator,
}


def calculate(name: str, raw: object) -> Any:
    """The answer for one input, or a list of answers for a list."""
    if name not in CALCULATORS:
        raise InputError("", f"There is no calculator {quoted(name)}. Use {', '.join(CALCULATORS)}.")
    if not isinstance(raw, list):
        return plain(CALCULATORS[name](raw))
    if len(raw) > MAX_CASES:
        raise InputError("", f"A list takes at most {MAX_CASES} inputs.")
    answers = []
    for index, case in enumerate(raw):
        with errors_under(f"[{index}]"):
            answers.append(plain(CALCULATORS[name](case)))
    return answers
