"""One pass over a file's rows, keeping only compact arrays."""

import re
from bisect import bisect_right
from collections import Counter

import numpy as np
import polars as pl

from apps.measurements.reader import words
from apps.measurements.reader.cells import DAY, read_clock
from apps.measurements.reader.errors import MAX_ROWS, Question, listed, too_large
from apps.measurements.reader.flags import FlagReader
from apps.measurements.reader.layout import SPAN, Channel, Layout, When
from apps.measurements.reader.numbers import NumberReader, why_not_a_number
from apps.measurements.reader.result import INVALID, MAINTENANCE, MAX_LISTED, Series
from apps.measurements.reader.stamps import SHIFT, StampReader
from apps.measurements.reader.units import unit_in
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

MAX_CHOICES = 200
MAX_FOOTER = 30
GIVE_UP = 20_000


class Scan:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.table, options = layout, layout.table, layout.options
        self.series = Series(np.empty(0), np.empty(0), np.empty(0))
        self.stamps = StampReader(options.date_order)
        hint = self.table.decimal_hint()
        self.numbers = NumberReader(options.decimal, hint, options.missing)
        self.extra_numbers = {name: NumberReader(options.decimal, hint, options.missing) for name in layout.extras}
        flag = layout.channels[0].flag
        self.flags = FlagReader("" if flag is None else self.table.names[flag], options.valid_flags)
        # Byte arrays grow in place, where joining chunks would need the memory twice.
        self.buffers = [bytearray() for _ in range(3 + len(layout.extras))]
        self.count = self.short = 0
        self.starts: list[int] = []
        self.lines: list[np.ndarray | int] = []
        self.distinct: dict[int, dict[str, int]] = {
            n: {} for n in (*layout.keys, layout.unit, layout.zone) if n is not None
        }
        self.offered: dict[int, dict[str, int]] = {n: {} for n, _ in layout.where}
        self.spans: dict[tuple[int, int, int], int] = {}
        self.remarks: list[tuple[int, str]] = []
        self.last_line = 0
        self.usual = Counter(len(row.cells) for row in self.table.sample).most_common(1)[0][0]
        zones = [] if layout.zone is None else self.table.values(layout.zone)
        self.zone_in_rows = bool(zones) and (read_clock(f"0:00 {zones[0]}") or (0, None))[1] is not None

    def run(self) -> Series:
        for frame in self.table.frames(self.layout.needed()):
            frame = self._select(frame)
            if frame.height:
                self._read(frame)
            if self.series.rejected_count > GIVE_UP + self.count:
                raise self._unreadable("Most rows cannot be read.")
        self._check_selection()
        self._close_remarks()
        if not self.count:
            raise self._unreadable("The file has no rows that can be read.")
        self.stamps.settle()
        for reader in (self.numbers, *self.extra_numbers.values()):
            reader.settle()
        self.flags.settle()
        series, (ends, values, codes, *extras) = self.series, self.buffers
        series.ends, series.values = np.frombuffer(ends, np.int64), np.frombuffer(values, np.float64)
        series.codes = np.frombuffer(codes, np.uint8)
        series.extras = {name: np.frombuffer(data) for name, data in zip(self.layout.extras, extras, strict=True)}
        self.buffers = []
        self.stamps.unpack(series.ends)
        return series

    def line_of(self, row: int) -> int:
        chunk = bisect_right(self.starts, row) - 1
        lines, at = self.lines[chunk], row - self.starts[chunk]
        return lines + at if isinstance(lines, int) else int(lines[at])

    def _unreadable(self, text: str) -> InputError:
        first = min(self.series.rejected, default=None)
        return InputError("", f"{text} Line {first.line}: {first.why}" if first else text)

    def _select(self, frame: pl.DataFrame) -> pl.DataFrame:
        for column in self.offered:
            _note(self.offered[column], frame, column)
        for column in self.offered:
            cells = frame[str(column)]
            wanted = {_comparable(value) for n, value in self.layout.where if n == column}
            frame = frame.filter(cells.is_in([text for text in cells.unique() if _comparable(text) in wanted]))
        return frame

    def _check_selection(self) -> None:
        if self.layout.where and not self.count and not self.series.rejected_count:
            has = " ".join(f"{quoted(self.table.columns[n])} has {listed(seen)}." for n, seen in self.offered.items())
            raise InputError("where", f"No row has {' and '.join(map(quoted, self.layout.options.where))}. {has}")
        for column, seen in self.distinct.items():
            form = (lambda text: unit_in(text) or text) if column == self.layout.unit else _comparable
            firsts = {form(text): text for text in reversed(seen) if not words.is_no_data(text)}
            if len(firsts) > 1 and not (column == self.layout.zone and self.zone_in_rows):
                raise several_series(self.table.columns[column], sorted(firsts.values(), key=seen.__getitem__))

    def _stamps(self, frame: pl.DataFrame, when: When) -> np.ndarray:
        date, clock = (
            [frame[str(n)].str.strip_suffix(".0") if len(part) > 1 else frame[str(n)] for n in part]
            for part in (when.date, when.clock)
        )
        dates = date[0]
        if len(date) == 3:
            dates = dates.str.replace(r"^([0-6]\d)$", "20${1}").str.replace(r"^(\d\d)$", "19${1}")
            dates = dates + "-" + date[1] + "-" + date[2]
        clocks = clock[0] if clock else None
        for n, part in zip(when.clock[1:], clock[1:], strict=True):
            clocks = clocks + (" " + part if self.layout.kinds[n] == "text" else ":" + part.str.zfill(2))
        if clocks is not None and len(clock) == 1 and self.layout.kinds[when.clock[0]] == "number":
            clocks = _numeric_clocks(clocks, self.table.values(when.clock[0]))
        last = dates if clocks is None else clocks
        if when.span:
            last = last.str.replace(SPAN, "${1}")
        if self.zone_in_rows:
            last = last + " " + frame[str(self.layout.zone)]
        if clocks is None:
            return self.stamps.read(last, None, frame["line"])
        return self.stamps.read(dates, last, frame["line"])

    def _read(self, frame: pl.DataFrame) -> None:
        layout = self.layout
        stamps = self._stamps(frame, layout.when)
        begins = self._stamps(frame, layout.begin) if layout.begin else stamps
        timed = (stamps >= 0) & (begins >= 0)
        if layout.begin and layout.begin.date == layout.when.date:
            stamps[timed & (stamps < begins - 3600)] += DAY  # from 23:00 to 00:00, under one date
        short = (frame["count"] < min(self.usual, len(self.table.names))).to_numpy()
        uneven = timed & (self._overfull(frame) | (short & self.table.source.aligned))
        good = timed & ~uneven
        if timed.any():
            self.last_line = frame["line"][int(np.flatnonzero(timed)[-1])]
        if not good.all():
            self._untimed(frame.filter(~timed))
            self._reject(
                frame.filter(uneven), "Its cells do not match the header's. Is the separator also inside a value?"
            )
            frame, stamps, begins = frame.filter(good), stamps[good], begins[good]
        if not frame.height:
            return
        self.short += int(np.count_nonzero(short & good))
        for column, seen in self.distinct.items():
            _note(seen, frame, column)
        if layout.begin:
            self._note_spans(frame, begins, stamps)
        for channel in layout.channels:
            self._keep(frame, stamps + channel.hour * 3600, channel)

    def _overfull(self, frame: pl.DataFrame) -> np.ndarray:
        """An empty cell too many is harmless, unless the value is whole: it may have been cut at a decimal comma."""
        longer = frame["count"] > max(self.usual, len(self.table.names))
        if longer.any() and self.table.source.separator == ",":
            whole = frame[str(self.layout.channels[0].value)].str.contains(r"^-?\d+$")
            return (frame["spill"] | (longer & whole)).to_numpy()
        return frame["spill"].to_numpy()

    def _note_spans(self, frame: pl.DataFrame, begins: np.ndarray, ends: np.ndarray) -> None:
        mask = (1 << SHIFT) - 1
        parts = {"a": begins >> SHIFT, "b": ends >> SHIFT, "s": (ends & mask) - (begins & mask), "line": frame["line"]}
        for first, last, seconds, line in pl.DataFrame(parts).unique(["a", "b", "s"], keep="first").head(50_000).rows():
            self.spans.setdefault((first, last, seconds), line)

    def lengths(self) -> dict[int, int]:
        """Each length from begin to end, with a line that has it."""
        order, dates = self.stamps.settle(), self.stamps.dates
        found: dict[int, int] = {}
        for (first, last, seconds), line in self.spans.items():
            length = (dates[last][order] - dates[first][order]) * DAY + seconds
            found[length] = min(line, found.get(length, line))
        return found

    def _keep(self, frame: pl.DataFrame, stamps: np.ndarray, channel: Channel) -> None:
        cells, lines = frame[str(channel.value)], frame["line"]
        values, bad = self.numbers.read(cells, lines)
        codes = np.zeros(len(values), np.uint8)
        if channel.flag is not None:
            codes[:] = self.flags.read(frame[str(channel.flag)], values, lines)
        if bad.any():
            odd = cells.filter(bad).unique().head(1000)
            for code, names in ((MAINTENANCE, words.SERVICE), (INVALID, words.BAD)):
                named = cells.is_in([text for text in odd if words.key(text) in names]).to_numpy()
                codes[named], bad = code, bad & ~named
            self._reject(frame.filter(bad), column=channel.value)
        extras = [self.extra_numbers[name].read(frame[str(n)], lines)[0] for name, n in self.layout.extras.items()]
        kept = lines.to_numpy()[~bad]
        if not kept.size:
            return
        for buffer, array in zip(self.buffers, (stamps, values, codes, *extras), strict=True):
            buffer += array[~bad].data
        self.starts.append(self.count)
        self.lines.append(int(kept[0]) if kept[-1] - kept[0] == len(kept) - 1 else kept.astype(np.int32))
        self.count += len(kept)
        if self.count > MAX_ROWS:
            raise too_large("The file", MAX_ROWS, "readings")

    def _reject(self, frame: pl.DataFrame, why: str = "", column: int | None = None) -> None:
        for row in frame.head(MAX_LISTED).iter_rows(named=True):
            self.series.reject(row["line"], row["text"], why or why_not_a_number(row[str(column)]))
        self.series.rejected_count += max(frame.height - MAX_LISTED, 0)

    def _untimed(self, frame: pl.DataFrame) -> None:
        """Rows without a time: blank, the header again, a remark that may turn out to be the footer, or a fault."""
        layout, names = self.layout, self.table.names
        frame = frame.filter(pl.col("text").str.contains(r"[^\s,;|\x00]"))
        first, value = layout.when.columns[0], layout.channels[0].value
        timing = (layout.begin.columns if layout.begin else []) + layout.when.columns
        for row in frame.head(10 * MAX_LISTED).iter_rows(named=True):
            stamp = " ".join(row[str(n)] for n in timing).strip()
            if names[first] and words.key(row[str(first)]) == words.key(names[first]):
                if words.key(row[str(value)]) != words.key(names[value]):
                    raise InputError("", f"Line {row['line']} starts a table with other columns. Split the file there.")
            elif (unit := unit_in(row[str(value)])) and not re.search(r"\d", stamp) and row["line"] < self.last_line:
                if unit != unit_in(self.table.units[value] or names[value]):
                    raise InputError("", f"Line {row['line']} changes the unit to {unit}. Split the file there.")
            elif not re.match(r"\d", stamp) and (stamp or not row[str(value)]) and len(self.remarks) < MAX_LISTED:
                self.remarks.append((row["line"], row["text"]))
            else:
                why = f"{quoted(stamp)} is not a date and time." if stamp else "It has no date or time."
                self.series.reject(row["line"], row["text"], why)
        self.series.rejected_count += max(frame.height - 10 * MAX_LISTED, 0)

    def _close_remarks(self) -> None:
        footer = [remark for remark in self.remarks if remark[0] > self.last_line][-MAX_FOOTER:] if self.count else []
        for line, text in self.remarks[: len(self.remarks) - len(footer)]:
            self.series.reject(line, text, "It has no date or time.")
        self.remarks = footer


