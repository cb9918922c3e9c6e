"""Database triggers that refuse to change or delete the trail.

They are installed after every migration, since SQLite drops a table's triggers when it alters the table.
"""

from typing import Any

from django.db import connections, transaction

TABLES = ("core_auditevent", "core_link")
REFUSAL = "The audit trail cannot be changed."

_POSTGRESQL_FUNCTIONS = f"""
CREATE OR REPLACE FUNCTION airqa_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '{REFUSAL}' USING ERRCODE = 'integrity_constraint_violation';
END $$;

CREATE OR REPLACE FUNCTION airqa_link_event() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    last core_link;
BEGIN
    -- Held to the end of the commit, so no two transactions build on the same link.
    PERFORM pg_advisory_xact_lock(4281701);
    -- A restore brings its own links.
    IF NOT EXISTS (SELECT FROM core_link WHERE event_id = NEW.id) THEN
        SELECT * INTO last FROM core_link ORDER BY position DESC LIMIT 1;
        INSERT INTO core_link (position, event_id, hash) VALUES (
            coalesce(last.position, 0) + 1,
            NEW.id,
            encode(sha256(convert_to(coalesce(last.hash, '') || NEW.digest, 'UTF8')), 'hex')
        );
    END IF;
    RETURN NULL;
END $$;
"""


def _triggers(vendor: str) -> dict[tuple[str, str], str]:
    """Each one's definition, by its name and table."""
    if vendor == "sqlite":
        return {
            (f"{table}_no_{verb}", table): (
                f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
            )
            for table in TABLES
            for verb in ("update", "delete")
        }
    triggers = {
        (f"{table}_no_change", table): (
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION airqa_refuse()"
        )
        for table in TABLES
    }
    triggers["link_event", TABLES[0]] = (
        f"CREATE CONSTRAINT TRIGGER link_event AFTER INSERT ON {TABLES[0]} DEFERRABLE INITIALLY DEFERRED "
        "FOR EACH ROW EXECUTE FUNCTION airqa_link_event()"
    )
    return triggers


def missing(using: str = "default") -> list[tuple[str, str]]:
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        else:
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'")
        present = {name for (name,) in cursor.fetchall()}
    return [trigger for trigger in _triggers(connection.vendor) if trigger[0] not in present]


def _drop(cursor: Any, vendor: str, name: str, table: str) -> None:
    cursor.execute(f"DROP TRIGGER IF EXISTS {name}" + ("" if vendor == "sqlite" else f" ON {table}"))


def install(using: str = "default", **kwargs: Any) -> None:
    connection = connections[using]
    if not set(TABLES) <= set(connection.introspection.table_names()):
        return
    with transaction.atomic(using), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRESQL_FUNCTIONS)
        for trigger in missing(using):
            _drop(cursor, connection.vendor, *trigger)
            cursor.execute(_triggers(connection.vendor)[trigger])


def remove(using: str = "default") -> None:
    """For emptying a database. `verify` reports their absence."""
    connection = connections[using]
    with connection.cursor() as cursor:
        for trigger in _triggers(connection.vendor):
            _drop(cursor, connection.vendor, *trigger)
