from datetime import datetime

import numpy as np
import pytest

from apps.measurements.reader import Question
from apps.metrology.errors import InputError


def instants(*texts):
    return [int(datetime.fromisoformat(text).timestamp()) for text in texts]


def hourly(*values, header="Time;CO"):
    return "\n".join([header, *(f"2024-01-15 {hour:02}:00;{value}" for hour, value in enumerate(values, 1))])


def asked(read, content, **options):
    with pytest.raises(Question) as caught:
        read(content, **options)
    return caught.value


LAYOUTS = [
    "Timestamp CO\n2024-01-15 23:00 1.5\n2024-01-16 00:00 2",
    "Time,CO\n1,2024-01-15 23:00,1.5\n2,2024-01-16 00:00,2",
    "Date,Time,North\n,,CO\n,,ppm\n2024-01-15,23:00,1.5\n2024-01-16,00:00,2",
    "Time zone: +01:00\nTime,CO\n2024-01-16 00:00,1.5\n2024-01-16 01:00,2",
    "Time,CO\n2024-01-15 23:00,1.5\n2024-01-15 24:00,2",
    "sep=|\nTime|CO\n2024-01-15T23:00:00Z|1.5\n2024-01-16T00:00:00Z|2",
    "Datum;Zeit;CO\r15.01.2024;23.00;1,5\r16.01.2024;00.00;2\r",
    'Time,CO\n"Jan 15, 2024 11:00 PM","1,5"\n"Jan 16, 2024 12:00 AM",2',
    "Date,Time,AM/PM,CO\n1/15/2024,11:00,PM,1.5\n1/16/2024,12:00,AM,2",
    "Fecha\tCO\n15-ene-24 23:00\t1,5\n16-ene-24 0:00\t2",
    "Zeit;CO\n15. Jänner 2024 23:00;1,5\n16. Jänner 2024 0:00;2",
    "Date Time CO\n2024-01-15 23:00   1.5\n2024-01-16 00:00  2",
    "Time stamp          CO\n2024-01-15 23:00    1.5\n2024-01-16 00:00    2",
    "year,month,day,hour,CO\n2024,1,15,23,1.5\n2024,1,15,24,2",
    "YY,MM,DD,hh,mm,CO\n24,1,15,23,0,1.5\n24,1,16,0,0,2",
    "Date,Time,CO\n20240115,2300,1.5\n20240116,0,2",
    "MESS_DATUM;CO\n2024011523;1.5\n2024011600;2",
    "Time,CO\n45306.95833,1.5\n45307,2",
    "Date,Time,CO\n45306,0.958333333,1.5\n45307,0,2",
    "timestamp,CO\n1705359600,1.5\n1705363200000,2",
    "Time,CO\n2024-01-16 01:00:00 +01:00,2\n2024-01-15 18:00:00-0500,1.5",
    "Time (UTC+1),CO\n2024-01-16 00:00,1.5\n2024-01-16 01:00,2",
    "Time,Time zone,CO\n2024-01-16 00:00,CET,1.5\n2024-01-16 01:00,CET,2",
    "Local time,Time UTC,CO\n2024-01-16 00:00,2024-01-15 23:00,1.5\n2024-01-16 01:00,2024-01-16 00:00,2",
    "Hour beginning GMT\nTime,CO\n2024-01-15 22:00,1.5\n2024-01-15 23:00,2",
    "Start,CO\n2024-01-15 22:00,1.5\n2024-01-15 23:00,2",
    "Date,From,To,CO\n2024-01-15,22:00,23:00,1.5\n2024-01-15,23:00,00:00,2",
    "Date,Time,CO\n2024-01-15,22:00-23:00,1.5\n2024-01-15,23:00-24:00,2",
    "Start date,Start time,End date,End time,CO\n2024-01-15,22:00,2024-01-15,23:00,1.5\n"
    "2024-01-15,23:00,2024-01-16,00:00,2",
    "Station,North\nExported,2024-02-01\n\nTime,CO\n,ppm\n2024-01-15 23:00,1.5\n2024-01-16 00:00,2\n\nMean,1.75",
    "# logger 7\n# Time,CO\n2024-01-15 23:00:01.2,1.5\nTime,CO\n2024-01-15 23:59:59.9,2\n",
    "2024-01-15 23:00,1.5\n2024-01-16 00:00,2",
    "2024-01-15 23:00;1,5\n2024-01-16 00:00;2",
    'Time,Note,CO\n2024-01-15 23:00,"filter,\nchanged",1.5\n2024-01-16 00:00,5" pipe,2',
]


