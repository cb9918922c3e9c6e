"""Excel workbooks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook

from apps.measurements.reader.errors import Question, listed
from apps.measurements.reader.result import Row
from apps.measurements.reader.source import CHUNK_ROWS, SAMPLE_ROWS, frame_of
from apps.measurements.reader.words import key
from apps.measurements.reader.workbook_size import check_size
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


@contextmanager
def undamaged(what: str) -> Iterator[None]:
    """The libraries raise many kinds of error on a damaged file; a panic of their Rust code is no Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError("", f"The file is damaged, or is not {what}. Save or download it again.") from error


class WorkbookSource:
    separator, decimal, aligned = "", "point", False

    def __init__(self, path: Path, sheet: str, expect: Sequence[str]) -> None:
        with undamaged("an xlsx workbook"), path.open("rb") as file:
            check_size(path)
            book = CalamineWorkbook.from_filelike(file)
            self.sheets = list(book.sheet_names)
            self.sheet = _choose(book, sheet, expect)
            self.sample = list(islice(_rows(self.sheet), SAMPLE_ROWS))
        self.description = f"Workbook, sheet {quoted(self.sheet.name)}."

    def frames(self, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        rows = _rows(self.sheet)
        while chunk := list(islice(rows, CHUNK_ROWS * 5 // max(width, 5))):
            yield frame_of(chunk, columns, width)


def _choose(book: CalamineWorkbook, wanted: str, expect: Sequence[str]) -> CalamineSheet:
    names = book.sheet_names
    if wanted:
        found = [name for name in names if key(name) == key(wanted)]
        found = found or [name for number, name in enumerate(names, 1) if str(number) == wanted]
        if not found:
            raise InputError("sheet", f"There is no sheet {quoted(wanted)}. The workbook has {listed(names)}.")
        return book.get_sheet_by_name(found[0])
    sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height > 1 and sheet.width > 1]
    keys = {key(name) for name in expect}
    holding = [s for s in sheets if any(key(c) in keys for row in islice(_rows(s), 50) for c in row.cells)]
    sheets = holding or sheets
    if len(sheets) > 1:
        raise Question("sheet", "Several sheets hold a table. Which one?", [sheet.name for sheet in sheets])
    return sheets[0] if sheets else book.get_sheet_by_index(0)


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.height:
        with undamaged("an xlsx workbook"):
            for line, cells in enumerate(sheet.iter_rows(), 1):
                yield Row(line, [_text(cell) for cell in cells])


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A stored number is never in doubt, but 1.234 would look like a thousand in some countries.
        return text + "0" if text[-4:-3] == "." and "e" not in text and abs(cell) >= 1 else text
    if isinstance(cell, datetime):
        rounded = cell + timedelta(milliseconds=500)
        # A time of 24:00 is stored as day 1 of the spreadsheet's calendar.
        return "24:00" if rounded.isoformat()[:19] == "1900-01-01T00:00:00" else rounded.isoformat(" ", "seconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    text = str(cell).strip()
    return "24:00" if text == "1900-01-01" else text
