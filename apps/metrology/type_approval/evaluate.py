"""From one test's raw readings to its results, findings and deviations."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Any

from apps.metrology import inputs
from apps.metrology.errors import errors_under
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.numbers import PRECISE, plain, settle
from apps.metrology.type_approval import conditions, evidence
from apps.metrology.type_approval.spec import Limit, Procedure, Programme, Trial

# Version 1 did not ask whether a test shows anything, and its evaluations lack `shows_nothing`.
FIRST_VERSION, FORMULA_VERSION = 1, 2
PASSED, FAILED, MISSING = "passed", "failed", "missing"
_OPERATORS = {"≤": operator.le, ">": operator.gt, "≥": operator.ge}


@dataclass(frozen=True)
class Evaluated:
    """In JSON's types, ready to be stored."""

    data: Values
    conditions: Values
    verdict: str
    evaluation: Values


def overall(states: Sequence[str]) -> str:
    """One failure decides; short of that, one gap does."""
    return FAILED if FAILED in states else MISSING if MISSING in states or not states else PASSED


def is_evidence(evaluation: Values) -> bool:
    """Tell whether budgets, the detection limit and the model may rest on a stored evaluation's figures."""
    return not evaluation["unfinished"] and not evaluation.get("shows_nothing")


def evaluate(
    programme: Programme, procedure: Procedure, range_max: Decimal, unit: str, data: object, setup: object
) -> Evaluated:
    parts = (
        Field("data", "", "group", fields=procedure.fields),
        Field("conditions", "", "group", fields=conditions.fields(programme, procedure)),
    )
    given = inputs.read(parts, {"data": data, "conditions": setup})
    t = Trial(programme, procedure, _counted(procedure.fields, given["data"]), range_max, unit)
    with localcontext(PRECISE):
        with errors_under("data"):
            procedure.formula(t)
        evidence.hold_readings(t)
        with errors_under("conditions"):
            conditions.hold(t, given["conditions"])
        findings = [_finding(t, limit) for limit in procedure.limits]
    evaluation = {
        "findings": findings,
        "results": _settled(t.results),
        "means": _settled(t.means),
        "characteristics": _settled(t.characteristics),
        "ranges": t.ranges,
        "deviations": list(dict.fromkeys(t.deviations)),
        "unfinished": t.unfinished,
        "shows_nothing": list(dict.fromkeys(t.shows_nothing)),
        "formula_version": FORMULA_VERSION,
    }
    verdict = overall([finding["state"] for finding in findings])
    return Evaluated(plain(given["data"]), plain(given["conditions"]), verdict, plain(evaluation))


def _counted(fields: Sequence[Field], values: Values) -> Values:
    """Without the readings that are recorded but left out."""
    kept = dict(values)
    for field in (field for field in fields if field.name in values):
        value = values[field.name]
        if field.type == "readings":
            kept[field.name] = value[field.discard :]
        elif field.type == "group":
            kept[field.name] = _counted(field.fields, value)
        elif field.type == "rows":
            kept[field.name] = [_counted(field.fields, row) for row in value]
    return kept


def _settled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _settled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_settled(item) for item in value]
    return settle(value) if isinstance(value, Decimal) else value


def _finding(t: Trial, limit: Limit) -> Values:
    value, bound = settle(t.results[limit.quantity]), t.limits.get(limit.quantity, limit.limit)
    if t.unfinished:
        state = MISSING
    elif not _OPERATORS[limit.operator](abs(value), bound):
        state = FAILED
    else:
        state = MISSING if t.shows_nothing else PASSED
    return {
        "row": limit.row,
        "quantity": limit.quantity,
        "label": limit.label,
        "value": value,
        "unit": limit.unit.replace(CONCENTRATION, t.unit),
        "operator": limit.operator,
        "limit": bound,
        "state": state,
    }
