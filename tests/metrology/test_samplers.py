"""EN 838. With a rate of 0.5 cm³/min and a limit of 100 mg/m³, 30 min at 0.1 LV take up 150 ng."""

from dataclasses import replace
from decimal import Decimal
from math import sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from airqa_web.demo import samplers as annex_c
from apps.metrology.errors import InputError
from apps.metrology.samplers import budget, routine
from apps.metrology.samplers.spec import Sampler
from apps.metrology.samplers.study import PROCEDURES, Budget, evaluate, procedures

B = Sampler("B", False, Decimal(100), Decimal("0.5"), Decimal(30))
A = replace(B, type="A")
ANALYSIS = {"blank": 10, "recovery_percent": 100}


def run(test, sampler=B, /, **data):
    return evaluate(sampler, PROCEDURES[test], data)


def values(worked):
    return [finding["value"] for finding in worked.evaluation["findings"]]


def air(concentration=100, minutes=240, temperature=20, humidity=50):
    return {"velocity": 0.5, **locals()}


def spread(centre, s=0):
    """Six values with exactly this mean and standard deviation."""
    return [round(centre + s * score, 9) for score in (-1.5, 0.5, 0, 1.5, -0.5, 0)]


def masses(recovery, concentration=100, minutes=240, s=0):
    full = concentration * minutes / 200
    return spread(10 + full * recovery, full * s)


def exposed(recovery, concentration=100, minutes=240, s=0, **climate):
    return {"air": air(concentration, minutes, **climate), "masses": masses(recovery, concentration, minutes, s)}


def refusal(test, sampler=B, /, **data):
    with pytest.raises(InputError) as caught:
        run(test, sampler, **data)
    return caught.value.errors


def test_table_c2():
    totals = Budget({"stated": run("stated", source="C.2", **annex_c.TABLE_C2).evaluation}).stated_totals
    printed = {"sampling": 7.9, "analysis": 6.8, "expanded": 20.8, "combined": 10.4, "sampling_non_random": 7.9}
    printed |= {"analysis_random": 5.7, "analysis_non_random": 3.7, "combined_random": 5.7, "combined_non_random": 8.7}
    assert {key: round(float(totals[key]), 1) for key in printed} == printed


def test_what_table_c1_gives():
    sampler = replace(B, limit_value=Decimal(221), uptake_rate=Decimal("0.415"))
    found = Budget({test: run(test, sampler, **data).evaluation for test, (data, _) in annex_c.results().items()})
    differences = {
        "back_diffusion": 1 - 433.5 / 465.15,
        "exposure_time": (219.7 - 197.7) / 202.9,
        "storage": 1 - 22 / 23.1,
        "humidity": 419.3 / 427.9 - 404.2 / 436.8,
        "temperature": 399 / 432.7 - 411.5 / 449.2,
    }
    expected = {key: 100 * one / sqrt(3) for key, one in differences.items()} | {"uptake_rate": 1.07 / sqrt(6)}
    assert {key: sqrt(found.derived[key]) for key in expected} == pytest.approx(expected, abs=0.003)


def test_a_stated_component_cannot_hide_a_derived_one():
    stated = run("stated", source="Wishful", **annex_c.TABLE_C2).evaluation
    found = Budget({"stated": stated, "humidity": {"variances": {"humidity": 400}}})
    assert float(found.expanded) == pytest.approx(2 * sqrt(108.01 - 3.4**2 + 400))


@pytest.mark.parametrize(("mass", "verdict"), [(14.99, "passed"), (15, "failed")])
def test_blank(mass, verdict):
    assert run("blank", masses=spread(mass, 0.1)).verdict == verdict


@pytest.mark.parametrize(("far", "verdict"), [(7.5, "passed"), (7.5001, "failed"), (0, "missing")])
def test_quantification_limit(far, verdict):
    # 4 × 7.5² / 9 = 25, so ten standard deviations are 50 ng.
    assert run("quantification", masses=[20 - far, 20 + far] * 2 + [20] * 6).verdict == verdict


@pytest.mark.parametrize(("worst", "verdict"), [(59.99, "passed"), (60, "failed")])
def test_leak_takes_the_worst_sampler(worst, verdict):
    assert run("leak", blank=10, exposure={"air": air(200), "masses": [10] * 5 + [worst]}).verdict == verdict


def test_a_high_blank_cannot_hide_a_leak():
    worked = run("leak", blank=500, exposure={"air": air(200), "masses": [510] * 6})
    assert "blank" in worked.evaluation["deviations"][0]


def loadings(recovery, s=1, **more):
    rows = [{"applied": mass, "masses": spread(mass, mass / 100)} for mass in (150, 10000, 48000)]
    return [*rows, {"applied": 1000, "masses": spread(10 * recovery, 10 * s), **more}]


