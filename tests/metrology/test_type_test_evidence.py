"""A type test that shows nothing is no evidence. The bounds here are those of docs/standards.md."""

import random
from copy import deepcopy
from decimal import Decimal
from statistics import correlation, fmean

import pytest

from apps.metrology.errors import InputError
from apps.metrology.inputs import CONCENTRATION
from apps.metrology.type_approval import PROGRAMMES, campaign
from apps.metrology.type_approval.evaluate import evaluate
from tests import approval_data as raw
from tests.approval_data import BENZENE, CO, around, late, step
from tests.metrology.test_type_approval import METHODS, stand

EVERY_TEST = [(standard, test) for standard, programme in PROGRAMMES.items() for test in programme.procedures]
# Both columns of these tests are the same quantity, and Table 1 limits the size of their difference. Swapped, they
# are as likely a result as before, so nothing can tell. The test below shows that no figure's size changes.
SYMMETRIC = {
    (CO, "response_time"): "rise and fall times have one limit, and the budget adds them",
    (CO, "port_difference"): "both ports read the same gas",
    (BENZENE, "port_difference"): "both ports read the same gas",
    (BENZENE, "short_term_drift"): "start and end read the same gas, and there is no zero",
    (BENZENE, "water"): "the same benzene is read with and without water",
    (BENZENE, "organic_compounds"): "the same benzene is read with and without the mixture",
}


def good(standard, test):
    return raw.TESTS[standard]()[test]


def judge(standard, test, data, setup=(), range_max=None):
    programme, method = PROGRAMMES[standard], METHODS[standard]
    conditions = raw.setup(standard, test) | dict(setup)
    return evaluate(programme, programme.procedures[test], range_max or method.range_max, method.unit, data, conditions)


def counts(standard, test, data):
    """Tell whether any row of Table 1 is passed by these data, or a budget or detection limit rests on them."""
    try:
        evaluation = judge(standard, test, data).evaluation
    except InputError:
        return False
    states = [finding["state"] for finding in evaluation["findings"]]
    if "failed" in states:
        return False
    standing = campaign.standing(campaign.Terms(PROGRAMMES[standard], "fixed", 2, True), {test: [evaluation]})
    return "passed" in states or bool(standing.characteristics.keys() & evaluation["characteristics"].keys())


def parts(fields, values):
    """Yield (fields, values) for the data and for each group and row in them."""
    yield fields, values
    for field in fields:
        if field.fields and values.get(field.name):
            for part in values[field.name] if field.type == "rows" else [values[field.name]]:
                yield from parts(field.fields, part)


def measured(fields, values):
    """Name the fields that hold what was read: lists of readings, and single readings of a gas."""
    present = [field for field in fields if values.get(field.name) is not None]
    single = [f.name for f in present if f.type == "number" and f.unit == CONCENTRATION and f.sign == "any"]
    return [field.name for field in present if field.type == "readings"] + single


def columns(procedure, data):
    """Return (values, names) for each part with readings. A test without any, such as availability, has numbers."""
    found = [(values, measured(fields, values)) for fields, values in parts(procedure.fields, data)]
    numbers = [field.name for field in procedure.fields if field.type == "number"]
    return [(values, names) for values, names in found if names] or [(data, numbers)]


def shaped_like(old, new):
    """Return `new` in the shape of `old`: a single number, or a list of its length."""
    readings = new if isinstance(new, list) else [new]
    return (readings * len(old))[: len(old)] if isinstance(old, list) else fmean(readings)


def all_reading(procedure, data, constant):
    data = deepcopy(data)
    times = {*procedure.series[:1], "switches"}  # With these spoilt too, the input would merely be refused.
    for values, names in columns(procedure, data):
        values |= {name: shaped_like(values[name], constant) for name in names if name not in times}
    return data


def swapped(procedure, data):
    """Reverse the columns that stand side by side. Where each stands alone, reverse the groups or rows around them."""
    data = deepcopy(data)
    found = columns(procedure, data)
    groups = [field.name for field in procedure.fields if field.type == "group" and field.name in data]
    if side_by_side := [(values, names) for values, names in found if len(names) > 1]:
        for values, names in side_by_side:
            pairs = zip(names, reversed(names), strict=True)
            values |= {name: shaped_like(values[name], values[other]) for name, other in pairs}
    elif groups:
        data |= {name: data[other] for name, other in zip(groups, reversed(groups), strict=True)}
    else:
        readings = [values[name] for values, (name,) in found]
        for values, (name,) in found:
            values[name] = readings.pop()
    return data


