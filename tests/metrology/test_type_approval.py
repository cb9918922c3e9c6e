"""From raw readings to Table 1 and both budgets. Expected values are worked here, from the standards' formulae."""

from functools import cache
from math import hypot, log, sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from apps.metrology.errors import InputError
from apps.metrology.methods import en14626, en14662_3
from apps.metrology.type_approval import PROGRAMMES, campaign
from apps.metrology.type_approval.evaluate import evaluate
from tests import approval_data as raw
from tests.approval_data import BENZENE, CO, around, late, step, trace

METHODS = {CO: en14626.METHOD, BENZENE: en14662_3.METHOD}
R3 = sqrt(3)
WATER = sqrt((21**2 + 21 * 6 + 6**2) / 3)


def run(standard, test, changes=(), setup=()):
    programme, method = PROGRAMMES[standard], METHODS[standard]
    data, conditions = raw.TESTS[standard]()[test] | dict(changes), raw.setup(standard, test) | dict(setup)
    return evaluate(programme, programme.procedures[test], method.range_max, method.unit, data, conditions).evaluation


@cache
def evidence(standard):
    return {test: [run(standard, test)] for test in raw.TESTS[standard]()}


def stand(standard, gas=2, **changes):
    changed = {test: [] if data is None else [run(standard, test, data)] for test, data in changes.items()}
    return campaign.standing(campaign.Terms(PROGRAMMES[standard], "fixed", gas, True), evidence(standard) | changed)


def table(standing):
    rows = {}
    for finding in standing.findings.values():
        rows.setdefault(finding["row"], []).append(finding["value"])
    return rows


def check_budget(budget, expected, level):
    assert {one.key: float(one.uncertainty) for one in budget.components} == approx(expected)
    assert float(budget.expanded_percent) == approx(200 * hypot(*expected.values()) / level)


def test_co_from_readings_to_both_budgets():
    s_zero, s_limit, fit = 0.1 * sqrt(20 / 19), 0.2 * sqrt(20 / 19), 100 * 0.2 / 17
    field, span_drift = 100 * 0.04 / sqrt(2) / 1, 100 * (69.5 - 68 - 0.1) / 69.5
    expected = {
        **{"1": [s_zero], "2": [s_limit], "3a": [fit], "3b": [0.1], "4": [1.5 / 30], "5": [0.6 / 30]},
        **{"6": [(69.02 - 68.3) / (30 - 21)], "7": [0.35 / 35], "8a": [0.1, 0.2], "8b": [-0.1, -0.15]},
        **{"8c": [0.05, 0.05], "8d": [0.02, 0.04], "9": [2], "10": [field], "11": [-0.3], "12": [span_drift]},
        **{"13": [-0.05], "14": [0.25], "15": [40], "16": [45], "17": [-5], "18": [-0.25], "19": [98], "20": [95]},
    }
    standing = stand(CO)
    assert table(standing) == {row: approx(values) for row, values in expected.items()}
    assert float(standing.detection_limit) == approx(3.3 * s_zero / 1.02)
    root_m, scale = sqrt(3600 / (2 * 85)), 8.6 / 68
    laboratory = {
        "repeatability_zero": s_zero / root_m,
        "repeatability": s_limit * 8.6 / 8 / root_m,
        "lack_of_fit": fit / 100 * 8.6 / R3,
        "pressure": scale * 0.05 * 30 / R3,
        "gas_temperature": scale * 0.02 * 30 / R3,
        "surrounding_temperature": scale * 0.08 * 30 / R3,
        "voltage": scale * 0.01 * 35 / R3,
        "water": (0.1 + 0.1 * 8.6 / 8) / 19 * WATER,
        "interferents": (0.1 + 0.05 * 8.6 / 8) / R3,  # CO₂ alone outweighs NO and N₂O together
        "averaging": 0.02 * 8.6 / R3,
        "port_difference": 0.0025 * 8.6,
        "calibration_gas": 0.01 * 8.6,
    }
    check_budget(standing.budgets["b"], laboratory, 8.6)
    more = {"repeatability": field / 100 * 8.6, "zero_drift": 0.3 / R3, "span_drift": span_drift / 100 * 8.6 / R3}
    check_budget(standing.budgets["d"], laboratory | more, 8.6)
    assert standing.requirements == dict.fromkeys("abcd", "passed")


