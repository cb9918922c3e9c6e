"""Reading a definition strictly. Its texts are only ever shown; nothing in it is executed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from apps.metrology import inputs, units
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Field, Values
from apps.metrology.methods import DERIVED, METHODS, CheckSpec
from apps.metrology.methods.own import schema
from apps.metrology.methods.own.schema import CHECKLIST, COPIED, PATTERNS, PERCENT, PREFIX, VALUE
from apps.metrology.numbers import plain, show
from apps.metrology.text import quoted

_HEAD = (Field("code", "", "text"), Field("pattern", "", "choice", choices=tuple(PATTERNS)), *schema.IDENTITY)
_KIND = (Field("kind", "", "text"), Field("type", "", "choice", choices=(COPIED, *schema.SIMPLE)))
_LENGTHS = {"name": 80, "pollutant": 40, "unit": 20, "reference": 80, "action": 500, "guide": 1000}
_LARGEST = {
    **{"interval_days": 3660, "interval_months": 120, "minutes": 1440, "conditioning_minutes": 1440},
    **dict.fromkeys(("readings", "zero_readings", "span_readings"), schema.MAX_READINGS),
}
# Printed factors are rounded, so they are inverses only to about this share.
_FACTOR_SLACK = Decimal("0.02")
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # unseen, but some scripts need them
_BUILT_IN_NUMBERS = [number for method in METHODS.values() for number in re.findall(r"\d{5}", method.name)]


def read_definition(raw: object) -> Values:
    """The definition with JSON's types. Limits may still be missing; `gaps` lists them."""
    if not isinstance(raw, Mapping):
        raise InputError("", "Give a JSON object.")
    head = read_head({key: value for key, value in raw.items() if key != "checks"})
    given = raw.get("checks")
    if not isinstance(given, list) or not 1 <= len(given) <= schema.MAX_CHECKS:
        raise InputError("checks", f"A method has a list of 1 to {schema.MAX_CHECKS} checks.")
    checks: list[Values] = []
    for index, one in enumerate(given):
        with errors_under(f"checks[{index}]"):
            checks.append(read_check(head["pattern"], one, checks))
    return {**head, "checks": checks}


def read_head(raw: Mapping[str, Any]) -> Values:
    head = _read(_HEAD, {**raw, **{name: _spelled(raw.get(name)) for name in ("unit", "report_unit")}})
    if not re.fullmatch(PREFIX + "[a-z0-9][a-z0-9-]{0,35}", head["code"]):
        raise InputError("code", f"Start with {PREFIX}, then up to 36 small letters, digits and hyphens: {PREFIX}o3.")
    if any(number in head["name"] for number in _BUILT_IN_NUMBERS):
        raise InputError("name", "This names a built-in standard, which your method is not. Choose another name.")
    if "to_mole" in head and abs(head["to_mass"] * head["to_mole"] - 1) > _FACTOR_SLACK:
        raise InputError("to_mole", f"Must be about the inverse of the factor to mass: {show(1 / head['to_mass'], 3)}.")
    return plain(head)


def _spelled(unit: object) -> object:
    try:
        return units.parse_unit(unit) if isinstance(unit, str) else unit
    except InputError:
        return unit


def _read(fields: Sequence[Field], raw: object) -> Values:
    values = inputs.read(fields, raw)
    _check_sizes(values)
    return {name: value for name, value in values.items() if value is not False}


def _check_sizes(values: Values) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            with errors_under(name):
                _check_sizes(value)
        elif name == "points":
            for index, point in enumerate(value):
                with errors_under(f"points[{index}]"):
                    _check_sizes(point)
        elif isinstance(value, str):
            values[name] = " ".join(value.split())
            if len(values[name]) > (longest := _LENGTHS.get(name, 120)):
                raise InputError(name, f"Takes at most {longest} characters.")
            if not values[name].translate(_JOINERS).isprintable():
                raise InputError(name, "Holds a character that cannot be shown.")
        elif name in _LARGEST and value > _LARGEST[name]:
            raise InputError(name, f"Must be at most {_LARGEST[name]}.")


