"""This part measures what failed checks cost, against passed ones."""

import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from statistics import median
from uuid import uuid4

from benchmarks.harness import Client, Result, databases, inside, installation
from benchmarks.locks import Manager
from benchmarks.pages import one_worker

LENGTHS, ROUNDS, WARM_UP, TARGET = (150, 1000), 30, 5, 3
HISTORY_ROWS, HISTORY_FAILURES = 1000, 970
GOOD_SPAN, BAD_SPAN = 60, 70


def _median_ms(client: Client, spans: dict[str, int]) -> dict[str, float]:
    """The analysers take turns, so that a noisy moment falls on all of them alike."""
    times: dict[str, list[float]] = {code: [] for code in spans}
    for _turn in range(WARM_UP + ROUNDS):
        for code, span in spans.items():
            check = {"id": str(uuid4()), "analyser": code, "kind": "zero_span", "data": {"zero": 0, "span": span}}
            taken, status, answer = client.call(
                "/api/v1/checks/", check | {"performed_at": datetime.now(UTC).isoformat()}
            )
            assert status == 201, answer
            times[code].append(taken)
    return {code: median(taken[WARM_UP:]) for code, taken in times.items()}


def _import_seconds(manager: Manager, code: str, failures: int) -> float:
    """Return the time from the upload of a history to its stored checks, preview included."""
    spans = [GOOD_SPAN] * (HISTORY_ROWS - failures) + [BAD_SPAN] * failures
    rows = (
        f"{code},zero_span,{date(2010, 1, 1) + timedelta(night)} 02:00,0,{span}\n" for night, span in enumerate(spans)
    )
    start = time.perf_counter()
    manager.preview("checks", "analyser,kind,date,zero,span\n" + "".join(rows))
    manager.confirm("See the checks")
    return time.perf_counter() - start


def run() -> Iterator[Result]:
    for database in databases():
        with installation(database) as target:
            access = inside(target, "network.build", 1, 10)
            inside(target, "faults.add_checks", "PASS", [GOOD_SPAN] * LENGTHS[0])
            for length in LENGTHS:
                inside(target, "faults.add_checks", f"F{length}", [GOOD_SPAN] + [BAD_SPAN] * length)
            with one_worker(target):
                spans = {"PASS": GOOD_SPAN} | {f"F{length}": BAD_SPAN for length in LENGTHS}
                found = _median_ms(Client(target.port, access["api"]), spans)
            for length in LENGTHS:
                name = f"{database}: a failing check after {length:,} (× a passing one)"
                remark = f"{found[f'F{length}']:.0f} ms against {found['PASS']:.0f} ms"
                yield Result(name, found[f"F{length}"] / found["PASS"], TARGET, remark)
            for code in ("WARM", "GOOD", "BAD"):
                inside(target, "locks.add_analyser", code, 0)
            target.serve()
            manager = Manager(target.port, access["page"])
            _import_seconds(manager, "WARM", 0)  # The first import loads the libraries.
            good, bad = _import_seconds(manager, "GOOD", 0), _import_seconds(manager, "BAD", HISTORY_FAILURES)
            name = f"{database}: {HISTORY_ROWS:,} history rows, {HISTORY_FAILURES} failing (× none failing)"
            yield Result(name, bad / good, TARGET, f"{bad:.1f} s against {good:.1f} s")
