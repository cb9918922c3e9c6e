"""One transaction drops the empty tables, builds those of the backup, fills them and migrates forward."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.db import DataError, IntegrityError, connection, transaction

from airqa_web.backups import archive, schema, tables
from apps.core import audit, jobs
from apps.core.trail import guards
from apps.metrology.errors import InputError

# What holds rows after a first start, before anybody has done any work.
_FILLED_AT_START = (
    *("auth.", "axes.", "contenttypes.", "sessions."),
    *("core.auditevent", "core.link", "core.heartbeat", "core.job"),
    *("sites.objective", "sites.limitvalue", "accounts.user"),
)


def restore(path: Path) -> dict[str, Any]:
    """Returns the backup's header."""
    archive.check(path)
    header, content = archive.read(path)
    migrations = {(app, name) for app, name in header["migrations"]}
    schema.require_known(migrations, str(path))
    try:
        # SQLite can change tables in a transaction only if its foreign keys were switched off before.
        with connection.constraint_checks_disabled(), transaction.atomic():
            _clear()
            schema.build(migrations)
            _fill(schema.tables_at(migrations), content)
            connection.check_constraints()
            _bring_up_to_date()
    except (DataError, IntegrityError) as error:
        raise InputError(str(path), f"This database cannot take a row, so nothing was restored: {error}") from None
    return header


def _clear() -> None:
    applied = schema.applied()
    schema.require_known(applied, "The database")
    present = schema.tables_at(applied)
    on_postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        # Before the lock too, so that a slip does not hold up an installation that is in use.
        _require_empty(present)
        if on_postgres and present:
            cursor.execute(f"LOCK TABLE {', '.join(map(tables.name, present.values()))}")
            _require_empty(present)
        for name in [*map(tables.name, present.values()), "django_migrations"]:
            cursor.execute(f"DROP TABLE IF EXISTS {name}{' CASCADE' if on_postgres else ''}")


def _require_empty(present: dict[str, tables.Table]) -> None:
    for label, table in present.items():
        rows = table._base_manager.all()
        if label == "accounts.user":
            rows = rows.exclude(username="manager")
        elif label == "core.auditevent":
            rows = rows.exclude(actor=audit.SYSTEM).exclude(object_type="accounts.user")
        elif label.startswith(_FILLED_AT_START):
            continue
        if rows.exists():
            advice = "Restore into an empty data folder or a new database."
            raise InputError("", f"This installation is not empty: it holds rows of {label}. {advice}")


def _fill(found: dict[str, tables.Table], content: Iterator[Any]) -> None:
    _on_postgres("SET CONSTRAINTS ALL DEFERRED")  # Migrations make some immediate.
    with connection.cursor() as cursor:
        for built in found.values():  # A data migration may have left rows, and the backup has them too.
            cursor.execute(f"DELETE FROM {tables.name(built)}")
    heading: dict[str, Any] = {}

    def heading_of(item: Any) -> dict[str, Any]:
        nonlocal heading
        heading = item if isinstance(item, dict) else heading
        return heading

    for part, items in groupby(content, heading_of):
        table = found.get(part["table"])
        if table is None or set(part["columns"]) != set(tables.columns(table)):
            raise InputError(part["table"], "The backup's table differs from this AirQA's. Nothing was restored.")
        tables.write(table, part["columns"], (item for item in items if isinstance(item, list)))
        if part["last_id"]:
            tables.continue_after(table, part["last_id"])


def _bring_up_to_date() -> None:
    guards.install()
    _on_postgres("SET CONSTRAINTS ALL IMMEDIATE")  # It alters no table whose checks are pending.
    call_command("migrate", verbosity=0, interactive=False)
    jobs.release_all()
    _on_postgres("ANALYZE")


def _on_postgres(statement: str) -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(statement)
