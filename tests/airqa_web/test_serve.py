"""The real processes, from outside."""

import os
import signal
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import redis

from tests.support import listening, wait_for
from tests.support.installation import living

GIVE_ADDRESS = "from apps.accounts.models import User; User.objects.update(email='qa@example.org')"
UNSENT = "SELECT 1 FROM schedule_digest WHERE sent_at IS NULL"


def rows(installation, sql):
    if url := installation.env.get("DATABASE_URL"):
        with psycopg.connect(url) as database:
            return database.execute(sql).fetchall()
    with closing(sqlite3.connect(installation.data / "airqa.sqlite3", timeout=60, isolation_level=None)) as database:
        return database.execute(sql).fetchall()


def add_neglected_analyser(installation, token):
    site = {"code": "OLD", "name": "Old", "time_zone": "UTC"}
    installed = (datetime.now(UTC) - timedelta(days=60)).isoformat()
    analyser = {"code": "LATE1", "standard": "en14626", "site": "OLD", "installed_at": installed}
    assert installation.request("/api/v1/sites/", token, site)[0] == 201
    assert installation.request("/api/v1/analysers/", token, analyser)[0] == 201


def children(server, name):
    return [pid for pid in living(server) if Path(f"/proc/{pid}/comm").read_text() == f"airqa-{name}\n"]


def test_alerts_are_mailed_once_across_a_restart(installation):
    installation.env["AIRQA_TICK_S"] = "2"
    server = installation.serve()
    assert installation.request("/healthz") == (200, {"status": "ok"})
    installation.output("shell", "-c", GIVE_ADDRESS)
    add_neglected_analyser(installation, installation.token())
    wait_for(lambda: installation.mails() and not rows(installation, UNSENT), "the mail")
    mails = installation.mails()
    assert any("overdue" in mail and installation.url in mail for mail in mails)
    told = "SELECT alert_id, recipient_id FROM schedule_notification ORDER BY 1, 2"
    before = rows(installation, "SELECT id FROM schedule_alert ORDER BY 1"), rows(installation, told)

    second = installation.run("serve", "--port", installation.port)
    assert second.returncode == 2
    assert "already running" in second.stderr

    server.terminate()
    assert server.wait(60) == 0
    wait_for(lambda: not living(server), "the children to end")
    assert not listening(installation.port)

    installation.serve()
    assert (rows(installation, "SELECT id FROM schedule_alert ORDER BY 1"), rows(installation, told)) == before
    assert not rows(installation, UNSENT)
    assert installation.mails() == mails
    assert installation.log.count("password: ") == 1
    assert "Traceback" not in installation.log


def test_a_mail_that_a_killed_server_owed_goes_at_the_next_start(installation, smtp_server):
    smtp_server.stop()
    installation.env["EMAIL_URL"] = smtp_server.url
    server = installation.serve()
    assert installation.log.count("password: ") == 1
    installation.output("shell", "-c", GIVE_ADDRESS)
    add_neglected_analyser(installation, installation.token())
    installation.output("shell", "-c", "from apps.schedule.tasks import tick; tick()")
    assert rows(installation, UNSENT)

    server.kill()
    wait_for(lambda: not living(server), "the children to end")
    # As if a worker had died holding it.
    rows(installation, "UPDATE core_job SET state = 'running', free_at = '2999-01-01' WHERE state != 'done'")
    smtp_server.start()
    installation.serve()
    wait_for(lambda: not rows(installation, UNSENT), "the mail")
    [mail] = smtp_server.messages
    assert "LATE1" in mail.get_content()


def test_dead_children_come_back_and_missing_pdf_libraries_are_named(installation, tmp_path):
    (tmp_path / "weasyprint.py").write_text("raise OSError('cannot load library libpango')")
    installation.env["PYTHONPATH"] += f":{tmp_path}"
    server = installation.serve()
    assert "apt install libpango-1.0-0" in installation.log
    names = ("web", "quick", "heavy", "beat")
    first = {name: wait_for(lambda name=name: children(server, name), name) for name in names}
    for pids in first.values():
        os.killpg(os.getpgid(pids[0]), signal.SIGKILL)
    wait_for(lambda: installation.log.count("starting it again") == len(names), "the restarts")
    assert installation.request("/healthz")[0] == 200
    for name in names:
        assert not set(wait_for(lambda name=name: children(server, name), name)) & set(first[name])
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    wait_for(lambda: not living(server), "the children to end")


def test_two_workers_on_redis_deliver_an_overdue_mail_once(install, postgres_server, redis_server, smtp_server):
    installation = install(
        DATABASE_URL=postgres_server.url, REDIS_URL=redis_server.url, EMAIL_URL=smtp_server.url, AIRQA_TICK_S="4"
    )
    installation.serve()
    worker = installation.start("worker")
    installation.output("shell", "-c", GIVE_ADDRESS)
    add_neglected_analyser(installation, installation.token())
    wait_for(lambda: smtp_server.messages, "beat to bring the mail")

    # Ticks and the same job again, for both workers to race on.
    repeat = (
        "from apps.core.models import Job; from apps.core.tasks import run_job; from apps.schedule.tasks import tick;"
        "[(tick.delay(), run_job.delay(job.pk)) for job in list(Job.objects.all()) * 5]"
    )
    installation.output("shell", "-c", repeat)
    with redis.Redis.from_url(redis_server.url) as broker:
        wait_for(lambda: not broker.exists("quick"), "the queue to empty")
    wait_for(lambda: not rows(installation, UNSENT), "the mail to be noted")
    assert worker.poll() is None
    installation.close()
    [mail] = smtp_server.messages
    assert "overdue" in mail["Subject"]
    assert "LATE1" in mail.get_content()
    assert "Traceback" not in installation.log
