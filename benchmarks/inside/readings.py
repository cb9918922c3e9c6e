"""Importing readings, beside the database's own bulk load of the same rows."""

import csv
import time
from datetime import UTC, datetime
from io import StringIO
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.db import connection, transaction
from django.db.models import Sum
from django.db.models.functions import Length

from apps.measurements.models import Batch, Block, Day
from benchmarks.harness import peak_mb
from tests import factories


def import_file(path: str, code: str, warm_up: str) -> dict[str, float]:
    """From the file to stored and aggregated, in a process that has loaded its libraries, as a worker has."""
    site = factories.make_site(code, "UTC")
    for name, file in ((f"{code}-warm", warm_up), (code, path)):
        analyser = factories.make_analyser(name, site=site, installed_at=datetime(2000, 1, 1, tzinfo=UTC))
        factories.record(analyser, "calibration", "2000-01-02")
        start = time.perf_counter()
        call_command("import", file, "--column", "CO", "--unit", "ppm", "--analyser", name, stdout=StringIO())
        seconds = time.perf_counter() - start
    blocks = Block.objects.filter(analyser=analyser).aggregate(size=Sum(Length("content")))["size"]
    days = Day.objects.filter(analyser=analyser).aggregate(size=Sum(Length("hours")))["size"]
    return {
        "seconds": seconds,
        "mb": peak_mb("self"),
        "stored": Batch.objects.get(analyser=analyser).stored,
        "bytes": blocks + days,
    }


def bulk_load(path: str) -> float:
    """COPY or executemany of rows that are parsed already, into a table with a primary key."""
    with Path(path).open() as lines:
        rows: list[Any] = [(1, end, float(value)) for end, value in list(csv.reader(lines))[1:]]
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE bulk (analyser int, at timestamp, value float8, PRIMARY KEY (analyser, at))")
        start = time.perf_counter()
        with transaction.atomic():
            if connection.vendor == "sqlite":
                connection.connection.executemany("INSERT INTO bulk VALUES (?, ?, ?)", rows)
            else:
                with cursor.copy("COPY bulk FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
        return time.perf_counter() - start


def stored_readings() -> int:
    return Batch.objects.aggregate(total=Sum("stored"))["total"] or 0


def database_bytes() -> int:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
        else:
            cursor.execute("SELECT pg_database_size(current_database())")
        return int(cursor.fetchone()[0])
