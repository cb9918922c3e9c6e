"""Starting a definition from another method."""

from copy import deepcopy

from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec, Criterion
from apps.metrology.methods.own import schema
from apps.metrology.methods.own.schema import CHECKLIST, COPIED, PATTERNS
from apps.metrology.numbers import plain

# The built-in wording cites the standard's clauses and figures.
_POINTS = {
    "materials": "Inlet, line and filter are of suitable materials",
    "conditioned": "Line and filter were conditioned with ambient air first",
}


def _criterion(criterion: Criterion) -> Values:
    limit = None if schema.is_concentration(criterion.unit) else criterion.limit
    return {"operator": criterion.operator} | ({} if limit is None else {"limit": limit})


def copied_check(spec: CheckSpec) -> Values:
    """Without the standard's clauses, and without any figure that is a concentration."""
    every = spec.interval
    check: Values = {
        "kind": spec.kind,
        "type": COPIED,
        "label": spec.label,
        "action": spec.action,
        "interval_days": every and every.days,
        "interval_months": every and every.months,
        "minutes": spec.minutes,
        "conditioning_minutes": spec.conditioning_minutes,
        "at_installation": spec.at_installation is not None,
        "after_repair": "repair" in spec.after,
        "levels_percent": spec.levels_percent,
        "criteria": {one.key: _criterion(one) for one in spec.criteria if one.adjustable},
    }
    if spec.formula == CHECKLIST:
        check |= {"type": CHECKLIST, "points": [{"label": _POINTS.get(f.name, f.label)} for f in spec.fields]}
    for field in schema.with_columns(spec):
        if field.name in ("readings", "zero_readings", "span_readings"):
            check[field.name] = field.at_least
    return plain({name: value for name, value in check.items() if value})


def from_pattern(pattern: str) -> Values:
    return {"pattern": pattern, "checks": [copied_check(spec) for spec in PATTERNS[pattern].checks.values()]}


def with_head(definition: Values, head: Values) -> Values:
    """The same checks under another head. For another pollutant or unit, their concentrations are emptied."""
    checks = deepcopy(definition["checks"])
    if any(definition.get(name) != head[name] for name in ("pollutant", "unit")):
        for check in checks:
            _empty_concentrations(definition, check, head["unit"])
    return {**head, "checks": checks}


def _empty_concentrations(definition: Values, check: Values, unit: str) -> None:
    if check.get("unit") in schema.UNITS:
        check["unit"] = unit
        if check["type"] == schema.VALUE:
            check.pop("lower", None)
            check.pop("upper", None)
    for key, given in check.get("criteria", {}).items():
        criteria = PATTERNS[definition["pattern"]].checks[check["kind"]].criteria
        given.pop("allowance", None)
        if any(one.key == key and schema.is_concentration(one.unit) for one in criteria):
            given.pop("limit", None)
