"""Whether a type test's readings are those of the gases that were applied. If not, the test shows nothing.

Most formulae of clause 8 compare two series, so an analyser that never saw the gas would pass them all.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean
from apps.metrology.type_approval.spec import Response, Trial

# An adjusted analyser reads a gas within these shares of it, give or take Table 1's residual at zero.
ADJUSTED_GAIN = (Decimal("0.8"), Decimal("1.25"))
ZERO_RESIDUAL = Decimal("0.5")
# Ambient air holds more than zero gas may (CO Table 4c, benzene Table 6).
ZERO_GAS_CONTENT = Decimal("0.1")
STUCK_HOURS = 24
LEAST_CORRELATION = Decimal("0.5")


def hold_readings(t: Trial) -> None:
    """Note each gas that the analyser did not read as such, and readings that are all one number."""
    by_gas: dict[Decimal, list[Response]] = defaultdict(list)
    for response in t.responses:
        by_gas[response.applied].append(response)
    for applied, responses in by_gas.items():
        if astray := _astray(applied, responses, t.range_max):
            t.shows_nothing.append(_describe(astray, t.unit))
    readings = set(_readings(t.procedure.fields, t.data))
    if len(readings) == 1 and not t.shows_nothing:
        t.shows_nothing.append(
            f"Every reading is {show(readings.pop())}, which cannot be told from a stuck output. "
            "Record the readings with all their digits."
        )


def _astray(applied: Decimal, responses: list[Response], range_max: Decimal) -> list[Response]:
    """Return the series of one gas that cannot be readings of it.

    The influence under test may move one series far, so each has wide bounds. But the analyser was adjusted before the
    test, so the series cannot all lie far to the same side.
    """
    if applied:
        lowest, highest = applied / 2, applied * 2
        below, above = applied * ADJUSTED_GAIN[0] - ZERO_RESIDUAL, applied * ADJUSTED_GAIN[1] + ZERO_RESIDUAL
    else:
        lowest, highest = -range_max / 5, range_max / 5
        below, above = -2 * ZERO_RESIDUAL, 2 * ZERO_RESIDUAL
    means = [settle(response.mean) for response in responses]
    if max(means) < below or min(means) > above:
        return responses
    return [response for response in responses if not lowest <= settle(response.mean) <= highest]


def _describe(astray: list[Response], unit: str) -> str:
    first, others = astray[0], len(astray) - 1
    gas = f"{show(first.applied)} {unit}" if first.applied else "zero gas"
    more = f", and {others} more series {'is' if others == 1 else 'are'} far off too" if others else ""
    return f"“{first.label}” reads {show(first.mean, 3)} {unit} with {gas} applied{more}."


def _readings(fields: Sequence[Field], values: Values) -> Iterator[Decimal]:
    for field in fields:
        if field.name not in values:
            continue
        if field.type == "readings":
            yield from values[field.name]
        elif field.type in ("group", "rows"):
            for part in values[field.name] if field.type == "rows" else [values[field.name]]:
                yield from _readings(field.fields, part)
        elif field.unit == CONCENTRATION and field.name == "zero":  # Carry-over takes a single reading of zero air.
            yield values[field.name]


def hold_scatter(t: Trial) -> None:
    """Note series whose standard deviation of 0 would claim a perfect analyser, with a detection limit of 0."""
    if flat := [f"“{series['label']}”" for series in t.means if len(set(series["readings"])) == 1]:
        t.shows_nothing.append(
            f"The readings of {' and '.join(flat)} do not vary, so their scatter is unknown. "
            "Record them with all their digits, and negative ones as they are."
        )


def hold_parallel(t: Trial, step_hours: Decimal) -> None:
    """Note two field series that are not two analysers' measurements of the same ambient air (8.5.1)."""
    first, second = t.data["first"], t.data["second"]
    level = settle(mean(first + second))
    if not ZERO_GAS_CONTENT < level <= t.range_max:
        text = f"The values average {show(level, 3)} {t.unit}, which is not the air of a traffic station (8.5.2)."
    elif any(2 * _stuck_count(series, step_hours) > len(series) for series in (first, second)):
        text = "A series stands still for most of the field test, which ambient air does not."
    elif first == second:
        text = "Both series are the same, value for value. Give each analyser's own."
    elif not _move_together(first, second):
        text = "The two series do not rise and fall together, so they do not show the same air (8.5.1)."
    else:
        return
    t.shows_nothing.append(text)


def _stuck_count(series: list[Decimal], step_hours: Decimal) -> int:
    """Count the values that belong to a run of one number which lasts a day or more."""
    runs = (len(list(run)) for _value, run in groupby(series))
    return sum(length for length in runs if length > 1 and length * step_hours >= STUCK_HOURS)


def _move_together(first: list[Decimal], second: list[Decimal]) -> bool:
    """Tell whether Pearson's correlation coefficient reaches `LEAST_CORRELATION`."""
    first_mean, second_mean = mean(first), mean(second)
    covariance = mean([(a - first_mean) * (b - second_mean) for a, b in zip(first, second, strict=True)])
    variances = mean([(a - first_mean) ** 2 for a in first]) * mean([(b - second_mean) ** 2 for b in second])
    return variances > 0 and settle(covariance / variances.sqrt()) >= LEAST_CORRELATION
