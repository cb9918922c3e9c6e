"""`airqa inspect`: what the reader understands of a station file."""

import json
import os
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

HELP = "Reads a station file and prints what it understood. Needs no database."


def add_arguments(parser: ArgumentParser) -> None:
    """The destinations are the fields of the reader's Options."""
    add = parser.add_argument
    add("file", help="CSV, TSV, text, xlsx or Parquet")
    add("--column", help="the column of readings")
    add("--unit", help="mg/m3, ug/m3, ppm or ppb, if the file does not say")
    add("--time-zone", help="such as Europe/Madrid or UTC+01:00, if the file does not say")
    add("--stamps", metavar="end|start", help="which end of its interval a time marks (default: end)")
    add("--date-order", metavar="dmy|mdy|ymd", help="the order of day, month and year")
    add("--missing", action="append", metavar="VALUE", help="a value that means no data (repeatable)")
    add("--where", action="append", metavar="COLUMN=VALUE", help="read only these rows (repeatable)")
    add("--sheet", help="a workbook's sheet, by name or number")
    add("--decimal", metavar="point|comma", help="the decimal mark")
    add("--encoding", help="a code page, such as cp1250")
    add("--interval", type=int, metavar="SECONDS", help="the time that each reading covers")
    add("--repeated-hour", metavar="first|second", help="which pass of the hour in which the clocks go back")
    add("--skipped-hour", metavar="reject", help="reject rows in the hour that the clocks skip")
    add("--duplicates", metavar="first|last", help="which of two different readings for one time counts")
    add("--date-column", help="the column of dates, or of dates with times")
    add("--time-column", help="the column of times of day")
    add("--flag-column", help="the column of validity flags, or none")
    add("--valid-flags", action="append", metavar="FLAG", help="a flag that means usable (repeatable)")


def run(file: str, **values: Any) -> None:
    with _quiet_libraries():
        summary = _summary(file, values)
    print(json.dumps(summary, indent=2, ensure_ascii=False))


@contextmanager
def _quiet_libraries() -> Iterator[None]:
    """On a damaged file, Rust code writes its own report to standard error, ahead of our one line."""
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def _summary(file: str, values: dict[str, Any]) -> dict[str, Any]:
    from apps.measurements.reader import Options, Question, read_series

    options = Options.from_json(values)
    try:
        return read_series(file, options).summary()
    except Question as question:
        if question.option != "interval":
            raise
        # A lone reading can be shown without its interval, unless its end depends on it.
        short, long = (read_series(file, replace(options, interval=seconds)).summary() for seconds in (1, 2))
        if short["last_end"] != long["last_end"]:
            raise
        understood = [line for line in short["understood"] if line in long["understood"]]
        return short | {"interval_s": None, "understood": understood}