def constants(procedure, data):
    """Return an arbitrary number, and the most tempting ones: every concentration that was applied."""
    applied = {
        values[field.name]
        for fields, values in parts(procedure.fields, data)
        for field in fields
        if field.type == "number" and field.unit == CONCENTRATION and field.sign != "any" and field.name in values
    }
    return sorted(applied | {7})


@pytest.mark.parametrize(("standard", "test"), EVERY_TEST)
def test_useless_readings_are_no_evidence(standard, test):
    procedure, data = PROGRAMMES[standard].procedures[test], good(standard, test)
    assert counts(standard, test, data)
    useless = {
        f"all {constant}": all_reading(procedure, data, constant) for constant in [0, *constants(procedure, data)]
    }
    if (standard, test) not in SYMMETRIC:
        useless["swapped"] = swapped(procedure, data)
    assert data not in useless.values()
    assert [name for name, spoilt in useless.items() if counts(standard, test, spoilt)] == []


@pytest.mark.parametrize(("standard", "test"), SYMMETRIC)
def test_swapping_an_exempt_test_changes_no_figure(standard, test):
    data = good(standard, test)
    other = swapped(PROGRAMMES[standard].procedures[test], data)
    sizes = [sorted(abs(f["value"]) for f in judge(standard, test, d).evaluation["findings"]) for d in (data, other)]
    assert other != data
    assert sizes[0] == sizes[1]


def test_a_useless_trace_is_no_evidence():
    procedure, data = PROGRAMMES[CO].procedures["response_time"], {"concentration": 68} | raw.trace(10, 10)
    assert counts(CO, "response_time", data)
    for spoilt in (all_reading(procedure, data, 0), all_reading(procedure, data, 68), swapped(procedure, data)):
        assert not counts(CO, "response_time", spoilt)


def pressure(applied=68, low=80, high=110, reads=None):
    return {"concentration": applied, "low": step(low, reads or applied), "high": step(high, reads or applied)}


def voltage(low, high):
    return {"low": step(low, 68, 0), "high": step(high, 68, 0)}


def chamber(low=0, nominal=21, high=30):
    steps = {"low": low, "high": high} | dict.fromkeys(("before", "between", "after"), nominal)
    return {name: step(at, 68, 0) for name, at in steps.items()}


def at_level(level):
    return {"concentration": level, "readings": around(level, 20)}


def fitted(applied, gain=1):
    return {"levels": [{"concentration": c, "readings": around(c * gain, 5)} for c in applied]}


def runs(applied, reads=None):
    return {"concentration": applied, "runs": [{"high": around(reads or applied, 2), "zero": 0.1}] * 3}


def timed(seconds):
    return {"rise_s": around(seconds, 4, 0), "fall_s": around(seconds + 1, 4)}


def series(zero, span):
    return {name: {"zero": around(zero, 20), "span": around(span, 20)} for name in ("start", "end")}


def low_benzene(applied, reads):
    return {"low_concentration": applied, "low": late(reads, 10)}