@pytest.mark.parametrize(
    ("sampler", "recovery", "s", "verdict"),
    [
        (A, 75, 7.5, "passed"),
        (A, 74.99, 1, "failed"),
        (A, 75, 7.51, "failed"),
        (B, 95, 1, "passed"),
        (B, 94.99, 1, "failed"),
    ],
)
def test_recovery_by_type(sampler, recovery, s, verdict):
    assert (
        run("recovery", sampler, technique="spiking", corrected=True, loadings=loadings(recovery, s)).verdict == verdict
    )


@pytest.mark.parametrize(("corrected", "bias"), [(True, 0), (False, 6.25)])
def test_an_uncorrected_recovery_is_a_bias(corrected, bias):
    worked = run("recovery", A, technique="spiking", corrected=corrected, loadings=loadings(80, 4))
    assert worked.evaluation["variances"] == pytest.approx(
        {"recovery_bias": bias, "recovery_scatter": (25 + 3) / 4 / 6}
    )


@pytest.mark.parametrize(("recovery", "verdict"), [(90, "passed"), (89.9, "missing")])
def test_phase_equilibrium(recovery, verdict):
    rows = [row | {"without": [row["applied"]] * 6} for row in loadings(recovery)]
    data = {"technique": "phase equilibrium", "corrected": True, "loadings": rows}
    assert run("recovery", A, **data).verdict == verdict
    assert "data.technique" in refusal("recovery", B, **data)
    assert "data.technique" in refusal("recovery", replace(A, impregnated=True), **data)


@pytest.mark.parametrize(
    "theory",
    [
        {"geometry": {"area": 0.2, "diffusion": 3, "length": 1.5}},
        {"analogue": {"diffusion": 4, "other_diffusion": 6, "other_uptake_rate": 0.6}},
    ],
)
@pytest.mark.parametrize(("recovery", "verdict"), [(90, "passed"), (90.01, "failed"), (54, "passed"), (53.9, "failed")])
def test_uptake_rate_against_a_theoretical_04(theory, recovery, verdict):
    sampler, data = replace(B, uptake_rate=Decimal("0.4")), {"exposure": exposed(recovery, s=1), **theory}
    assert run("uptake_rate", sampler, blank=10, recovery_percent=90, **data).verdict == verdict


@pytest.mark.parametrize(("after", "verdict"), [(81, "passed"), (80.99, "failed"), (99, "passed"), (99.01, "failed")])
def test_back_diffusion_and_storage(after, verdict):
    pulse = {"air": air(200, 30, humidity=80), "capped": masses(90, 200, 30, s=6)}
    pulse["purged"] = masses(after, 200, 30, s=6)
    assert run("back_diffusion", **ANALYSIS, clean_minutes=450, exposure=pulse).verdict == verdict
    sets = {
        name: {"air": air(c, 480, humidity=80), "before": masses(90, c, 480), "after": masses(kept, c, 480)}
        for name, c, kept in (("low", 10, after), ("high", 200, 89))
    }
    worked = run("storage", **ANALYSIS, loading="exposure", days=14, kept="20 °C", **sets)
    assert (worked.verdict, worked.evaluation["deviations"]) == (verdict, [])
    assert worked.evaluation["variances"]["storage"] == pytest.approx((after / 0.9 - 100) ** 2 / 3)


@pytest.mark.parametrize(("recovery", "age", "verdict"), [(80, 12, "passed"), (79.9, 12, "failed"), (99, 11, "failed")])
def test_shelf_life(recovery, age, verdict):
    exposure = exposed(recovery, 200, 480, 5, temperature=40, humidity=80)
    assert run("shelf_life", **ANALYSIS, months=12, age_months=age, kept="x", exposure=exposure).verdict == verdict
    assert "shelf_life" in procedures(replace(A, impregnated=True)).keys() - procedures(A).keys()


@pytest.mark.parametrize(
    ("lowest", "highest", "verdict"), [(0.15, 3, "passed"), (0.14, 3, "failed"), (0.2, 3.1, "failed")]
)
def test_air_velocity(lowest, highest, verdict):
    sets = [
        {"orientation": "parallel", "velocity": speed, "concentration": 100, "masses": masses(recovery)}
        for speed, recovery in ((4, 120), (0.1, 80), (0.2, 100), (1, 100), (2, 100))
    ]
    climate = {"minutes": 240, "temperature": 20, "humidity": 50}
    worked = run("air_velocity", **ANALYSIS, lowest=lowest, highest=highest, use="any", air=climate, sets=sets)
    assert (values(worked), worked.verdict) == ([0.15, 3], verdict)
    assert worked.evaluation["deviations"] == [
        "The parallel sets do not span 0.01 to 4 m/s.",
        "The perpendicular orientation was not tested.",
    ]