def test_benzene_from_readings_to_both_budgets():
    s_low, s_limit, field = 0.03 * sqrt(10 / 9), 0.09 * sqrt(10 / 9), 0.1 / sqrt(2)
    expected = {
        **{"1": [s_low], "2": [s_limit], "3a": [2.4], "3b": [0.03], "4": [0.05], "5": [0.04, 0.8], "6": [0.01]},
        **{"7a": [-0.01], "7b": [0.15], "8": [0.4], "9": [field], "10a": [0.2], "10b": [100 * 1.8 / 40]},
        **{"11": [-0.6], "12": [0.5], "13": [98], "14": [98]},
    }
    standing = stand(BENZENE)
    assert table(standing) == {row: approx(values) for row, values in expected.items()}
    assert float(standing.detection_limit) == approx(3.3 * s_low / 1.02)
    laboratory = {
        "repeatability": s_limit * 5 / 5.2 / sqrt(10),
        "lack_of_fit": 0.024 * 5 / R3,
        "pressure": 5 / 38 * 0.05 * 30 / R3,
        "surrounding_temperature": 5 / 38 * 0.04 * 30 / R3,
        "voltage": 5 / 38 * 0.01 * 30 / R3,
        "water": 0.01 * 5 / 5.2 * WATER,
        "carry_over": 0.4 * 5 / 45 / R3,
        "port_difference": 0.005 * 5,
        "calibration_gas": 0.01 * 5,
    }
    check_budget(standing.budgets["b"], laboratory, 5)
    check_budget(standing.budgets["d"], laboratory | {"repeatability": field, "span_drift": 0.045 * 5 / R3}, 5)
    assert standing.requirements == dict.fromkeys("abcd", "passed")


def times(rise, fall):
    return {"rise_s": [rise] * 4, "fall_s": [fall] * 4}


def end(zero, span):
    return {"end": {"zero": around(zero, 20), "span": around(span, 20)}}


# The rows that fail, each just beyond its limit.
FAILING = [
    (CO, "1", "repeatability", {"low": around(0, 20, 0.293)}),
    (CO, "2", "repeatability", {"readings": around(8, 20, 0.39)}),
    (CO, "3a", "lack_of_fit", raw.co_levels({17: 0.69, 34: -1.035, 68: 0.345})),
    (CO, "3b", "lack_of_fit", raw.co_levels({0: -0.51, 34: 1.02, 68: -0.51})),
    (CO, "4", "pressure", {"high": step(110, 90.01)}),
    (CO, "5", "gas_temperature", {"high": step(30, 58.99)}),
    (CO, "6", "surrounding_temperature", {"low": step(0, 68, -6.31)}),
    (CO, "7", "voltage", {"high": step(245, 78.51, 0)}),
    (CO, "8a", "interferents", {"h2o": raw.interferent(19, 0, -1.01)}),
    (CO, "8b", "interferents", {"co2": raw.interferent(500, 0.51, 0)}),
    (CO, "8c", "interferents", {"no": raw.interferent(1, 0, 0.51)}),
    (CO, "8d", "interferents", {"n2o": raw.interferent(50, -0.51, 0)}),
    (CO, "9", "averaging", {"runs": [{"constant": around(8, 4), "varying": around(4.281, 4)}] * 3}),
    (CO, "10", "reproducibility", raw.parallel(1.036, 0.964)),
    (CO, "11 19", "long_term_drift", raw.drift(68, {14: (0.51, 68.51)})),
    (CO, "12 19", "long_term_drift", raw.drift(68, {14: (0, 64.75)})),
    (CO, "13", "short_term_drift", end(0.121, 68)),
    (CO, "14", "short_term_drift", end(0.02, 67.39)),
    (CO, "15", "response_time", times(180.1, 180)),
    (CO, "16", "response_time", times(180, 180.1)),
    (CO, "17", "response_time", times(40, 50.1)),
    (CO, "18", "port_difference", {"calibration": around(68.69, 3)}),
    (CO, "19", "long_term_drift", raw.drift(68, {98: (0.51, 68)})),
    (CO, "19", "long_term_drift", {"maintenance_days": 13}),
    (CO, "20", "availability", raw.availability(200)),
    (BENZENE, "1", "repeatability", {"low": late(0.5, 10, 0.19)}),
    (BENZENE, "2", "repeatability", {"readings": late(5, 10, 0.238)}),
    (BENZENE, "3a", "lack_of_fit", raw.benzene_levels({0: 0.063, 2.5: -0.126, 5: 0.063})),
    (BENZENE, "3b", "lack_of_fit", raw.benzene_levels({0: 0.504, 25: -1.134, 45: 0.63})),
    (BENZENE, "4", "pressure", raw.ends(80, 38, 110, 34.99)),
    (BENZENE, "5", "surrounding_temperature", raw.ends(0, 37, 30, 39.41)),
    (BENZENE, "5", "surrounding_temperature", raw.ends(0, 40.51, 30, 40.5)),
    (BENZENE, "6", "voltage", raw.ends(210, 39.41, 240, 37)),
    (BENZENE, "7a", "water", {"with": late(4.914, 2)}),
    (BENZENE, "7b", "organic_compounds", {"with": late(5.451, 2)}),
    (BENZENE, "8", "carry_over", {"runs": [{"high": [45, 45], "zero": 1.01}] * 3}),
    (BENZENE, "9", "reproducibility", raw.parallel(2.354, 2)),
    (BENZENE, "10a 13", "long_term_drift", raw.benzene_drift({8: (-0.51, 38)})),
    (BENZENE, "10b 13", "long_term_drift", raw.benzene_drift({14: (0, 42.3)})),
    (BENZENE, "11", "short_term_drift", {"end": {"span": late(40.01)}}),
    (BENZENE, "12", "port_difference", {"sample": late(37.61)}),
    (BENZENE, "13", "long_term_drift", {"maintenance_days": 13}),
    (BENZENE, "14", "availability", raw.availability(200)),
]


