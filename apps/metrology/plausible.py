"""Values that can be stored but are almost surely slips, told from a field's unit alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from apps.metrology.errors import InputError
from apps.metrology.inputs import ANY_VALUE, Field, is_blank
from apps.metrology.numbers import parse_number, show, split_readings
from apps.metrology.text import gettext_noop as _

Translate = Callable[[str], str]
NUMERIC = ("number", "count", "readings")

# What a quantity in each unit can be, ends included. `Field.usual` overrides it. The ranges are far wider than any
# criterion: a bad result must get a verdict, and only a slip or a wrong unit a question.
USUAL: dict[str, tuple[float, float]] = {
    "kPa": (50, 130),
    "°C": (-50, 60),
    "V": (80, 280),
    "%": (-100, 100),
    "% vol": (0, 100),
    "% of range": (0, 120),
    "mmol/mol": (0, 100),
    "µmol/mol": (0, 1_000_000),
    "s": (0, 3600),
    "min": (0, 527_040),
    "minutes": (0, 527_040),
    "h": (0, 17_568),
    "d": (0, 3660),
    "days": (0, 3660),
    "months": (0, 120),
    "°N": (-90, 90),
    "°E": (-180, 180),
    "m/s": (0, 20),
    "cm": (0.01, 30),
    "cm²": (0.001, 100),
    "cm²/min": (1, 60),
    "cm³/min": (0.01, 1000),
    "g/mol": (2, 1000),
    "ng": (0, 100_000_000),
}
# The units that are most often typed instead.
HINTS = {
    "kPa": _("1000 hPa or mbar are 100 kPa, and 100 Pa are 0.1 kPa."),
    "°C": _("293 K or 68 °F are 20 °C."),
    "mmol/mol": _("1 % by volume is 10 mmol/mol."),
    "m/s": _("50 cm/s are 0.5 m/s."),
    "cm²/min": _("0.1 cm²/s are 6 cm²/min."),
}
GAS_UNCERTAINTY = (0, 25)  # in %
# A wrong prefix puts a value off by 1000. This leaves a factor of ten for how far a right one may be from the expected.
WRONG_UNIT_FACTOR = 100
_UNUSUAL = _("%(label)s is %(value)s, where %(low)s to %(high)s is expected. Check the value and its unit.")


class Given(NamedTuple):
    """A number or a list of readings as it was handed in, with its place in the data."""

    path: str
    label: str
    field: Field
    raw: Any


def numbers_in(
    fields: Sequence[Field], data: object, translate: Translate = str, path: str = "", heading: str = ""
) -> Iterator[Given]:
    """Yield every numeric field that `data` fills, in groups and rows too. Malformed parts are passed over."""
    if not isinstance(data, Mapping):
        return
    for field in fields:
        if is_blank(raw := data.get(field.name)):
            continue
        place, label = path + field.name, heading + (field.label and translate(field.label))
        if field.type in NUMERIC:
            yield Given(place, label, field, raw)
        elif field.type == "group":
            yield from numbers_in(field.fields, raw, translate, f"{place}.", label and f"{label}: ")
        elif field.type == "rows" and isinstance(raw, list | tuple):
            for index, row in enumerate(raw[: field.at_most]):
                yield from numbers_in(field.fields, row, translate, f"{place}[{index}].", f"{label} {index + 1}: ")


def usual_range(field: Field) -> tuple[Decimal, Decimal] | None:
    """Return the lowest and highest value that the field can be expected to hold, if that is known."""
    ends = field.usual or USUAL.get(field.unit)
    if ends is None or ends == ANY_VALUE:
        return None
    low, high = (Decimal(str(end)) for end in ends)
    return low if field.sign == "any" else max(low, Decimal(0)), high


def suggests_wrong_unit(value: Decimal, expected: Decimal) -> bool:
    """Tell whether a value is so far from the expected one that ppm and ppb, say, were probably mixed up."""
    return not expected / WRONG_UNIT_FACTOR < value < expected * WRONG_UNIT_FACTOR


def _values(given: Given) -> Iterator[Decimal]:
    """Yield the numbers that can be read. `inputs.read` refuses the others."""
    with suppress(InputError):
        cells = (
            split_readings(given.raw) if given.field.type == "readings" and isinstance(given.raw, str) else given.raw
        )
        yield from map(parse_number, cells if isinstance(cells, list | tuple) else [cells])


def doubt(given: Given, translate: Translate = str) -> str:
    """Return the question about the first value outside its field's usual range, or "" if there is none."""
    if (ends := usual_range(given.field)) is None:
        return ""
    (low, high), unit = ends, given.field.unit
    odd = next((value for value in _values(given) if not low <= value <= high), None)
    if odd is None:
        return ""
    value, top = (f"{show(number)} {unit}".strip() for number in (odd, high))
    text = translate(_UNUSUAL) % {"label": given.label, "value": value, "low": show(low), "high": top}
    return f"{text} {translate(HINTS[unit])}" if unit in HINTS and odd > 0 else text


def doubts(fields: Sequence[Field], data: object, translate: Translate = str) -> dict[str, str]:
    """Return the questions about `data`, by the path of each field in doubt."""
    return {given.path: text for given in numbers_in(fields, data, translate) if (text := doubt(given, translate))}
