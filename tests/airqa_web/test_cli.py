import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from airqa_web import cli
from tests.support import free_port

CHART = {"target": 200, "s_ams": 5, "lambda": 0.25, "k": 2, "values": [200, 204]}
EWMA = [200, 201]  # 0.25 × 204 + 0.75 × 200


def refusal(done):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    return done.stderr


@pytest.fixture
def airqa(monkeypatch, capsys):
    """The command in this process, which is quicker where the environment plays no part."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["airqa", *map(str, arguments)])
        try:
            cli.main()
            code = 0
        except SystemExit as stop:
            code = stop.code
        return subprocess.CompletedProcess(arguments, code, *capsys.readouterr())

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_calc_reads_files_as_windows_saves_them(airqa, tmp_path, encoding):
    (file := tmp_path / "in.json").write_text(json.dumps(CHART), encoding)
    assert json.loads(airqa("calc", "control-chart", file).stdout)["ewma"]["values"] == EWMA


def test_calc_needs_no_django_settings_or_data_folder(install):
    bare = install(DATABASE_URL="nonsense", PYTHONPROFILEIMPORTTIME="1")
    done = bare.run("calc", "control-chart", "-", stdin=json.dumps([CHART, CHART]))
    assert [answer["ewma"]["values"] for answer in json.loads(done.stdout)] == [EWMA, EWMA]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "apps.metrology.calculators" in imported
    assert not imported & {"django", "celery", "scipy"}
    assert not bare.data.exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{"target": 1,\n "s_ams": 0,5}', "line 2"),
        (b'{"target": NaN, "s_ams": 1}', "target"),
        (b'{"target": 1e999, "s_ams": 1}', "target"),
        (b'{"target": 1, "target": 2, "s_ams": 1}', "twice"),
        (b'{"note": "\xb5g"}', "UTF-8"),
        (b'[{"name": "a vector", "input": {}, "expect": {}}]', "[0]"),
        pytest.param(b"[" * 100_000, "nested", id="deep"),
        (b"null", "object"),
    ],
)
def test_calc_names_the_fault(airqa, tmp_path, content, cause):
    (file := tmp_path / "in.json").write_bytes(content)
    assert cause in refusal(airqa("calc", "control-chart", file))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["calc"], "required"),
        (["calc", "chek", "-"], "control-chart"),
        (["calc", "check", "absent.json"], "absent.json: No such file"),
        (["calc", "check", Path(__file__).parent], "directory"),
        (["tokn"], "Did you mean token?"),
        (["token", "a", "--role", "king"], "--role"),
        (["serve", "--port", "http"], "--port"),
        (["serve", "--port", "70000"], "65535"),
        (["check", "--tag", "no_such_tag"], "no_such_tag"),
    ],
)
def test_bad_arguments(airqa, arguments, cause):
    assert cause in refusal(airqa(*arguments))


def test_help_lists_both_kinds_of_command(airqa):
    assert {"calc", "serve", "token", "migrate,"} <= set(airqa().stdout.split())


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("DATABASE_URL", "nonsense", "DATABASE_URL"),
        ("DATABASE_URL", "postgres://a:secret@127.0.0.1:port/a", "DATABASE_URL"),
        ("DATABASE_URL", "postgres://a:secret@127.0.0.1:{closed}/a", "database cannot be used"),
        ("REDIS_URL", "nonsense", "REDIS_URL"),
        ("AIRQA_TIME_ZONE", "Mars/Olympus", "Mars/Olympus"),
        ("AIRQA_DATA_DIR", f"{__file__}/data", "AIRQA_DATA_DIR"),
    ],
)
def test_bad_settings(install, name, value, cause):
    line = refusal(install(**{name: value.format(closed=free_port())}).run("token", "a", "--role", "manager"))
    assert cause in line
    assert "secret" not in line


def test_a_damaged_database_is_named(installation):
    (installation.data / "airqa.sqlite3").write_text("not a database" * 100)
    assert "airqa.sqlite3" in refusal(installation.run("serve", "--port", installation.port))


def test_a_port_in_use(installation):
    with socket.create_server(("127.0.0.1", installation.port)):
        assert f"{installation.port} is in use" in refusal(installation.run("serve", "--port", installation.port))


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_commands_that_start_together_on_nothing_both_work(install, request, database):
    if database == "sqlite":
        pair = [install()] * 2
    else:
        url = request.getfixturevalue("postgres_server").url
        pair = [install(DATABASE_URL=url), install(DATABASE_URL=url)]
    started = [one.start("token", name, "--role", "station") for one, name in zip(pair, "ab", strict=True)]
    assert [process.wait(300) for process in started] == [0, 0]
    assert len({word for one in pair for word in one.log.split() if word.startswith("airqa_")}) == 2


def test_the_installer_asks_for_a_newer_python(tmp_path):
    root = Path(__file__).parents[2]
    for name in ("bin/serve", "bin/install", "requirements/runtime.txt"):
        (copy := tmp_path / name).parent.mkdir(exist_ok=True)
        copy.write_bytes((root / name).read_bytes())
        copy.chmod(0o755)
    env = {"PATH": "/usr/bin:/bin", "PYTHON": "false"}
    assert "3.11" in refusal(subprocess.run([tmp_path / "bin/serve"], env=env, capture_output=True, text=True))
