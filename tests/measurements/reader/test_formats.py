"""Workbooks, Parquet, the table level and the limits."""

import io
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from apps.measurements.reader import Question, open_table, parquet, parse_numbers, parse_times, workbook_size
from apps.metrology.errors import InputError


def workbook(corner=(0, 0), **sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for n, row in enumerate(rows):
                sheet.write_row(corner[0] + n, corner[1], row)
    return data.getvalue()


def as_parquet(frame):
    data = io.BytesIO()
    frame.write_parquet(data)
    return data.getvalue()


def eea():
    starts = [datetime.fromisoformat(f"2024-07-01 0{hour}:00") for hour in range(4)]
    columns = {
        "Samplingpoint": "XX/SPO-1",
        "Pollutant": 10,
        "Start": pl.Series(starts, dtype=pl.Datetime("ns")),
        "End": pl.Series([start + timedelta(hours=1) for start in starts], dtype=pl.Datetime("ns")),
        "Value": pl.Series([Decimal(text) for text in ("1.125", "-999", "3", "0.5")], dtype=pl.Decimal(38, 18)),
        "Unit": "mg.m-3",
        "AggType": "hour",
        "Validity": [1, -1, -99, 2],
        "Verification": 1,
        "ResultTime": datetime.fromisoformat("2024-09-01 10:30"),
    }
    return pl.DataFrame(columns)


def test_eea_parquet(read):
    series = read(as_parquet(eea()), default_zone="Europe/Madrid")
    assert series.codes.tolist() == [0, 1, 2, 0]
    expected = {"valid": 2, "mean": 0.8125, "first_end": "2024-07-01T01:00:00+01:00", "unit": "mg/m³", "warnings": []}
    assert expected.items() <= series.summary().items()
    assert read(as_parquet(eea()), time_zone="UTC").summary()["first_end"] == "2024-07-01T01:00:00+00:00"


def test_workbook_with_dates_and_times_of_day(read):
    rows = [["Report"], ["Date", "Time", "CO"], [date(2024, 2, 1), time(23), 1.125], [date(2024, 2, 1), time(22), "x1"]]
    series = read(workbook((2, 1), Data=[*rows, [date(2024, 2, 2), time(0), 2]]))
    assert (series.values.tolist(), series.rejected[0].line) == ([1.125, 2], 6)
    assert series.summary()["last_end"] == "2024-02-02T00:00:00+00:00"


def test_several_sheets(read):
    sheets = {
        name: [["Time", "CO"], *([f"2024-01-15 0{n}:00", value] for n in (1, 2))]
        for name, value in (("A", 1), ("B", 2))
    }
    with pytest.raises(Question) as caught:
        read(workbook(**sheets))
    assert caught.value.choices == ["A", "B"]
    assert read(workbook(**sheets), sheet="b").values.tolist() == [2, 2]


TABLE = [["Time", "CO", *"abcdefghijklmnopqrstuvw"], ["2024-01-15 01:00", 1], ["2024-01-15 02:00", 2]]


def with_rows(xml):
    """A workbook of TABLE, with more rows at the end of its sheet."""
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(Data=TABLE))) as source, zipfile.ZipFile(data, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", xml.encode() + b"</sheetData>"))
    return data.getvalue()


@pytest.mark.parametrize(
    ("xml", "reach"),
    [
        ('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', "row 1,048,576 and column 16,384"),
        ('<row r="19000"><c r="ALL19000"><v>1</v></c></row>', "row 19,000 and column 1,000"),
        ("<row><c s='0' r = 'B700000'><v>1</v></c></row>", "row 700,000 and column 25"),
        ('<row r="699999"/><row><c><v>1</v></c></row>', "row 699,999 and column 25"),
        ("<row/>" * 150_000 + "<row><c><v>1</v></c></row>", "row 150,004 and column 25"),
    ],
    ids=range(5),
)
def test_a_stray_value_far_from_the_table_is_refused(read, xml, reach):
    with pytest.raises(InputError, match=f"{reach}, but is nearly empty"):
        read(with_rows(xml))


@pytest.mark.parametrize(
    "xml",
    [
        '<row r="1048576" customFormat="false" ht="12.8" customHeight="false"/>',
        '<row r="1048576"><c r="A1048576" s="0"/><c r="XFD1048576" s="0" t="n"></c></row>',
    ],
)
def test_formatting_far_from_the_table_changes_nothing(read, xml):
    assert read(with_rows(xml), column="CO").values.tolist() == [1, 2]


def test_the_cells_of_a_full_sheet_are_limited(read, monkeypatch):
    monkeypatch.setattr(workbook_size, "MAX_CELLS", 3 * 25 - 1)
    with pytest.raises(InputError, match="limit of 74 cells"):
        read(workbook(Data=TABLE))


def test_a_highly_compressed_workbook_is_refused(read):
    data = io.BytesIO(workbook(Data=[["Time", "CO"]]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 20_000_000)
    with pytest.raises(InputError, match="times its size"):
        read(data.getvalue())


def test_parquet_limits(read, monkeypatch):
    monkeypatch.setattr(parquet, "MAX_PARQUET", 10**6)
    with pytest.raises(InputError, match="Unpacked"):
        read(as_parquet(pl.DataFrame({"CO": ["0" * 2 * 10**6]})))
    with pytest.raises(InputError, match="20,000,000 rows"):
        read(as_parquet(pl.select(CO=pl.repeat(None, 20_000_001, dtype=pl.Boolean))))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"1," * 700_000, "A line"),
        (b"PAR1 cut", "damaged"),
        (b"PK\x03\x04 cut", "damaged"),
        (b"Time,CO\n", "no rows"),
    ],
    ids=range(6),
)
def test_what_is_no_table(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_register_as_a_table(write):
    content = 'Register\n\nCode; Serial  No ;Note\nA1;007;"two\nlines"\nA2;;\n\nA3;009;spare\n\nPrinted by QA\n'
    table = open_table(write(content))
    assert (table.titles, table.find("serial no"), table.find("model")) == (["Register"], 1, None)
    assert list(table.rows()) == [(4, ["A1", "007", "two\nlines"]), (6, ["A2", "", ""]), (8, ["A3", "009", "spare"])]
    assert [row.line for row in table.footer] == [10]


def test_first_records_with_empty_cells_stay_records(write):
    table = open_table(write("Code,Unit,Installed\nA1,ppm,\nA2,ppb,2024-01-15\nA3,ppb,2024-01-16\n"))
    assert [row.cells[0] for row in table.rows()] == ["A1", "A2", "A3"]


def test_a_record_is_not_taken_for_the_header(write):
    table = open_table(write("Code,Site,Note\nA1,North,moved to roof\nA2,South,end of life\n"))
    assert (table.names, len(list(table.rows()))) == (["Code", "Site", "Note"], 2)


def test_columns_of_numbers_and_times():
    *numbers, fault = parse_numbers(["0,10", "1,234", "", "ten"], [2, 3, 4, 5])
    assert (numbers, str(fault)) == ([Decimal("0.10"), Decimal("1.234"), None], "“ten” is not a number.")
    *times, fault = parse_times(["15/07/2024 2:30 pm", "1/2/2024", "", "31/02/2024"], [2, 3, 4, 5], "Europe/London")
    assert times == [datetime(2024, 7, 15, 13, 30, tzinfo=UTC), datetime(2024, 2, 1, tzinfo=UTC), None]
    assert isinstance(fault, InputError)
