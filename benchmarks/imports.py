"""A year of 1-minute readings, and ten years, from a CSV file to stored and aggregated."""

import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Result, databases, inside, installation

YEAR = 525_600


def write_minutes(path: Path, rows: int) -> str:
    first = datetime.fromisoformat("2010-01-01T00:01")
    ends = pl.datetime_range(first, first + timedelta(minutes=rows - 1), "1m", eager=True)
    values = np.random.default_rng(1).lognormal(-1, 0.5, rows).round(3)
    pl.DataFrame({"Time": ends, "CO": values}).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
    return str(path)


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory(prefix="airqa-bench-") as folder:
        small, year, decade = (write_minutes(Path(folder, f"{rows}.csv"), rows) for rows in (100, YEAR, 10 * YEAR))
        for database in databases():
            with installation(database) as target:
                bulk = inside(target, "readings.bulk_load", year)
                one, ten = (
                    inside(target, "readings.import_file", f, c, small) for f, c in ((year, "Y"), (decade, "D"))
                )
            assert (one["stored"], ten["stored"]) == (YEAR, 10 * YEAR)
            remark = f"{one['seconds']:.2f} s against {bulk:.2f} s"
            yield Result(f"{database}: import a year of minutes (× bulk load)", one["seconds"] / bulk, 3, remark)
            yield Result(f"{database}: import a year of minutes (MB)", one["mb"], 500)
            yield Result(f"{database}: ten years (× the time)", ten["seconds"] / one["seconds"], 12)
            yield Result(f"{database}: ten years (× the memory)", ten["mb"] / one["mb"], 2)
            yield Result(f"{database}: imported reading with its hours (bytes)", ten["bytes"] / ten["stored"])
