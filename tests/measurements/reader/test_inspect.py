import json
import sys

import pytest

from airqa_web import cli


@pytest.fixture
def inspect(monkeypatch, capsys):
    def inspect(path, *arguments):
        monkeypatch.setattr(sys, "argv", ["airqa", "inspect", str(path), *arguments])
        cli.main()
        return json.loads(capsys.readouterr().out)

    return inspect


@pytest.mark.parametrize(
    ("name", "arguments", "valid", "mean"),
    [
        ("ukair-leeds-2023.csv", ["--column", "Carbon monoxide"], 8513, 0.147513),
        ("uci-air-quality.csv", ["--column", "CO(GT)", "--missing", "-200"], 7674, 2.152750),
        ("uci-air-quality.csv", ["--column", "C6H6(GT)", "--missing", "-200"], 8991, 10.083105),
        ("saxony-benzene-2006-03.csv", ["--column", "Dresden-Nord BEN", "--date-order", "dmy"], 678, 2.666519),
        ("madrid-2019-03.csv", ["--where", "ESTACION=8", "--where", "MAGNITUD=6"], 740, 0.170811),
        ("madrid-2019-03.csv", ["--where", "ESTACION=8", "--where", "MAGNITUD=30"], 735, 0.681497),
        ("eea-pm10-2013.csv", ["--column", "Concentration"], 4000, 27.327344),
        ("campbell-toa5.dat", ["--column", "m205_O3_Avg"], 763, 18.834469),
        ("teledyne-das.csv", ["--column", "CONC1-AVG (PPB)"], 2277, 0.397672),
        ("calaire-co-five-levels.csv", ["--column", "co_ref"], 901, 3.063587),
    ],
)
def test_published_files(inspect, sample_files, name, arguments, valid, mean):
    summary = inspect(sample_files / name, *arguments)
    assert (summary["valid"], summary["mean"]) == (valid, pytest.approx(mean, abs=5e-7))
    assert (summary["warnings"], summary["rejected"]) == ([], [])


def test_a_sentinel_in_a_published_file_is_warned_of(inspect, sample_files):
    assert "-200" in inspect(sample_files / "uci-air-quality.csv", "--column", "CO(GT)")["warnings"][0]


def test_a_lone_reading(inspect, write):
    summary = inspect(write("Time,CO\n2024-07-15 01:00,-0.5"), "--time-zone", "Europe/Rome")
    assert (summary["mean"], summary["last_end"], summary["interval_s"]) == (-0.5, "2024-07-15T01:00:00+02:00", None)


def test_a_question_is_one_line_that_names_the_option(inspect, write, capsys):
    with pytest.raises(SystemExit, match="2"):
        inspect(write("Time,CO\n01/02/2024 01:00,1\n01/02/2024 02:00,1"))
    (line,) = capsys.readouterr().err.splitlines()
    assert "Line 2: “01/02/2024”" in line
    assert "--date-order" in line
