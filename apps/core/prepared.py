"""Queries of the everyday requests, compiled once. Django takes several times longer to write one than to run it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model, QuerySet, Value
from django.db.models.sql.compiler import SQLCompiler

Row = TypeVar("Row")
# Each length of a list is compiled on its own, so long ones are left to Django.
LONGEST_LIST = 8


class _Slot(Value):
    """Stands for the nth value while the query is compiled."""

    def __init__(self, position: int, sample: Any) -> None:
        super().__init__(position, Value(sample).output_field)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


@dataclass(frozen=True)
class _Compiled:
    queryset: QuerySet[Any, Any]
    compiler: SQLCompiler
    sql: str
    params: tuple[Any, ...]

    def rows(self, values: list[Any]) -> list[Any]:
        connection = connections[DEFAULT_DB_ALIAS]
        params = tuple(
            one.output_field.get_db_prep_value(values[one.value], connection) if isinstance(one, _Slot) else one
            for one in self.params
        )
        # Copies, since threads share the originals. Django's own code then runs the query and builds the rows.
        compiler, queryset = _clone(self.compiler), _clone(self.queryset)
        compiler.connection, compiler.as_sql = connection, lambda: (self.sql, params)
        queryset._query = _clone(self.queryset.query)
        queryset._query.get_compiler = lambda *args, **kwargs: compiler
        return list(queryset)


_compiled: dict[tuple[Any, ...], _Compiled] = {}


def fetch(build: Callable[..., QuerySet[Any, Row]], *arguments: Any) -> list[Row]:
    """What `list(build(*arguments))` gives. Only the SQL is kept, never a row.

    `build` runs once, on stand-ins. So it may only filter by its arguments or ask whether one is None, and whatever
    can change must be among them. An argument is a row, a text, a number, a time, an id, or a list of one of these.
    """
    if getattr(build, "__closure__", None):
        raise TypeError("What a prepared query depends on must be among its arguments.")
    if any(isinstance(one, list) and not 0 < len(one) <= LONGEST_LIST for one in arguments):
        return list(build(*arguments))
    plain = [_plain(one) for one in arguments]
    key = build.__code__, *(tuple(map(type, one)) if isinstance(one, list) else type(one) for one in plain)
    if key not in _compiled:
        positions = count()
        queryset = build(*(_stand_in(one, positions) for one in plain))
        compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        _compiled[key] = _Compiled(queryset, compiler, *compiler.as_sql())
    values = [each for one in plain for each in (one if isinstance(one, list) else [one]) if each is not None]
    return _compiled[key].rows(values)


def fetch_one(build: Callable[..., QuerySet[Any, Row]], *arguments: Any) -> Row | None:
    """For a query that finds one row at most."""
    return next(iter(fetch(build, *arguments)), None)


def _plain(argument: Any) -> Any:
    if isinstance(argument, list):
        return [_plain(one) for one in argument]
    return argument.pk if isinstance(argument, Model) else argument


def _stand_in(value: Any, positions: Iterator[int]) -> Any:
    if isinstance(value, list):
        return [_stand_in(one, positions) for one in value]
    return None if value is None else _Slot(next(positions), value)


def _clone(original: Any) -> Any:
    """`copy` would pickle a queryset, which runs it."""
    twin = object.__new__(type(original))
    twin.__dict__.update(original.__dict__)
    return twin