@pytest.mark.parametrize(("standard", "rows", "test", "data"), FAILING, ids=[f"{s}-{r}" for s, r, *_ in FAILING])
def test_each_row_can_fail(standard, rows, test, data):
    standing = stand(standard, **{test: data})
    assert {one["row"] for one in standing.findings.values() if one["state"] != "passed"} == set(rows.split())
    assert standing.requirements["c" if PROGRAMMES[standard].procedures[test].in_field else "a"] == "failed"
    assert campaign.verdict([stand(standard), standing]) == "failed"


@pytest.mark.parametrize("standard", [CO, BENZENE])
def test_every_row_has_a_failing_case_and_every_test_is_needed(standard):
    assert {row for s, rows, *_ in FAILING if s == standard for row in rows.split()} == set(table(stand(standard)))
    assert campaign.verdict([stand(standard)] * 2) == "passed"
    assert campaign.verdict([stand(standard)]) == "missing"
    for test in evidence(standard):
        assert campaign.verdict([stand(standard), stand(standard, **{test: None})]) == "missing"
        assert len(evidence(standard)[test][0]["deviations"]) == (test == "availability")


def test_a_value_on_its_limit_passes():
    assert stand(CO, pressure={"high": step(110, 90)}, short_term_drift=end(0.12, 68.7)).requirements["a"] == "passed"


def test_a_budget_can_fail_although_table_1_is_met():
    assert stand(CO, gas=12).requirements == {"a": "passed", "b": "passed", "c": "passed", "d": "failed"}
    assert stand(CO, gas=15).requirements["b"] == "failed"


def test_the_unattended_period_ends_two_weeks_before_the_infringement():
    changes = {28: (0.2, 68.2), 42: (0.4, 68.4), 56: (0.6, 68.6)}
    for stated, days, zero, state in ((90, 42, 0.4, "failed"), (28, 28, 0.2, "passed")):
        found = run(CO, "long_term_drift", raw.drift(68, changes, maintenance_days=stated))
        assert (found["results"]["unattended_days"], found["results"]["zero_drift"]) == (days, zero)
        assert found["findings"][2]["state"] == state


@pytest.mark.parametrize(
    ("test", "data"),
    [
        ("long_term_drift", raw.drift(68, days=range(14, 85, 14))),
        ("reproducibility", raw.parallel(1.02, 0.98, raw.HOURS[:2159])),
        ("reproducibility", raw.parallel(1.02, 0.98, [*range(1, 100), 2200])),
        ("availability", {"total_hours": 2159}),
    ],
)
def test_a_short_field_test_decides_nothing(test, data):
    assert stand(CO, **{test: data}).requirements["c"] == "missing"


