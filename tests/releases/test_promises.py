"""What a release offered and stored still works. Each folder here is one release, and never changes."""

import hashlib
from pathlib import Path

import pytest
from django.core.management import get_commands
from drf_spectacular.generators import SchemaGenerator

from airqa_web.cli import STANDALONE
from tests.support.installation import ROOT

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.txt"))
HOURS = """
from datetime import date
from apps.measurements.aggregates import Series, aggregate
day = date(2024, 3, 1)
rows = aggregate(Series.of_analyser(Analyser.objects.get(code="CO1")), "hour", day, day)
print([row.value for row in rows[:3]], end="|")
print(*Check.objects.values_list("verdict", flat=True))
"""


def names():
    """Commands, REST operations, the fields of their bodies, and migrations with their hashes."""
    schema = SchemaGenerator().get_schema(public=True)
    ours = [name for name, app in get_commands().items() if app == "airqa_web"]
    found = {f"airqa {name}" for name in (*ours, *STANDALONE)}
    found |= {f"{method.upper()} {path}" for path, methods in schema["paths"].items() for method in methods}
    shapes = schema["components"]["schemas"].items()
    found |= {f"{shape}.{field}" for shape, parts in shapes for field in parts.get("properties", ())}
    for path in ROOT.glob("apps/*/migrations/0*.py"):
        found.add(f"{path.relative_to(ROOT)} {hashlib.sha256(path.read_text().encode()).hexdigest()[:16]}")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_nothing_is_taken_away_or_rewritten(db, release):
    assert sorted(set((release / "names.txt").read_text().splitlines()) - names()) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_backup_opens_whole(install, release):
    """It holds synthetic records: hours of 1, 2 and 3 mg/m³, a calibration, a baseline and a span 10 % high."""
    installation = install()
    installation.output("restore", release / "backup.gz")
    installation.output("verify")
    assert installation.output("shell", "-c", HOURS) == "[1.0, 2.0, 3.0]|pass baseline action"
