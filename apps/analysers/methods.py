"""The methods that this installation knows."""

from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS, Method
from apps.metrology.text import quoted


def all_methods() -> dict[str, Method]:
    return METHODS


def get_method(code: str) -> Method:
    methods = all_methods()
    if code not in methods:
        raise InputError("standard", f"{quoted(code)} is not a known method. Use {', '.join(methods)}.")
    return methods[code]


def method_choices() -> list[tuple[str, str]]:
    return [(code, f"{method.name} ({method.pollutant})") for code, method in all_methods().items()]
