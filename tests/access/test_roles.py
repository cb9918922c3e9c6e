"""Every route, with every method, for every role and for no login."""

from uuid import UUID

import pytest
from django.db import transaction
from django.test import Client
from django.urls import reverse

from tests.access.expected import ANYONE, API, PAGES
from tests.factories import make_user
from tests.support.routes import routes

# Roles are checked before anything is looked up, so these need not exist.
SAMPLES = {"int": 987654, "uuid": UUID(int=1), "kind": "checks", "suffix": "csv"}
ALLOWED = {name: (roles, roles) for roles, names in PAGES.items() for name in names.split()}
ALLOWED |= {f"api:{name}": roles for roles, names in API.items() for name in names.split()}


def test_every_route_is_classified():
    found = {route.name: route for route in routes()}
    advice = [
        f"Add `{name.removeprefix('api:')}` to tests/access/expected.py, in "
        + ("API, under who may (read, write)." if route.is_api else "PAGES, under who may open it.")
        for name, route in found.items()
        if name not in ALLOWED
    ]
    advice += [f"Take `{name}` out of tests/access/expected.py: it is no route." for name in ALLOWED.keys() - found]
    assert not advice, "\n".join(advice)


def address(route):
    if route.name == "unknown_route":
        return "/api/none/"
    values = {name: SAMPLES.get(kind) or SAMPLES.get(name, "987654") for name, kind in route.parameters.items()}
    return reverse(route.name, kwargs=values)


def outcome(client, method, url):
    cookies = client.cookies.output(attrs=[], header="", sep=";")
    with transaction.atomic():  # which undoes a logout too
        response = client.generic(method.upper(), url)
        transaction.set_rollback(True)
    client.cookies.load(cookies)
    assert response.status_code < 500 or url == reverse("work-health"), url
    assert "default-src 'self'" in response["Content-Security-Policy"], url
    if response.status_code == 401 or response.get("Location", "").startswith("/login/?next="):
        return "asked to log in"
    return {403: "refused", 405: "not offered"}.get(response.status_code, "let in")


@pytest.mark.parametrize("role", ANYONE.split())
@pytest.mark.ci_sqlite
def test_each_role_gets_what_the_table_says(db, role, browser_of, api_of):
    user = None if role == "anonymous" else make_user(role)
    pages, api = (browser_of(user), api_of(user)) if user else (Client(), Client())
    kept_out, wrong = "refused" if user else "asked to log in", []
    for route in (route for route in routes() if route.name in ALLOWED):
        url, (readers, writers) = address(route), ALLOWED[route.name]
        # A method that a route does not implement is tried only without a login, to save time.
        for method in route.methods if user else ("get", "post", "put", "patch", "delete"):
            may = role in (readers if method == "get" else writers).split()
            if route.is_api:
                expected = {"let in" if may else kept_out} if method in route.methods else {kept_out, "not offered"}
            elif may and method not in route.methods:
                continue
            else:
                expected = {"let in", "not offered"} if may else {kept_out}
            if (got := outcome(api if route.is_api else pages, method, url)) not in expected:
                wrong.append(f"{method.upper()} {url} ({route.name}): {got}")
    assert not wrong, "\n".join(wrong)
