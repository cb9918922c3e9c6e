"""How long a station waits for its sync while long work goes on, against `airqa serve` with its workers."""

import json
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode

from benchmarks.harness import Client, Result, databases, inside, installation
from benchmarks.imports import YEAR, write_minutes
from tests.support.installation import Installation

TARGET_S, PAUSE_S = 2, 0.1
NIGHTS_A_YEAR, REGISTER_ROWS = 365, 100
CSRF_TOKEN, BOUNDARY = "b" * 32, "airqa-bench-boundary"


class Station:
    """Sends one new minute after another."""

    def __init__(self, port: int, headers: dict[str, str]) -> None:
        self.port, self.headers = port, headers
        self.next_end = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(days=30)

    def slowest_sync_during(self, name: str, work: Callable[[], object]) -> Result:
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            syncing, start = pool.submit(self._sync_until, done), time.perf_counter()
            try:
                work()
            finally:
                done.set()
            taken, seconds = time.perf_counter() - start, syncing.result()
        return Result(f"{name} (s)", max(seconds), TARGET_S, f"{len(seconds)} syncs in {taken:.1f} s")

    def sync(self) -> float:
        self.next_end += timedelta(minutes=1)
        body = {"interval_s": 60, "unit": "mg/m3", "readings": [{"end": self.next_end.isoformat(), "value": 1}]}
        milliseconds, status, answer = Client(self.port, self.headers).call("/api/v1/analysers/A0/readings/", body)
        assert status == 201, answer
        return milliseconds / 1000

    def _sync_until(self, done: threading.Event) -> list[float]:
        seconds = [self.sync()]
        while not done.wait(PAUSE_S):
            seconds.append(self.sync())
        return seconds


class Manager:
    """Imports a file through the pages."""

    def __init__(self, port: int, headers: dict[str, str]) -> None:
        self.port, self.page = port, ""
        self.headers = headers | {"Cookie": f"{headers['Cookie']}; csrftoken={CSRF_TOKEN}", "X-CSRFToken": CSRF_TOKEN}

    def upload(self, kind: str, content: bytes, **fields: str) -> None:
        head = f"--{BOUNDARY}\r\nContent-Disposition: form-data; name="
        parts = "".join(f'{head}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items())
        body = f'{parts}{head}"file"; filename="{kind}.csv"\r\n\r\n'.encode() + content
        body += f"\r\n--{BOUNDARY}--\r\n".encode()
        self.page = self._post(f"/import/{kind}/", body, f"multipart/form-data; boundary={BOUNDARY}")

    def wait_for(self, state: str) -> str:
        while self._get(f"{self.page}progress/"):
            time.sleep(0.2)
        page = self._get(self.page)
        assert state in page, page
        return page

    def preview(self, kind: str, content: str) -> None:
        self.upload(kind, content.encode())
        self.wait_for("Not stored yet")

    def confirm(self, outcome: str) -> None:
        revision = re.findall(r'name="revision" value="(\d+)"', self.wait_for("Not stored yet"))[0]
        self._post(f"{self.page}act/", urlencode({"revision": revision}).encode(), "application/x-www-form-urlencoded")
        self.wait_for(outcome)

    def store(self, analyser: str) -> None:
        self.confirm("Open the batch")
        # This answer comes only when all the hours have been worked out.
        day = self._get(f"/api/v1/analysers/{analyser}/aggregates/?period=day&from=2019-06-01&to=2019-06-01")
        assert json.loads(day)["results"][0]["value"]

    def _get(self, path: str) -> str:
        return Client(self.port, self.headers).call(path)[2].decode()

    def _post(self, path: str, body: bytes, content_type: str) -> str:
        connection = Client(self.port, {}).connection
        connection.request("POST", path, body, self.headers | {"Content-Type": content_type})
        response = connection.getresponse()
        assert response.status == 302, response.read()
        return response.headers["Location"]


def _history() -> str:
    nights = (date(2010, 1, 1) + timedelta(days=night) for night in range(10 * NIGHTS_A_YEAR))
    return "analyser,kind,date,zero,span\n" + "".join(f"H,zero_span,{night} 02:00,0,60\n" for night in nights)


def _register() -> str:
    rows = (f"R{number // 2},UTC,R{number},CO,2020-01-01\n" for number in range(REGISTER_ROWS))
    return "site,time_zone,analyser,method,installed_at\n" + "".join(rows)


def _measure(database: str, target: Installation, year: str, decade: str) -> Iterator[Result]:
    access = inside(target, "network.build", 1, 10)
    for code, years in (("Y", 1), ("D", 10), ("H", 0)):
        inside(target, "locks.add_analyser", code, years * NIGHTS_A_YEAR)
    inside(target, "locks.import_file", "Y", year)
    target.serve()
    station, manager = Station(target.port, access["api"]), Manager(target.port, access["page"])
    station.sync()  # The first request loads the libraries.
    content = Path(decade).read_bytes().replace(b"CO", b"CO (ppm)", 1)
    works: dict[str, Callable[[], object]] = {
        "upload of ten years of minutes": lambda: manager.upload("readings", content, analyser="D", adjusted="no"),
        "their preview": lambda: manager.wait_for("Not stored yet"),
        "their import": lambda: manager.store("D"),
        "preview of ten years of nightly checks": lambda: manager.preview("checks", _history()),
        f"preview of {REGISTER_ROWS} analysers": lambda: manager.preview("register", _register()),
        "recomputing ten years": lambda: inside(target, "locks.recompute", "D", 1),
    }
    for name, work in works.items():
        yield station.slowest_sync_during(f"{database}: slowest sync, {name}", work)
    target.close()  # No worker may take a share of the work that is timed next.
    one_year, ten_years = (inside(target, "locks.recompute", code, 3) for code in "YD")
    remark = f"{ten_years:.2f} s against {one_year:.2f} s"
    yield Result(f"{database}: recompute ten years (× one year)", ten_years / one_year, 12, remark)
    edits = inside(target, "faults.edits", "D", 30)
    for edit, name, limit in (("note", "a note", 0), ("name", "a site's name", 0), ("move", "a move 30 days ago", 31)):
        days, seconds = edits[edit]
        yield Result(f"{database}: days recomputed after {name}", days, limit, f"{1000 * seconds:.0f} ms in all")


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory(prefix="airqa-bench-") as folder:
        year, decade = (write_minutes(Path(folder, f"{rows}.csv"), rows) for rows in (YEAR, 10 * YEAR))
        for database in databases():
            with installation(database) as target:
                yield from _measure(database, target, year, decade)
