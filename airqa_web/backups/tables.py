"""Rows of any model, out of and into either database, with no model code in between."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from django.db import connection, models
from django.db.models.functions import Cast
from django.utils.duration import duration_iso_string

Table = type[models.Model]
# A row with a binary column may be a megabyte.
FEW_ROWS, MANY_ROWS = 16, 200


def name(table: Table) -> str:
    return connection.ops.quote_name(table._meta.db_table)


def columns(table: Table) -> dict[str, Any]:
    return {str(field.column): field for field in table._meta.local_concrete_fields if not field.generated}


def read(table: Table) -> Iterator[list[Any]]:
    """JSON is taken as the database's own text, which keeps every digit, and `null` apart from NULL."""
    fields = columns(table).values()
    wanted = [Cast(f.attname, models.TextField()) if isinstance(f, models.JSONField) else f.attname for f in fields]
    size = FEW_ROWS if any(isinstance(field, models.BinaryField) for field in fields) else MANY_ROWS
    for row in table._base_manager.order_by().values_list(*wanted).iterator(size):
        yield [_plain(value) for value in row]


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    if isinstance(value, date | time):
        return value.isoformat()
    return duration_iso_string(value) if isinstance(value, timedelta) else str(value)


def _decoder(field: Any) -> Callable[[Any], Any]:
    while field.is_relation:
        field = field.target_field
    if isinstance(field, models.BinaryField):
        return b64decode
    if isinstance(field, models.JSONField | models.CharField | models.TextField | models.IntegerField):
        return lambda value: value
    return lambda value: field.get_db_prep_save(field.to_python(value), connection)


def write(table: Table, names: Sequence[str], rows: Iterable[list[Any]]) -> None:
    decoders = [_decoder(columns(table)[column]) for column in names]
    values = ([v if v is None else decode(v) for decode, v in zip(decoders, row, strict=True)] for row in rows)
    target = f"{name(table)} ({', '.join(map(connection.ops.quote_name, names))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            while batch := list(islice(values, FEW_ROWS)):
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})", batch)


def last_id(table: Table) -> int | None:
    """The highest id ever given. It may be that of a removed row, which the trail still names."""
    if not table._meta.auto_field:
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
            cursor.execute(query, [name(table), table._meta.auto_field.column])
        else:
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [table._meta.db_table])
        given = cursor.fetchone()[0]
    return max(given or 0, table._base_manager.aggregate(last=models.Max("pk"))["last"] or 0)


def continue_after(table: Table, last: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT setval(pg_get_serial_sequence(%s, %s), %s)"
            cursor.execute(query, [name(table), table._meta.pk.column, last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table._meta.db_table, last])
