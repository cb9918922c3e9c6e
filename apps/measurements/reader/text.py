"""Text files: encoding, separator, and rows in chunks."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from apps.measurements.reader.cells import kind
from apps.measurements.reader.errors import MAX_COLUMNS, MAX_LINE, too_large
from apps.measurements.reader.result import Row
from apps.measurements.reader.source import SAMPLE_ROWS, frame_of, select_cells
from apps.measurements.reader.words import key
from apps.metrology.errors import InputError

CHUNK = 1 << 20
MAX_CELL_LINES = 50
WIDE_GAP = "  "
_NAME = re.compile(r"[^\W\d][^;\t|]*")
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WIDE_GAP: "runs of spaces", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman")


class TextSource:
    def __init__(self, path: Path, encoding: str, expect: Sequence[str]) -> None:
        self.path, self.sheets = path, list[str]()
        self.encoding = _encoding(path, encoding, expect)
        head = next(self._blocks(), "")
        if len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", head[:4096])) > 2 + len(head[:4096]) // 50:
            raise InputError("", "This is not a CSV, text, xlsx or Parquet file: it holds binary data.")
        lines = head.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
        if max(map(len, lines)) > MAX_LINE:
            raise too_large("A line", MAX_LINE, "characters")
        declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[0].strip(" "), re.IGNORECASE | re.ASCII)
        self.separator = declared[1] if declared else _separator(lines)
        self.sample = list(_records(lines, 1, self.separator))[bool(declared) :]
        self.decimal = "point" if self.separator == "," else ""
        self.aligned = self.separator.startswith(" ")
        name = SEPARATORS.get(self.separator, self.separator)
        self.description = f"Text in {self.encoding.upper()}, separated by {name}."

    def _blocks(self) -> Iterator[str]:
        """Whole lines, and whole quoted cells where these run over several lines."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            try:
                while block := file.read(CHUNK):
                    rest = file.readline(MAX_LINE + 1)
                    if len(rest) > MAX_LINE:
                        raise too_large("A line", MAX_LINE, "characters")
                    block += rest
                    for _ in range(MAX_CELL_LINES):
                        if '"' not in block or block.count('"') % 2 == 0:
                            break
                        block += file.readline(MAX_LINE)
                    yield block.replace("\ufeff", "").replace("\x1a", "").removesuffix("\n")
            except UnicodeError:
                raise InputError("encoding", f"The file is not in {self.encoding}.") from None

    def frames(self, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        first = 1
        for block in self._blocks():
            text = pl.Series([block]).str.split("\n")[0].alias("text")
            yield self._frame(text, first, '"' in block, columns, width)
            first += len(text)

    def _frame(self, lines: pl.Series, first: int, quotes: bool, columns: Sequence[int], width: int) -> pl.DataFrame:
        text, separator = lines, self.separator
        if self.aligned:
            gap, separator = (r"\s{2,}|\t", "\t") if separator == WIDE_GAP else (r"\s+", " ")
            text = text.str.strip_chars().str.replace_all(gap, separator)
        if quotes:
            mark = f"\\x{ord(separator):02x}"
            cell = f'(?:"[^"{mark}]*"|[^"{mark}]*)'
            if not text.str.contains(f"^{cell}(?:{mark}{cell})*$").all():
                return frame_of(list(_records(lines.to_list(), first, self.separator)), columns, width)
            text = text.str.replace_all('"', "", literal=True)
        return select_cells(text, first, separator, columns, width)


def _encoding(path: Path, chosen: str, expect: Sequence[str]) -> str:
    with path.open("rb") as file:
        head = file.read(1 << 16)
        for mark, name in _MARKS:
            if head.startswith(mark):
                return name
        if chosen:
            return chosen
        for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > 0.6 * len(zeros) and head.count(0) < 0.6 * len(head):
                return name
    try:
        _check_utf8(path)
    except UnicodeDecodeError:
        # Code pages agree on digits, so the choice touches names only: take the one in which the names asked for occur.
        likely = ("cp1251",) if re.search(rb"[\xc0-\xff]{4}", head) else ()
        names = [key(name) for name in expect if not name.isascii()]
        return max(likely + _CODE_PAGES, key=lambda page: sum(n in key(head.decode(page, "replace")) for n in names))
    return "utf-8"


def _check_utf8(path: Path) -> None:
    """The first stretch that is not plain ASCII decides."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while block := file.read(CHUNK):
            if not block.isascii():
                decoder.decode(block)
                return


def _records(lines: list[str], first: int, separator: str) -> Iterator[Row]:
    if separator == WIDE_GAP:
        lines, separator = [re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines], "\t"
    elif separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    at = 0
    while at < len(lines):
        cells, used = _quoted_record(lines, at, separator) if '"' in lines[at] else (lines[at].split(separator), 1)
        yield Row(first + at, [cell.strip() for cell in cells])
        at += used


def _quoted_record(lines: list[str], at: int, separator: str) -> tuple[list[str], int]:
    """A quote that is never closed spoils its own line only."""
    whole = lines[at].count('"') % 2 == 0
    ahead = [lines[at]] if whole else (lines[n] + "\n" for n in range(at, min(at + MAX_CELL_LINES, len(lines))))
    reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=not whole)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return lines[at].split(separator), 1


def _separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip()]
    scores = {separator: _score(filled, separator) for separator in SEPARATORS}
    return max(scores, key=lambda separator: scores[separator])


def _score(lines: list[str], separator: str) -> float:
    """Best is what cuts rows into equal numbers of readable cells, under a header of that many names."""
    rows = [row.cells for row in _records(lines, 1, separator)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0.01 if separator == "," else 0
    width = max(widths, key=lambda each: (widths[each], each))
    if width > MAX_COLUMNS and not separator.startswith(" "):
        raise too_large("The table", MAX_COLUMNS, "columns")
    even = [cells for cells in rows if len(cells) == width]
    kinds = [kind(cell) for cells in even[-10:] for cell in islice(filter(None, cells), 30)]
    readable = sum(each != "text" for each in kinds) / max(len(kinds), 1)
    named = any(abs(len(cells) - width) <= 1 and kind(cells[0]) in ("text", "") for cells in rows[:100] if cells[1:])
    foreign = any(mark in cell for cell in even[len(even) // 2] for mark in ";\t|")
    # Names over rows that all fit outweigh a list inside a cell, such as "60.1; 60.2".
    headed = separator == "," and width > 2 and len(even) == len(rows) and all(map(_NAME.fullmatch, rows[0]))
    return len(even) / len(rows) + readable / 2 + named + headed - foreign / 2 - 0.6 * separator.startswith(" ") + 1
