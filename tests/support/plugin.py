"""Fixtures for what lies outside the test's own process."""

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from django.db import connection, connections

from tests.support import missing, servers
from tests.support.installation import Installation

ON_POSTGRES = bool(os.environ.get("AIRQA_TEST_POSTGRES"))
_MARKS = {"chromium": "browser", "redis_server": "redis", "install": "processes"}
_DATABASE_FIXTURES = {"db", "transactional_db", "live_server", "django_db_setup"}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture in _MARKS.keys() & item.fixturenames:
            item.add_marker(_MARKS[fixture])
        if _DATABASE_FIXTURES.intersection(item.fixturenames) or item.get_closest_marker("django_db"):
            item.add_marker("database")


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """Each pytest process has a data folder or a server of its own, so names need no suffix."""
    with ExitStack() as stack:
        if ON_POSTGRES:
            server = stack.enter_context(servers.Postgres())
            connection.settings_dict.update(HOST="127.0.0.1", PORT=server.port, USER="airqa")
        yield


@pytest.fixture
def redis_server():
    with servers.Redis() as server:
        yield server


@pytest.fixture
def postgres_server():
    """An empty server, apart from the one that holds the test database."""
    with servers.Postgres() as server:
        yield server


@pytest.fixture
def smtp_server():
    with servers.Smtp() as server:
        yield server


@pytest.fixture
def install(tmp_path_factory):
    """`install(data=None, **env)` gives an Installation, whose processes end with the test."""
    with ExitStack() as stack:

        def make(data=None, **env):
            made = Installation(data or tmp_path_factory.mktemp("installation") / "data", **env)
            stack.callback(lambda: print(made.log))  # pytest shows it when the test failed
            stack.callback(made.close)
            return made

        yield make


@pytest.fixture(scope="session")
def migrated_database(tmp_path_factory):
    template = Installation(tmp_path_factory.mktemp("template") / "data")
    template.output("migrate")
    return template.data / "airqa.sqlite3"


@pytest.fixture
def installation(install, migrated_database):
    """An embedded one whose tables are made already, which saves seconds. `install()` starts from nothing."""
    made = install()
    made.data.mkdir(mode=0o700)
    shutil.copy(migrated_database, made.data)
    return made


@pytest.fixture(scope="session")
def sample_files():
    folder = os.environ.get("AIRQA_SAMPLE_FILES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("AIRQA_SAMPLE_FILES names no folder")
    return Path(folder)


@pytest.fixture
def chromium(monkeypatch):
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or missing("Chromium")
    # Playwright runs an event loop in this thread, which Django takes for asynchronous code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()
        connections.close_all()


@pytest.fixture
def console_errors():
    """What `page` has logged. A test that expects an error checks this list and clears it."""
    return []


@pytest.fixture
def page(chromium, console_errors):
    tab = chromium.new_context(viewport={"width": 1366, "height": 900}).new_page()
    tab.on("pageerror", lambda error: console_errors.append(str(error)))
    tab.on("console", lambda line: line.type == "error" and console_errors.append(f"{line.text} {line.location}"))
    yield tab
    tab.context.close()
    assert not console_errors
