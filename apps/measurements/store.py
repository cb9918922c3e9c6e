"""Reading the blocks back: every stored reading, those that count, and their adjusted values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Max, Min

from apps.analysers.models import Analyser
from apps.measurements.clock import instant
from apps.measurements.models import Batch, Block
from apps.metrology.methods import Method
from apps.metrology.series.adjustment import Raw, Rules, adjust
from apps.metrology.series.readings import DAY_S, JITTER_S, Array, Readings, holders, snapped

# How far beyond a period to look for readings that overlap those in it.
_MARGIN_S = 2 * 3600 + JITTER_S
# Long periods are worked through in stretches of this many days, which bounds memory.
STRETCH_DAYS = 64


@dataclass(frozen=True)
class Pile:
    """Readings of several batches, in order of precedence. `source` is each one's index into `batches`."""

    method: Method
    batches: Sequence[Batch]
    readings: Readings
    source: Array

    @classmethod
    def of(cls, method: Method, parts: Sequence[tuple[Batch, Readings]]) -> "Pile":
        source = np.repeat(np.arange(len(parts)), [len(readings) for _batch, readings in parts])
        return cls(method, [batch for batch, _ in parts], Readings.join([part for _, part in parts]), source)

    def each(self, value: Callable[[Batch], Any], dtype: str = "f8") -> Array:
        """Something about its batch, for each reading."""
        return np.array([value(batch) for batch in self.batches], dtype)[self.source]

    def factors(self, source: str = "", target: str = "") -> Array:
        """The side that is left empty is each reading's own unit."""
        units = {batch.unit for batch in self.batches}
        by_unit = {unit: float(self.method.factor(source or unit, target or unit)) for unit in units}
        return self.each(lambda batch: by_unit[batch.unit])

    @cached_property
    def intervals(self) -> Array:
        return self.each(lambda batch: batch.interval_s, "i8")

    @cached_property
    def holders(self) -> Array:
        return holders(self.readings.ends, self.intervals)

    @cached_property
    def counts(self) -> Array:
        return self.holders == np.arange(len(self.holders))

    @cached_property
    def in_conflict(self) -> Array:
        """Those that say something else than the reading which holds their time."""
        if self.counts.all():
            return ~self.counts
        values = self.readings.values * self.factors(target=self.method.report_unit)
        agrees = np.isclose(values, values[self.holders], rtol=1e-12, atol=0, equal_nan=True)
        for quality in (self.intervals, self.readings.codes, self.each(lambda batch: batch.adjusted, "?")):
            agrees &= quality == quality[self.holders]
        return ~agrees


def parts(analyser: Analyser, start: float, end: float) -> list[tuple[Batch, Readings]]:
    """The stored readings around a period, without those of batches that were undone."""
    low, high = int(start) - _MARGIN_S, int(end) + _MARGIN_S
    blocks = Block.objects.filter(analyser=analyser, day__range=((low - 1) // DAY_S, (high - 1) // DAY_S))
    # A station adds a block with each request, so most of a day's are nowhere near a short period.
    near = blocks.filter(batch__undone_at=None, batch__last_end__gte=instant(low), batch__first_end__lte=instant(high))
    own = ("interval_s", "unit", "adjusted", "source", "ruling", "ruled_at")
    rows = near.values_list("batch", "day", "content", *(f"batch__{name}" for name in own))
    found = []
    for batch_id, day, content, *values in rows:
        readings = Readings.unpack(day, content)
        batch = Batch(pk=batch_id, **dict(zip(own, values, strict=True)))
        found.append((batch.precedence, day, batch, readings[(readings.ends >= low) & (readings.ends <= high)]))
    return [(batch, readings) for _rank, _day, batch, readings in sorted(found, key=lambda row: row[:2])]


def extent(analyser: Analyser) -> tuple[int, int] | None:
    """Midnights (UTC) before its first and after its last stored reading."""
    blocks = Block.objects.filter(analyser=analyser)
    first = blocks.aggregate(day=Min("day"))["day"]
    return None if first is None else (first * DAY_S, (blocks.aggregate(day=Max("day"))["day"] + 1) * DAY_S)


@dataclass(frozen=True)
class Values:
    """The readings that count, in order of time, in the unit in which the method reports."""

    starts: Array
    ends: Array
    raw: Array
    adjusted: Array
    flags: Array
    batch_ids: Array

    def __getitem__(self, which: Any) -> "Values":
        return Values(*(column[which] for column in vars(self).values()))


def values(analyser: Analyser, start: float, end: float, rules: Rules) -> Values:
    """Those that overlap the period."""
    method = analyser.method
    pile = Pile.of(method, parts(analyser, start, end))
    ends = snapped(pile.readings.ends, pile.intervals)
    kept = np.flatnonzero(pile.counts)
    kept = kept[np.argsort(ends[kept], kind="stable")]
    ends = ends[kept]
    # No second counts twice, even where readings come closer together than their interval.
    starts = np.maximum(ends - pile.intervals[kept], np.concatenate([[0], ends[:-1]])[: len(ends)])
    raw = Raw(
        starts,
        ends,
        pile.readings.values[kept],
        pile.readings.codes[kept],
        pile.each(lambda batch: batch.adjusted, "?")[kept],
        pile.factors(source=method.unit)[kept],
        pile.factors(target=method.unit)[kept],
    )
    adjusted, flags = adjust(raw, rules)
    scale, batch_ids = pile.factors(target=method.report_unit)[kept], pile.each(lambda batch: batch.pk, "i8")[kept]
    return Values(starts, ends, raw.values * scale, adjusted * scale, flags, batch_ids)[(ends > start) & (starts < end)]
