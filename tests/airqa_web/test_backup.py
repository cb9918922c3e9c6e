"""Backup and restore through the real command, between real databases."""

import gzip
import hashlib
import json
import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime

import pytest
from django.db import connection, transaction

from airqa_web.backups import archive, tables
from airqa_web.backups.backup import back_up
from airqa_web.backups.restore import restore
from apps.accounts.models import User
from apps.accounts.services import ensure_manager
from apps.core import files
from apps.core.models import AuditEvent, Job
from apps.core.trail import chain
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError
from apps.schedule.tasks import tick
from apps.sites.models import Site
from tests import factories
from tests.support import wait_for

FILL = """
from datetime import UTC, datetime
from apps.core import files, jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from tests import factories as f
site = f.make_site(name="Żółć \\\\N \\t \\\\ 🌍")
analyser = f.make_analyser("CO1", site=site, model=f.make_model())
f.make_user("auditor", sites=[site])
f.zero_span(analyser, "2024-02-01T10:00:00.000001", 1e-7, 60.123456789012345)
files.store("all bytes", bytes(range(256)) * 9000)
payload = {"big": 2**70, "small": 5e-324, "text": "é" * 300_000}
Job.objects.create(kind="none", state="failed", payload=payload, created_at=datetime(2024, 1, 1, 0, 0, 0, 7, UTC))
Job.objects.create(pk=5000, kind="gone").delete()
request_report(None, KINDS["suitability"], analyser.installations.get())
jobs.run_pending()
"""
# Through the ordinary models, so it shares no code with the backup.
DESCRIBE = """
import hashlib, json
from django.apps import apps
from apps.core import files
from apps.core.trail import chain
from apps.core.trail.verify import verify
def text(value):
    return bytes(value).hex() if isinstance(value, bytes | memoryview) else str(value)
def digest(model):
    rows = sorted(json.dumps(row, default=text, sort_keys=True) for row in model._base_manager.values())
    return hashlib.sha256("".join(rows).encode()).hexdigest()
found = {m._meta.label: digest(m) for m in apps.get_models(include_auto_created=True)}
found["reports"] = [[r.sha256, hashlib.sha256(files.read(r.file)).hexdigest()] for r in Report.objects.all()]
found |= {"problems": [problem.text for problem in verify().problems], "head": chain.head()}
with transaction.atomic():
    found["new ids are free"] = Job.objects.create(kind="new").pk > 5000
    transaction.set_rollback(True)
print(json.dumps(found))
"""


def shell(installation, code):
    imports = "from django.db import transaction\n"
    return installation.output("shell", "-v", "1", "-c", imports + code)


def test_all_four_directions_keep_every_value(install, installation, postgres_server, tmp_path):
    def on_postgres(name):
        return install(DATABASE_URL=postgres_server.another_database(name))

    source, file = installation, tmp_path / "backup.gz"
    expected = json.loads(shell(source, FILL + DESCRIBE))
    [(noted, actual)] = expected["reports"]
    assert noted == actual and expected["problems"] == []
    # Each step restores the one before, so whatever one loses is missing at the end.
    for target in (install(), on_postgres("first"), on_postgres("second"), install()):
        assert source.output("backup", file).endswith(expected["head"])
        assert target.output("restore", file).endswith(expected["head"])
        if "second" in target.env.get("DATABASE_URL", ""):
            assert json.loads(shell(target, DESCRIBE)) == expected
        source = target
    assert json.loads(shell(source, DESCRIBE)) == expected
    assert file.stat().st_mode & 0o077 == 0
    assert (source.data / "secret_key").read_bytes() not in gzip.decompress(file.read_bytes())


def test_an_older_database_is_backed_up_as_it_is_and_restored_up_to_date(install, postgres_server, tmp_path):
    old, new, file = install(), install(DATABASE_URL=postgres_server.url), tmp_path / "old.gz"
    old.output("migrate", "core", "0001")
    with closing(sqlite3.connect(old.data / "airqa.sqlite3")) as database, database:
        database.execute("INSERT INTO core_heartbeat (name, at) VALUES ('old', '2020-01-02 03:04:05.000006')")
    old.output("backup", file)
    assert ["core", "0001_initial"] in (migrations := archive.read(file)[0]["migrations"])
    assert not any(app == "reports" for app, _name in migrations)
    new.output("restore", file)
    code = "print(Heartbeat.objects.get().at, Report.objects.count(), ObjectiveSet.objects.count())"
    assert shell(new, code) == "2020-01-02 03:04:05.000006+00:00 0 2"


