"""Holding results against criteria."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from apps.metrology.checks.labels import NO_RESPONSE_LABELS
from apps.metrology.checks.working import MissingResponse, Working
from apps.metrology.errors import InputError
from apps.metrology.inputs import CONCENTRATION, Values
from apps.metrology.methods import Criterion
from apps.metrology.numbers import settle, show

_OPERATORS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}

# The key of both the result and the finding of a check in which span gas got no response.
NO_RESPONSE = "no_response"
# A span this close to the zero reading, as a share of the range in use, is noise rather than a response.
NO_RESPONSE_SHARE_OF_RANGE = Decimal("0.005")
# Set this key of the context to judge a stored record again. Release 0.1 stored zero readings such as -999, and
# refusing one now would refuse the late record that caused it to be judged again.
ALREADY_STORED = "already_stored"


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


def refuse_missing_values(w: Working, *field_names: str) -> None:
    """Refuse readings below minus the range in use, which are a logger's code for "no value"."""
    if w.context.get(ALREADY_STORED):
        return
    lowest_reading = -w.context["range_max"]
    errors = {}
    for name in field_names:
        given = w.data.get(name, [])
        readings = given if isinstance(given, list) else [given]
        if any(settle(reading) < lowest_reading for reading in readings):
            errors[name] = (
                f"A reading below {show(lowest_reading)} {w.unit} (minus the range) stands for a missing value. "
                "Give what the analyser read."
            )
    if errors:
        raise InputError.of(errors)


def judge_response(w: Working, span_field: str, span: Decimal, zero: Decimal = Decimal(0)) -> bool:
    """Return whether the analyser responded to span gas, and fail the check if it did not.

    A check that reads no zero gas holds its span against 0.
    """
    reading_label, signal_label = NO_RESPONSE_LABELS[span_field]
    # The sign is dropped because an oxygen monitor's span gas can read well below its zero gas.
    signal = settle(abs(span - zero))
    noise = NO_RESPONSE_SHARE_OF_RANGE * w.context["range_max"]
    if settle(span) <= 0:
        w.missing_responses.append(MissingResponse(reading_label, settle(span), Decimal(0)))
    elif signal <= noise:
        w.missing_responses.append(MissingResponse(signal_label, signal, noise))
    else:
        return True
    w.results[NO_RESPONSE] = True
    return False


def judge(w: Working) -> Iterator[Finding]:
    """Yield any finding of no response, then one for each criterion whose quantity the formula could work out."""
    for missing in w.missing_responses:
        yield Finding(NO_RESPONSE, missing.label, missing.value, w.unit, "<=", missing.limit, w.spec.clause, True)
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
