import io
import json
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from apps.measurements.reader import open_table, text
from apps.metrology.errors import InputError

quick = settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
FORMS = {"%Y-%m-%dT%H:%M:%S": "", "%d.%m.%y %H:%M": "dmy", "%m/%d/%Y %I:%M %p": "mdy", "%d %b %Y %H:%M": ""}


@quick
@given(
    hundredths=st.lists(st.integers(-5000, 10**6), min_size=2, max_size=30),
    hours=st.integers(0, 200_000),
    minutes=st.sampled_from([1, 15, 60]),
    form=st.sampled_from(list(FORMS)),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "|."]),
    shuffler=st.randoms(),
)
def test_what_is_written_is_read(read, hundredths, hours, minutes, form, marks, shuffler):
    ends = [
        datetime(2001, 1, 1, tzinfo=UTC) + timedelta(hours=hours, minutes=minutes * n) for n in range(len(hundredths))
    ]
    cells = [f"{value / 100:.2f}".replace(".", marks[1]) for value in hundredths]
    rows = [end.strftime(form) + marks[0] + cell for end, cell in zip(ends, cells, strict=True)]
    shuffler.shuffle(rows)
    series = read("\n".join([f"Time{marks[0]}CO", *rows]), date_order=FORMS[form])
    assert series.ends.tolist() == [end.timestamp() for end in ends]
    assert (series.values.tolist(), series.interval_s) == ([value / 100 for value in hundredths], minutes * 60)


@pytest.mark.parametrize("zone", ["Europe/Madrid", "America/New_York", "Australia/Lord_Howe"])
def test_a_local_year_over_many_chunks(read, monkeypatch, zone):
    monkeypatch.setattr(text, "CHUNK", 50_000)
    ends = range(1704067200, 1704067200 + 366 * 86400, 900)
    rows = [f"{datetime.fromtimestamp(end, ZoneInfo(zone)):%d/%m/%Y %H:%M};{n},5" for n, end in enumerate(ends)]
    series = read("\n".join(["Time;CO", *rows, "31/12/2030 00:00;oops"]), time_zone=zone)
    assert series.ends.tolist() == list(ends)
    assert series.values.tolist() == [n + 0.5 for n in range(len(ends))]
    assert [row.line for row in series.rejected] == [len(ends) + 2]


def check(read, write, content, **options):
    """A sound result or an InputError; anything else fails the test."""
    with suppress(InputError):
        series = read(content, **options)
        assert len(series.ends) == len(series.values) == len(series.codes)
        assert (series.ends[1:] > series.ends[:-1]).all()
        json.dumps(series.summary(), allow_nan=False)
    with suppress(InputError):
        table = open_table(write(content))
        assert all(len(row.cells) == len(table.columns) for row in table.rows())


@quick
@given(st.sampled_from([b"", b"PAR1", b"PK\x03\x04", b"\xff\xfe", b"Time,CO\n"]), st.binary(max_size=200))
def test_any_bytes(read, write, start, content):
    check(read, write, start + content)


def samples():
    rows = [["Time", "CO", "Flag"], *([f"2024-10-27 0{n}:00", n + 0.5, "V"] for n in range(6))]
    book, parquet = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(book) as workbook:
        workbook.set_properties({"created": datetime(2024, 1, 1, tzinfo=UTC)})
        sheet = workbook.add_worksheet()
        for n, row in enumerate(rows):
            sheet.write_row(n, 0, row)
    pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet(parquet)
    return [
        book.getvalue(),
        parquet.getvalue(),
        "\n".join(",".join(map(str, row)) for row in rows).encode(),
        b"GMT\nDate;From;To;CO;Unit\n31.03.2024;01:00;02:00;1,5;ppm\n31.03.2024;02:00;03:00;2;ppm\nEnd",
        b"year month day hour CO\n2024 3 31 1 1.5\n2024 3 31 3 2\n",
    ]


PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b" ",
    b"\0",
    b"\xb2",
    "٣²".encode(),
    b"9" * 30,
    b"-",
    b":",
    b"UTC+99",
    b"0",
    b".",
]


@pytest.mark.parametrize("which", range(5))
def test_damaged_files(read, write, which, rounds=60):
    chance, sample = random.Random(which), samples()[which]
    for _ in range(rounds):
        content = bytearray(sample)
        for _ in range(chance.randint(1, 4)):
            at, piece = chance.randrange(len(content)), chance.choice(PIECES)
            content[at : at + (len(piece) if which < 2 else chance.randint(0, 5))] = piece
        check(read, write, bytes(content), default_zone=chance.choice(["", "Europe/Rome"]))
