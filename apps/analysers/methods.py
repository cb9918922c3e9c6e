"""The methods that this installation knows.

A built-in one costs no query. The network's own are read in one query, which is remembered until the request or
task ends or an analyser is locked, so no process works from an older version than the one it started with.
"""

import json
from collections.abc import Callable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

from django.db.models import TextField
from django.db.models.functions import Cast

from apps.analysers.own.models import MethodVersion, OwnMethod
from apps.core.prepared import fetch
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS, Method
from apps.metrology.methods.own.building import build
from apps.metrology.methods.own.schema import PREFIX
from apps.metrology.text import quoted

T = TypeVar("T")
_TEXT = Cast("definition", TextField())
# None outside a request or task: there, nothing is remembered.
_memory: ContextVar[dict[Any, Any] | None] = ContextVar("own_methods", default=None)


def start_remembering(**kwargs: Any) -> None:
    _memory.set({})


def stop_remembering(**kwargs: Any) -> None:
    _memory.set(None)


def forget() -> None:
    if memory := _memory.get():
        memory.clear()


@lru_cache(maxsize=256)
def _built(text: str, version: int) -> Method:
    """Keyed by content, so it cannot go stale."""
    return build(json.loads(text), version)


def _remembered(key: object, read: Callable[[], T]) -> T:
    memory = _memory.get()
    if memory is None:
        return read()
    if key not in memory:
        memory[key] = read()
    return memory[key]


def _read_own() -> dict[str, Method]:
    rows = fetch(lambda: OwnMethod.objects.filter(draft=False).values_list("code", _TEXT, "version"))
    return {code: _built(text, version) for code, text, version in rows}


def _own() -> dict[str, Method]:
    return _remembered("current", _read_own)


def all_methods() -> dict[str, Method]:
    return METHODS | _own()


def get_method(code: str) -> Method:
    if code in METHODS:
        return METHODS[code]
    if method := _own().get(code):
        return method
    forget()  # it may have been put into use a moment ago
    methods = all_methods()
    if code not in methods:
        hint = " A draft must be put into use first." if code.startswith(PREFIX) else ""
        raise InputError("standard", f"{quoted(code)} is not a known method. Use {', '.join(methods)}.{hint}")
    return methods[code]


def as_it_was(method: Method, version: int | None) -> Method:
    """The version of an own method that an evaluation's context names."""
    if not version or version == method.version:
        return method
    stored = MethodVersion.objects.filter(method__code=method.code, number=version).values_list(_TEXT, flat=True)
    return _remembered((method.code, version), lambda: _built(stored.get(), version))


def method_choices() -> list[tuple[str, str]]:
    return [
        (code, f"{method.name}, {method.pollutant}" if method.own else f"{method.name} ({method.pollutant})")
        for code, method in all_methods().items()
    ]


def calibration_kinds() -> set[str]:
    specs = (spec for method in all_methods().values() for spec in method.checks.values())
    return {spec.kind for spec in specs if spec.formula == "calibration"}
