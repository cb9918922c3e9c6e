"""A workbook's size, before the library unpacks it: it sets 32 bytes aside for every cell between a sheet's corners."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import polars as pl

from apps.measurements.reader.errors import MAX_CELLS, MAX_UNPACKED, too_large
from apps.metrology.errors import InputError

MAX_RATIO = 200
# Past this many cells between the corners, one in so many must be filled.
SPARSE_FROM, SPARSEST = 3_000_000, 20
_CELL = r"<(?:\w+:)?c[\s>/]"
_PLACED_CELL = r'<(?:\w+:)?c(?: \w+="\w*")*? r="[A-Z]+\d'
_EMPTY_CELL = r'<(?:\w+:)?c(?: \w+="\w*")*\s*(?:/>|></(?:\w+:)?c>)'
_PLACE = r"""\br\s*=\s*["'][A-Za-z]%s\d+"""


@dataclass
class _Extent:
    rows: int = 0
    columns: int = 0

    def reach(self, text: pl.Series, pattern: str) -> None:
        places = text.str.extract_all(pattern)[0]
        for letters in places.str.extract(r"""["']([A-Za-z]*)""").unique():
            column = sum((ord(letter) & 31) * 26**n for n, letter in enumerate(reversed(letters[:8])))
            self.columns = max(self.columns, column)
        self.rows = max(self.rows, places.str.extract(r"(\d{1,15})").cast(pl.Int64).max() or 0)

    @property
    def cells(self) -> int:
        return self.rows * self.columns


def check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("", "This archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        unpacked = sum(part.file_size for part in parts)
        if unpacked > MAX_UNPACKED:
            raise too_large("Unpacked, the workbook", MAX_UNPACKED // 10**6, "MB")
        if unpacked > max(MAX_RATIO * path.stat().st_size, 10**7):
            raise too_large("Unpacked, the workbook", MAX_RATIO, "times its size")
        extents, filled, shared = zip(*(_measure_cells(archive, part) for part in parts), strict=True)
        texts = [_measure_texts(archive, part) for part in parts if "sharedstrings" in part.filename.lower()]
    longest, declared = map(max, zip((0, 0), *texts, strict=True))
    largest = max(extents, key=lambda extent: extent.cells)
    if sum(extent.cells for extent in extents) > max(SPARSE_FROM, SPARSEST * sum(filled)):
        raise InputError(
            "",
            f"A sheet reaches to row {largest.rows:,} and column {largest.columns:,}, but is nearly empty. The limit "
            f"for such a workbook is {SPARSE_FROM:,} cells. Delete what lies outside the table; Ctrl+End finds it.",
        )
    if max(largest.cells, declared) > MAX_CELLS:
        raise too_large("A sheet", MAX_CELLS, "cells, empty ones included")
    if max(shared) * longest > 4 * MAX_UNPACKED:
        raise too_large("The workbook's text", 4 * MAX_UNPACKED // 10**6, "MB")


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Each ends before a tag, so that none is counted twice or in part."""
    rest = b""
    while block := file.read(1 << 22):
        block = rest + block
        cut = at if (at := block.rfind(b"<", -10_000)) >= 0 else len(block)
        yield block[:cut]
        rest = block[cut:]
    yield rest


def _measure_cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> tuple[_Extent, int, int]:
    """How far its values reach, how many there are, and how many of them refer to shared text.

    Rows and cells that are only formatted take no memory, and some programs write them down to the last row.
    """
    extent, filled, shared, all_placed = _Extent(), 0, 0, True
    with archive.open(part) as file:
        for block in _blocks(file):
            text = pl.Series([block.decode("latin-1")])
            if not (cells := text.str.count_matches(_CELL)[0]):
                continue
            all_placed &= cells == text.str.count_matches(_PLACED_CELL)[0]
            text = text.str.replace_all(_EMPTY_CELL, "")
            extent.reach(text, _PLACE % "+")
            filled += text.str.count_matches(_CELL)[0]
            shared += block.count(b't="s"')
    return extent if all_placed else _widest_extent(archive, part), filled, shared


def _widest_extent(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> _Extent:
    """A row or cell that does not state its place follows the one before it, be that empty or not."""
    extent, rows, widest = _Extent(), 0, 0
    with archive.open(part) as file:
        for block in _blocks(file):
            extent.reach(pl.Series([block.decode("latin-1")]), _PLACE % "*")
            pieces = re.split(rb"<(?:\w+:)?row\b", block)
            rows += len(pieces) - 1
            widest = max(widest, *(len(re.findall(_CELL.encode(), piece)) for piece in pieces))
    return _Extent(max(extent.rows, rows), max(extent.columns, widest))


def _measure_texts(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> tuple[int, int]:
    """The longest shared text, and how many there are said to be."""
    longest = declared = 0
    with archive.open(part) as file:
        for block in _blocks(file):
            longest = max(longest, *map(len, block.split(b"</si>")))
            declared = max([declared, *map(int, re.findall(rb"uniqueCount=.(\d{1,18})", block))])
    return longest, declared
