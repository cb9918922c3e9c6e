"""Schemathesis against our own schema, in this process, on the demo network.

AIRQA_TEST_EXAMPLES sets the requests for each route, and AIRQA_TEST_SEED their seed, for a longer run.
"""

import os
import re
from contextlib import contextmanager
from itertools import count

import hypothesis
import pytest
import schemathesis
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import connection, transaction
from drf_spectacular.drainage import reset_generator_stats
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.errors import FailureGroup
from schemathesis.specs.openapi import checks

from airqa_web import demo
from apps.accounts.services import issue_token
from tests.factories import make_user

EXAMPLES = int(os.environ.get("AIRQA_TEST_EXAMPLES", 2))
SEED = int(os.environ.get("AIRQA_TEST_SEED", 1))
UNHURRIED = hypothesis.settings(
    max_examples=EXAMPLES, deadline=None, phases=["generate"], suppress_health_check=list(hypothesis.HealthCheck)
)
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
ROOT = "/api/v1/"
# Fields that name a row, and the list that holds such rows.
NAMING = {"analyser": "analysers", "site": "sites", "comparison": "comparisons", "model": "models"}
DAYS = {"from": "2025-03-01", "to": "2025-03-02"}
HUGE = "9" * 30


def test_the_schema_is_valid_and_generates_without_warnings(db, tmp_path):
    reset_generator_stats()
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@pytest.fixture
def application(db, monkeypatch):
    """The real handler, which must leave the test's transaction open."""
    monkeypatch.setattr(connection, "close_if_unusable_or_obsolete", lambda: None)
    return get_wsgi_application()


class Probe:
    def __init__(self, application, api_of):
        user = make_user("manager", "prober")
        self.api, self.headers = api_of(user), {"Authorization": f"Bearer {issue_token(None, user)}"}
        self.schema = schemathesis.openapi.from_wsgi(f"{ROOT}schema/?format=json", application)
        self.document = self.schema.raw_schema
        self.failures, self.reached, self._keys = {}, set(), {}

    def keys(self, resource):
        """Those of a few stored rows."""
        if resource not in self._keys:
            name = "code" if f"{ROOT}{resource}/{{code}}/" in self.document["paths"] else "id"
            rows = self.api.get(f"{ROOT}{resource}/").json().get("results", [])
            self._keys[resource] = [row[name] for row in rows[:: max(len(rows) // 5, 1)] if name in row]
        return self._keys[resource]

    def aim(self, case, turn):
        """Random ids and codes name nothing, so stored ones take their place."""
        resource = case.path.split("/")[3]
        for name in set(case.path_parameters or ()) & {"id", "code"}:
            if keys := self.keys(resource):
                case.path_parameters[name] = keys[turn % len(keys)]
        for values in (case.query, case.body):
            for name in NAMING.keys() & values if isinstance(values, dict) else ():
                values[name] = self.keys(NAMING[name])[0]
        for name in DAYS.keys() & (case.query or ()):
            case.query[name] = DAYS[name]

    def send(self, case):
        label = case.operation.label
        try:
            with undone():
                response = case.call(headers=self.headers)
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as group:
            for failure in group.exceptions:
                self.failures.setdefault((label, str(failure)[:300]), case.as_curl_command()[:600])
        else:
            if response.status_code != 404:
                self.reached.add(label)

    def explore(self, operation):
        turns = count()

        def run(case):
            if (turn := next(turns)) % 4 != 2:
                self.aim(case, turn)
            self.send(case)

        # Where there is nothing to send but an id, there is nothing to send wrongly.
        modes = list(GenerationMode) if operation.body or operation.query else [GenerationMode.POSITIVE]
        for mode in modes:
            hypothesis.seed(SEED)(UNHURRIED(hypothesis.given(operation.as_strategy(generation_mode=mode))(run)))()

    def huge_numbers(self, path, method, operation):
        """In the address, and in each parameter of the query."""
        stored = re.sub(r"{\w+}", str([*self.keys(path.split("/")[3]), 1][0]), path)
        names = [one["name"] for one in operation.get("parameters", []) if one["in"] == "query"]
        addresses = [re.sub(r"{\w+}", HUGE, path)] * ("{" in path) + [f"{stored}?{name}={HUGE}" for name in names]
        self.api.raise_request_exception = False
        for address in addresses:
            with undone():
                if (status := self.api.generic(method.upper(), address).status_code) >= 500:
                    self.failures[f"{method} {address}", f"Status {status}"] = ""


@pytest.mark.ci_postgresql
def test_no_request_gives_a_500_or_an_answer_outside_the_schema(application, api_of, settings):
    settings.ALLOWED_HOSTS = ["localhost", "testserver"]
    demo.load()
    probe = Probe(application, api_of)
    operations = [result.ok() for result in probe.schema.get_all_operations()]
    for operation in operations:
        probe.explore(operation)
        probe.huge_numbers(operation.path, operation.method, probe.document["paths"][operation.path][operation.method])
    report = "\n\n".join(f"{label}\n{failure}\n{curl}" for (label, failure), curl in probe.failures.items())
    assert not probe.failures, report
    assert len(probe.reached) > 0.9 * len(operations)
