"""Time zones: what a file says of its own, and local clock times as instants."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from apps.measurements.reader.cells import DAY, OFFSETS
from apps.measurements.reader.errors import Question
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

_OFFSET = r"([-+−])\s?(\d{1,2})(?::?(\d\d))?(?!\d)"
ZONE_LABEL = r"\b(?:time ?zone|zeitzone|(?:utc|gmt) offset)\b"
# These name a winter time, but people also write them for the clock that changes in summer.
CIVIL = {"cet": "Europe/Brussels", "mez": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
_PAIRS = {("cest", "cet"): "Europe/Brussels", ("mesz", "mez"): "Europe/Berlin", ("bst", "gmt"): "Europe/London"}
_PAIRS |= {("eest", "eet"): "Europe/Athens"}


@cache
def _names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def parse_zone(text: str, option: str = "time_zone") -> tzinfo:
    plain = text.strip().lower()
    if plain in ("utc", "gmt", "z"):
        return UTC
    if (match := re.fullmatch(r"(?:utc|gmt)?\s?" + _OFFSET, plain)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    if plain in _names():
        return ZoneInfo(_names()[plain])
    if plain in OFFSETS:
        return timezone(timedelta(hours=OFFSETS[plain]))
    raise InputError(option, f"{quoted(text)} is not a time zone. Use a name like Europe/Madrid, or UTC+01:00.")


def zones_in(text: str) -> list[str]:
    """The zones that a title or a column's name mentions."""
    text = re.sub(r"(?<![a-z])_|_(?=(?i:utc|gmt|cet))", " ", text)
    if found := [name for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", text) if name.lower() in _names()]:
        return found
    if found := [match[0].upper() for match in re.finditer(r"(?i)\b(?:UTC|GMT)\s?" + _OFFSET, text)]:
        return found
    if found := [match[1] for match in re.finditer(rf"(?i){ZONE_LABEL}[\s:=,;]*({_OFFSET})", text)]:
        return found
    names = {name.lower() for name in re.findall(r"\b(?:(?i:UTC|GMT|CES?T|MES?Z)|EES?T|BST)\b", text)}
    pair = [zone for both, zone in _PAIRS.items() if names == set(both)]
    return pair or sorted({"UTC" if name == "gmt" else name.upper() for name in names})


def offset_at(zone: tzinfo, instant: int) -> int:
    return int((datetime.fromtimestamp(instant, zone).utcoffset() or timedelta()).total_seconds())


def clock_text(wall: int) -> str:
    return f"{datetime.fromtimestamp(int(wall), UTC):%Y-%m-%d %H:%M}"


def _changes(zone: tzinfo, first: int, last: int) -> Iterator[tuple[int, int, int]]:
    """Each instant at which the clocks change, with the offsets before and after."""
    for low in range(first, last, DAY):
        high = low + DAY
        before, after = offset_at(zone, low), offset_at(zone, high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset_at(zone, middle) == before else (low, middle)
            yield high, before, after


def localise(
    walls: np.ndarray, zone: tzinfo, empty: np.ndarray, line_of: Callable[[int], int], repeated: str, skipped: str
) -> list[int]:
    """Turns clock times, in the file's order, into instants in place. Returns the rows whose time does not exist."""
    first, last = int(walls.min()) - 2 * DAY, int(walls.max()) + 2 * DAY
    edges, offsets = [], [offset_at(zone, first)]
    earlier: list[tuple[np.ndarray, np.ndarray]] = []
    impossible: list[int] = []
    for instant, before, after in _changes(zone, first, last):
        low, high = instant + min(before, after), instant + max(before, after)
        edges.append(low)
        offsets.append(after)
        rows = np.flatnonzero((walls >= low) & (walls <= high))
        if after > before:
            rows, lost = _spring(walls, rows, low, high, empty)
            if (held := lost[~empty[lost]]).size and not skipped:
                raise _skipped(zone, before, line_of(int(held[0])), clock_text(walls[held[0]]))
            impossible += lost.tolist()
        else:
            rows = _autumn(walls, rows, low, high, empty, line_of, repeated)
        earlier.append((rows, walls[rows] - before))
    for start in range(0, len(walls), 1 << 16):
        block = walls[start : start + (1 << 16)]
        block -= np.array(offsets)[np.searchsorted(edges, block, side="right")] if edges else offsets[0]
    for rows, instants in earlier:
        walls[rows] = instants
    return impossible


def _skipped(zone: tzinfo, winter: int, line: int, text: str) -> Question:
    ask = (
        f"{text} does not exist in {zone}, where the clocks went forward. Does the file keep standard time all year? "
        "If not, choose to reject the skipped hour."
    )
    return Question("time_zone", ask, [str(timezone(timedelta(seconds=winter)))], line, text)


def _spring(walls: np.ndarray, rows: np.ndarray, low: int, high: int, empty: np.ndarray) -> tuple[np.ndarray, ...]:
    """Rows on the old offset, and rows that cannot be. The interval that ends at the change may bear either time."""
    at_low, at_high = rows[walls[rows] == low], rows[walls[rows] == high]
    inside = rows[(walls[rows] > low) & (walls[rows] < high)]
    if at_low.size and at_high.size:
        spare = at_high if empty[at_high].all() and not empty[at_low].all() else at_low
        return at_low, np.concatenate([spare, inside])
    return at_low, inside


def _autumn(
    walls: np.ndarray,
    rows: np.ndarray,
    low: int,
    high: int,
    empty: np.ndarray,
    line_of: Callable[[int], int],
    choice: str,
) -> np.ndarray:
    """The rows of the repeated hour that belong to its first pass."""
    certain = rows[:0]
    if np.count_nonzero(walls[rows] == high) == 2 and np.count_nonzero(walls[rows] == low) < 2:
        certain, rows = rows[walls[rows] == low], rows[walls[rows] > low]  # stamped 02:00, 03:00, 03:00
    else:
        rows = rows[walls[rows] < high]
    if not rows.size:
        return certain
    first = _first_pass(walls, rows)
    if first is None:
        if not choice and not empty[rows].all():
            text = clock_text(walls[rows[0]])
            ask = f"{text} came twice as the clocks went back, and the rows' order does not tell which this is."
            ask += " Is it the first (summer time) or the second? If the file keeps standard time, give that zone."
            raise Question("repeated_hour", ask, ("first", "second"), line_of(int(rows[0])), text)
        # Where a time occurs twice, the choice is for the row that comes first and the other row gets the other pass.
        leading = rows[np.unique(walls[rows], return_index=True)[1]]
        first = np.setdiff1d(rows, leading) if choice == "second" else leading
    return np.concatenate([certain, first])


def _first_pass(walls: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """Settled if these rows stand together in an ordered stretch and the clock steps back once among them."""
    if rows[-1] - rows[0] != len(rows) - 1:
        return None
    before, after = walls[max(rows[0] - 5, 0) : rows[0]], walls[rows[-1] + 1 : rows[-1] + 6]
    steps = np.diff(np.concatenate([before, walls[rows[:1]], after]))
    if (steps < 0).any():
        if (steps > 0).any():
            return None
        rows = rows[::-1]
    back = np.flatnonzero(np.diff(walls[rows]) <= 0)
    return rows[: back[0] + 1] if len(back) == 1 else None
