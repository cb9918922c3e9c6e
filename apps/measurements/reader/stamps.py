"""Columns of dates and times. Each distinct date and time of day is read once, so every row is checked cheaply."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import polars as pl

from apps.measurements.reader import words
from apps.measurements.reader.cells import CLOCK_START, DAY, ORDERS, SERIAL_EPOCH, read_clock, read_date, split_stamp
from apps.measurements.reader.errors import Question
from apps.measurements.reader.zones import localise, parse_zone
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

# Until the order of day and month is known, a stamp is its date's number in `dates`, shifted, plus biased seconds.
SHIFT, BIAS = 20, 1 << 17
BAD = -(1 << 50)
MAX_DISTINCT = 200_000
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class StampReader:
    def __init__(self, order: str = "") -> None:
        self.order = order
        self.dates: list[dict[str, int]] = []
        self.known_dates: dict[str, int] = {}
        self.known_clocks: dict[str, int] = {"": BIAS}
        self.ruled_out: dict[str, tuple[int, str]] = {}
        self.examples: list[tuple[int, str]] = []
        self.offsets: set[int | None] = set()
        self.timed = False
        self.recent, self.recent_seconds = pl.Enum([""]), np.array([BIAS, BAD])

    def read(self, dates: pl.Series, clocks: pl.Series | None, lines: pl.Series) -> np.ndarray:
        """Packed stamps, negative where a cell cannot be read."""
        dates, own = _split(_from_numbers(dates))
        # A row that lacks its time of day is not taken for midnight.
        clocks = own if clocks is None else clocks.zip_with(clocks != "", pl.Series(["?"]))
        packed = self._dates(dates, lines)
        return packed + self._clocks(clocks, packed >= 0)

    def _dates(self, dates: pl.Series, lines: pl.Series) -> np.ndarray:
        starts = (dates != dates.shift()).fill_null(True).arg_true()
        runs, lines = dates.gather(starts), lines.gather(starts)
        fresh = runs.is_first_distinct()
        distinct = runs.filter(fresh)
        numbers = np.array([self._date(text, line) for text, line in zip(distinct, lines.filter(fresh), strict=True)])
        lengths = np.diff(starts.to_numpy(), append=len(dates))
        return np.repeat(numbers[_places(runs, pl.Enum(distinct))], lengths)

    def _clocks(self, clocks: pl.Series, dated: np.ndarray) -> np.ndarray:
        """Most chunks hold the same times of day as the one before, so its look-up table is tried first."""
        places = _places(clocks, self.recent)
        if (dated & (places < 0)).any():
            distinct = clocks.filter(dated).unique()
            self.recent = pl.Enum(distinct)
            self.recent_seconds = np.array([*map(self._clock, distinct), BAD])
            places = _places(clocks, self.recent)
        return self.recent_seconds[places]

    def _date(self, text: str, line: int) -> int:
        if text not in self.known_dates:
            if not (days := read_date(text)):
                return BAD
            if len(self.dates) > MAX_DISTINCT:
                raise InputError("", f"The file has more than {MAX_DISTINCT:,} different dates.")
            for order in set(ORDERS) - set(days):
                self.ruled_out.setdefault(order, (line, text))
            self.known_dates[text] = len(self.dates) << SHIFT
            self.dates.append(days)
            self.examples.append((line, text))
        return self.known_dates[text]

    def _clock(self, text: str) -> int:
        if text not in self.known_clocks:
            if not (clock := read_clock(text)):
                return BAD
            if len(self.known_clocks) > MAX_DISTINCT:
                self.known_clocks = {"": BIAS}
            self.timed = True
            self.offsets.add(clock[1])
            self.known_clocks[text] = BIAS + clock[0] - (clock[1] or 0)
        return self.known_clocks[text]

    @property
    def absolute(self) -> bool:
        """Whether the times carry their own offsets."""
        if None in self.offsets and len(self.offsets) > 1:
            raise InputError("", "Some times have an offset from UTC and some have none. Give all or none of them one.")
        return bool(self.offsets - {None})

    def settle(self) -> str:
        """The order of day, month and year."""
        if self.order in self.ruled_out:
            line, text = self.ruled_out[self.order]
            raise InputError(
                "date_order", f"Line {line}: {quoted(text)} is not a date with the {_ORDER_WORDS[self.order]}."
            )
        possible = [self.order] if self.order else [order for order in ORDERS if order not in self.ruled_out]
        if not possible:
            (one, first), (other, second) = self.ruled_out["dmy"], self.ruled_out["mdy"]
            both = f"{quoted(first)} in line {one}, {quoted(second)} in line {other}"
            raise InputError("", f"The dates mix orders of day and month: {both}.")
        for days, (line, text) in zip(self.dates, self.examples, strict=True):
            if len({days[order] for order in possible}) > 1:
                ask = f"{quoted(text)} can be read with the {' or the '.join(_ORDER_WORDS[o] for o in possible)}."
                raise Question("date_order", ask, possible, line, text)
        return possible[0]

    def describe(self) -> str:
        if not self.ruled_out and all(len(set(days.values())) == 1 for days in self.dates):
            return "The dates leave no doubt about day and month."
        return f"Dates have the {_ORDER_WORDS[self.settle()]}."

    def unpack(self, packed: np.ndarray) -> None:
        """Turns packed stamps into seconds since 1970, in place."""
        order = self.settle()
        midnights = np.array([days[order] * DAY - BIAS for days in self.dates], np.int64)
        for start in range(0, len(packed), 1 << 16):
            block = packed[start : start + (1 << 16)]
            block[:] = midnights[block >> SHIFT] + (block & ((1 << SHIFT) - 1))


def _places(cells: pl.Series, among: pl.Enum) -> np.ndarray:
    return cells.cast(among, strict=False).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()


def _split(stamps: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Date and time of day. Stamps of one width are cut where the first one is, if all have the same mark there."""
    date, clock = split_stamp(stamps[0])
    if clock and (stamps.str.len_bytes() == len(stamps[0].encode())).all():
        clocks = stamps.str.slice(len(date))
        if clocks.str.starts_with(clock[0]).all():
            return stamps.str.head(len(date)), clocks
    cut = pl.col("s").str.find(CLOCK_START).fill_null(1000)
    # `find` counts bytes and `slice` characters, so month names with accents take the slower way.
    if (stamps.str.len_bytes() != stamps.str.len_chars()).any():
        cut = pl.col("s").str.replace(f"(?:{CLOCK_START}).*", "").str.len_chars()
    parts = stamps.to_frame("s").with_columns(cut=cut)
    parts = parts.select(date=pl.col("s").str.slice(0, pl.col("cut")), clock=pl.col("s").str.slice(pl.col("cut")))
    return parts["date"], parts["clock"]


