"""Static files, the content security policy, the proxy's headers, logs, and servers that never answer."""

import gzip
import logging
import socket
import time

import pytest
from django.core.mail import EmailMessage
from django.templatetags.static import static
from playwright.sync_api import expect

from airqa_web import environment, logs, mail
from apps.core import jobs
from tests.factories import days_ago, zero_span


def test_static_files_are_compressed_and_kept_only_under_their_release(client):
    source = (environment.ASSETS / "static/airqa/app.css").read_bytes()
    packed = client.get(static("airqa/app.css"), headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.getvalue()) == source
    assert "immutable" in packed["Cache-Control"] and packed["Content-Type"].startswith("text/css")
    for other in ("/static/0123456789ab/airqa/app.css", "/static/airqa/app.css"):
        response = client.get(other)
        assert (response.getvalue(), response["Cache-Control"]) == (source, "no-store")
    assert client.get(static("airqa/none.css")).status_code == 404


def test_a_changed_file_changes_the_release(monkeypatch, tmp_path):
    monkeypatch.setattr(environment, "ASSETS", tmp_path)
    (file := tmp_path / "static/app.js").parent.mkdir()
    releases = set()
    for text in ("1", "2", "1"):
        file.write_text(text)
        releases.add(environment.static_release())
    assert len(releases) == 2


def test_plotly_htmx_and_the_api_page_work_under_the_policy(live_server, page, pages, api, co):
    """The `page` fixture fails on whatever the policy blocks."""
    for days in (9, 6, 3):
        zero_span(co, days_ago(days))
    page.context.add_cookies([{"name": "sessionid", "value": pages.cookies["sessionid"].value, "url": live_server.url}])
    page.set_default_timeout(120_000)
    response = page.goto(f"{live_server.url}/analysers/CO1/charts/")
    assert "default-src 'self'" in response.headers["content-security-policy"]
    expect(page.locator("[data-drawn]").first).to_be_visible(timeout=120_000)
    with page.expect_download():
        page.locator(".modebar-btn[data-title^=Download]").first.dispatch_event("click")

    report = api.post("/api/v1/reports/", {"kind": "suitability", "analyser": "CO1"}).json()
    with page.expect_response(lambda answer: "hx-request" in answer.request.headers):
        page.goto(f"{live_server.url}/reports/{report['id']}/")

    page.goto(f"{live_server.url}/api/v1/docs/")
    expect(page.get_by_role("button", name="Authorize").first).to_be_visible(timeout=120_000)


@pytest.mark.parametrize("behind_proxy", [True, False])
def test_a_lock_out_holds_for_the_clients_own_address(manager, client, settings, behind_proxy):
    settings.BEHIND_PROXY = behind_proxy
    manager.set_password("the right one")
    manager.save()

    def log_in(password, forwarded):
        form = {"username": "manager", "password": password}
        return client.post("/login/", form, headers={"X-Forwarded-For": forwarded}).status_code

    for number in range(5):
        log_in("wrong", f"198.51.100.{number}, 192.0.2.1")
    assert log_in("the right one", "192.0.2.1") == 429
    assert log_in("the right one", "192.0.2.2") == (302 if behind_proxy else 429)


def test_request_lines_hold_no_secret(manager, client, caplog):
    with caplog.at_level(logging.INFO, "airqa.request"):
        client.get(f"/calendar/{manager.calendar_key}.ics?token=private")
    [line] = map(logs.JsonFormatter().format, caplog.records)
    assert '"path": "/calendar/KEY.ics", "status": 200' in line
    assert manager.calendar_key not in line and "private" not in line


def test_only_one_mail_waits_for_a_silent_server(monkeypatch):
    monkeypatch.setattr(mail.Backend, "paused_until", 0)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for _mail in range(3):
            with pytest.raises(OSError, match="time"):
                backend = mail.Backend(*silent.getsockname(), timeout=0.1)
                backend.send_messages([EmailMessage("Alert", to=["qa@example.org"])])
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


def test_only_one_job_waits_for_a_silent_broker(db, monkeypatch, settings, django_capture_on_commit_callbacks):
    def send_task(*args, **kwargs):
        tries.append(args)
        time.sleep(0.25)
        raise TimeoutError

    tries, settings.DISPATCH_JOBS = [], True
    monkeypatch.setattr(jobs, "_broker_paused_until", 0)
    monkeypatch.setattr(jobs.current_app, "send_task", send_task)
    with django_capture_on_commit_callbacks(execute=True):
        for number in range(5):
            jobs.HANDLERS["trail.verify"].enqueue(verification_id=number)
    assert (len(tries), jobs.free().count()) == (1, 5)