@pytest.mark.parametrize("content", LAYOUTS)
def test_layouts_give_the_same_series(read, content):
    series = read(content)
    assert series.ends.tolist() == instants("2024-01-15T23:00Z", "2024-01-16T00:00Z")
    assert (series.values.tolist(), series.interval_s, series.rejected) == ([1.5, 2], 3600, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    series = read(hourly(1, 2, header="Zeit; Benzène  (µg/m³)").encode(encoding), column="BENZÈNE")
    assert (series.unit, series.values.tolist()) == ("µg/m³", [1, 2])


@pytest.mark.parametrize(("name", "encoding"), [("Stężenie", "cp1250"), ("Бензол", "cp1251")])
def test_the_name_asked_for_chooses_the_code_page(read, name, encoding):
    assert read(hourly(1, 2, header=f"Time;{name}").encode(encoding), column=name).column == name


def test_no_data_faults_and_sentinels(read):
    series = read(hourly("n/a", "---", "Calib", "-999", "inf", "1e300", "<0.1", "-0.5", "-200,0"), missing=["-200"])
    assert [(row.line, row.why) for row in series.rejected] == [
        (6, "“inf” is too large to be a reading."),
        (7, "“1e300” is too large to be a reading."),
        (8, "“<0.1” is not a number."),
    ]
    np.testing.assert_array_equal(series.values, [np.nan, np.nan, np.nan, -999, -0.5, np.nan])
    assert series.codes.tolist() == [0, 0, 2, 0, 0, 0]
    assert "--missing -999" in series.warnings[0]


def test_broken_rows_are_rejected_one_by_one(read):
    rows = ["15 01:00,1", "15 02:00,1,5", "32 03:00,1", "15 25:00,1", '15 05:00,"1', "15 06:00,6", "15 07:00,7"]
    series = read("Time,CO\n" + "".join(f"2024-01-{row}\n" for row in rows))
    assert ([row.line for row in series.rejected], series.values.tolist()) == ([3, 4, 5, 6], [1, 6, 7])


def test_a_decimal_comma_that_fills_an_empty_cell_is_rejected(read):
    series = read("Time,CO,Note\n2024-01-15 01:00,1,5,\n2024-01-15 02:00,2,\n2024-01-15 03:00,3,", column="CO")
    assert (series.values.tolist(), series.rejected[0].line) == ([2, 3], 2)


def test_a_second_table_with_other_columns_is_refused(read):
    with pytest.raises(InputError, match="Line 3 starts a table"):
        read("Time,CO,NO\n2024-01-15 01:00,1,9\nTime,NO,CO\n2024-01-15 02:00,9,1", column="CO")


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234,5", "1 000,25"], {}, [1234.5, 1000.25]),
        (["1,234.5", "2"], {}, [1234.5, 2]),
        (["1.234", "2"], {"decimal": "comma"}, [1234, 2]),
        (["1.234", "2"], {"decimal": "point"}, [1.234, 2]),
    ],
)
def test_decimal_marks(read, cells, options, expected):
    assert read(hourly(*cells), **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "option", "choices", "line"),
    [
        (hourly(2, "1,234"), "decimal", ["point", "comma"], 3),
        (hourly("0,5", "1.234"), "decimal", ["comma"], 3),
        ("Time,CO\n01/02/2024 01:00,1\n01/02/2024 02:00,1", "date_order", ["dmy", "mdy"], 2),
        (hourly("1;2", "1;2", header="Time;CO;NO"), "column", ["CO", "NO"], None),
        (hourly("A;2", "B;2", header="Time;Site;CO"), "where", ["Site=A", "Site=B"], None),
        (hourly("1;ppm", "2;ppb", header="Time;CO;Unit"), "where", ["Unit=ppm", "Unit=ppb"], None),
        ("Time,Gas,Value\n2024-01-15 01:00,CO,1\n2024-01-15 01:00,NO,2", "where", ["Gas=CO", "Gas=NO"], None),
        ("Time,CO\n2024-01-15 02:00,1\n2024-01-15 01:00,1\n2024-01-15 02:00,2", "duplicates", ["first", "last"], 4),
        (hourly("1;0", "2;1", header="Time;CO;Flag"), "valid_flags", ["0", "1"], 3),
        (hourly("1;V", "2;Q", header="Time;CO;Flag"), "valid_flags", ["q", "v"], 3),
        ("Time (CET),CO\n2024-07-15 01:00,1\n2024-07-15 02:00,1", "time_zone", ["UTC+01:00", "Europe/Brussels"], None),
        (hourly("1;", "2;1", header="Time;CO;Flag"), "valid_flags", ["(empty)", "1"], 3),
        ("Time zone: Eastern\n" + hourly(1, 2), "time_zone", [], None),
        (hourly(1), "interval", [], None),
    ],
)
def test_questions(read, content, option, choices, line):
    question = asked(read, content)
    assert (question.option, question.choices, question.line) == (option, choices, line)
    for choice in choices:
        answer = [choice] if option in ("where", "valid_flags") else choice
        assert read(content, **{option: answer}, interval=3600).summary()["valid"] >= 1


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        (hourly(1, 2, header="Time;CO [ppm]"), "unit", "ppb"),
        (hourly(1, 2, header="Time;CO (ng/m3)"), "unit", "ug/m3"),
        ("All hour ending\n" + hourly(1, 2), "stamps", "start"),
        ("Times in GMT\n" + hourly(1, 2), "time_zone", "Europe/Madrid"),
        ("Time,CO\n2024-01-15T01:00+02:00,1\n2024-01-15T02:00+02:00,1", "time_zone", "Europe/Madrid"),
        ("Time,CO\n15/01/2024 01:00,1\n15/01/2024 02:00,1", "date_order", "mdy"),
        (hourly("0,5", 2), "decimal", "point"),
        (hourly(1, 2), "interval", 7200),
        (hourly(1, 2), "where", ["CO=3"]),
        (hourly(1, 2), "column", "NO"),
        (hourly(1, 2), "time_zone", "Mars"),
        (hourly(1, 2), "sheet", "Data"),
    ],
)
def test_an_option_that_contradicts_the_file_is_an_error(read, content, option, value):
    with pytest.raises(InputError) as caught:
        read(content, **{option: value})
    assert list(caught.value.errors) == [option]


