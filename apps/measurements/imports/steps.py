"""Finds the steps of a logged run, and the stable stretch of each."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

SETTLED = 3  # readings in a row


class Step(NamedTuple):
    """Indexes, the last ones included."""

    first: int
    last: int
    stable_first: int
    stable_last: int


def propose(values: Sequence[float], set_points: Sequence[float] | None = None) -> list[Step]:
    guide = set_points or values
    tolerance = (max(guide) - min(guide)) * (0.005 if set_points else 0.04)
    starts = [0]
    for n in range(1, len(guide)):
        level = median(guide[max(starts[-1], n - 15) : n])
        # A lone spike starts no step.
        if all(abs(value - level) > tolerance for value in guide[n : n + (1 if set_points else 2)]):
            starts.append(n)
    spans = list(zip(starts, [*starts[1:], len(guide)], strict=True))
    shortest = 1 if set_points else max(SETTLED, max(end - start for start, end in spans) // 10)
    return [_step(values, start, end) for start, end in spans if end - start >= shortest]


def _step(values: Sequence[float], start: int, end: int) -> Step:
    """Only the edges are trimmed: scatter inside a step is what the check is there to judge."""
    late = values[(start + end) // 2 : end]
    level = median(late)
    band = max(3 * 1.4826 * median(abs(value - level) for value in late), 0.002 * max(map(abs, values)))
    calm = [n for n in range(start, end - SETTLED + 1) if all(abs(v - level) <= band for v in values[n : n + SETTLED])]
    return Step(start, end - 1, calm[0], calm[-1] + SETTLED - 1) if calm else Step(start, end - 1, start, end - 1)
