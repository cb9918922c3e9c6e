"""Sorts readings, finds their interval and removes repeats, with little spare memory."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from apps.measurements.reader.result import Series

BLOCK = 1 << 16
ROW_BITS = 25
USUAL = (10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 10800, 28800, 86400)


def blocks(array: np.ndarray, overlap: int = 0) -> Iterator[np.ndarray]:
    return (array[start : start + BLOCK + overlap] for start in range(0, len(array), BLOCK))


def find_interval(ends: np.ndarray) -> int | None:
    """The commonest step between sorted instants; a step within 5 % of a usual one counts as that."""
    steps: Counter[int] = Counter()
    for block in blocks(ends, 1):
        sizes, counts = np.unique(np.diff(block), return_counts=True)
        for at in np.argsort(-counts, kind="stable")[:200]:
            if size := int(sizes[at]):
                steps[next((usual for usual in USUAL if abs(size - usual) <= usual / 20), size)] += int(counts[at])
    if not steps:
        return None
    commonest = min(steps, key=lambda size: (-steps[size], size))
    # With many gaps, the true step may be a rarer one that divides the commonest.
    divisors = [size for size in steps if commonest % size == 0 and (commonest <= 12 * size or steps[size] > 3)]
    return min(size for size in divisors if 4 * steps[size] >= steps[commonest])


def snap(ends: np.ndarray, interval: int) -> int:
    """Moves stamps that jitter around whole intervals onto them. Returns how many moved."""
    grid = interval if 3600 % interval == 0 else 60
    tolerance = min(grid // 10, 60)
    near = moved = 0
    for block in blocks(ends):
        off = (block + grid // 2) % grid - grid // 2
        near += int(np.count_nonzero(np.abs(off) <= tolerance))
        moved += int(np.count_nonzero((np.abs(off) <= tolerance) & (off != 0)))
    if not moved or near < 0.9 * len(ends):
        return 0
    for block in blocks(ends):
        off = (block + grid // 2) % grid - grid // 2
        block -= np.where(np.abs(off) <= tolerance, off, 0)
    return moved


def sort(series: Series, dropped: list[int]) -> Callable[[int], int]:
    """Sorts stably, leaving out `dropped`. Returns a look-up of the former places of readings that share a time."""
    ends = series.ends
    if not dropped and all((np.diff(block) >= 0).all() for block in blocks(ends, 1)):
        return lambda row: row
    # Each instant carries its row number in its low bits, so the sort needs no index array.
    for number, block in enumerate(blocks(ends)):
        block[:] = (block << ROW_BITS) + np.arange(number * BLOCK, number * BLOCK + len(block))
    ends[dropped] = np.iinfo(np.int64).max
    ends.sort()
    series.ends = ends = ends[: len(ends) - len(set(dropped))]
    mask = (1 << ROW_BITS) - 1

    def arranged(array: np.ndarray) -> np.ndarray:
        result = np.empty(len(ends), array.dtype)
        for source, target in zip(blocks(ends), blocks(result), strict=True):
            target[:] = array[source & mask]
        return result

    series.values = arranged(series.values)
    series.codes = arranged(series.codes)
    series.extras = {name: arranged(array) for name, array in series.extras.items()}
    # Former places are only needed to name lines in messages, so a large file keeps just those of its ties.
    small = len(ends) <= 16 * BLOCK
    tied = np.arange(0) if small else _tied(ends)
    former = (ends if small else ends[tied]).astype(np.int32) & mask
    ends >>= ROW_BITS
    if small:
        return lambda row: int(former[row])
    return lambda row: int(former[tied.searchsorted(row)]) if row in tied else row


def _tied(packed: np.ndarray) -> np.ndarray:
    rows = [np.flatnonzero(np.diff(b >> ROW_BITS) == 0) + n * BLOCK for n, b in enumerate(blocks(packed, 1))]
    firsts = np.concatenate(rows)
    return np.union1d(firsts, firsts + 1)


def repeats(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have the same time as the next, and those of them that say something else."""
    rows = np.flatnonzero(series.ends[1:] == series.ends[:-1])
    this, following = series.values[rows], series.values[rows + 1]
    same = (this == following) | (np.isnan(this) & np.isnan(following))
    return rows, rows[~same | (series.codes[rows] != series.codes[rows + 1])]


def remove(series: Series, rows: np.ndarray) -> None:
    keep = np.ones(len(series.ends), bool)
    keep[rows] = False

    def packed(array: np.ndarray) -> np.ndarray:
        size = 0
        for block, wanted in zip(blocks(array), blocks(keep), strict=True):
            kept = block[wanted]
            array[size : size + len(kept)] = kept
            size += len(kept)
        return array[:size]

    series.ends, series.values, series.codes = packed(series.ends), packed(series.values), packed(series.codes)
    series.extras = {name: packed(array) for name, array in series.extras.items()}
