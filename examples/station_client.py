"""Sends a logger's readings to AirQA. It needs only Python, and is safe to run as often as you like.

    AIRQA=https://airqa.example.org TOKEN=... python station_client.py ANALYSER readings.csv

Each line of the file is the end of a minute with its offset, and a raw value: 2026-01-06T10:01:00Z,0.42
"""

import csv
import gzip
import json
import math
import os
import sys
import time
from datetime import datetime, timedelta
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

INTERVAL_S, UNIT, BATCH, TRIES = 60, "ppm", 10_000, 8


def call(path: str, body: Any = None) -> Any:
    """Tries again after anything but a refusal. That is safe, because AirQA stores each reading once."""
    headers = {"Authorization": f"Bearer {os.environ['TOKEN']}", "Content-Type": "application/json"}
    request = Request(f"{os.environ['AIRQA'].rstrip('/')}/api/v1/{path}", headers=headers)
    if body is not None:
        request.data = gzip.compress(json.dumps(body).encode())
        request.add_header("Content-Encoding", "gzip")
    for attempt in range(TRIES):
        try:
            with urlopen(request, timeout=120) as response:
                return json.load(response)
        except HTTPError as error:
            if error.code < 500 and error.code != 429:
                sys.exit(f"Refused with {error.code}: {error.read().decode()}")
        except (OSError, HTTPException, ValueError) as error:
            print(f"No answer: {error}", file=sys.stderr)
        time.sleep(min(2**attempt, 60))
    sys.exit("AirQA cannot be reached. The next run goes on from where this one got.")


def read(file: str) -> list[dict[str, Any]]:
    readings = []
    with Path(file).open(newline="", encoding="utf-8-sig", errors="replace") as lines:
        for number, row in enumerate(csv.reader(lines), 1):
            if not row or (number == 1 and not row[0][:1].isdigit()):  # a blank line, or column names
                continue
            try:
                end, value = row
                usable = datetime.fromisoformat(end).tzinfo is not None
                measured = math.isfinite(float(value.strip() or "nan"))  # Loggers write NaN or nothing for no data.
            except ValueError:
                usable = False
            if not usable:
                sys.exit(f"Line {number} is not a time with its offset and a value, like 2026-01-06T10:01:00Z,0.42")
            readings.append({"end": end, "value": value if measured else None})
    return sorted(readings, key=lambda reading: datetime.fromisoformat(reading["end"]))


def main(analyser: str, file: str) -> None:
    readings = read(file)
    if last_end := call(f"analysers/{analyser}/sync/")["last_end"]:
        # An hour's overlap picks up readings that the logger wrote late.
        since = datetime.fromisoformat(last_end) - timedelta(hours=1)
        newer = [reading for reading in readings if datetime.fromisoformat(reading["end"]) > since]
        if older := len(readings) - len(newer):
            print(f"{older} up to {since} taken as sent. To fill an older gap, import the file.", file=sys.stderr)
        readings = newer
    for start in range(0, len(readings), BATCH):
        body = {"interval_s": INTERVAL_S, "unit": UNIT, "adjusted": False, "readings": readings[start : start + BATCH]}
        receipt = call(f"analysers/{analyser}/readings/", body)
        print("{stored} stored, {duplicates} there already, {conflicts} in conflict".format(**receipt))
        for warning in receipt["warnings"]:
            print(warning, file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not {"AIRQA", "TOKEN"} <= os.environ.keys():
        sys.exit(__doc__)
    main(*sys.argv[1:])
