"""The tables as a set of migrations leaves them, which need not be those of today's models."""

from collections.abc import Collection

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from airqa_web.backups.tables import Table
from apps.metrology.errors import InputError

Migrations = Collection[tuple[str, str]]


def applied() -> list[tuple[str, str]]:
    return sorted(MigrationRecorder(connection).applied_migrations())


def require_known(migrations: Migrations, what: str) -> None:
    loader = MigrationLoader(None)
    squashed = {key for migration in loader.replacements.values() for key in migration.replaces}
    if unknown := sorted(set(migrations) - set(loader.disk_migrations) - squashed):
        raise InputError(what, f"It is from a newer AirQA (migration {'.'.join(unknown[0])}). Upgrade this one first.")


def tables_at(migrations: Migrations) -> dict[str, Table]:
    """By model label."""
    loader = MigrationLoader(None)
    nodes = [key for key in migrations if key in loader.graph.nodes]
    found = loader.graph.make_state(nodes, real_apps=loader.unmigrated_apps).apps.get_models(include_auto_created=True)
    return {table._meta.label_lower: table for table in found if table._meta.managed and not table._meta.proxy}


def build(migrations: Migrations) -> None:
    """In a database without tables. Unlike the `migrate` command, it adds no shipped rows and no triggers."""
    executor = MigrationExecutor(connection)
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate(None, [step for step in whole if (step[0].app_label, step[0].name) in migrations])
