"""Results, throwaway installations and an HTTP client."""

import http.client
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.support import servers
from tests.support.installation import Installation

SQLITE, POSTGRESQL = "SQLite", "PostgreSQL"


@dataclass(frozen=True)
class Result:
    """It meets its target when it is not above it. One without a target is there for the record."""

    name: str
    value: float
    target: float | None = None
    remark: str = ""

    @property
    def met(self) -> bool:
        return self.target is None or self.value <= self.target

    def as_json(self) -> dict[str, Any]:
        return {"name": self.name, "value": round(self.value, 3), "target": self.target, "met": self.met}

    def __str__(self) -> str:
        target, verdict = ("", "") if self.target is None else (f"{self.target:g}", "met" if self.met else "MISSED")
        return f"{self.name:<74}{self.value:>9.2f}{target:>9}  {verdict:<7}{self.remark}".rstrip()


class _DurablePostgres(servers.Postgres):
    shortcuts = ()  # As in production, it waits for the disk and vacuums.


def databases() -> list[str]:
    if shutil.which("redis-server") and (shutil.which("initdb") or Path("/usr/lib/postgresql").is_dir()):
        return [SQLITE, POSTGRESQL]
    print("PostgreSQL or Redis is not installed, so only SQLite is measured.", file=sys.stderr)
    return [SQLITE]


@contextmanager
def installation(database: str) -> Iterator[Installation]:
    with ExitStack() as stack:
        folder, env = stack.enter_context(tempfile.TemporaryDirectory(prefix="airqa-bench-")), {}
        if database == POSTGRESQL:
            env["DATABASE_URL"] = stack.enter_context(_DurablePostgres()).url
            env["REDIS_URL"] = stack.enter_context(servers.Redis()).url
        made = Installation(Path(folder) / "data", **env)
        stack.callback(made.close)
        made.output("migrate")
        yield made


def inside(target: Installation, step: str, *arguments: object) -> Any:
    """Runs a function of `benchmarks.steps` in a process that has the installation's settings."""
    command = [sys.executable, "-m", "benchmarks.steps", step, json.dumps(arguments)]
    return json.loads(subprocess.run(command, env=target.env, check=True, stdout=subprocess.PIPE).stdout)


def peak_mb(process: int | str) -> float:
    """The highest resident size it has had. Unlike `getrusage`, this does not count the process that started it."""
    return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


class Client:
    def __init__(self, port: int, headers: dict[str, str]) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self.headers = {"Content-Type": "application/json", **headers}

    def call(self, path: str, body: Any = None) -> tuple[float, int, bytes]:
        """Milliseconds from the request to the last byte, the status and the body."""
        content = None if body is None else json.dumps(body)
        start = time.perf_counter()
        self.connection.request("GET" if body is None else "POST", path, content, self.headers)
        response = self.connection.getresponse()
        answer = response.read()
        return 1000 * (time.perf_counter() - start), response.status, answer