# Each line: a change that still counts, one just beyond it whose figures pass as well, and a word of the reason.
BOUNDS = [
    # Readings against what was applied.
    (CO, "pressure", pressure(65, reads=51.5), pressure(65, reads=51.49), "with 65 µmol/mol applied"),
    (CO, "pressure", pressure(65, reads=81.75), pressure(65, reads=81.76), "with 65 µmol/mol applied"),
    (CO, "pressure", pressure(65), pressure(65, reads=0.02), "“Span, 80 kPa” reads 0.02 µmol/mol"),
    (CO, "short_term_drift", series(1, 68), series(1.01, 68), "with zero gas applied"),
    (CO, "short_term_drift", series(0, 68), series(68, 0), "“Zero, start” reads 68"),
    (CO, "repeatability", {"low": [0] * 19 + [0.1]}, {"low": [0] * 20}, "scatter is unknown"),
    (CO, "repeatability", {}, {"readings": [8] * 20}, "scatter is unknown"),
    (CO, "lack_of_fit", fitted([68, 34, 0, 51, 17, 82], 0.8), fitted([68, 34, 0, 51, 17, 82], 0.79), "applied"),
    (CO, "port_difference", {"sample": [68] * 3}, {"sample": [68] * 3, "calibration": [68] * 3}, "stuck output"),
    (CO, "response_time", raw.trace(10, 10, level=60), raw.trace(10, 10, level=40), "Level after switch 1"),
    (CO, "long_term_drift", {}, raw.drift(40) | {"concentration": 68}, "and 7 more series"),
    (BENZENE, "repeatability", low_benzene(0.5, 0.25), low_benzene(0.5, 0.24), "with 0.5 µg/m³ applied"),
    (BENZENE, "repeatability", low_benzene(0.5, 1), low_benzene(0.5, 1.01), "with 0.5 µg/m³ applied"),
    (BENZENE, "carry_over", runs(45), runs(45, reads=0.1), "High level"),
    # What was applied against the clause.
    (CO, "pressure", pressure(51.6), pressure(51.5), "needs 51.6 to 77.4 µmol/mol (8.4.7)"),
    (CO, "pressure", pressure(77.4), pressure(77.5), "Span gas"),
    (CO, "pressure", pressure(low=85), pressure(low=85.1), "Low setting"),
    (CO, "pressure", pressure(high=105), pressure(high=104.9), "High setting"),
    (CO, "pressure", pressure(low=75, high=115), pressure(low=800, high=1100), "800 kPa"),
    (CO, "gas_temperature", pressure(low=5, high=25), pressure(low=5.1, high=25), "Low setting"),
    (CO, "surrounding_temperature", chamber(15, 21, 28), chamber(15.1, 21, 28), "Low setting"),
    (CO, "surrounding_temperature", chamber(-20, 21, 50), chamber(0, 21, 27.9), "High setting"),
    (CO, "surrounding_temperature", chamber(nominal=18), chamber(nominal=17.9), "Nominal temperature"),
    (CO, "voltage", voltage(210, 231), voltage(210, 230.9), "ends of a supply's range"),
    (CO, "voltage", voltage(90, 270), voltage(210, 2400), "ends of a supply's range"),
    (CO, "voltage", voltage(21.6, 26.4), voltage(0, 240), "ends of a supply's range"),
    (CO, "short_term_drift", {"hours": 11}, {"hours": 10.9}, "at least 11 h"),
    (CO, "repeatability", at_level(4.3), at_level(4.29), "needs 4.3 to 17.2"),
    (CO, "repeatability", at_level(17.2), at_level(17.3), "needs 4.3 to 17.2"),
    (CO, "lack_of_fit", fitted([68, 34, 0, 51, 8.6, 82]), fitted([68, 34, 0, 51, 8.5, 82]), "near 20 % of"),
    (CO, "lack_of_fit", {}, fitted([0, 1, 2, 3, 4, 5]), "near 20, 40, 60, 80, 95 % of the range of 86"),
    (CO, "lack_of_fit", {"dilution_percent": 3}, {"dilution_percent": 3.1}, "dilution ratios"),
    (CO, "interferents", {"co2": raw.interferent(400, 0, 0)}, {"co2": raw.interferent(399, 0, 0)}, "CO₂: 399"),
    (CO, "interferents", {"no": raw.interferent(1.5, 0, 0)}, {"no": raw.interferent(1000, 0, 0)}, "NO: 1000"),
    (CO, "interferents", {"mixture_percent": 10}, {"mixture_percent": 10.1}, "mixtures"),
    (CO, "response_time", timed(5), timed(4.9), "at least 5 s"),
    (CO, "response_time", raw.trace(10, 10, every=20), raw.trace(10, 10, every=60), "Time between the trace's"),
    (CO, "response_time", raw.trace(20, 20, held=200), raw.trace(20, 20, held=100), "before the reading has settled"),
    (CO, "long_term_drift", raw.drift(68, days=[28, 56, 84, 98]), raw.drift(68, days=[29, 56, 84, 98]), "0 and 29"),
    (CO, "availability", {"service_hours": 440}, {"service_hours": 441}, "needs 0 to 440 h"),
    (CO, "availability", {"total_hours": 17520}, {"total_hours": 132000}, "Length of the field test"),
    (BENZENE, "repeatability", low_benzene(1, 1), low_benzene(1.1, 1.1), "Low test gas"),
    (BENZENE, "lack_of_fit", fitted([25, 5, 15, 2.5, 45, 0]), fitted([25, 5, 15, 35, 45, 0]), "near 10 % of"),
    (BENZENE, "water", {"tested": 15.2}, {"tested": 80}, "Water vapour: 80"),
    (BENZENE, "organic_compounds", {"tested": 4}, {"tested": 3.9}, "Each organic compound"),
    (BENZENE, "carry_over", runs(40), runs(39.9), "needs 40 to 50"),
    # The parallel series of the field test.
    (BENZENE, "reproducibility", {}, raw.parallel(2, 2), "Both series are the same"),
    (BENZENE, "reproducibility", raw.parallel(0.11, 0.1), raw.parallel(0.11, 0.09), "average 0.1 µg/m³"),
    (CO, "reproducibility", {}, raw.parallel(1020, 980), "average 1000 µmol/mol"),
    (CO, "reproducibility", {}, {"first": [1.02] * 2184, "second": [0.98] * 2184}, "stands still"),
    (
        BENZENE,
        "reproducibility",
        raw.parallel(2.1, 2, raw.HOURS[::2]),
        raw.parallel(2.1, 2, list(range(0, 2400, 300))),
        "Time between the values",
    ),
    (
        CO,
        "reproducibility",
        raw.parallel(1.02, 0.98, [hour for hour in raw.HOURS if hour % 8 < 6]),
        raw.parallel(1.02, 0.98, [hour for hour in raw.HOURS if hour % 8 < 5 or hour < 24]),
        "Valid 8-hour means",
    ),
]


