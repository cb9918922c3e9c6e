"""Faults on PostgreSQL, Redis and SMTP. The tests share one installation, which has to outlive them all.

A kill comes while a table lock or the mail server holds its victim in the middle of the work.
"""

import asyncio
import hashlib
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest
import redis
import requests

from tests.support import servers, wait_for
from tests.support.faults import START, Rig, at_once, check, delivery, minutes
from tests.support.installation import Installation

pytestmark = [pytest.mark.processes, pytest.mark.redis]


class HesitantSmtp(servers.Smtp):
    """With `stall` set, it leaves the next mail unanswered, having either "kept" or "dropped" it."""

    stall = stalled = None

    async def handle_DATA(self, server, session, envelope):
        stall, self.stall = self.stall, None
        answer = None if stall == "dropped" else await super().handle_DATA(server, session, envelope)
        if stall:
            self.stalled = envelope.content.decode()
            await asyncio.Event().wait()
        return answer

    def texts(self):
        return [mail.get_content() for mail in self.messages]

    def about(self, text):
        return [mail for mail in self.messages if text in mail.get_content()]


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with ExitStack() as stack:
        postgres, broker, smtp = (stack.enter_context(s()) for s in (servers.Postgres, servers.Redis, HesitantSmtp))
        env = {"DATABASE_URL": postgres.url, "REDIS_URL": broker.url, "EMAIL_URL": smtp.url, "AIRQA_TICK_S": "2"}
        installation = stack.enter_context(closing(Installation(tmp_path_factory.mktemp("faults") / "data", **env)))
        yield SimpleNamespace(rig=Rig(installation), postgres=postgres, broker=broker, smtp=smtp)
        print(installation.log)


@pytest.fixture
def rig(world):
    yield world.rig
    world.rig.assert_sound(world.smtp.texts)


@pytest.fixture
def background():
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit


def failure_of(code):
    return f"{code}: Zero and span check failed"


def test_a_worker_killed_during_a_pdf(rig):
    code = rig.analyser()
    rig.fail_a_check(code)
    files = rig.count("core_storedfile")
    with rig.barrier("core_filechunk") as reached:
        report = rig.create("reports/", {"kind": "suitability", "analyser": code})
        reached()
        rig.kill("heavy")
    path = f"reports/{report['id']}/"
    assert (rig.call(path).json()["state"], rig.count("core_storedfile")) == ("pending", files)

    rig.let_a_minute_pass("report.make")
    rig.wait(lambda: rig.count("reports_report WHERE state <> 'pending'"), "the report")
    [issued] = rig.call("reports/?kind=suitability").json()["results"]
    assert (issued["state"], issued["number"]) == ("ready", report["number"])
    pdf = rig.call(f"{path}pdf/").content
    assert (pdf[:4], hashlib.sha256(pdf).hexdigest()) == (b"%PDF", issued["sha256"])
    assert rig.count("core_storedfile") == files + 1


def test_a_worker_killed_during_a_mail(rig, world):
    smtp = world.smtp
    for fate, copies in (("dropped", 1), ("kept", 2)):
        smtp.stall, smtp.stalled = fate, None
        rig.analyser()
        stalled = wait_for(lambda: smtp.stalled, "the mail")
        rig.kill("quick")
        rig.let_a_minute_pass("schedule.send_digest")
        rig.settle()
        # One that the server had kept goes again, as the same message.
        assert sum(mail["Message-ID"] in stalled for mail in smtp.messages) == copies


