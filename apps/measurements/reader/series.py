"""A file as one series of readings."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from apps.measurements.reader import order, words
from apps.measurements.reader.cells import DAY, kind
from apps.measurements.reader.errors import Question, listed
from apps.measurements.reader.layout import Layout
from apps.measurements.reader.numbers import HIGH_SENTINELS, SENTINELS
from apps.measurements.reader.options import Options
from apps.measurements.reader.result import MAX_LISTED, USABLE, Series
from apps.measurements.reader.scan import MAX_CHOICES, Scan, several_series
from apps.measurements.reader.statements import find_stamps, find_unit, find_zone
from apps.measurements.reader.table import open_table
from apps.measurements.reader.zones import clock_text, localise, offset_at
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


def read_series(path: str | Path, options: Options | None = None) -> Series:
    """Raises Question where the file can be read in more than one way, and InputError where it cannot be read."""
    options = options or Options()
    names = [options.column, options.date_column, options.time_column, *(c.partition("=")[0] for c in options.where)]
    table = open_table(path, options.sheet, list(filter(None, names)), options.encoding)
    if not table.sample:
        raise InputError("", "The file has no rows of data.")
    scan = Scan(Layout(table, options))
    series = scan.run()
    series.signature, series.columns = table.signature, table.samples()
    series.unit = find_unit(scan)
    _describe(scan)
    _place_in_time(scan)
    _warn(scan)
    series.rejected.sort()
    return series


def _place_in_time(scan: Scan) -> None:
    series, options = scan.series, scan.layout.options
    stamps = find_stamps(scan)
    daily = not scan.stamps.timed and not scan.layout.wide and not scan.layout.begin
    if daily and stamps == "start":
        series.ends += DAY
    series.zone, reason = find_zone(scan)
    lost = [] if scan.stamps.absolute else _localise(scan)
    former = order.sort(series, lost)
    if not len(series.ends):
        raise InputError("", f"None of the file's times exists in {series.zone}.")
    stated = _stated_interval(scan)
    found = stated or (DAY if daily else order.find_interval(series.ends))
    interval = _interval(options.interval, found, bool(stated))
    if moved := order.snap(series.ends, interval or 1):
        series.understood.append(f"{moved:,} times lay just off a whole interval and were moved onto it.")
    _remove_repeats(scan, lambda row: scan.line_of(former(row)))
    if not interval:
        raise Question("interval", "One reading does not show its interval. How many seconds does it cover?")
    series.interval_s = interval
    if stamps == "start" and not daily:
        series.ends += series.interval_s
    series.understood.append(f"Times are in {series.zone}, {reason}.")
    side = "a date stands for its whole day" if daily and stamps == "start" else f"a time marks its {stamps}"
    series.understood.append(f"The interval is {_duration(series.interval_s)}, and {side}.")


def _localise(scan: Scan) -> list[int]:
    series, options = scan.series, scan.layout.options
    empty = np.isnan(series.values)
    empty |= series.codes != USABLE
    lost = localise(series.ends, series.zone, empty, scan.line_of, options.repeated_hour, options.skipped_hour)
    for row in lost:
        series.reject(scan.line_of(row), "", f"Its time does not exist in {series.zone}: the clocks went forward.")
    return lost


def _stated_interval(scan: Scan) -> int | None:
    if scan.layout.wide:
        return 3600
    if not scan.layout.begin:
        return None
    lengths = scan.lengths()
    lengths = {length + (length % 60 == 59): line for length, line in lengths.items()}
    usual, *others = sorted(lengths, key=lengths.__getitem__)
    # Local begin and end times lie an hour further apart, or closer, as the clocks change.
    changing = not scan.stamps.absolute and scan.series.zone.utcoffset(None) is None
    others = [length for length in others if not (changing and abs(length - usual) == 3600)]
    if usual <= 0:
        raise InputError("", f"Line {lengths[usual]}: the interval does not end after it begins.")
    if others:
        spans = f"Line {lengths[usual]} covers {_duration(usual)} and line {lengths[others[0]]} {_duration(others[0])}"
        raise InputError("", f"{spans}. A series has one interval: split the file, or choose rows with where.")
    return usual


def _interval(chosen: int | None, found: int | None, stated: bool) -> int | None:
    if chosen and found and (chosen > found or (stated and chosen != found)):
        raise InputError("interval", f"The file's interval is {_duration(found)}, not {_duration(chosen)}.")
    return chosen or found


def _remove_repeats(scan: Scan, line_of: Callable[[int], int]) -> None:
    series, choice = scan.series, scan.layout.options.duplicates
    rows, conflicts = order.repeats(series)
    if conflicts.size and not choice:
        row = int(conflicts[0])
        first, second = line_of(row), line_of(row + 1)
        _ask_for_series(scan, first, second)
        end = int(series.ends[row])
        text = clock_text(end + offset_at(series.zone, end))
        ask = f"{text} already has another reading, in line {first}. If the clocks went back then, give the time zone."
        raise Question("duplicates", f"{ask} Otherwise, which row counts?", ("first", "last"), second, text)
    for row in conflicts[:MAX_LISTED].tolist():
        lost, kept = (row, row + 1) if choice == "last" else (row + 1, row)
        series.reject(
            line_of(lost), f"{series.values[lost]:g}", f"Line {line_of(kept)} has another reading for its time."
        )
    series.rejected_count += max(len(conflicts) - MAX_LISTED, 0)
    if len(rows) > len(conflicts):
        series.warnings.append(f"Readings that stand in the file twice count once: {len(rows) - len(conflicts):,}.")
    if rows.size:
        order.remove(series, rows if choice == "last" else rows + 1)


def _ask_for_series(scan: Scan, first: int, second: int) -> None:
    """Two readings at one time may belong to two series: is there a column of labels in which their rows differ?"""
    table, used = scan.table, set(scan.layout.needed())
    columns = [n for n in range(len(table.names)) if n not in used][:60]
    seen: dict[int, dict[str, None]] = {n: {} for n in columns}
    pair: list[dict[str, str]] = []
    for frame in table.frames(columns) if columns else ():
        pair += frame.filter(pl.col("line").is_in([first, second])).to_dicts()
        for n in columns:
            if len(seen[n]) <= MAX_CHOICES:
                seen[n] |= dict.fromkeys(frame[str(n)].unique(maintain_order=True).head(MAX_CHOICES + 1))
    differing = [n for n in columns if len(pair) == 2 and pair[0][str(n)] != pair[1][str(n)]]
    for n in sorted(differing, key=lambda n: len(seen[n])):
        labels = [text for text in seen[n] if text]
        coded = all(text.isdigit() for text in labels) and 2 * len(labels) <= scan.count
        if len(labels) <= MAX_CHOICES and (coded or all(kind(text) == "text" for text in labels)):
            raise several_series(table.columns[n], labels)


def _duration(seconds: int) -> str:
    size, name = next(unit for unit in ((3600, "h"), (60, "min"), (1, "s")) if seconds % unit[0] == 0)
    return f"{seconds // size} {name}"


def _describe(scan: Scan) -> None:
    layout, series, table = scan.layout, scan.series, scan.table
    first, last, names = layout.channels[0], layout.channels[-1], table.columns
    series.column = f"{names[first.value]} to {names[last.value]}" if layout.wide else names[first.value]
    timing = dict.fromkeys((layout.begin.columns if layout.begin else []) + layout.when.columns)
    said = [
        table.source.description,
        f"Column names are in line {table.header_line}." if table.header_line else "The columns have no names.",
        f"Readings come from {quoted(series.column)}, "
        + (f"in {series.unit}." if series.unit else "with no known unit."),
        layout.wide and "Each row is a day, with a column for each hour.",
        layout.where and f"Only rows with {listed(layout.options.where)} are read.",
        "comma" in scan.numbers.sure and "Numbers have a decimal comma.",
        first.flag is not None and f"Flags come from {quoted(names[first.flag])}: {scan.flags.describe()}.",
        f"Times come from {listed(names[n] for n in timing)}. {scan.stamps.describe()}",
        scan.remarks and f"The text from line {scan.remarks[0][0]} on is a footer.",
    ]
    series.understood += [sentence for sentence in said if isinstance(sentence, str)]


def _warn(scan: Scan) -> None:
    series = scan.series
    marks: dict[float, int] = {}
    close = 0
    for values, codes in zip(order.blocks(series.values), order.blocks(series.codes), strict=True):
        odd = values[((values <= -99) | (values >= 999)) & (codes == USABLE)]
        for mark in odd[np.isin(odd, SENTINELS + HIGH_SENTINELS)].tolist():
            marks[mark] = marks.get(mark, 0) + 1
    for ends in order.blocks(series.ends, 1):
        close += int(np.count_nonzero(np.diff(ends) < 0.9 * series.interval_s))
    for mark, count in marks.items():
        # Real readings may pass through 999, but then others lie close by.
        if mark < 0 or np.count_nonzero((series.values > 0.8 * mark) & (series.values < 1.2 * mark)) == count:
            series.warnings.append(
                f"{mark:g} looks like a mark for no data, but counts as a reading ({count:,} of them). "
                f"To leave it out, add it to the values that mean no data (--missing {mark:g})."
            )
    layout = scan.layout
    modes = [scan.table.columns[n] for n, name in enumerate(layout.plain) if name in words.MODE]
    said = [
        modes
        and layout.channels[0].flag is None
        and not (layout.options.flag_column or layout.where)
        and f"{listed(modes)} may mark readings as unusable, but is not used. To use it, make it the flag column.",
        close and f"Readings that follow the one before by less than the interval: {close:,}.",
        scan.short and f"Rows with fewer cells than the others, perhaps cut off: {scan.short:,}.",
        series.ends[-1] > time.time() + DAY and "Some times lie in the future. Check the order of day and month.",
        series.rejected_count and f"Rows that were rejected: {series.rejected_count:,}.",
    ]
    series.warnings += [sentence for sentence in said if isinstance(sentence, str)]
