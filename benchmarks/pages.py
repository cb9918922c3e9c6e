"""The six everyday requests, one client at a time."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from statistics import median
from typing import Any
from uuid import uuid4

from benchmarks.harness import SQLITE, Client, Result, inside, installation
from tests.support import listening, wait_for
from tests.support.installation import Installation

ANALYSERS, ROUNDS, WARM_UP = 40, 60, 5
REFERENCE = "logged-in page with one query"
TARGETS_MS = {
    "due board": 20,
    "entry form": 20,
    "one record": 20,
    "history, 50 rows": 40,
    "chart data, 260 points": 25,
    "store a check by API": 22,
}


@contextmanager
def one_worker(target: Installation) -> Iterator[subprocess.Popen[bytes]]:
    address = f"127.0.0.1:{target.port}"
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "airqa_web.wsgi",
        "-b",
        address,
        "--threads",
        "2",
        "--no-control-socket",
    ]
    with subprocess.Popen([*command, "--log-level", "error"], env=target.env, start_new_session=True) as server:
        try:
            wait_for(lambda: listening(target.port), "the web server")
            yield server
        finally:
            server.terminate()


def requests(turn: int, records: list[str]) -> dict[str, tuple[str, str, Any]]:
    """Each one's kind of client, path and body. Checks go to other analysers than those whose charts are read."""
    code, now = f"A{turn % 5}", datetime.now(UTC).isoformat()
    check = {"id": str(uuid4()), "analyser": f"A{5 + turn % 5}", "kind": "zero_span", "performed_at": now}
    return {
        REFERENCE: ("page", "/due/calendar/", None),
        "due board": ("page", "/due/", None),
        "entry form": ("page", f"/analysers/{code}/record/zero_span/", None),
        "one record": ("page", f"/checks/{records[turn % len(records)]}/", None),
        "history, 50 rows": ("page", f"/analysers/{code}/checks/", None),
        "chart data, 260 points": ("api", f"/api/v1/analysers/{code}/charts/", None),
        "store a check by API": ("api", "/api/v1/checks/", {**check, "data": {"zero": 0.01, "span": 60.1}}),
    }


def medians(target: Installation, access: dict[str, Any]) -> dict[str, float]:
    """The requests take turns, so that a noisy moment falls on all of them alike."""
    clients = {kind: Client(target.port, access[kind]) for kind in ("page", "api")}
    times: dict[str, list[float]] = {}
    for turn in range(WARM_UP + ROUNDS):
        for name, (kind, path, body) in requests(turn, access["records"]).items():
            taken, status, answer = clients[kind].call(path, body)
            assert status in (200, 201), (path, status, answer[:300])
            times.setdefault(name, []).append(taken)
    return {name: median(taken[WARM_UP:]) for name, taken in times.items()}


def run() -> Iterator[Result]:
    with installation(SQLITE) as target:
        access = inside(target, "network.build", ANALYSERS)
        with one_worker(target):
            found = medians(target, access)
    yield Result(f"{REFERENCE} (ms)", found[REFERENCE])
    for name, limit in TARGETS_MS.items():
        yield Result(f"{name} (ms)", found[name], limit, f"{found[name] / found[REFERENCE]:.1f} × the first")