@pytest.fixture
def file(transactional_db, tmp_path):
    """A backup with one site, beside a database that is empty again."""
    path = tmp_path / "backup.gz"
    with transaction.atomic():
        factories.make_site("KEPT")
        files.store("noise", hashlib.shake_128().digest(50_000))
        back_up(path)
        transaction.set_rollback(True)
    return path


def rewrite(path, change):
    """With a checksum that fits."""
    header, items = archive.read(path)
    items = list(items)
    change(header, items)
    archive.write(path, header, items)


def test_a_backup_is_of_one_instant_while_others_write(transactional_db, tmp_path, monkeypatch):
    def write(code):
        factories.make_site(code)
        connection.close()

    def read_after_a_write(table, read=tables.read):
        writer = threading.Thread(target=write, args=[f"S{len(written)}"])
        writer.start()
        wait_for(lambda: not writer.is_alive(), "a writer that the backup holds up")
        written.append(table)
        return read(table)

    written = []
    factories.make_site("BEFORE")
    before = chain.head(), AuditEvent.objects.count()
    monkeypatch.setattr(tables, "read", read_after_a_write)
    head = back_up(tmp_path / "backup.gz")
    rows = {}
    for item in archive.read(tmp_path / "backup.gz")[1]:
        if isinstance(item, dict):
            current = rows[item["table"]] = []
        else:
            current.append(item)
    assert Site.objects.count() == len(written) + 1 > 40
    assert (head, len(rows["core.auditevent"]), len(rows["sites.site"])) == (*before, 1)


def test_a_first_start_counts_as_empty_and_the_trail_goes_on(file, browser_of):
    browser_of(ensure_manager()[0])
    tick()
    head = restore(file)["head"]
    assert not User.objects.exists() and chain.head() == head
    assert factories.make_site("NEXT").pk > Site.objects.get(code="KEPT").pk
    assert verify(head).problems == []


def test_an_installation_in_use_is_refused(file):
    factories.make_user("technician")
    with pytest.raises(InputError, match=r"not empty.*accounts\.user"):
        restore(file)


def test_a_row_that_cannot_be_stored_undoes_everything(file):
    def orphan_a_chunk(header, items):
        start = next(n for n, item in enumerate(items) if isinstance(item, dict) and item["table"] == "core.storedfile")
        del items[start + 1]

    rewrite(file, orphan_a_chunk)
    ensure_manager()
    Job.objects.create(kind="kept", created_at=datetime(2020, 1, 1, tzinfo=UTC))
    head = chain.head()
    with pytest.raises(InputError, match="nothing was restored"):
        restore(file)
    assert (Site.objects.count(), User.objects.count(), Job.objects.count(), chain.head()) == (0, 1, 1, head)
    assert verify().problems == []


def test_a_damaged_or_newer_backup_is_refused_before_the_database_is_touched(file, django_assert_num_queries):
    whole = file.read_bytes()
    text, middle = gzip.decompress(whole), len(whole) // 2
    damaged = [
        *(whole[:size] for size in (0, 5, middle, len(whole) - 1)),
        whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :],
        whole + b"more",
        gzip.compress(text.replace(b"KEPT", b"KEPS")),
        gzip.compress(text[: text.rindex(b'{"sha256"')]),
        b"code,name\n",
    ]
    with django_assert_num_queries(0):
        for content in damaged:
            file.write_bytes(content)
            with pytest.raises(InputError, match=r"cut off or was altered|not an AirQA backup"):
                restore(file)
        for change in ({"version": 2}, {"migrations": [["sites", "9999_future"]]}):
            file.write_bytes(whole)
            rewrite(file, lambda header, items, change=change: header.update(change))
            with pytest.raises(InputError, match="newer AirQA"):
                restore(file)


def test_a_failed_backup_leaves_the_last_one_and_no_other_file_is_replaced(file, monkeypatch):
    other = file.with_name("notes.txt")
    other.write_text("mine")
    with pytest.raises(InputError, match="is no backup"):
        back_up(other)
    whole = file.read_bytes()
    monkeypatch.setattr(tables, "read", lambda table: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        back_up(file)
    assert (sorted(file.parent.iterdir()), file.read_bytes(), other.read_text()) == ([file, other], whole, "mine")
