"""Reading, settling and showing numbers."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

from apps.metrology.errors import InputError
from apps.metrology.text import quoted

LARGEST = Decimal("1e9")
SMALLEST = Decimal("1e-30")
PRECISE = Context(prec=120)

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
# Digit groups are accepted only where they cannot be taken for a decimal mark.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:(?P<space>[ '’])\d{3}(?:(?P=space)\d{3})*(?:[.,]\d+)?"
    r"|(?P<comma>,)\d{3}(?:,\d{3})*\.\d+|(?P<point>\.)\d{3}(?:\.\d{3})*,\d+)",
    re.ASCII,
)
_MINUS_SIGNS = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\ufeff": None})


def tidy(text: str) -> str:
    # Superscripts must not fold into digits: 10² is not 102.
    folded = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return folded.translate(_MINUS_SIGNS).strip()


def parse_number(value: object) -> Decimal:
    """A typed or JSON number. A lone comma or point is the decimal mark."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise InputError("", "Give a number.")
    if isinstance(value, int) and abs(value) >= LARGEST:
        raise InputError("", "The number is too large to be a measurement.")
    text = tidy(str(value)[:65])
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["space"] or grouped["comma"] or grouped["point"], "")
    if len(str(value)) > 64 or not _PLAIN.fullmatch(text):
        raise InputError("", f"{quoted(value)} is not a number.")
    number = Decimal(text.replace(",", "."))
    if abs(number) >= LARGEST:
        raise InputError("", f"{quoted(value)} is too large to be a measurement.")
    if 0 < abs(number) < SMALLEST:
        raise InputError("", f"{quoted(value)} is too small to be a measurement; give 0.")
    # Records keep JSON numbers, so a verdict rests on exactly the digits that are stored.
    return Decimal(repr(float(number) + 0.0))


def split_readings(text: str) -> list[str]:
    """The cells of a pasted column or row."""
    text = text.replace("\u00a0", "").replace("\u202f", "")
    cells = [cell for cell in re.split(r",?[\s;]+|,$", tidy(text)) if cell]
    return [part for cell in cells for part in _split_commas(cell.strip('"'))]


def _split_commas(cell: str) -> list[str]:
    if "," not in cell or _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell):
        return [cell]
    if "." in cell:
        return cell.split(",")
    if re.fullmatch(r"[\d,+-]+", cell):
        raise InputError(
            "", f"Are the commas in {quoted(cell)} decimal marks or separators? Put each reading on a line."
        )
    return [cell]


def settle(value: Decimal) -> Decimal:
    """Drops the noise that a recurring fraction leaves 80 places down, so a tie stays a tie."""
    return PRECISE.create_decimal(value).quantize(Decimal(1).scaleb(max(-80, value.adjusted() - 100)), context=PRECISE)


def round_half_away(value: Decimal, places: int) -> Decimal:
    """Commercial rounding (9.8 of both ambient standards)."""
    return value.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, PRECISE)


def show(value: Decimal | float, digits: int | None = None, beside: Decimal | float | None = None) -> str:
    """`value` to `digits` significant figures, or more if that would make it look like `beside`."""
    number = Decimal(str(value))
    if digits is not None and number:
        limit = None if beside is None else abs(Decimal(str(beside)))
        places = min(max(digits - 1 - number.adjusted(), 0), 6)
        while abs(round_half_away(number, places)) == limit != abs(number):
            places += 1
        number = round_half_away(number, places)
    return f"{number.normalize(PRECISE):f}" if number else "0"


def plain(value: Any) -> Any:
    """The same structure with JSON's types."""
    if isinstance(value, Decimal):
        return float(value) + 0.0
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
