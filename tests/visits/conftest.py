import json

import pytest
from playwright.sync_api import expect

from apps.accounts.services import set_password
from apps.visits import shell
from tests.factories import days_ago, make_user, zero_span
from tests.visits.tablet import PASSWORD, Tablet


@pytest.fixture
def technician(db):
    user = make_user("technician")
    set_password(None, user, PASSWORD)
    return user


@pytest.fixture
def baseline(co):
    return zero_span(co, days_ago(20), zero=0.1, span=65)


@pytest.fixture
def tablet(live_server, chromium, technician, monkeypatch):
    policy = (
        """<head><meta http-equiv="Content-Security-Policy" content="default-src 'self'; img-src 'self' data: blob:">"""
    )
    page = shell.page
    monkeypatch.setattr(shell, "page", lambda request: page(request).replace("<head>", policy))
    expect.set_options(timeout=20_000)
    device = Tablet(chromium, live_server.url)
    yield device
    device.context.close()
    assert not device.errors


@pytest.fixture
def run(live_server, page):
    """Calls a function of (modules, argument) in the app's page."""
    page.route("**/main.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
    page.goto(f"{live_server.url}/visits/")
    script = """async (argument) => {
      const names = ["judge", "formulae", "evidence", "provisional", "inputs", "clock"];
      const modules = await Promise.all(names.map((name) => import(`/static/airqa/visits/${name}.js`)));
      return (%s)(Object.assign({}, ...modules), argument);
    }"""
    return lambda function, argument: page.evaluate(script % function, json.loads(json.dumps(argument, default=str)))
