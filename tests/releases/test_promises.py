"""What a release offered and stored still works. Each folder here is one release, and never changes."""

import gzip
import hashlib
import json
from argparse import ArgumentParser
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest
from django.core.management import get_commands, load_command_class
from django.urls import get_resolver
from drf_spectacular.generators import SchemaGenerator

from airqa_web.cli import STANDALONE
from tests.releases.calls import calls, still_takes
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
# The rows of each table, and how the page of its first and last record answers.
OPEN = """
import json
from django.apps import apps
from django.test import Client
client, rows, answers = Client(headers={"Host": "localhost"}), {}, {}
client.force_login(User.objects.get(username="manager"), "apps.accounts.sessions.Backend")
for model in apps.get_models(include_auto_created=True):
    rows[model._meta.label_lower] = (found := model._base_manager.order_by("pk")).count()
    for one in {found.first(), found.last()} - {None} if hasattr(model, "get_absolute_url") else ():
        answers[one.get_absolute_url()] = client.get(one.get_absolute_url(), follow=True).status_code
print(json.dumps([rows, answers]))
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


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_call_still_fits(release):
    now = {name: words for name, *words in map(str.split, calls())}
    before = {name: words for name, *words in map(str.split, (release / "calls.txt").read_text().splitlines())}
    assert "apps.metrology.checks.drift.span_drift_percent" in before
    assert [name for name, words in before.items() if name not in now or not still_takes(words, now[name])] == []


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= c:", True),
        ("a= b= new= c:= other:=", True),
        ("a b= c=", True),
        ("a b c:", False),
        ("b= a= c:", False),
        ("a b:= c:", False),
        ("a b= c: new:", False),
        ("a b=", False),
    ],
)
def test_what_counts_as_fitting(now, fits):
    assert still_takes(["a", "b=", "c:"], now.split()) is fits


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_records_of_every_app_open(install, release):
    """A thinned-out demo network. Its rows are counted in the file itself."""
    stored, table = Counter(), None
    for item in map(json.loads, gzip.decompress((release / "network.gz").read_bytes()).splitlines()):
        if isinstance(item, dict):
            table = item.get("table")
        else:
            stored[table] += 1
    installation = install()
    installation.output("restore", release / "network.gz")
    installation.output("verify")
    rows, answers = json.loads(installation.output("shell", "-c", OPEN))
    assert {table: count for table, count in stored.items() if rows.get(table, 0) < count} == {}
    assert len(answers) > 40
    assert {path: status for path, status in answers.items() if status != 200} == {}