def test_co_is_compared_as_8_hour_means_and_benzene_as_measured():
    hours = [hour for hour in raw.HOURS if hour % 100 > 2]
    first = [2 + 0.1 * (hour % 3) for hour in hours]
    data = {"hours": hours, "first": first, "second": [2] * len(hours)}
    by_hour = dict(zip(hours, first, strict=True))
    windows = [[by_hour[h] - 2 for h in range(end - 7, end + 1) if h in by_hour] for end in range(1, hours[-1] + 8)]
    means = [sum(window) / len(window) for window in windows if len(window) >= 6]
    percent = 100 * sqrt(sum(d * d for d in means) / (2 * len(means))) / ((sum(first) / len(first) + 2) / 2)
    assert run(CO, "reproducibility", data)["results"]["sd_percent"] == approx(percent)
    each = sqrt(sum((value - 2) ** 2 for value in first) / (2 * len(first)))
    assert run(BENZENE, "reproducibility", data)["results"]["sd"] == approx(each)


@settings(max_examples=4)
@given(st.floats(8, 30), st.floats(8, 30))
def test_a_trace_of_a_first_order_response(rise, fall):
    found = run(CO, "response_time", trace(rise, fall))
    assert found["results"]["rise_s"] == approx(5 + rise * log(10), abs=0.1)
    assert found["results"]["fall_s"] == approx(5 + fall * log(10), abs=0.1)
    assert found["deviations"] == []


@pytest.mark.parametrize(
    ("test", "data", "setup", "text"),
    [
        ("voltage", {}, {"gas_percent": 3.1}, "Uncertainty of the test gas: 3.1 %, outside 0 to 3 % (8.4.2.3)"),
        ("voltage", {}, {"flow": {"set": 1, "min": 0.98, "max": 1}}, "Sample flow: 0.98 l/min, outside 0.99 to 1.01"),
        ("voltage", {}, {"gas_temperature": {"set": 25, "min": 25, "max": 25}}, "set point: 25 °C"),
        ("voltage", {}, {"pressure": None}, "Sample gas pressure was not recorded"),
        ("voltage", {}, {"self_correction_off": False}, "Not met: automatic zero"),
        ("voltage", {"concentration": 50}, {}, "Span gas: 50"),
        ("pressure", {"low": step(85, 69)}, {}, "Low setting: 85 kPa"),
        ("interferents", {}, {"zero_gas": {"co2": 5, "no": 0, "n2o": 0, "h2o": 0, "co": 0}}, "CO₂ in the zero gas"),
        ("lack_of_fit", {"levels": raw.co_levels({})["levels"][::-1]}, {}, "not applied as 80, 40, 0"),
        ("long_term_drift", raw.drift(68, days=[14, 98]), {}, "No check between days 14 and 98"),
    ],
)
def test_departures_become_deviations(test, data, setup, text):
    (deviation,) = run(CO, test, data, setup)["deviations"]
    assert text in deviation


@pytest.mark.parametrize(
    ("standard", "test", "data", "path"),
    [
        (CO, "repeatability", {"low": [0] * 19}, "low"),
        (BENZENE, "repeatability", {"low": [0] * 10}, "low"),
        (CO, "pressure", {"high": step(80, 68)}, "high.at"),
        (CO, "averaging", {"runs": [{"constant": [0] * 4, "varying": [0] * 4}] * 3}, "runs[0].constant"),
        (CO, "response_time", {"fall_s": None}, "fall_s"),
        (CO, "response_time", trace(10, 10) | {"trace": [0] * 2430}, "switches"),
        (CO, "reproducibility", {"second": [1] * 9}, "second"),
        (CO, "long_term_drift", raw.drift(68, days=[28, 14]), "checks[1].day"),
        (CO, "availability", raw.availability(2001), "faults"),
    ],
)
def test_bad_readings_are_refused_by_name(standard, test, data, path):
    with pytest.raises(InputError) as refused:
        run(standard, test, data)
    assert list(refused.value.errors) == [f"data.{path}"]


def test_the_model_gets_the_worse_of_each_characteristic():
    other = stand(
        CO,
        pressure={"high": step(110, 66)},
        voltage={"high": step(240, 68, 0.3)},
        interferents={
            "no": raw.interferent(1, 0.3, 0.3),
            "co2": raw.interferent(500, 0.05, 0.05),
            "h2o": raw.interferent(19, 0, 0),
        },
    )
    worst, ranges = campaign.worst([stand(CO), other])
    assert (worst["pressure"]["value"], worst["voltage"]["value"]) == approx((0.1, 0.01))
    assert {name: one["zero"] for name, one in worst["interferents"].items()} == {
        "h2o": 0.1,
        "co2": 0.05,
        "no": 0.3,
        "n2o": 0.02,
    }
    assert ranges["voltage"] == {"min": 210, "max": 240}