def test_redis_stopped_then_flushed(rig, world):
    code, processes = rig.analyser(), [rig.pids(name) for name in ("quick", "heavy", "beat")]
    with rig.barrier("core_filechunk") as reached:  # so that the heavy worker ends a job while Redis is away
        rig.create("reports/", {"kind": "suitability", "analyser": code, "draft": True})
        reached()
        world.broker.stop()
    try:
        wait_for(lambda: not rig.count("core_job WHERE kind = 'report.make' AND state = 'running'"), "that job")
        rig.fail_a_check(code)
        report = rig.create("reports/", {"kind": "suitability", "analyser": code, "draft": True})
        state = partial(rig.column, f"SELECT state FROM reports_report WHERE id = '{report['id']}'")
        assert state() == ["pending"]
    finally:
        world.broker.start()
    rig.wait(lambda: state() == ["ready"], "the report")
    rig.wait(lambda: world.smtp.about(failure_of(code)), "the alert")

    # The heavy worker is held in one job, so the message of the next is certain to be in Redis.
    with rig.barrier("core_filechunk") as reached, redis.Redis.from_url(world.broker.url) as broker:
        drafts = [rig.create("reports/", {"kind": "suitability", "analyser": code, "draft": True})]
        reached()
        drafts += [rig.create("reports/", {"kind": "suitability", "analyser": rig.analyser(), "draft": True})]
        assert broker.llen("heavy")
        broker.flushall()
    rig.wait(lambda: not rig.count("reports_report WHERE state = 'pending'"), "the reports")
    assert [rig.call(f"reports/{one['id']}/").json()["state"] for one in drafts] == ["ready", "ready"]
    assert len(world.smtp.about(failure_of(code))) == 1
    assert [rig.pids(name) for name in ("quick", "heavy", "beat")] == processes


def test_postgresql_crashes_during_a_sync(rig, world, background):
    code, post = rig.analyser(), rig.log_in()
    send = partial(rig.call, f"analysers/{code}/readings/")
    first, second = minutes(0, 1500), minutes(1500, 1500)
    assert send(delivery(first)).status_code == 201
    rig.settle()
    processes = [rig.pids(name) for name in ("web", "quick", "heavy", "beat")]

    with rig.barrier("measurements_feed") as reached:  # written after the readings, in their transaction
        cut_off = background(send, delivery(second))
        reached()
        world.postgres.stop(signal.SIGQUIT)
    try:
        logged = len(rig.installation.log)
        for answer in (cut_off.result(), send(delivery(second)), rig.call("checks/", check(code))):
            assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
            assert "database cannot be reached" in answer.json()["detail"]
        page = post("/import/readings/", {})
        assert (page.status_code, "database cannot be reached" in page.text) == (503, True)
        wait_for(lambda: "tasks.tick" in rig.installation.log[logged:], "a worker to miss the database")
    finally:
        world.postgres.start()

    assert rig.values(code) == [value for _end, value in first]
    assert [send(delivery(rows)).json()["stored"] for rows in (first, second)] == [0, 1500]
    assert rig.values(code) == [value for _end, value in first + second]
    rig.fail_a_check(code)
    rig.wait(lambda: world.smtp.about(failure_of(code)), "the alert")
    assert [rig.pids(name) for name in ("web", "quick", "heavy", "beat")] == processes


def test_web_and_worker_killed_during_an_import(rig, background):
    code, post, rows = rig.analyser(), rig.log_in(), minutes(0, 3000)
    text = "Time,CO (mg/m3)\n" + "".join(f"{end},{value}\n" for end, value in rows)
    upload = partial(post, "/import/readings/", {"analyser": code, "adjusted": "yes"}, {"file": ("co.csv", text)})
    history = [check(code, hours) for hours in range(100, 150)]
    tables = ("core_storedfile", "measurements_upload", "calibrations_check", "measurements_batch")
    before = [rig.count(table) for table in tables]
    for table, send in (
        ("measurements_upload", upload),
        ("calibrations_evaluation", partial(rig.call, "checks/", history)),
    ):
        with rig.barrier(table) as reached:
            cut_off = background(send)
            reached()
            rig.kill("web")
        assert isinstance(cut_off.exception(), requests.ConnectionError)
        assert [rig.count(table) for table in tables] == before

    page, state = upload().headers["Location"], partial(rig.column, "SELECT state FROM measurements_upload")
    rig.wait(lambda: state() != ["reading"], "the preview")
    assert state() == ["ready"], rig.column("SELECT preview FROM measurements_upload")
    with rig.barrier("measurements_feed") as reached:
        assert post(f"{page}act/", {"revision": "0"}).status_code == 302
        reached()
        rig.kill("web")
        rig.kill("heavy")
    assert (state(), rig.values(code)) == (["storing"], [])
    rig.let_a_minute_pass("imports.work")
    rig.wait(lambda: state() == ["stored"], "the import")
    assert rig.values(code) == [value for _end, value in rows]
    assert len(rig.create("checks/", history)) == 50


