import re
import statistics
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.statistics import mean, regression, standard_deviation

numbers = st.decimals(min_value=-1000, max_value=1000, places=2)


def nist(path):
    """Its header, and the rows under the last "Data:" heading."""
    header, _heading, data = path.read_text().rpartition("Data:")
    lines = [line for line in data.splitlines()[1:] if line.strip("- ")]
    return header, [[Decimal(cell) for cell in line.split()] for line in lines]


def certified(header, label):
    return pytest.approx(float(re.search(label + r"\s+(\S+)", header)[1]), rel=1e-12)


def test_nist_norris_regression(sample_files):
    header, rows = nist(sample_files / "nist-norris.dat")
    line = regression([(x, y) for y, x in rows])
    assert float(line.intercept) == certified(header, r"\n +B0")
    assert float(line.slope) == certified(header, r"\n +B1")


def test_nist_numacc4_standard_deviation(sample_files):
    header, rows = nist(sample_files / "nist-numacc4.dat")
    values = [value for (value,) in rows]
    assert len(values) == 1001
    assert float(mean(values)) == certified(header, "ybar:")
    assert float(standard_deviation(values)) == certified(header, " s:")


@given(st.lists(numbers, min_size=2, max_size=20))
def test_standard_deviation_agrees_with_the_standard_library(values):
    assert float(standard_deviation(values)) == pytest.approx(float(statistics.stdev(values)), abs=1e-12)


@given(st.lists(numbers, min_size=2, max_size=10, unique=True), numbers, numbers)
def test_regression_recovers_a_line(xs, slope, intercept):
    line = regression([(x, intercept + slope * x) for x in xs])
    assert (float(line.slope), float(line.intercept)) == pytest.approx((float(slope), float(intercept)), abs=1e-9)
