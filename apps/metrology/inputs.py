"""What a calculation takes, as data. One description drives the API's checks, the forms and the pages."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from apps.metrology.errors import InputError, errors_under
from apps.metrology.numbers import parse_number, split_readings
from apps.metrology.text import quoted

MAX_ITEMS = 1000
MAX_TEXT = 2000
# Stands for the method's own unit of concentration in a field's or a result's unit.
CONCENTRATION = "{c}"
# As `Field.usual`: no value is unusual.
ANY_VALUE = (-1e9, 1e9)

Values = dict[str, Any]


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    type: Literal["number", "count", "readings", "flag", "text", "choice", "group", "rows"] = "number"
    unit: str = ""
    required: bool = True
    sign: Literal["any", "positive", "not_negative"] = "any"
    at_least: int = 1  # readings or rows
    at_most: int = MAX_ITEMS
    discard: int = 0  # leading readings that are recorded but left out of the arithmetic
    fields: tuple["Field", ...] = ()  # of a group, or of each row
    choices: tuple[str, ...] = ()
    ticked: bool = False  # a flag that counts as true when it is left out
    help: str = ""
    # A value outside these ends gets a question. Only where the unit's own (`plausible.USUAL`) do not fit.
    usual: tuple[float, float] | None = None
    choice_labels: tuple[str, ...] = ()  # one for each choice, where the choices themselves are codes


Watcher = Callable[[Sequence[Field], object], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Show `watcher` the fields and the raw data of everything that `read` accepts inside the block."""
    previous = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(previous)


def is_blank(value: object) -> bool:
    return value is None or value == [] or (isinstance(value, str) and not value.strip())


def read(fields: Sequence[Field], raw: object) -> Values:
    """`raw` with Decimals for numbers, or an InputError that names every field at fault."""
    values = _read(fields, raw)
    if watcher := _watcher.get():
        watcher(fields, raw)
    return values


def _read(fields: Sequence[Field], raw: object) -> Values:
    if not isinstance(raw, Mapping):
        raise InputError("", "Give an object with " + ", ".join(field.name for field in fields) + ".")
    names = [field.name for field in fields]
    unknown = [quoted(name)[1:-1] for name in raw if name not in names][:20]
    errors = dict.fromkeys(unknown, f"Unknown field. Use {', '.join(names)}.")
    values = {}
    for field in fields:
        try:
            if not is_blank(raw.get(field.name)):
                values[field.name] = read_one(field, raw[field.name])
            elif field.required:
                raise InputError("", "This field is required.")
        except InputError as error:
            errors |= error.under(field.name).errors
    if errors:
        raise InputError.of(errors)
    return values


def read_one(field: Field, raw: object) -> Any:
    return _READERS[field.type](field, raw)


def _number(field: Field, raw: object) -> Decimal:
    number = parse_number(raw)
    if field.sign == "positive" and number <= 0:
        raise InputError("", "Must be above zero.")
    if field.sign == "not_negative" and number < 0:
        raise InputError("", "Must not be negative.")
    return number


def _count(field: Field, raw: object) -> int:
    if isinstance(raw, str) and raw.strip()[-4:-3] in (",", "."):
        raise InputError("", f"Does {quoted(raw)} have a thousands mark? Give the digits alone.")
    number = parse_number(raw)
    if number != int(number) or number < 1:
        raise InputError("", "Give a whole number from 1 up.")
    return int(number)


def _items(field: Field, raw: object, noun: str) -> list[Any]:
    if not isinstance(raw, list | tuple):
        raise InputError("", f"Give a list of {noun}.")
    if len(raw) < field.at_least:
        raise InputError("", f"Needs at least {field.at_least} {noun}; there are {len(raw)}.")
    if len(raw) > field.at_most:
        raise InputError("", f"Takes at most {field.at_most} {noun}; there are {len(raw)}.")
    return list(raw)


def _readings(field: Field, raw: object) -> list[Decimal]:
    readings = []
    cells = split_readings(raw) if isinstance(raw, str) else raw
    for position, cell in enumerate(_items(field, cells, "readings"), 1):
        try:
            readings.append(_number(field, cell))
        except InputError as error:
            raise InputError("", f"Reading {position}: {error}") from None
    return readings


def _rows(field: Field, raw: object) -> list[Values]:
    rows = []
    errors: dict[str, str] = {}
    for index, row in enumerate(_items(field, raw, "rows")):
        try:
            rows.append(_read(field.fields, row))
        except InputError as error:
            errors |= error.under(f"[{index}]").errors
    if errors:
        raise InputError.of(errors)
    return rows


def _flag(field: Field, raw: object) -> bool:
    word = str(raw).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError("", "Give true or false.")
    return word in ("true", "yes", "1")


def _text(field: Field, raw: object) -> str:
    if isinstance(raw, bool) or not isinstance(raw, str | int):
        raise InputError("", "Give text.")
    text = str(raw).strip()
    if len(text) > MAX_TEXT:
        raise InputError("", f"Takes at most {MAX_TEXT} characters.")
    if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
        raise InputError("", "Holds a character that cannot be stored.")
    return text


def _choice(field: Field, raw: object) -> str:
    if not isinstance(raw, str) or raw not in field.choices:
        raise InputError("", f"{quoted(raw)} is not one of {', '.join(field.choices)}.")
    return raw


_READERS: dict[str, Callable[[Field, object], Any]] = {
    "number": _number,
    "count": _count,
    "readings": _readings,
    "flag": _flag,
    "text": _text,
    "choice": _choice,
    "group": lambda field, raw: _read(field.fields, raw),
    "rows": _rows,
}


def read_part(name: str, fields: Sequence[Field], raw: object) -> Values:
    """`read`, for the part of a larger input that is called `name`."""
    with errors_under(name):
        return read(fields, raw)


def choose(raw: object, name: str, choices: Sequence[str]) -> str:
    """The one field of an input that decides how the rest is read."""
    if not isinstance(raw, Mapping):
        raise InputError("", "Give a JSON object.")
    return read([Field(name, name, "choice", choices=tuple(choices))], {name: raw.get(name)})[name]
