from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.db import connection
from django.utils import timezone

from airqa_web.backups import archive, schema, tables
from apps.core.snapshot import consistent_view
from apps.core.trail import chain
from apps.metrology.errors import InputError

# Logins are signed with the secret key, which stays behind too.
LEFT_OUT = {"sessions.session"}


def back_up(path: Path) -> str:
    """The database as of one instant, at the migrations that it has. Returns the head of its trail."""
    with consistent_view():
        migrations = schema.applied()
        if not migrations:
            raise InputError(str(connection.settings_dict["NAME"]), "This database is empty: nothing to back up.")
        schema.require_known(migrations, "The database")
        found = schema.tables_at(migrations)
        head = chain.head() if "core.link" in found else ""
        header = {"made_at": timezone.now().isoformat(), "head": head, "migrations": migrations}
        archive.write(path, header, _content(found))
    return head


def _content(found: dict[str, tables.Table]) -> Iterator[Any]:
    for label, table in sorted(found.items()):
        if label not in LEFT_OUT:
            yield {"table": label, "columns": list(tables.columns(table)), "last_id": tables.last_id(table)}
            yield from tables.read(table)