def test_smtp_down_then_back(rig, world):
    world.smtp.stop()
    try:
        rig.fail_a_check(code := rig.analyser())
        # More often than any other kind of job is tried.
        rig.wait(lambda: rig.count("core_job WHERE kind = 'schedule.send_digest' AND attempts > 5"), "the retries")
        assert not world.smtp.about(code)
    finally:
        world.smtp.start()
    rig.settle()
    assert len(world.smtp.about(failure_of(code))) == 1


def test_two_beats_and_two_workers(rig, world):
    extra = [rig.installation.start("beat"), rig.installation.start("worker", "--queue", "quick")]
    try:
        # Only with both beats and both workers at work can two rounds wait here, having seen the same dues.
        with rig.barrier("schedule_alert"):
            code = rig.analyser()
            wait_for(lambda: rig.count("pg_locks WHERE NOT granted") > 1, "two rounds at once")
        rig.fail_a_check(code)
        rig.settle()
        assert [process.poll() for process in extra] == [None, None]
    finally:
        for process in extra:
            process.terminate()
            process.wait(60)
    titles = rig.column(f"SELECT title FROM schedule_alert WHERE title LIKE '%{code}%'")
    assert len(titles) == len(set(titles)) > 1
    assert {len(world.smtp.about(title)) for title in titles if "failed" in title} == {1}
    assert all(mail.get_content().count(title) <= 1 for mail in world.smtp.messages for title in titles)
    assert all(len(world.smtp.about(title)) <= 1 for title in titles)


def test_twenty_clients_post_the_same_check(rig):
    answers = at_once([partial(rig.call, "checks/", check(rig.analyser()))] * 20)
    assert Counter(answer.status_code for answer in answers) == {201: 1, 200: 19}
    assert len({(answer.json()["id"], answer.json()["received_at"]) for answer in answers}) == 1


def test_writers_of_every_kind_at_once(rig):
    one, other, spare = rig.analyser(), rig.analyser(), rig.analyser(spare=True)
    at_site, stored = one, []
    for turn in range(4):
        when, rows = (START + timedelta(days=turn + 1)).isoformat(), minutes(turn * 200, 200)
        hours, limits = turn * 24 + 1, {"kind": "zero_span", "days": 5 + turn, "reason": "Trial."}
        writes = [
            ("checks/", [check(one, hours), check(other, hours, span=60 + turn * 5)]),
            ("checks/", [check(other, hours + 1), check(one, hours + 1, span=70)]),
            ("checks/", check(spare, hours + 2) | {"kind": "sampling_line", "data": {"reference": 10, "measured": 9}}),
            *((f"analysers/{code}/readings/", delivery(rows)) for code in (one, other)),
            (f"analysers/{spare}/install/", {"site": one, "installed_at": when, "replaces": at_site}),
            ("adjustments/", {"standard": "en14626", **limits}),
            ("adjustments/", {"analyser": other, **limits}),
        ]
        answers = at_once([partial(rig.call, *write) for write in writes])
        assert [answer.text for answer in answers if not answer.ok] == []
        at_site, spare, stored = spare, at_site, stored + [value for _end, value in rows]
    assert rig.values(other) == stored


def test_a_deadlock_is_a_clean_retry(rig):
    sent = check(code := rig.analyser())
    rig.settle()
    with ThreadPoolExecutor(2) as pool, rig.connect() as rival:
        # The rival holds a table that the request needs last, and is too patient to be the one that is ended.
        rival.execute("BEGIN; SET LOCAL deadlock_timeout = '10min'; LOCK calibrations_evaluation IN SHARE MODE")
        with rig.barrier("calibrations_check") as reached:
            refused = pool.submit(rig.call, "checks/", sent)
            reached()
            pool.submit(rival.execute, "SELECT FROM analysers_analyser WHERE code = %s FOR NO KEY UPDATE", [code])
            wait_for(lambda: rig.count(f"pg_locks WHERE NOT granted AND pid = {rival.info.backend_pid}"), "the rival")
        answer = refused.result()
    assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
    assert "Try again" in answer.json()["detail"]
    rig.create("checks/", sent)
