"""Raw readings, and which of them counts where several claim the same time."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DAY_S = 86_400
# Loggers stamp a little early or late. This much is the same instant for aggregation.
JITTER_S = 3


@dataclass(frozen=True)
class Readings:
    ends: Array  # int64
    values: Array  # float64; NaN where a source marks maintenance and gives no value
    codes: Array  # uint8

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, which: Any) -> "Readings":
        return Readings(self.ends[which], self.values[which], self.codes[which])

    @classmethod
    def join(cls, parts: Sequence["Readings"]) -> "Readings":
        if not parts:
            return cls(np.empty(0, "i8"), np.empty(0, "f8"), np.empty(0, "u1"))
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("ends", "values", "codes")))

    def by_days(self, days: int) -> Iterator[tuple[int, "Readings"]]:
        """Sorted readings in stretches of so many UTC days, each with its first day. 24:00 ends the day before."""
        position, width = 0, days * DAY_S
        while position < len(self):
            stretch = (int(self.ends[position]) - 1) // width
            stop = int(np.searchsorted(self.ends, (stretch + 1) * width, "right"))
            yield stretch * days, self[position:stop]
            position = stop

    def pack(self, day: int) -> bytes:
        """One UTC day's readings as stored: steps between ends (uint32), values (float64), codes; deflated."""
        steps = np.diff(self.ends, prepend=day * DAY_S).astype("<u4")
        return zlib.compress(steps.tobytes() + self.values.astype("<f8").tobytes() + self.codes.tobytes(), 1)

    @classmethod
    def unpack(cls, day: int, packed: bytes) -> "Readings":
        raw = zlib.decompress(packed)
        count = len(raw) // 13
        ends = day * DAY_S + np.cumsum(np.frombuffer(raw, "<u4", count), dtype="i8")
        return cls(ends, np.frombuffer(raw, "<f8", count, 4 * count), np.frombuffer(raw, "u1", count, 12 * count))


def snapped(ends: Array, intervals: Array | int) -> Array:
    nearest = (ends + intervals // 2) // intervals * intervals
    return np.where(np.abs(ends - nearest) <= np.minimum(JITTER_S, intervals // 20), nearest, ends)


def holders(ends: Array, intervals: Array) -> Array:
    """For readings in order of precedence, the index of the one that holds each one's time: its own, if it counts.

    A reading gives way to an earlier one with the same end, or to one of another interval that it overlaps.
    """
    holder, ends = np.arange(len(ends)), snapped(ends, intervals)
    kept: dict[int, Array] = {}
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(intervals)) + 1), len(ends)] if len(ends) else []):
        interval, own = int(intervals[first]), np.arange(first, stop)
        for other_interval, others in kept.items():
            same = other_interval == interval
            # The first that ends after this one starts or, of the same interval, not before this one ends.
            found = np.searchsorted(ends[others], ends[own] - (1 if same else interval), "right")
            rival = others[np.minimum(found, len(others) - 1)]
            clash = ends[rival] == ends[own] if same else ends[rival] - other_interval < ends[own]
            clash &= found < len(others)
            holder[own[clash]] = rival[clash]
            own = own[~clash]
        if len(own):
            _ends, firsts, groups = np.unique(ends[own], return_index=True, return_inverse=True)
            holder[own] = own[firsts][groups]
            merged = np.concatenate([kept.get(interval, own[:0]), own[firsts]])
            kept[interval] = merged[np.argsort(ends[merged], kind="stable")]
    return holder