def is_numeric_stamp(text: str) -> bool:
    return bool(re.fullmatch(_SERIAL + "|" + _UNIX + "|" + _COMPACT, text))


_SERIAL = r"^[3-6]\d{4}(?:[.,]\d+)?$"
_UNIX = r"^1[0-8]\d{8}(?:\d{3}|\.\d+)?$"
_COMPACT = r"^((?:19|20)\d\d[01]\d[0-3]\d)[ _]?((?:\d\d){0,3})$"


def _from_numbers(stamps: pl.Series) -> pl.Series:
    """Spreadsheet day numbers, Unix times and 202301311500, written as ordinary stamps."""
    if stamps.str.head(5).cast(pl.UInt32, strict=False).is_null().all():
        return stamps
    text = pl.col("s")
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)

    def written(seconds: pl.Expr) -> pl.Expr:
        milliseconds = (seconds.clip(0, 5e9).round() * 1000).cast(pl.Int64, strict=False)
        return milliseconds.cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%d %H:%M:%S")

    # Five decimals of a day are coarser than a second.
    serial = (number - SERIAL_EPOCH) * DAY
    minute = (serial / 60).round() * 60
    serial = pl.when((serial - minute).abs() < 0.9).then(minute).otherwise(serial)
    rewritten = (
        pl.when(text.str.contains(_SERIAL))
        .then(written(serial).str.strip_suffix(" 00:00:00"))
        .when(text.str.contains(_UNIX))
        .then(written(pl.when(number > 1e11).then(number / 1000).otherwise(number)) + "Z")
        .otherwise(text.str.replace(_COMPACT, "${1}T${2}").str.strip_suffix("T"))
    )
    return stamps.to_frame("s").select(rewritten.fill_null(text)).to_series()


def parse_times(
    cells: Sequence[str],
    lines: Sequence[int],
    zone: str = "UTC",
    date_order: str = "",
    clocks: Sequence[str] | None = None,
    repeated_hour: str = "",
) -> list[datetime | InputError | None]:
    """An instant in `zone` for each cell, None for an empty one, or the cell's fault. A date alone is its midnight."""
    if not cells:
        return []
    reader, place = StampReader(date_order), parse_zone(zone)
    text = [cell.strip() for cell in cells]
    times = None if clocks is None else pl.Series([clock.strip() or "0:00" for clock in clocks], dtype=pl.String)
    packed = reader.read(pl.Series(text, dtype=pl.String), times, pl.Series(list(lines), dtype=pl.Int64))
    rows = np.flatnonzero(packed >= 0)
    stamps, lost = packed[rows], []
    reader.unpack(stamps)
    if rows.size and not reader.absolute:
        lost = localise(stamps, place, np.zeros(len(rows), bool), lambda n: lines[rows[n]], repeated_hour, "reject")
    found = {int(rows[n]): datetime.fromtimestamp(int(stamps[n]), UTC) for n in set(range(len(rows))) - set(lost)}
    return [
        found[n].astimezone(place)
        if n in found
        else None
        if words.is_no_data(cell)
        else InputError(
            "", f"{quoted(cell if clocks is None else f'{cell} {clocks[n]}')} is not a date and time that exists."
        )
        for n, cell in enumerate(text)
    ]
