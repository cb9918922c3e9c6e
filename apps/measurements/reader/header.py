"""Finds the header among a file's first rows."""

from collections import Counter
from collections.abc import Sequence

from apps.measurements.reader import words
from apps.measurements.reader.cells import kind
from apps.measurements.reader.result import Row
from apps.measurements.reader.units import unit_in


def find_header(rows: list[Row], expect: Sequence[str]) -> int | None:
    """Its index among these rows, none of which is blank. None if the data starts at once."""
    body = rows[len(rows) // 2 :][:40]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    used = len({n for row in body if len(row.cells) == width for n, cell in enumerate(row.cells) if cell})
    wanted = {words.key(name) for name in expect}
    start, anchor = _first_record(rows, body) or (min(len(rows), 30), None)

    def score(at: int) -> tuple[object, ...]:
        cells = [cell for cell in rows[at].cells[:width] if cell]
        dated = any(kind(cell) == "date" for cell in cells)
        asked = len(wanted & ({words.key(cell) for cell in cells} | {words.bare(cell) for cell in cells}))
        timed = anchor is not None and _names_time(rows[at], anchor)
        place = at if width <= 2 and not is_unit_row(rows[at]) else -at
        return 2 * len(cells) > used, not dated, asked, timed, min(len(cells), used), place

    return max(range(start), key=score, default=None)


def _first_record(rows: list[Row], body: list[Row]) -> tuple[int, int] | None:
    """The first row that has a date, or else a number, where the rows further down have theirs; and that column."""
    kinds = [[kind(cell) for cell in row.cells[:40]] for row in body]
    for wanted in ("date", "number"):
        counts = Counter(n for row in kinds for n, each in enumerate(row) if each == wanted)
        columns = sorted(n for n, count in counts.items() if 2 * count >= len(body))[:1]
        matches = [
            at
            for at, row in enumerate(rows[: len(rows) // 2 + 40])
            if columns and all(n < len(row.cells) and kind(row.cells[n]) == wanted for n in columns)
        ]
        if matches:
            # A title such as "Exported, 1 May 2024" can match too, but then the column names still follow it.
            named = [at for at in range(matches[0], min(matches[-1], 60)) if _names_time(rows[at], columns[0])]
            if not named or _has_names(rows[: matches[0]], columns[0]):
                return matches[0], columns[0]
            return next(at for at in matches if at > named[0]), columns[0]
    return None


def _names_time(row: Row, column: int) -> bool:
    cell = row.cells[column] if column < len(row.cells) else ""
    plain = all(kind(each) != "date" for each in row.cells[:40]) and (
        len(row.cells) >= 24 or all(kind(each) in ("text", "") for each in row.cells)  # hours are named by numbers
    )
    return plain and sum(map(bool, row.cells)) > 1 and bool(words.TIME.intersection(words.tokens(cell)))


def _has_names(rows: list[Row], column: int) -> bool:
    return any(_names_time(row, column) for row in rows)


def is_unit_row(row: Row, below: Sequence[Row] = ()) -> bool:
    """A unit in a column that holds units all the way down belongs to a record."""
    listing = {n for each in below for n, cell in enumerate(each.cells) if len(cell) < 20 and unit_in(cell)}
    units = [n for n, cell in enumerate(row.cells) if n not in listing and len(cell) < 20 and unit_in(cell)]
    if any(kind(cell) in ("date", "number", "clock") for cell in row.cells):
        return False
    return words.key(row.cells[0]) in {"ts", *words.UNIT} or bool(units)


def is_subheader(row: Row) -> bool:
    """A rule under the names, or a logger's row of Avg and Smp."""
    return all(words.key(cell) in words.STATISTIC or not cell.strip("-=_:+ ") for cell in row.cells)


def is_second_header(rows: list[Row]) -> bool:
    """More names, such as pollutants under stations, over a table whose rows start with a date."""
    if len(rows) < 2 or rows[0].cells[0] or kind(rows[-1].cells[0]) != "date":
        return False
    names = [cell for cell in rows[0].cells if cell]
    numeric = [kind(below) == "number" for cell, below in zip(rows[0].cells, rows[-1].cells, strict=False) if cell]
    return all(kind(name) == "text" for name in names) and any(numeric) and not is_unit_row(rows[0])


def complete_names(names: list[str], below: list[Row], aligned: bool) -> None:
    """Adds the name that a header lacks: for row numbers, or for a time that a space has cut from its date."""
    if not below or any(len(row.cells) != len(names) + 1 for row in below) or not below[-1].cells[-1]:
        return
    kinds = [kind(cell) for cell in below[-1].cells[:3]]
    if aligned and kinds[:2] == ["date", "clock"] and not words.CLOCK.intersection(map(words.squeezed, names[1:2])):
        names.insert(1, "Time")
    elif kinds[:2] == ["number", "date"] and words.TIME.intersection(words.tokens(names[0])):
        names.insert(0, "Row")
