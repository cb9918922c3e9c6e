"""A result's verdict. N37 gives σ = 0.128 + 0.057 C, so 0.242, 0.413 and 0.698 at the levels 2, 5 and 10."""

import random
from decimal import Decimal as D

import pytest

from apps.metrology.calculators import calculate
from apps.metrology.comparison import slips
from apps.metrology.comparison.scores import N37, Criteria
from apps.metrology.comparison.series import evaluate_series
from apps.metrology.methods.derived import covers


def verdict(mean, expanded, criteria=None, others=(), value=10, u=0):
    rows = [{"participant": "ours", "mean": mean, "expanded_uncertainty": expanded}]
    rows += [{"participant": str(number), "mean": other} for number, other in enumerate(others)]
    given = {"reference": {"value": value, "standard_uncertainty": u}, "results": rows}
    row = calculate("comparison", given if criteria is None else given | {"criteria": criteria})["participants"]["ours"]
    return row["verdict"], row["cause"]


@pytest.mark.parametrize(
    ("mean", "expanded", "more", "expected"),
    [
        (10.1, 0.5, {}, ("ok", None)),
        (10.1, None, {}, ("ok", None)),
        (11.5, None, {}, ("warning", "z")),  # z = 2.15
        (15, None, {}, ("action", "z")),  # z = 7.2
        (15, 1000, {}, ("action", "z")),
        (10.8, 0.5, {}, ("action", "en")),  # En = 1.6, though z = 1.1
        (10, 2.5, {}, ("warning", "repeatability")),  # 1.25 against 0.5
        (15, 1000, {"criteria": {}}, ("unassessed", "wide_uncertainty")),
        (10, None, {"criteria": {}}, ("unassessed", "no_score")),
        # En calls for action from 1.5 U, and z from 3 σ. Each must be less than half of the level.
        (12, 4, {"criteria": {}, "value": 12}, ("unassessed", "wide_uncertainty")),
        (12, 3.99, {"criteria": {}, "value": 12}, ("ok", None)),
        (12, None, {"criteria": {"sigma_intercept": 2}, "value": 12}, ("unassessed", "wide_uncertainty")),
        (12, None, {"criteria": {"sigma_intercept": 1.99}, "value": 12}, ("ok", None)),
        (10, 0.5, {"u": 5}, ("unassessed", "wide_uncertainty")),
        (0, 0.1, {"value": 0}, ("unassessed", "zero_only")),
        # Without a prescribed σ, seven participants are no consensus and eight are.
        (10, None, {"criteria": {}, "others": [9.8, 9.9, 10.1, 10.2, 9.7, 10.3]}, ("unassessed", "no_score")),
        (10, None, {"criteria": {}, "others": [9.8, 9.9, 10.1, 10.2, 9.7, 10.3, 10]}, ("ok", None)),
        (15, None, {"criteria": {}, "others": [9.8, 9.9, 10.1, 10.2]}, ("action", "z")),
        # Three that agree within 0.01 give a z of about 18, but En is 0.4.
        (10.2, 0.5, {"criteria": {}, "others": [10.21, 10.19]}, ("warning", "z")),
    ],
)
def test_a_results_verdict(mean, expanded, more, expected):
    assert verdict(mean, expanded, **more) == expected


def series(rows, criteria=N37):
    """Each row holds the reference value, its uncertainty, the mean and its uncertainty."""
    levels = [
        {
            "reference": {"value": D(str(value)), "standard_uncertainty": D(str(u))},
            "results": {"ours": {"mean": D(str(mean)), "expanded_uncertainty": D(str(expanded))}},
        }
        for value, u, mean, expanded in rows
    ]
    return [level["participants"]["ours"]["verdict"] for level in evaluate_series(levels, criteria, 5)["levels"]]


def test_zero_gas_counts_beside_a_higher_level():
    assert series([(0, 0, 0.05, 0.2), (10, 0, 10, 0.5)]) == ["ok", "ok"]


def test_one_reading_for_different_levels_shows_nothing():
    assert series([(4.7, 0, 5, 0.5), (5.3, 0, 5, 0.5)]) == ["unassessed"] * 2
    assert series([(4.9, 0, 5, 0.5), (5.1, 0, 5, 0.5)]) == ["ok"] * 2


def test_a_result_that_is_half_off_never_passes():
    chance = random.Random(1)
    for _case in range(500):
        value, sigma = chance.randint(1, 100), D(chance.choice([0, chance.randint(1, 40)]))
        mean = value * chance.choice([0, 0.5, 1.5, 3])
        row = value, chance.choice([0, chance.randint(0, 30)]), mean, chance.choice([0, chance.randint(0, 200)])
        assert series([row], Criteria(sigma))[0] in ("action", "unassessed"), (row, sigma)


@pytest.mark.parametrize(
    ("failed_at", "tested_at", "expected"),
    [([30], [10], True), ([30], [9.9], False), ([0], [9], True), ([0], [10], False), ([3, 30], [30], False)],
)
def test_a_later_comparison_covers_levels_within_a_factor_of_three(failed_at, tested_at, expected):
    about = {"name": "benzene", "unit": "µg/m³"}
    failure = {"compounds": [about | {"state": "action", "levels": [0, 3, 30], "failed_levels": failed_at}]}
    assert covers({"compounds": [about | {"state": "ok", "levels": tested_at}]}, failure) is expected


@pytest.mark.parametrize(
    ("result", "reference", "expected"),
    [
        ({"mean": D(30)}, 10, None),
        ({"mean": D("3.08")}, 10, D("3.08")),
        ({"replicates": [D(10), D(101), D(10)]}, 10, 101),
        ({"mean": D("-0.2")}, 0, None),
    ],
)
def test_readings_that_are_asked_about(result, reference, expected):
    assert slips.far_off_reading(result, D(reference), D(10)) == expected
