"""What a command needs before it can work: sound settings and an up-to-date database."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DatabaseError, InterfaceError, OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from airqa_web import environment
from apps.metrology.errors import InputError

_URLS = {
    "DATABASE_URL": ("postgres://USER:PASSWORD@HOST:5432/NAME", {"postgres", "postgresql", "psql", "pgsql", "sqlite"}),
    "REDIS_URL": ("redis://HOST:6379/0", {"redis", "rediss", "redis+socket"}),
    "AIRQA_BASE_URL": ("https://HOST", {"http", "https"}),
    "EMAIL_URL": ("smtp+tls://USER:PASSWORD@HOST:587", {"smtp", "smtps", "smtp+tls", "smtp+ssl", "consolemail"}),
}
_MIGRATION_LOCK = int.from_bytes(b"airqa")


def load_django() -> None:
    for name, (example, schemes) in _URLS.items():
        # The message leaves the value out: it may hold a password.
        if os.environ.get(name) and not _is_url(os.environ[name], schemes):
            raise InputError(name, f"Write it as {example}, with any special characters percent-encoded.")
    _check_data_dir()
    try:
        django.setup()
    except (ImproperlyConfigured, ValueError) as error:
        raise InputError("", f"A setting in the environment cannot be used: {error.__cause__ or error}") from None


def require_shared_settings() -> None:
    """In production nothing may fall back on the data folder, which each host has to itself."""
    key = os.environ.get("AIRQA_SECRET_KEY", "")
    if len(key) < 50 or len(set(key)) < 5:
        advice = "Give every server the same one, of 50 characters or more: `openssl rand -hex 32`."
        raise InputError("AIRQA_SECRET_KEY", f"{'Too weak' if key else 'Not set'}. {advice}")
    for name in ("DATABASE_URL", "REDIS_URL"):
        if not os.environ.get(name):
            raise InputError(name, "Not set. For one machine without PostgreSQL and Redis, use `airqa serve`.")


def _is_url(text: str, schemes: set[str]) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in schemes and "://" in text and url.port != 0
    except ValueError:
        return False


def _check_data_dir() -> None:
    try:
        folder = environment.data_dir()
    except OSError as error:
        raise InputError("AIRQA_DATA_DIR", f"{error.filename} cannot be made a folder: {error.strerror}.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError("AIRQA_DATA_DIR", f"This user cannot write to {folder}.")


@contextmanager
def database_errors() -> Iterator[None]:
    try:
        yield
    except ImproperlyConfigured as error:
        raise InputError("", f"A setting in the environment cannot be used: {error}") from None
    except (DatabaseError, InterfaceError) as error:
        # SQLite reports a damaged file as a bare DatabaseError. The other subclasses are faults of the program.
        if type(error) not in (DatabaseError, OperationalError, InterfaceError):
            raise
        where = connection.settings_dict["NAME"] if connection.vendor == "sqlite" else "DATABASE_URL"
        raise InputError(str(where), f"The database cannot be used: {error}") from None


def migrate() -> None:
    """Does nothing when the tables are up to date. Of processes that start together, one migrates and the rest wait."""
    with (settings.DATA_DIR / "migrate.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            if connection.vendor == "postgresql":  # The others may be on other machines.
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()) or _upgrade_was_cut_short():
                call_command("migrate", verbosity=0, interactive=False)
        finally:
            connection.close()  # which frees the advisory lock


def _upgrade_was_cut_short() -> bool:
    """The steps that follow the last migration are part of an upgrade too, and `migrate` takes them up again."""
    from apps.faults.upgrade import underived  # Models can be imported only once Django is loaded.
    from apps.measurements.models import Ratification

    return underived().exists() or Ratification.objects.filter(fingerprints__isnull=True).exists()