@pytest.mark.parametrize(
    ("standard", "test", "within", "beyond", "reason"), BOUNDS, ids=[f"{line[1]}-{n}" for n, line in enumerate(BOUNDS)]
)
def test_each_bound(standard, test, within, beyond, reason):
    assert judge(standard, test, good(standard, test) | within).verdict == "passed"
    useless = judge(standard, test, good(standard, test) | beyond)
    assert useless.verdict == "missing"
    assert reason in " ".join(useless.evaluation["shows_nothing"])


@pytest.mark.parametrize(
    ("test", "setup", "verdict"),
    [
        ("voltage", {"gas_percent": 6}, "passed"),
        ("voltage", {"gas_percent": 6.1}, "missing"),
        ("long_term_drift", {"not_adjusted": False}, "missing"),
    ],
)
def test_conditions_that_void_a_test(test, setup, verdict):
    assert judge(CO, test, good(CO, test), setup).verdict == verdict


def test_one_series_without_gas_shows_nothing_although_the_other_has_it():
    """In a range of 20, a series that reads nothing still gives 15 / 30 = 0.5 per kPa, below the limit of 0.7."""
    data = {"concentration": 15, "low": step(80, 0), "high": step(110, 15)}
    assert judge(CO, "pressure", data, range_max=Decimal(20)).verdict == "missing"


def test_a_failure_stands_however_the_test_was_made():
    data = series(0, 30) | {"concentration": 30, "end": {"zero": around(0, 20), "span": around(31, 20)}}
    standing = stand(CO, short_term_drift=data)
    assert standing.findings["short_term_drift", "span_drift"]["state"] == "failed"
    assert standing.findings["short_term_drift", "zero_drift"]["state"] == "missing"
    assert standing.requirements["a"] == "failed"


def test_drift_after_the_unattended_period_is_a_finding_and_no_slip():
    found = judge(BENZENE, "long_term_drift", raw.benzene_drift({84: (0, 10), 98: (0, 5)}))
    assert (found.verdict, found.evaluation["results"]["unattended_days"]) == ("passed", 70)


def test_nothing_rests_on_a_test_that_shows_nothing():
    standing = stand(CO, lack_of_fit=fitted([0, 1, 2, 3, 4, 5]))
    assert standing.requirements == {"a": "missing", "b": "missing", "c": "passed", "d": "missing"}
    assert standing.detection_limit is None


@pytest.mark.parametrize("seed", range(8))
def test_parallel_series_count_when_they_are_correlated(seed):
    dice = random.Random(seed)
    air = [dice.gauss(2, 0.03 * seed) for _hour in raw.HOURS]
    first, second = ([round(value + dice.gauss(0, 0.1), 3) for value in air] for _analyser in "AB")
    found = judge(BENZENE, "reproducibility", {"hours": raw.HOURS, "first": first, "second": second})
    assert found.verdict == ("passed" if correlation(first, second) >= 0.5 else "missing")
