"""Holding results against criteria."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from apps.metrology.checks.working import Working
from apps.metrology.inputs import CONCENTRATION, Values
from apps.metrology.methods import Criterion
from apps.metrology.numbers import show

_OPERATORS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}


@dataclass(frozen=True)
class Finding:
    """One value against one limit. With no limit to hold it against, `tripped` is None."""

    key: str
    label: str
    value: Decimal
    unit: str
    operator: str
    limit: Decimal | None
    clause: str
    tripped: bool | None
    allowance: Values | None = None


def judge(w: Working) -> Iterator[Finding]:
    """A finding for each criterion whose quantity the formula could work out."""
    for criterion in w.spec.criteria:
        if criterion.each:
            subjects = [
                (row, criterion.quantity, f"{criterion.label} at {show(row['concentration'])}\u00a0{w.unit}")
                for row in w.results[criterion.each]
            ]
        else:
            pairs = ((criterion.quantity, criterion.label), *criterion.also)
            subjects = [(w.results, quantity, label) for quantity, label in pairs]
        for values, quantity, label in subjects:
            if quantity in values:
                yield _finding(w, criterion, values, quantity, label)


def _finding(w: Working, criterion: Criterion, values: Values, quantity: str, label: str) -> Finding:
    value, limit, trips = values[quantity], criterion.limit, _OPERATORS[criterion.operator]
    if limit is None and criterion.limit_from:
        limit = w.context.get(criterion.limit_from, w.results.get(criterion.limit_from))
    tripped = None if limit is None else trips(abs(value) if criterion.absolute else value, limit)
    allowance = None
    if second := criterion.allowance:
        used = values[second.quantity]
        allowance = {"value": used, "limit": second.limit, "unit": second.unit.replace(CONCENTRATION, w.unit)}
        tripped = tripped and trips(abs(used), second.limit)
    if limit is None:
        cause = "no detection limit is on record" if criterion.limit_from else "the network has set no tolerance"
        w.warnings.append(f"{label} was not judged: {cause}.")
    unit = criterion.unit.replace(CONCENTRATION, w.unit)
    return Finding(criterion.key, label, value, unit, criterion.operator, limit, criterion.clause, tripped, allowance)