def test_bias_and_precision_with_unequal_sets():
    sets = {"tenth": exposed(90, 10, s=1.8), "half": exposed(100, 50, s=4), "limit": exposed(100, s=4)}
    sets["twice"] = {"air": air(200), "masses": masses(94, 200) * 2}
    n, pooled = (30**2 - 3 * 36 - 144) / (3 * 30), 5 * (4 + 16 + 16) / 26
    between = (36 + 16 + 16 + 4) / 3 / 0.96**2
    assert run("concentration", **ANALYSIS, **sets).evaluation["variances"] == pytest.approx(
        {"method_bias": 4, "method_scatter": pooled / n, "precision": between + (1 - 1 / n) * pooled}
    )


def test_a_correction_factor_only_above_30_degrees():
    data = {**ANALYSIS, "cold": exposed(100, 200, temperature=10), "warm": exposed(128, 200, temperature=40)}
    assert run("temperature", **data).verdict == "failed"
    assert values(run("temperature", **data, correction=0.8)) == pytest.approx([2 * 2.4 / sqrt(3)])
    assert "data.correction" in refusal(
        "temperature", **data | {"warm": exposed(128, 200, temperature=30)}, correction=0.8
    )


@pytest.mark.parametrize(
    ("outlet", "measured", "verdict"), [(95.1, 110, "passed"), (95, 100, "failed"), (99, 89.9, "failed")]
)
def test_atmosphere(outlet, measured, verdict):
    runs = [{"inlet": 100, "outlet": outlet, "measured": measured, "calculated": 100}]
    assert run("atmosphere", generation="x", independent_method="y", ample_flow=True, runs=runs).verdict == verdict


def test_other_inputs_of_the_budget():
    syringe = {"substance": 1, "bias": 3, "cv": 2}
    worked = run(
        "estimates",
        **{"reference": 2, "timer_seconds": 60, "minutes": 30, "calibration_function": 2, "drift": 6},
        known_samples=syringe | {"n": 4},
        calibration_solutions=syringe,
        dilution={"cv": 1, "bias": 3, "flask_bias": 6},
    )
    variances = worked.evaluation["variances"]
    assert round(sqrt(variances.pop("sampling_time")), 1) == 1.4  # the example of B.2.3
    assert variances == {
        **{"reference": 4, "known_samples": 5, "calibration_solutions": 8, "calibration_function": 4},
        **{"drift": 12, "dilution_scatter": 1, "dilution": 15},
    }


@pytest.mark.parametrize("test", ["marking", "instructions", "description"])
def test_a_checklist_needs_every_point(test):
    points = {one.name: True for one in PROCEDURES[test].fields}
    last = list(points)[-1]
    assert [run(test, **points | {last: answer}).verdict for answer in (True, False)] == ["passed", "failed"]
    assert list(refusal(test, **points | {last: None})) == [f"data.{last}"]


def test_counting_rules_and_bad_input():
    assert "at least 6" in refusal("blank", masses=[1] * 5)["data.masses"]
    assert "at least 10" in refusal("quantification", masses=[1] * 9)["data.masses"]
    spiking = {"technique": "spiking", "corrected": True}
    assert "at least 4" in refusal("recovery", **spiking, loadings=loadings(99)[1:])["data.loadings"]
    assert "once" in refusal("recovery", **spiking, loadings=loadings(99)[:2] * 2)["data.loadings"]
    assert "data.long" in refusal("exposure_time", **ANALYSIS, short=exposed(99), medium=exposed(99))
    tiny = {"area": 1e-30, "diffusion": 1e-30, "length": 1}
    assert "units" in refusal("uptake_rate", **ANALYSIS, geometry=tiny, exposure=exposed(99))["data"]
    assert "data.no_theory" in refusal("uptake_rate", **ANALYSIS, exposure=exposed(99))
    assert "data.exposure.masses" in refusal("uptake_rate", **ANALYSIS, no_theory="x", exposure=exposed(0))


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"recovery_percent": 0.98}, "recovery_percent"),
        ({"temperature": 293, "pressure": 101}, "temperature"),
        ({"temperature": 20, "pressure": 1013}, "pressure"),
        ({"temperature": 20}, "pressure"),
    ],
)
def test_the_calculator_asks_about_units(change, field):
    with pytest.raises(InputError) as caught:
        routine.calculate({"mass": 9, "uptake_rate": 1, "minutes": 1, **ANALYSIS, **change})
    assert list(caught.value.errors) == [field]


@given(st.dictionaries(st.sampled_from([one.key for one in budget.COMPONENTS]), st.integers(0, 900)))
def test_every_component_counts_once(variances):
    totals = budget.combine({key: Decimal(value) for key, value in variances.items()})
    parts = (totals[f"{stage}_{kind}"] for stage in ("sampling", "analysis") for kind in ("random", "non_random"))
    assert float(sum(part**2 for part in parts)) == pytest.approx(sum(variances.values()))
    assert float(totals["expanded"]) == pytest.approx(2 * sqrt(sum(variances.values())))
