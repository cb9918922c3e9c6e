"""Small files that would unpack to gigabytes are refused before they do."""

import json
import subprocess
import sys
import zipfile

import polars as pl
import xlsxwriter

from tests.support.installation import ROOT

CAP_MB = 200
# In a process of its own, so that the peak is the reader's.
READ = """
import json, re, sys
from pathlib import Path
from apps.measurements.reader import Options, read_series
from apps.metrology.errors import InputError
refusals = []
for name in sys.argv[1:]:
    try:
        read_series(Path(name), Options(column="CO"))
    except InputError as error:
        refusals.append(str(error))
print(json.dumps([refusals, int(re.search(r"VmHWM:\\s+(\\d+)", Path("/proc/self/status").read_text())[1])]))
"""


def workbook(path, cells, blank_mb=0):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, column, value in cells:
            sheet.write(row, column, value)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as part,
    ):
        part.writelines([b" " * 10**6] * blank_mb)
    return path


def test_bombs_are_refused_within_a_cap_on_memory(tmp_path):
    pl.select(CO=pl.repeat(None, 20_000_001, dtype=pl.Boolean)).write_parquet(tmp_path / "rows")
    bombs = {
        workbook(tmp_path / "corners", [(0, 0, 1), (1_048_575, 16_383, 1)]): "cells",
        workbook(tmp_path / "stray", [(0, 0, "CO"), (19_000, 999, 1)]): "cells",
        workbook(tmp_path / "packed", [(0, 0, "CO")], blank_mb=250): "times its size",
        workbook(tmp_path / "echo", [(n // 10, n % 10, "x" * 32_000) for n in range(70_000)]): "text",
        tmp_path / "rows": "rows",
    }
    done = subprocess.run([sys.executable, "-c", READ, *bombs], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    refusals, peak_kb = json.loads(done.stdout)
    for refusal, cause in zip(refusals, bombs.values(), strict=True):
        assert cause in refusal and "limit" in refusal
    assert peak_kb < CAP_MB * 1024