def several_series(column: str, values: list[str]) -> Question:
    ask = f"The file holds several series, told apart by {quoted(column)}. Which one?"
    return Question("where", ask, [f"{column}={value}" for value in values])


def _note(seen: dict[str, int], frame: pl.DataFrame, column: int) -> None:
    for text in frame[str(column)].unique(maintain_order=True).head(MAX_CHOICES):
        if len(seen) < MAX_CHOICES:
            seen.setdefault(text, len(seen))


def _comparable(text: str) -> str:
    """8, 008 and 8.0 are one code."""
    return re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", words.key(text))


def _numeric_clocks(clocks: pl.Series, sample: list[str]) -> pl.Series:
    """In a column that has 1330, 30 is half past midnight; in one that has 0.0417, 0.5 is noon."""
    if any(re.fullmatch(r"\d{5,6}", text) for text in sample):
        return clocks.str.replace(r"^(\d+)$", "00000${1}").str.replace(r"^0+(\d{6})$", "${1}")
    if any(re.fullmatch(r"\d{3,4}|[3-5]\d", text) for text in sample):
        return clocks.str.replace(r"^(\d+)$", "000${1}").str.replace(r"^0+(\d{4})$", "${1}")
    if any(re.fullmatch(r"0[.,]\d{3,}", text) for text in sample):
        return clocks.str.replace(r"^(0[.,]\d\d?)$", "${1}00").str.replace(r"^1$", "24")
    return clocks.str.replace(r"[.,]0$", "")