def test_the_sites_zone_ranks_below_the_files(read):
    assert read(hourly(1, 2), default_zone="Europe/Madrid").ends[:1].tolist() == instants("2024-01-15T00:00Z")
    assert read("UTC\n" + hourly(1, 2), default_zone="Europe/Madrid").ends[:1].tolist() == instants("2024-01-15T01:00Z")


def local(day, hours):
    return "Time,CO\n" + "".join(f"{day} {hour:02}:00,{n}\n" for n, hour in enumerate(hours))


@pytest.mark.parametrize(
    ("day", "hours", "first", "values"),
    [
        ("2024-10-27", [1, 2, 2, 3], "2024-10-26T23:00Z", [0, 1, 2, 3]),
        ("2024-10-27", [3, 2, 2, 1], "2024-10-26T23:00Z", [3, 2, 1, 0]),
        ("2024-10-27", [1, 2, 3, 3, 4], "2024-10-26T23:00Z", [0, 1, 2, 3, 4]),
        ("2024-03-31", [1, 3, 4], "2024-03-31T00:00Z", [0, 1, 2]),
        ("2024-03-31", [1, 2, 4], "2024-03-31T00:00Z", [0, 1, 2]),
    ],
)
def test_row_order_settles_a_change_of_the_clocks(read, day, hours, first, values):
    series = read(local(day, hours), time_zone="Europe/Berlin")
    assert series.ends.tolist() == [instants(first)[0] + 3600 * n for n in range(len(hours))]
    assert series.values.tolist() == values


def test_an_unsettled_change_of_the_clocks_is_asked_about(read):
    zone = {"time_zone": "Europe/Berlin"}
    autumn, spring = local("2024-10-27", [1, 2, 3]), local("2024-03-31", [1, 2, 3, 4])
    assert asked(read, autumn, **zone).option == "repeated_hour"
    assert asked(read, local("2024-10-27", [2, 4, 1, 2, 3]), **zone).option == "repeated_hour"
    assert read(autumn, **zone, repeated_hour="second").ends[1:2].tolist() == instants("2024-10-27T01:00Z")
    assert asked(read, spring, **zone).choices == ["UTC+01:00"]
    assert read(spring, **zone, skipped_hour="reject").values.tolist() == [0, 2, 3]


def test_each_column_has_its_own_flag(read):
    for header in ("Time;CO;status;NO;status", "Time;CO;CO flag;NO;NO_flag"):
        content = hourly("1;V;2;N", "1;cal;2;V", header=header)
        assert read(content, column="CO").codes.tolist() == [0, 2]
        assert read(content, column="NO").codes.tolist() == [1, 0]
    assert read(hourly("V;1;N;2", "N;1;V;2", header="Time;status;CO;status;NO"), column="CO").codes.tolist() == [0, 1]
    assert read(hourly("1;2;N", "1;2;N", header="Time;CO;NO;NO flag"), column="CO").codes.tolist() == [0, 0]


@pytest.mark.parametrize("names", [range(1, 25), [f"{hour:02}:00" for hour in range(24)]])
def test_a_row_a_day(read, names):
    series = read(f"Date,{','.join(map(str, names))}\n2024-01-15,{','.join(map(str, range(24)))}")
    assert series.ends[[0, -1]].tolist() == instants("2024-01-15T01:00Z", "2024-01-16T00:00Z")
    assert series.values.tolist() == list(range(24))


def test_a_date_alone_is_a_whole_day(read):
    series = read("Date,CO\n2024-01-15,1\n2024-01-17,2")
    assert (series.ends.tolist(), series.interval_s) == (instants("2024-01-16T00:00Z", "2024-01-18T00:00Z"), 86400)


def test_further_columns_follow_the_sort_and_repeats_count_once(read):
    rows = "2024-01-15 02:00,2,20\n2024-01-15 01:00,1,10\n2024-01-15 02:00,2,20"
    series = read("Time,CO,Set\n" + rows, column="co", extra_columns=["set"])
    assert (series.values.tolist(), series.extras["set"].tolist()) == ([1, 2], [10, 20])
    assert series.columns["Set"] == ["20", "10"]
    assert series.signature == read(hourly("1;2", "3;4", header="time ;CO;SET"), column="CO").signature
