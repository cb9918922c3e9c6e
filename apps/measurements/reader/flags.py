"""Validity flags as codes."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from apps.measurements.reader import words
from apps.measurements.reader.errors import Question
from apps.measurements.reader.result import INVALID, MAINTENANCE, USABLE
from apps.metrology.text import quoted

EMPTY = "(empty)"
_EEA = {"1": USABLE, "2": USABLE, "3": USABLE, "4": USABLE, "-1": INVALID, "-99": MAINTENANCE}


class FlagReader:
    def __init__(self, name: str, valid: Sequence[str]) -> None:
        self.name, self.valid = name, {_plain(flag) for flag in valid}
        self.validity = bool(words.VALIDITY.intersection(words.tokens(name)))
        self.seen: dict[str, int] = {}  # flags on rows with a value, and where each first stands

    def read(self, cells: pl.Series, values: np.ndarray, lines: pl.Series) -> np.ndarray:
        fresh = cells.filter(~np.isnan(values)).is_first_distinct()
        rows = np.flatnonzero(~np.isnan(values))[fresh.to_numpy()][:100]
        for text, line in zip(cells.gather(rows), lines.gather(rows), strict=True):
            if len(self.seen) < 100:
                self.seen.setdefault(_plain(text), line)
        distinct = cells.unique()
        codes = [INVALID if (code := self._code(_plain(text))) is None else code for text in distinct]
        return cells.replace_strict(distinct, codes, return_dtype=pl.UInt8).to_numpy()

    def _code(self, flag: str) -> int | None:
        if flag in self.valid or not flag:
            return USABLE
        if flag in words.SERVICE or flag == "-99":
            return MAINTENANCE
        if self.valid or flag in words.BAD or flag in ("missing", "no data", "nodata"):
            return INVALID
        if flag == "0":
            return INVALID if self.validity else USABLE
        # Yes in a column named Flag may as well mean "flagged".
        if flag in ("true", "yes", "y") and not self.validity:
            return None
        return USABLE if flag in words.GOOD else _EEA.get(flag)

    def describe(self) -> str:
        meanings = {USABLE: "usable", INVALID: "invalid", MAINTENANCE: "maintenance or calibration", None: "unknown"}
        return ", ".join(f"{quoted(flag)} is {meanings[self._code(flag)]}" for flag in sorted(self.seen)[:12]) or "none"

    def settle(self) -> None:
        """Outside a validity column, networks use 0 and 1 both ways round."""
        if self.valid:
            return
        numbers = [flag for flag in self.seen if flag in ("0", "1", "2", "3", "4")]
        unclear = [flag for flag in self.seen if self._code(flag) is None]
        if not self.validity:
            unclear += [flag for flag in self.seen if flag in ("false", "no")]
            if len(numbers) > 1 and ("0" in numbers or "-1" not in self.seen):
                unclear += numbers[1:]
            elif "" in self.seen:
                unclear += [flag for flag in numbers if flag != "0"]
        if unclear:
            choices = sorted(flag or EMPTY for flag in self.seen)
            ask = f"The flag {quoted(unclear[0])} in {quoted(self.name)} is not known. Which flags mean a usable value?"
            raise Question("valid_flags", ask, choices, self.seen[unclear[0]], unclear[0])


def _plain(flag: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", words.key(flag).replace("−", "-"))
