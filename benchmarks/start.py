"""From `airqa serve --demo` on an empty data folder to a server that answers, with every report issued."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.harness import Result
from tests.support.installation import Installation


def run() -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory(prefix="airqa-bench-") as folder,
        closing(Installation(Path(folder, "data"))) as it,
    ):
        start = time.perf_counter()
        it.serve("--demo")
        seconds = time.perf_counter() - start
        reports = it.request("/api/v1/reports/", it.token())[1]["results"]
    assert {report["state"] for report in reports} == {"ready"}
    yield Result("first start with the demo (s)", seconds, 30, f"{len(reports)} reports")
