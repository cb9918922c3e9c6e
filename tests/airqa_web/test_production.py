"""The Compose file, and its commands run as processes."""

import hashlib
import http.client
import json
import os
import re
import subprocess
import sys
from contextlib import closing
from http.cookies import SimpleCookie
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from airqa_web import startup
from apps.metrology.errors import InputError
from tests.support import listening, manual, wait_for
from tests.support.installation import ROOT
from tests.support.servers import Proxy

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOMAIN = "airqa.example.org"
GIVE_ADDRESS = (
    "from apps.accounts import services; user = User.objects.get(); user.email = 'qa@example.org';"
    "print(services.issue_token(None, services.save_user(None, user)))"
)


def test_the_compose_file_fits_its_schema_and_has_no_default_secret():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert set(re.findall(r"\$\{(?:AIRQA_SECRET_KEY|POSTGRES_PASSWORD)(..)", COMPOSE.read_text())) == {":?"}
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["migrate"]
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["proxy"]


@pytest.mark.parametrize("key", ["", "short", "a" * 64])
def test_production_needs_a_strong_shared_key(monkeypatch, key):
    monkeypatch.setenv("AIRQA_SECRET_KEY", key)
    with pytest.raises(InputError, match="AIRQA_SECRET_KEY"):
        startup.require_shared_settings()


class Visitor:
    """Goes through the proxy, or sends a web server what the proxy passes on."""

    def __init__(self):
        self.cookies = SimpleCookie()

    def send(self, server, path, body=None, **more):
        cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items())
        headers = {"Host": DOMAIN, "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7", "Cookie": cookies}
        if isinstance(server, Proxy):
            connection, headers["X-Forwarded-Proto"] = server.connect(), "http"  # which the proxy must not believe
        else:
            connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
        with closing(connection):
            connection.request("POST" if body else "GET", path, body, headers | more)
            response = connection.getresponse()
            response.content = response.read()
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return response

    def log_in(self, server, password):
        self.send(server, "/login/")
        form = {"username": "manager", "password": password, "csrfmiddlewaretoken": self.cookies["csrftoken"].value}
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Origin": f"https://{DOMAIN}"}
        return self.send(server, "/login/", urlencode(form), **headers)


def test_servers_and_workers_that_share_no_disk(install, postgres_server, redis_server, smtp_server, tmp_path, request):
    """As docs/production.md has it, with a process wherever Docker would start a container."""
    up, logs, backup, copy, restore = manual.calls("production.md", ["docker"], os.environ["PATH"], tmp_path)
    assert (up[:3], logs) == (["docker", "compose", "up"], ["docker", "compose", "logs", "migrate"])
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
    given = dict(line.split("=", 1) for line in (tmp_path / ".env").read_text().splitlines())
    assert set(re.findall(r"\$\{(\w+):\?", COMPOSE.read_text())) == set(given)
    given |= {"EMAIL_URL": smtp_server.url, "AIRQA_METRICS_TOKEN": "scraper"}

    def container(name):
        variable = re.compile(r"\$\{(\w+):[-?]([^}]*)}")
        env = {k: variable.sub(lambda m: given.get(m[1], m[2]), v) for k, v in SERVICES[name]["environment"].items()}
        host = install(**env | {"DATABASE_URL": postgres_server.url, "REDIS_URL": redis_server.url}, AIRQA_TICK_S="4")
        host.command = [
            part.replace("0.0.0.0:8000", f"127.0.0.1:{host.port}") for part in SERVICES[name]["command"][1:]
        ]
        return host

    keyless = container("web")
    del keyless.env["AIRQA_SECRET_KEY"]
    refusal = keyless.run(*keyless.command)
    assert refusal.returncode == 2 and "AIRQA_SECRET_KEY: Not set" in refusal.stderr

    migrate = container("migrate")
    password = migrate.output(*migrate.command).split()[-1]
    one, two, *_others = hosts = [container(name) for name in ("web", "web", "worker-quick", "worker-heavy", "beat")]
    for host in hosts:
        host.start(*host.command)
    assert "no issues (0 silenced)" in migrate.output("check", "--deploy", "--fail-level", "WARNING")
    token = migrate.output("shell", "-c", GIVE_ADDRESS)
    wait_for(lambda: listening(one.port) and listening(two.port), "the web servers", 300)

    person, station = Visitor(), Visitor()
    proxy = Proxy(DOMAIN, one.port)
    request.addfinalizer(proxy.__exit__)
    proxy.start()
    assert person.log_in(proxy, password).status == 302
    assert person.cookies["sessionid"]["secure"]
    page = person.send(two, "/users/")
    assert page.status == 200 and "max-age=31536000" in page.headers["Strict-Transport-Security"]

    def post(path, **body):
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        # In chunks, as several HTTP libraries do unless told otherwise.
        response = station.send(one, f"/api/v1/{path}/", iter([b" ", json.dumps(body).encode()]), **headers)
        assert response.status in (201, 202), response.content
        return json.loads(response.content)

    def add_overdue(code):
        post("analysers", code=code, standard="en14626", site="S", installed_at="2024-01-01T00:00:00Z")
        wait_for(lambda: any(code in mail.get_content() for mail in smtp_server.messages), f"the mail on {code}")

    post("sites", code="S", name="Site", time_zone="UTC")
    add_overdue("LATE1")
    readings = "/api/v1/analysers/LATE1/readings/"
    assert {station.send(proxy, readings, b" " * 2**21).status for _ in range(30)} == {401}
    report = f"/api/v1/reports/{post('reports', kind='suitability', analyser='LATE1')['id']}/"
    sha256 = wait_for(lambda: json.loads(person.send(two, report).content)["sha256"], "the PDF", 300)
    assert {hashlib.sha256(person.send(web, f"{report}pdf/").content).hexdigest() for web in (one, two)} == {sha256}
    assert migrate.output(*SERVICES["beat"]["healthcheck"]["test"][2:]) == "scheduler: ok"
    assert (
        b'airqa_jobs_failed{queue="heavy"} 0' in station.send(two, "/metrics", Authorization="Bearer scraper").content
    )

    redis_server.stop()
    add_overdue("LATE2")

    lines = [json.loads(line) for line in one.log.splitlines()]
    wanted = {"method": "POST", "path": "/api/v1/sites/", "status": 201, "user": "manager", "client": "192.0.2.7"}
    assert any(wanted.items() <= line.items() for line in lines)
    assert {line["client"] for line in lines if line.get("path") in ("/login/", readings)} == {"127.0.0.1"}
    assert not any("Traceback" in host.log for host in hosts[:2])

    def in_container(host, call):
        """The command after the service's name. Its last argument, a file in a volume, is one in our folder."""
        _airqa, *command, file = call[call.index("migrate") + 1 :]
        host.output(*command, tmp_path / Path(file).name)
        return file

    assert copy[3:] == [f"migrate:{in_container(migrate, backup)}", "."]
    assert SERVICES["migrate"]["volumes"] == [f"backups:{Path(backup[-1]).parent}"]
    elsewhere = container("migrate")
    elsewhere.env["DATABASE_URL"] = postgres_server.another_database()
    assert f"{tmp_path}/airqa.gz:{in_container(elsewhere, restore)}:ro" in restore
    assert elsewhere.output("shell", "-c", "print(*Analyser.objects.values_list('code', flat=True))") == "LATE1 LATE2"
