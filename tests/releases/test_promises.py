"""What a release offered and stored still works. Each folder here is one release, and never changes."""

import hashlib
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import pytest
from django.core.management import get_commands, load_command_class
from django.urls import get_resolver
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


def commands():
    modules = {name: load_command_class(app, name) for name, app in get_commands().items() if app == "airqa_web"}
    for name, command in (modules | {name: import_module(path) for name, path in STANDALONE.items()}).items():
        command.add_arguments(parser := ArgumentParser(add_help=False))
        flags = [f" {flag}" for action in parser._actions for flag in action.option_strings]
        yield from (f"airqa {name}{flag}" for flag in ("", *flags))


def pages(patterns, above="/"):
    """Printed labels, issued PDFs and mails hold their addresses."""
    for one in patterns:
        path = above + str(one.pattern)
        if "api/" not in path:
            yield from pages(one.url_patterns, path) if hasattr(one, "url_patterns") else [f"page {path}"]


def names():
    """Commands and flags, pages, REST operations with their parameters and fields, and migrations with hashes."""
    schema = SchemaGenerator().get_schema(public=True)
    found = {*commands(), *pages(get_resolver().url_patterns)}
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            asked = [f"?{one['name']}" for one in operation.get("parameters", ()) if one["in"] == "query"]
            found |= {f"{method.upper()} {path}{query}" for query in ("", *asked)}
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
