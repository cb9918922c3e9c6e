"""Any file as a table of text cells."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from apps.measurements.reader import words
from apps.measurements.reader.errors import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, Question, listed, too_large
from apps.measurements.reader.header import complete_names, find_header, is_second_header, is_subheader, is_unit_row
from apps.measurements.reader.parquet import ParquetSource
from apps.measurements.reader.result import Row
from apps.measurements.reader.source import Source
from apps.measurements.reader.text import TextSource
from apps.measurements.reader.workbook import WorkbookSource
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


def open_table(path: str | Path, sheet: str = "", expect: Sequence[str] = (), encoding: str = "") -> "Table":
    """`expect` holds names that columns may have; it helps to find the header, the sheet and the code page."""
    path = Path(path)
    if path.stat().st_size > MAX_BYTES:
        raise too_large("The file", MAX_BYTES // 10**6, "MB")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PK\x03\x04":
        return Table(WorkbookSource(path, sheet, expect), expect)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("", "This is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if magic.startswith(b"\x1f\x8b"):
        raise InputError("", "This file is compressed with gzip. Unpack it first.")
    if sheet:
        raise InputError("sheet", "This file is not a workbook, so it has no sheets.")
    return Table(ParquetSource(path) if magic == b"PAR1" else TextSource(path, encoding, expect), expect)


class Table:
    """`names` are as in the file; `columns` are the same made unique, as in "status #4"."""

    def __init__(self, source: Source, expect: Sequence[str]) -> None:
        self.source, self.sheets = source, source.sheets
        rows = [row for row in source.sample if any(row.cells)]
        if not rows:
            raise InputError("", "The file is empty.")
        if max(len(row.cells) for row in rows) > MAX_COLUMNS:
            raise too_large("The table", MAX_COLUMNS, "columns")
        at = 0 if isinstance(source, ParquetSource) else find_header(rows, expect)
        self.header_line = None if at is None else rows[at].line
        self.names = [""] * len(rows[0].cells) if at is None else list(rows[at].cells)
        self.names[0] = self.names[0].lstrip("# ")
        self.titles = [" ".join(filter(None, row.cells)) for row in rows[: at or 0]]
        if at is not None:
            complete_names(self.names, rows[at + 1 : at + 9], source.aligned)
        self.units = [""] * len(self.names)
        self.subnames: list[str] = []
        self.footer: list[Row] = []
        self.sample = rows if at is None else self._skip_subheaders(rows[at + 1 :])
        self.first_line = self.sample[0].line if self.sample else rows[-1].line + 1
        counts = Counter(map(words.key, self.names))
        self.columns = [
            name if name and counts[words.key(name)] == 1 else f"{name} #{n}".strip()
            for n, name in enumerate(self.names, 1)
        ]

    def _skip_subheaders(self, rows: list[Row]) -> list[Row]:
        if is_second_header(rows[:9]):
            self.subnames, rows = rows[0].cells[: len(self.names)], rows[1:]
        while rows and (is_subheader(rows[0]) or (not any(self.units) and is_unit_row(rows[0], rows[1:6]))):
            if not is_subheader(rows[0]):
                self.units = (rows[0].cells + self.units)[: len(self.names)]
            rows = rows[1:]
        return rows

    @property
    def signature(self) -> str:
        """The same for files with the same columns, whatever their period."""
        return hashlib.sha256("\n".join(map(words.key, self.columns)).encode(errors="replace")).hexdigest()[:16]

    def values(self, column: int) -> list[str]:
        """The filled cells of a column in the first few hundred rows."""
        return [row.cells[column] for row in self.sample if column < len(row.cells) and row.cells[column]]

    def samples(self, count: int = 3) -> dict[str, list[str]]:
        found = {name: list(dict.fromkeys(self.values(n)))[:count] for n, name in enumerate(self.columns)}
        return {name: found[name] for name, own in zip(self.columns, self.names, strict=True) if own or found[name]}

    def find(self, name: str, option: str = "column") -> int | None:
        """A column's index, regardless of case, stray spaces and a unit in brackets."""
        exact, loose = words.key(name).replace(" ", ""), words.loose(name)
        for found in (
            [n for n, each in enumerate(self.columns) if each == name.strip()],
            [n for n, each in enumerate(self.columns) if words.key(each).replace(" ", "") == exact],
            [n for n, each in enumerate(self.names) if loose and words.loose(each) == loose],
            [n for n, each in enumerate(self.names) if loose and words.loose(words.bare(each)) == loose],
            [n for n, each in enumerate(self.subnames) if loose and words.loose(words.bare(each)) == loose],
        ):
            if len(found) > 1:
                choices = [self.columns[n] for n in found]
                raise Question(option, f"Several columns are named {quoted(name)}. Which one?", choices)
            if found:
                return found[0]
        return None

    def require(self, name: str, option: str = "column") -> int:
        found = self.find(name, option)
        if found is None:
            raise InputError(option, f"There is no column {quoted(name)}. The file has {listed(self.samples())}.")
        return found

    def decimal_hint(self) -> str:
        """The decimal mark that the first rows show in any column, or else that the format implies."""
        text = "\n".join(cell for row in self.sample[:100] for cell in row.cells)
        sure = r"(?m)^-?(?:0{0}\d+|\d+{0}(?:\d\d?|\d{{4,}}))$"
        seen = [name for name, mark in (("point", r"\."), ("comma", ",")) if re.search(sure.format(mark), text)]
        return seen[0] if len(seen) == 1 else "" if seen else self.source.decimal

    def frames(self, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        for frame in self.source.frames(sorted(set(columns)), len(self.names)):
            if frame.height and frame["line"][-1] > MAX_ROWS:
                raise too_large("The table", MAX_ROWS, "rows")
            if frame.height and frame["line"][0] < self.first_line:
                frame = frame.filter(pl.col("line") >= self.first_line)
            if frame.height:
                yield frame

    def rows(self) -> Iterator[Row]:
        """Each row that is not blank, with a cell per column. Remarks under the table end up in `footer`."""
        indexes = range(len(self.names))
        held: list[Row] = []
        previous = self.first_line - 1
        for frame in self.frames(indexes):
            for line, spill, *cells in frame.select("line", "spill", *map(str, indexes)).iter_rows():
                if spill:
                    advice = "Put quotes around text or numbers that hold the separator."
                    raise InputError("", f"Line {line} has more cells than the header. {advice}")
                if not any(cells) or cells == self.names:
                    continue
                if len(cells) > 1 and not any(cells[1:]) and (held or line > previous + 1):
                    held.append(Row(line, cells))
                    continue
                yield from held
                held, previous = [], line
                yield Row(line, cells)
        self.footer = held
