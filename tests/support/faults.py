"""A running installation with the means to break it at a chosen moment, and to see what came through."""

import os
import re
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from threading import Barrier
from uuid import uuid4

import psycopg
import requests

from tests.support import wait_for
from tests.support.installation import living

START = datetime(2025, 1, 10, tzinfo=UTC)
_PREPARE = (
    "from apps.accounts.models import User; from apps.accounts.services import issue_token, save_user;"
    "user = User.objects.get(); user.email = 'qa@example.org'; print(issue_token(None, save_user(None, user, ())))"
)


def check(code, hours=1, span=60):
    when = (START + timedelta(hours=hours)).isoformat()
    data = {"zero": 0, "span": span}
    return {"id": str(uuid4()), "analyser": code, "kind": "zero_span", "performed_at": when, "data": data}


def minutes(first, number):
    """Each minute's value is its number, so a lost or doubled one shows."""
    return [((START + timedelta(minutes=n)).isoformat(), n / 100) for n in range(first + 1, first + number + 1)]


def delivery(rows):
    readings = [{"end": end, "value": value} for end, value in rows]
    return {"interval_s": 60, "unit": "mg/m3", "adjusted": True, "readings": readings}


def at_once(calls):
    barrier = Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: (barrier.wait(), call())[1], calls))


def _session():
    session = requests.Session()
    session.trust_env = False  # no proxy
    session.headers["Connection"] = "close"
    return session


class Rig:
    """`airqa serve`, with a manager who gets alerts."""

    def __init__(self, installation):
        self.installation, self.url = installation, installation.url
        self.server = installation.serve()
        self.token = installation.output("shell", "-c", _PREPARE)
        self.acknowledged, self._numbers = set(), count(1)

    def call(self, path, body=None, headers=None, **options):
        """A POST if there is anything to send. The checks that it acknowledges are noted."""
        headers = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        method = "GET" if body is None and not options else "POST"
        with _session() as session:
            url = f"{self.url}/api/v1/{path}"
            answer = session.request(method, url, json=body, headers=headers, timeout=120, **options)
        if path == "checks/" and body and answer.ok:
            self.acknowledged |= {one["id"] for one in (body if isinstance(body, list) else [body])}
        return answer

    def create(self, path, body):
        answer = self.call(path, body)
        assert answer.status_code == 201, answer.text
        return answer.json()

    def analyser(self, spare=False):
        """The code of a new one, at a site of the same code. It is long overdue, so alerts follow."""
        code = f"CO-{next(self._numbers):03}"
        if not spare:
            self.create("sites/", {"code": code, "name": code, "time_zone": "UTC"})
        place = {} if spare else {"site": code, "installed_at": START.isoformat()}
        self.create("analysers/", {"code": code, "standard": "en14626", **place})
        return code

    def fail_a_check(self, code):
        self.create("checks/", check(code, 1))
        assert self.create("checks/", check(code, 2, span=70))["verdict"] == "action"

    def values(self, code):
        return [row["raw"] for row in self.call(f"analysers/{code}/readings/").json()["results"]]

    def log_in(self):
        """`post(path, fields, files)` as the manager's browser would."""
        session = _session()
        session.get(f"{self.url}/")

        def post(path, fields, files=None):
            fields = {"csrfmiddlewaretoken": session.cookies["csrftoken"], **fields}
            return session.post(self.url + path, fields, files=files, allow_redirects=False, timeout=120)

        name, password = re.search(r"user: (\S+) +password: (\S+)", self.installation.log).groups()
        assert post("/login/", {"username": name, "password": password}).status_code == 302
        return post

    def connect(self):
        if url := self.installation.env.get("DATABASE_URL"):
            return closing(psycopg.connect(url, autocommit=True))
        return closing(sqlite3.connect(self.installation.data / "airqa.sqlite3", timeout=60, isolation_level=None))

    def column(self, sql):
        with self.connect() as database:
            cursor = database.execute(sql)
            return [row[0] for row in cursor.fetchall()] if cursor.description else []

    def count(self, rows):
        return self.column(f"SELECT count(*) FROM {rows}")[0]

    @contextmanager
    def barrier(self, table):
        """On PostgreSQL, stops whoever writes to the table. It gives a function that waits until someone has."""
        waiting = f"pg_locks WHERE relation = '{table}'::regclass AND NOT granted"
        with self.connect() as database:
            database.execute(f"BEGIN; LOCK TABLE {table} IN SHARE MODE")
            yield lambda: wait_for(lambda: self.count(waiting), f"a write to {table}")

    def pids(self, name):
        found = set()
        for pid in living(self.server):
            with suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text() == f"airqa-{name}\n":
                    found.add(pid)
        return found

    def kill(self, name):
        """The supervisor starts another."""
        doomed = self.pids(name)
        os.killpg(os.getpgid(min(doomed)), signal.SIGKILL)
        wait_for(lambda: not doomed & self.pids(name), f"{name} to die")

    def let_a_minute_pass(self, kind):
        """For the job of a worker that was killed. That must be enough for another to take it."""
        earlier = ", ".join(f"{name} = {name} - interval '1 minute'" for name in ("free_at", "dispatched_at"))
        freed = f"UPDATE core_job SET {earlier} WHERE state = 'running' AND kind = '{kind}' RETURNING free_at < now()"
        assert self.column(freed) == [True]

    def wait(self, condition, what):
        """Meanwhile, jobs that wait for the sweep or for a retry are aged. Leases are left alone."""

        def aged():
            past = f"'{datetime.now(UTC) - timedelta(minutes=1):%Y-%m-%d %H:%M:%S}+00'"
            past = past if "DATABASE_URL" in self.installation.env else past.replace("+00", "")
            self.column(f"UPDATE core_job SET free_at = {past}, dispatched_at = {past} WHERE state = 'pending'")
            return condition()

        return wait_for(aged, what)

    def settle(self):
        """Until the scheduler has made a whole round after now, and all the work is done."""
        last_round = "SELECT at FROM core_heartbeat WHERE name = 'scheduler'"
        for _ in range(2):
            before = self.column(last_round)
            self.wait(lambda before=before: self.column(last_round) != before, "the scheduler")
        self.wait(lambda: not self.count("core_job WHERE state IN ('pending', 'running')"), "the jobs")

    def assert_sound(self, mails):
        """What must hold after any fault. `mails()` gives the text of each that has arrived."""
        self.settle()
        assert not self.column("SELECT error FROM core_job WHERE state = 'failed'")
        stored = [str(pk).replace("-", "") for pk in self.column("SELECT id FROM calibrations_check")]
        assert sorted(stored) == sorted(pk.replace("-", "") for pk in self.acknowledged)
        assert not self.count("measurements_upload WHERE state IN ('reading', 'storing')")
        chunks = "SELECT coalesce(sum(length(content)), 0) FROM core_filechunk WHERE file_id = f.id"
        assert not self.count(f"core_storedfile f WHERE size = 0 OR size <> ({chunks})")

        def all_told():
            titles = self.column("SELECT title FROM schedule_alert WHERE cleared_at IS NULL")
            told = "\n".join(mails())
            return titles and all(title in told for title in titles)

        # A job that ended late may have left a reminder, whose alert the next round raises.
        self.wait(all_told, "a mail of every alert")
        verified = self.installation.run("verify")
        assert verified.returncode == 0, verified.stdout + verified.stderr
