"""Typed text that can be read in two ways, such as “12,500”. The tablet's `ambiguity.js` mirrors this file.

`numbers.parse_number` and `split_readings` always take the first way. A form asks which is meant, and retypes the text
so that only one way is left.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from apps.metrology.errors import InputError
from apps.metrology.numbers import split_readings, tidy
from apps.metrology.plausible import Given, usual_range
from apps.metrology.text import quoted

# What a question is about: a decimal or a thousands mark, or whether a comma or a space parts two readings.
COMMA, POINT, LIST_COMMA, LIST_SPACE = "comma", "point", "list-comma", "list-space"
# Or whether a piece of a list with both marks, such as “4.125,2”, is one number with its thousands marked.
LIST_GROUPED = "list-grouped"
# In these units values run to thousands and seldom have three decimals, so “2.208” is as doubtful as “2,208”.
UNITS_OF_THOUSANDS = ("ng", "h", "hours", "min", "minutes", "m")

_MARKS = {",": COMMA, ".": POINT}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(?:\d{1,3}(?:([.,' ’])\d{3})+(?!\1)|\d*)([.,])\d+(?:[eE][+-]?\d+)?", re.ASCII)
# A point parts the thousands only if a comma follows, and the other way round: “1,234.5” is one number anywhere.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d+", re.ASCII)
_GROUPED_IN_ROW = re.compile(r"(?:^|,)[+-]?[1-9]\d{0,2}(?:,\d{3}(?:\.|,|$)|\.\d{3},\d+(?:,|$))", re.ASCII)
_SPACED = r"[+-]?[1-9]\d{0,%d} \d{3}(?:[.,]\d+)?"
_SPACED_ROW = re.compile(f"{_SPACED % 1}(?: +{_SPACED % 1})*", re.ASCII)
_SPACED_LINE = re.compile(_SPACED % 2, re.ASCII)
_LINE = re.compile(r"[^\r\n\t;]+")
_CELL = re.compile(r'[^\s"]*[^\s",]')


class Unclear(NamedTuple):
    """One piece of a field's text, and the two ways to type it so that it is clear."""

    about: str
    path: str
    text: str
    start: int  # in the tidied text of its field
    as_read: str
    otherwise: str  # "" if there is no single other way to read it

    @property
    def meanings(self) -> tuple[str, str]:
        """Return both ways as they are shown to a user."""
        if self.about in (COMMA, POINT):
            return self.text.replace(",", ".").rstrip("0").rstrip("."), self.otherwise
        return "; ".join(self.as_read.split(";")), self.otherwise.replace(";", "; ")


def _tidied(text: str) -> str:
    return tidy(text.replace("\u00a0", "").replace("\u202f", ""))


def _pieces(text: str, is_list: bool) -> Iterator[tuple[int, str]]:
    """Yield each cell with its place. A line of a list that may be numbers with spaces in them is one piece."""
    if not is_list:
        yield 0, text
        return
    lines = [line for line in _LINE.finditer(text) if line[0].strip()]
    for line in lines:
        content = line[0].strip()
        if _SPACED_ROW.fullmatch(content) or (len(lines) > 1 and _SPACED_LINE.fullmatch(content)):
            yield line.start() + line[0].index(content), content
        else:
            yield from ((line.start() + cell.start(), cell[0]) for cell in _CELL.finditer(line[0]))


def _decimal_mark(piece: str) -> str:
    """Return the decimal mark that a piece proves its writer to use, or ""."""
    found = None if _EITHER.fullmatch(piece) else _DECIMAL.fullmatch(piece)
    return found[2] if found else ""


def _in_list(piece: str) -> tuple[str, str, str] | None:
    """Return the question about where a piece of a list parts, with both answers."""
    if " " in piece:
        parts = piece.split()
        return LIST_SPACE, ";".join(parts), ";".join(map("".join, zip(parts[::2], parts[1::2], strict=True)))
    if "," not in piece or "." not in piece or _GROUPED.fullmatch(piece) or not re.fullmatch(r"[\d.,+-]+", piece):
        return None
    if piece.count(".") > 1 and not _GROUPED_IN_ROW.search(piece):
        return None
    is_one_number = piece.count(",") == 1 and re.fullmatch(r"[+-]?\d*\.\d+", piece.replace(",", ""))
    return LIST_COMMA, piece.replace(",", ";"), piece.replace(",", "") if is_one_number else ""