def read_check(pattern: str, raw: Any, others: Sequence[Values]) -> Values:
    if isinstance(raw, Mapping):
        raw = {name: value.strip() if isinstance(value, str) else value for name, value in raw.items()}
    of_type = inputs.choose(raw, "type", _KIND[1].choices)
    kind, spec = _kind(pattern, raw, of_type)
    check = _read((*_KIND, *schema.ABOUT, *schema.TIMING, *schema.particulars(pattern, kind, of_type)), raw)
    for name in ("kind", "label"):
        if any(other[name].casefold() == check[name].casefold() for other in others):
            raise InputError(name, f"The method has a check {quoted(check[name])} already.")
    if "interval_days" in check and "interval_months" in check:
        raise InputError("interval_months", "Give either days or months.")
    if "lower" in check and "upper" in check and check["lower"] >= check["upper"]:
        raise InputError("upper", "Must be above the lower limit.")
    if "unit" in check:
        check["unit"] = _spelled(check["unit"])
    if spec:
        _check_counts(spec, check)
    return plain(check)


def _kind(pattern: str, raw: Values, of_type: str) -> tuple[str, CheckSpec | None]:
    offered = PATTERNS[pattern].checks
    if of_type == COPIED:
        kind = inputs.choose(raw, "kind", [kind for kind, spec in offered.items() if spec.formula != CHECKLIST])
        return kind, offered[kind]
    kind = raw.get("kind", "")
    if not isinstance(kind, str) or not re.fullmatch("[a-z][a-z0-9_]{0,39}", kind):
        raise InputError("kind", "Use up to 40 small letters, digits and _, such as converter_efficiency.")
    # Charts, baselines and data handling know these by name, and expect their results.
    built_in = kind in DERIVED or any(kind in method.checks for method in METHODS.values())
    if built_in and not (kind in offered and offered[kind].formula == of_type):
        raise InputError("kind", f"{quoted(kind)} is kept for a built-in kind of check. Choose another.")
    return kind, None


def _check_counts(spec: CheckSpec, check: Values) -> None:
    for field in schema.with_columns(spec):
        if field.type == "readings" and field.name in check:
            # A standard deviation takes two readings.
            needs_two = spec.kind != "lack_of_fit" and field.at_least > 1
            if check[field.name] < (least := field.discard + 1 + needs_two):
                raise InputError(field.name, f"The formula needs at least {least}.")
    if levels := check.get("levels_percent"):
        whole = {int(level) for level in levels if level == int(level) and level <= 100}
        if len(whole) != len(levels) or 0 not in whole or len(levels) > 20:
            raise InputError("levels_percent", "Give up to 20 different whole numbers up to 100, one of them 0.")
        check["levels_percent"] = [int(level) for level in levels]


def gaps(pattern: str, check: Values) -> Iterator[str]:
    """The paths of the limits that must be set before the check can judge anything."""
    if check["type"] in (VALUE, PERCENT) and "lower" not in check and "upper" not in check:
        yield "lower"
    if check["type"] == COPIED:
        for one in PATTERNS[pattern].checks[check["kind"]].criteria:
            if one.adjustable and one.limit is not None and "limit" not in check["criteria"][one.key]:
                yield f"criteria.{one.key}.limit"


def require_complete(pattern: str, check: Values) -> None:
    if missing := list(gaps(pattern, check)):
        raise InputError.of(dict.fromkeys(missing, "Set a limit."))


def shape(check: Values) -> Values:
    """What stored records, and the data around them, rest on."""
    fixed = ("type", "unit", "points", "reference_label", "measured_label", "minutes", "conditioning_minutes")
    return {name: check.get(name) for name in fixed} | {name: name in check for name in ("lower", "upper")}
