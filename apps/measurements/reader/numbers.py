"""Columns of numbers, with either decimal mark."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl

from apps.measurements.reader import words
from apps.measurements.reader.errors import MAX_MAGNITUDE, Question
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

MARKS = {"point": ".", "comma": ","}
_DOUBTFUL = r"^[-+−]?[1-9]\d{{0,2}}[{}]\d{{3}}$"
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}(?:[{} '’\u00a0\u202f]\d{{3}})+(?:[{}]\d+)?$"
SENTINELS = (-200, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -7999, -6999, -32768)
HIGH_SENTINELS = (999, 999.9, 9999, 9999.9, 99999, 999999, 7999, 32767, 65535)


class NumberReader:
    """Reads a column chunk by chunk; `settle` then asks if 1,234 or 1.234 was left in doubt."""

    def __init__(self, decimal: str = "", hint: str = "", missing: Sequence[str] = ()) -> None:
        self.decimal, self.hint = decimal, hint
        self.sure: dict[str, tuple[int, str]] = {}
        self.doubtful: dict[str, tuple[int, str]] = {}
        self.missing_words = {words.key(each) for each in missing}
        self.missing = _floats(pl.Series(list(missing), dtype=pl.String).str.replace(",", ".")).drop_nulls().to_list()

    def read(self, cells: pl.Series, lines: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        """The values, NaN where there is none, and which cells are neither a number nor a word for no data."""
        values = self._parse(cells, lines).to_numpy(writable=True)
        if self.missing:
            absent = np.isin(values, self.missing)
            values[absent] = np.nan
        bad = ~(np.abs(values) <= MAX_MAGNITUDE)
        if self.missing:
            bad &= ~absent
        if bad.any():
            values[bad] = np.nan
            odd = cells.filter(bad)
            empty = [text for text in odd.unique() if words.is_no_data(text) or words.key(text) in self.missing_words]
            bad[bad] = ~odd.is_in(empty).to_numpy()
        return values, bad

    def _parse(self, cells: pl.Series, lines: pl.Series) -> pl.Series:
        """Most chunks hold only numbers with the mark that the column has already shown."""
        if len(self.sure) == 1 and self.decimal in ("", *self.sure):
            text = cells
            if "comma" in self.sure:
                text = cells.str.replace_many([",", "."], [".", "?"])
            numbers = _floats(text)
            if not numbers.has_nulls() or not cells.filter(numbers.is_null()).str.contains(r"\d").any():
                return numbers
        return _floats(self.plain(cells, lines))

    def plain(self, cells: pl.Series, lines: pl.Series) -> pl.Series:
        """The cells with a decimal point and no thousands marks."""
        if self.decimal != "comma" and not cells.str.contains(r"[, '’−\u00a0\u202f]").any():
            self._observe("point", cells, lines)
            return cells
        text = cells.str.replace("−", "-", literal=True)
        for name, other in (("point", ","), ("comma", ".")):
            grouped = text.str.contains(_GROUPED.format(other, MARKS[name]))
            if self.decimal != name:
                grouped &= ~text.str.contains(_DOUBTFUL.format(other))
                # Two marks of one kind could be a date or a version: only the full form speaks for itself.
                grouped &= ~text.str.contains(other, literal=True) | text.str.contains(MARKS[name], literal=True)
            if grouped.any():
                text = text.str.replace_all(f"[{other} '’\u00a0\u202f]", "").zip_with(grouped, text)
        for name in MARKS:
            self._observe(name, text, lines)
        return text.str.replace(",", ".", literal=True)

    def _observe(self, name: str, text: pl.Series, lines: pl.Series) -> None:
        marked = text.str.contains(rf"^[-+]?\d*[{MARKS[name]}]\d+(?:[eE][-+]?\d+)?$")
        if not marked.any():
            return
        doubtful = text.str.contains(_DOUBTFUL.format(MARKS[name]))
        for seen, found in ((self.doubtful, doubtful), (self.sure, marked & ~doubtful)):
            if found.any():
                at = found.arg_true()[0]
                seen.setdefault(name, (lines[at], text[at]))

    def settle(self) -> None:
        for name, (line, text) in self.sure.items():
            if self.decimal and name != self.decimal:
                raise InputError("decimal", f"Line {line}: {quoted(text)} has a decimal {name}, not a {self.decimal}.")
        for name, (line, text) in self.doubtful.items():
            if not self.decimal and name not in (self.sure or {self.hint}):
                whole = re.sub("[.,]", "", text)
                ask = f"{quoted(text)} may be {whole} or have three decimals. Which is the decimal mark?"
                raise Question("decimal", ask, self.sure or MARKS, line, text)
            if not self.decimal and len(self.sure) > 1 and len(self.doubtful) > 1:
                raise InputError("", f"Line {line}: {quoted(text)} is unclear, as the column mixes decimal marks.")


def _floats(text: pl.Series) -> pl.Series:
    return text.cast(pl.Float64, strict=False)


def why_not_a_number(text: str) -> str:
    if re.fullmatch(r"[-+]?(inf(inity)?|\d+([.,]\d*)?(e[-+]?\d+)?)", text.lower(), re.ASCII):
        return f"{quoted(text)} is too large to be a reading."
    return f"{quoted(text)} is not a number."


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str = "", hint: str = ""
) -> list[Decimal | InputError | None]:
    """A number for each cell, None for no data, or the cell's fault. `hint` is the table's `decimal_hint()`."""
    reader = NumberReader(decimal, hint)
    text, numbers = pl.Series(list(cells), dtype=pl.String).str.strip_chars(), pl.Series(list(lines), dtype=pl.Int64)
    values, bad = reader.read(text, numbers)
    reader.settle()
    return [
        InputError("", why_not_a_number(cell)) if fault else None if np.isnan(value) else _decimal(plain, value)
        for cell, plain, value, fault in zip(text, reader.plain(text, numbers), values, bad, strict=True)
    ]


def _decimal(text: str, value: float) -> Decimal:
    return Decimal(repr(float(value)) if "e" in text.lower() else text)
