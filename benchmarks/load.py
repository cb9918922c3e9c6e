"""Stations syncing while people browse, for a minute, against `airqa serve` with its workers."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

from benchmarks import pages
from benchmarks.harness import POSTGRESQL, SQLITE, Client, Result, databases, inside, installation

SECONDS, PAUSE_S = 60, 1.5
CROWDS = {SQLITE: (10, 3), POSTGRESQL: (50, 10)}
# Each request holds an hour of new minutes and repeats ten that were sent before.
NEW, REPEATED = 60, 10


def _station(port: int, access: dict[str, Any], number: int) -> tuple[int, int, list[float]]:
    """Its errors, the readings that were lost or doubled, and each request's time."""
    client, url = Client(port, access["api"]), f"/api/v1/analysers/A{number}/readings/"
    origin, deadline = (
        datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(days=6),
        time.monotonic() + SECONDS,
    )
    errors, sent, stored, times = 0, 0, 0, []
    while time.monotonic() < deadline:
        minutes = range(max(sent - REPEATED, 0), sent + NEW)
        readings = [{"end": (origin + timedelta(minutes=m)).isoformat(), "value": m % 997 / 1000} for m in minutes]
        taken, status, answer = client.call(url, {"interval_s": 60, "unit": "mg/m3", "readings": readings})
        times.append(taken)
        if status == 201:
            sent, stored = sent + NEW, stored + json.loads(answer)["stored"]
        else:
            errors += 1
        time.sleep(PAUSE_S)
    held = [row["raw"] for row in json.loads(client.call(url)[2])["results"]]
    wrong = sum(value != minute % 997 / 1000 for minute, value in enumerate(held))
    return errors, abs(stored - sent) + abs(len(held) - sent) + wrong, times


def _person(port: int, access: dict[str, Any], number: int) -> tuple[int, int, list[float]]:
    client, deadline, errors, times = Client(port, access["page"]), time.monotonic() + SECONDS, 0, []
    paths = [path for kind, path, _body in pages.requests(number, access["records"]).values() if kind == "page"]
    paths += ["/", f"/analysers/A{number}/", f"/analysers/A{number}/data/"]
    while time.monotonic() < deadline:
        taken, status, _answer = client.call(paths[len(times) % len(paths)])
        times.append(taken)
        errors += status != 200
        time.sleep(PAUSE_S)
    return errors, 0, times


def run() -> Iterator[Result]:
    for database in databases():
        stations, people = CROWDS[database]
        with installation(database) as target:
            access = inside(target, "network.build", stations, 10)
            before = inside(target, "readings.database_bytes")
            target.serve()
            with ThreadPoolExecutor(stations + people) as pool:
                crowd = [(_station, n) for n in range(stations)] + [(_person, n) for n in range(people)]
                done = [future.result() for future in [pool.submit(act, target.port, access, n) for act, n in crowd]]
            size = (inside(target, "readings.database_bytes") - before) / inside(target, "readings.stored_readings")
            intact = target.run("verify").returncode == 0
        name = f"{database}, {stations} stations and {people} people"
        syncs, views = ([t for _e, _w, times in group for t in times] for group in (done[:stations], done[stations:]))
        yield Result(
            f"{name}: errors", sum(e for e, _w, _t in done) + (not intact), 0, f"{len(syncs + views)} requests"
        )
        yield Result(f"{name}: readings lost or doubled", sum(w for _e, w, _t in done), 0)
        yield Result(f"{name}: an hour of minutes (ms)", median(syncs))
        yield Result(f"{name}: a page (ms)", median(views))
        yield Result(f"{name}: stored for each request (bytes)", size * NEW, remark=f"{size:.0f} a reading")
