"""The demo's comparison against the print. Each tolerance is what the rounding of the printed inputs allows."""

from math import hypot

import pytest
from pytest import approx

from airqa_web.demo.comparison import enter
from apps.comparisons.view_of import ViewOf
from apps.core import jobs
from tests.jrc_data import EN, RESIDUALS, ROBUST_MEANS

HALF = 0.005  # means, reference values and percentages are printed to two places


@pytest.fixture
def levels(db):
    comparison = enter(None)
    jobs.run_pending()
    return ViewOf(comparison.evaluations.get()).series[0]["levels"]


def printed(table, levels):
    for name, cells in table.items():
        for level, cell in zip(levels, cells.split(), strict=True):
            if name in level["participants"]:
                yield name, level, level["participants"][name], cell


def test_robust_means(levels):
    for level, value in zip(levels, ROBUST_MEANS, strict=True):
        # Level 6 converges slowly, and passes the printed value in its seventh round.
        assert level["robust_mean"] == approx(value, abs=0.01 if level["name"] == "6" else HALF), level["name"]


def test_en_numbers_and_states(levels):
    cells, other_states = list(printed(EN, levels)), []
    assert len(cells) == 97
    for name, level, row, cell in cells:
        reference = level["reference"]
        root = hypot(row["expanded_uncertainty"], 2 * reference["standard_uncertainty"])
        of_root = HALF / 100 * hypot(row["mean"], 2 * reference["value"])
        slack = (2 * HALF + abs(row["en"]) * of_root) / root + HALF
        assert row["en"] == approx(float(cell.rstrip("wa")), abs=slack), (name, level["name"])
        if row["state"] != {"w": "warning", "a": "action"}.get(cell[-1], "ok"):
            other_states.append((name, level["name"], round(row["en"], 2)))
    assert other_states == [("VMM-2", "2A", -1.5), ("AEA", "4B", 1.0)]  # on a limit, within that rounding


def test_residuals(levels):
    # AAA's printed line runs through two results that Table 8.I leaves out.
    cells = [one for one in printed(RESIDUALS, levels) if one[0] != "AAA"]
    assert len(cells) == 88
    for name, level, row, cell in cells:
        assert (row["residual_state"] == "ok") == (cell == "OK"), (name, level["name"])
        if cell != "OK":
            assert row["residual_percent"] == approx(float(cell), abs=100 * HALF / level["reference"]["value"] + 0.05)
