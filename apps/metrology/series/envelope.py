"""Few enough points to draw, with every peak and trough among them."""

import numpy as np

from apps.metrology.series.readings import Array


class Envelope:
    """Keeps the lowest and the highest reading of each bucket of time, from stretches given in order."""

    def __init__(self, start: float, end: float, buckets: int) -> None:
        self.start, self.width = start, max((end - start) / buckets, 1)
        self._parts: list[tuple[Array, Array, Array]] = []
        self._last_end, self._run = start, 0

    def add(self, starts: Array, ends: Array, values: Array) -> None:
        known = ~np.isnan(values)
        starts, ends, values = starts[known], ends[known], values[known]
        if not len(ends):
            return
        # A gap that is wide enough to see starts a new run.
        runs = self._run + np.cumsum(starts - np.concatenate([[self._last_end], ends[:-1]]) > self.width)
        self._last_end, self._run = ends[-1], runs[-1]
        _buckets, firsts, bucket = np.unique((ends - self.start) // self.width, return_index=True, return_inverse=True)
        kept = []
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(values == extreme.reduceat(values, firsts)[bucket])
            kept.append(hits[np.unique(bucket[hits], return_index=True)[1]])
        rows = np.union1d(*kept)
        self._parts.append((ends[rows], values[rows], runs[rows]))

    def points(self) -> tuple[Array, Array]:
        """Ends and values, with a NaN wherever a line through them must break."""
        if not self._parts:
            return np.empty(0, "i8"), np.empty(0)
        ends, values, runs = (np.concatenate(column) for column in zip(*self._parts, strict=True))
        breaks = np.flatnonzero(np.diff(runs)) + 1
        return np.insert(ends, breaks, ends[breaks - 1]), np.insert(values, breaks, np.nan)