def _last_mark(piece: str) -> str:
    return re.sub(r"[^.,]", "", piece)[-1:]


def _is_lone_grouping(piece: str, pieces: Sequence[str]) -> bool:
    """Tell whether a piece such as “4.125,2” has a decimal mark that the rest of its list does not bear out."""
    if not _GROUPED.fullmatch(piece):
        return False
    mark, others = _last_mark(piece), [other for other in pieces if other != piece]
    return mark not in map(_last_mark, others) or any(_decimal_mark(other) not in ("", mark) for other in others)


def _only_decimal_fits(given: Given, piece: str) -> bool:
    if (ends := usual_range(given.field)) is None:
        return False
    decimal = Decimal(piece.replace(",", "."))
    return ends[0] <= decimal <= ends[1] and not ends[0] <= decimal * 1000 <= ends[1]


def _is_in_doubt(given: Given, piece: str, mark: str, proven: set[str], has_commas: bool) -> bool:
    if given.field.type == "count":
        return True
    if proven == {mark} or _only_decimal_fits(given, piece):
        return False
    return mark == "," or "," in proven or (not proven and (has_commas or given.field.unit in UNITS_OF_THOUSANDS))


def _with_clear_decimals(piece: str) -> str:
    """Drop the zeros at the end or, if there are none, add one."""
    return piece.rstrip("0").rstrip(".,") if piece.endswith("0") else f"{piece}0"


def find(typed: Sequence[Given], offered: Mapping[str, str] | None = None) -> list[Unclear]:
    """Return what is unclear in the texts of one form.

    Other numbers settle a mark: those of the same field first, else those of the whole form. What the form itself
    `offered` at a path is neither questioned nor evidence of how the user types.
    """
    pieces = []
    for given in typed:
        is_list = given.field.type == "readings"
        old = {piece for _start, piece in _pieces(_tidied((offered or {}).get(given.path, "")), is_list)}
        pieces.append([(start, piece) for start, piece in _pieces(_tidied(given.raw), is_list) if piece not in old])
    marks = [{_decimal_mark(piece) for _start, piece in own} - {""} for own in pieces]
    marks_of_form = set().union(*marks)
    has_commas = any("," in piece and _EITHER.fullmatch(piece) for own in pieces for _start, piece in own)
    found = []
    for given, own, proven in zip(typed, pieces, marks, strict=True):
        for start, piece in own:
            if either := _EITHER.fullmatch(piece):
                if _is_in_doubt(given, piece, mark := either[1], proven or marks_of_form, has_commas):
                    ways = _with_clear_decimals(piece), piece.replace(mark, "")
                    found.append(Unclear(_MARKS[mark], given.path, piece, start, *ways))
            elif given.field.type == "readings" and (parting := _in_list(piece)):
                found.append(Unclear(parting[0], given.path, piece, start, *parting[1:]))
            elif given.field.type == "readings" and _is_lone_grouping(piece, [text for _start, text in own]):
                ways = piece.replace("," if _last_mark(piece) == "." else ".", ""), piece.replace(",", ";")
                found.append(Unclear(LIST_GROUPED, given.path, piece, start, *ways))
    return found


def split_clear_readings(text: str) -> list[str]:
    """Split a list in a file's cell, but refuse one such as “4.0,2”, which nobody can be asked about."""
    pieces = [piece for _start, piece in _pieces(_tidied(text), is_list=True)]
    has_both_marks = {".", ","} <= set(map(_last_mark, pieces))
    for piece in pieces:
        if (" " not in piece and _in_list(piece)) or (has_both_marks and _is_lone_grouping(piece, pieces)):
            raise InputError("", f"Does a comma in {quoted(piece)} part two readings? Put semicolons between readings.")
    return split_readings(text)


def retype(text: str, unclear: Sequence[Unclear], as_read: bool) -> str:
    """Return a field's text with its `unclear` pieces, in order of place, typed in one of their two ways."""
    text, parts, done = _tidied(text), [], 0
    for piece in unclear:
        parts += [text[done : piece.start], piece.as_read if as_read else piece.otherwise or piece.text]
        done = piece.start + len(piece.text)
    return "".join([*parts, text[done:]])
