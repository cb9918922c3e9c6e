"""Each criterion at its limit, with values worked out by hand."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.calculators import calculate
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS

CO, BENZENE = "en14626", "en14662-3"


def judge(standard, kind, data, limits=None, **context):
    return calculate("check", {"standard": standard, "kind": kind, "data": data, "context": context, "limits": limits})


def with_sd(centre, sd, count=10):
    """Deviations of ±1.5 sd on four readings give a sum of squares of 9 sd², so s is exactly sd for ten."""
    step = Decimal(str(sd)) * Decimal("1.5")
    return [str(Decimal(str(centre)) + d) for d in [step, step, -step, -step] + [0] * (count - 4)]


def calibration(zero_sd=0.02, span_sd=0.1, span=65, **more):
    return {
        "zero_readings": with_sd(0, zero_sd),
        "span_readings": with_sd(span, span_sd),
        "gas_concentration": 65,
        **more,
    }


@pytest.mark.parametrize(
    ("standard", "kind", "data", "context", "verdict"),
    [
        (CO, "calibration", calibration(zero_sd=0.5), {}, "action"),
        (CO, "calibration", calibration(zero_sd=0.499), {}, "pass"),
        (CO, "calibration", calibration(span_sd=1.95), {}, "action"),  # 3 % of 65
        (CO, "calibration", calibration(span_sd=1.949), {}, "pass"),
        (CO, "calibration", calibration(zero_after=with_sd(0, 0.5), span_after=with_sd(65, 0.1)), {}, "action"),
        (CO, "repeatability", {"readings": with_sd(0, 0.5)}, {}, "action"),
        (BENZENE, "repeatability", {"readings": [9, *with_sd(0.5, 0.2)]}, {}, "pass"),
        (BENZENE, "repeatability", {"readings": [0.5, *with_sd(0.5, 0.201)]}, {}, "action"),
        (BENZENE, "zero_span", {"span": 42}, {"baseline_span": 40}, "action"),
        (BENZENE, "zero_span", {"span": 41.99}, {"baseline_span": 40}, "pass"),
        (BENZENE, "zero_span", {"span": 4.5}, {"baseline_span": 5}, "action"),
        (BENZENE, "zero_span", {"span": 42, "zero": 1}, {"baseline_span": 40, "baseline_zero": 0}, "action"),
        (CO, "gas_verification", {"zero": 0, "span": 63}, {"verified_span": 60}, "action"),
        (CO, "gas_verification", {"zero": 0, "span": 57.01}, {"verified_span": 60}, "pass"),
        (CO, "gas_verification", {"zero": 0.13, "span": 60}, {"verified_span": 60, "detection_limit": 0.13}, "action"),
        (CO, "gas_verification", {"zero": -0.2, "span": 60}, {"verified_span": 60, "detection_limit": 0.13}, "pass"),
        (CO, "gas_verification", {"zero": -0.5, "span": 60}, {"verified_span": 60}, "action"),
        (CO, "gas_verification", {"zero": 0, "span": 60}, {}, "baseline"),
        (BENZENE, "gas_verification", {"span": 42, "certified": 40}, {}, "pass"),
        (BENZENE, "gas_verification", {"span": 42.01, "certified": 40}, {}, "action"),
        (BENZENE, "gas_verification", {"span": 5.5}, {"verified_span": 5}, "pass"),
        (BENZENE, "gas_verification", {"span": 40, "zero": 0.5, "certified": 40}, {}, "action"),
        (CO, "manifold_pressure", {"pressure_drop": 1}, {"sensitivity": 0.7, "sensitivity_at": 70}, "action"),
        (CO, "manifold_pressure", {"pressure_drop": -0.99}, {"sensitivity": 0.7, "sensitivity_at": 70}, "pass"),
        (BENZENE, "manifold_pressure", {"pressure_drop": 4.9}, {"sensitivity": 0.1, "sensitivity_at": 40}, "pass"),
        (BENZENE, "manifold_pressure", {"pressure_drop": 5}, {"sensitivity": 0.1, "sensitivity_at": 40}, "action"),
        (CO, "manifold_efficiency", {"reference": 10, "measured": 9.8}, {}, "action"),
        (CO, "filter", {"changed": True}, {}, "pass"),
        (CO, "maintenance", {}, {}, "pass"),
        (CO, "consumables", {"fault_found": True}, {}, "action"),
        (CO, "data_transmission", {"displayed": [1.2], "logged": [1.3], "tolerance": 0.1}, {}, "pass"),
        (
            CO,
            "data_transmission",
            {"displayed": [1.2], "logged": [1.2], "received": [12], "tolerance": 0.1},
            {},
            "action",
        ),
    ],
)
def test_verdict_at_the_limit(standard, kind, data, context, verdict):
    assert judge(standard, kind, data, **context)["verdict"] == verdict


@given(*[st.integers(low, high) for low, high in ((-80, 80), (-80, 80), (5000, 7000), (5000, 7000))])
def test_zero_span_agrees_with_exact_fractions(z0, z, s0, s):
    zero_drift = Fraction(abs(z - z0), 100)
    span_drift = 100 * (Fraction(abs(s - s0), 100) - zero_drift) / Fraction(s0, 100)
    answer = judge(CO, "zero_span", {"zero": z / 100, "span": s / 100}, baseline_zero=z0 / 100, baseline_span=s0 / 100)
    assert answer["verdict"] == ("action" if zero_drift >= Fraction(1, 2) or span_drift >= 5 else "pass")
    assert answer["results"]["span_drift_percent"] == pytest.approx(float(span_drift))


def test_a_tie_survives_recurring_fractions():
    # The residuals 0.4, -0.8, 0.4 sum to nothing and carry no slope; the thirds in each mean cancel in them.
    means = {0: 0, 20: 20.4, 40: 39.2, 60: 60.4}
    levels = [{"concentration": c, "readings": [y, y, round(y + 0.01, 2)]} for c, y in means.items()]
    results = judge(CO, "lack_of_fit", {"levels": levels})["results"]
    assert (results["max_residual_percent"], results["repeat_within_months"]) == (2, 36)


def test_benzene_lack_of_fit_needs_both_allowances_at_one_level():
    # Residuals 0, +0.4 (8 %), -0.8 (3.2 %), +0.4: one level is over 5 %, another over 0.5, none over both.
    levels = [{"concentration": c, "readings": [0, y, y]} for c, y in {0: 0, 5: 5.4, 25: 24.2, 45: 45.4}.items()]
    assert judge(BENZENE, "lack_of_fit", {"levels": levels})["verdict"] == "pass"


def test_calibration_drift_is_judged_only_against_the_networks_tolerance():
    previous = {"previous_zero": 0, "previous_gain": 1}
    unset = judge(CO, "calibration", calibration(span=68.9), **previous)
    assert (unset["verdict"], unset["results"]["span_drift_percent"]) == ("pass", 6)
    assert "no tolerance" in unset["warnings"][0]
    assert judge(CO, "calibration", calibration(span=68.9), {"span_drift": 6}, **previous)["verdict"] == "pass"
    assert judge(CO, "calibration", calibration(span=68.9), {"span_drift": 5.9}, **previous)["verdict"] == "action"


def test_detection_limit_takes_the_slope():
    answer = judge(CO, "repeatability", {"readings": with_sd(0, 0.1)}, slope=1.1)
    assert answer["results"]["detection_limit"] == pytest.approx(0.3)


def test_filter_lifetime_is_the_last_age_within_three_percent():
    steps = [{"age_days": d, "reference": 10, "measured": m} for d, m in ((56, 9.69), (7, 10), (28, 9.7), (112, 9.9))]
    assert judge(CO, "filter_lifetime", {"steps": steps})["results"]["lifetime_days"] == 28
    assert judge(CO, "filter_lifetime", {"steps": steps[1:3]})["results"]["repeat_within_days"] == 56
    assert judge(CO, "filter_lifetime", {"steps": steps[:1]})["verdict"] == "action"


@pytest.mark.parametrize(
    ("standard", "age", "next_age"), [(CO, 112, None), (BENZENE, 112, 224), (BENZENE, 224, 365), (BENZENE, 365, None)]
)
def test_a_lifetime_test_goes_on_until_it_covers_the_filter_interval(standard, age, next_age):
    steps = [{"age_days": age, "reference": 10, "measured": 9.9}]
    assert judge(standard, "filter_lifetime", {"steps": steps})["results"].get("repeat_within_days") == next_age


def test_readings_in_another_unit_are_converted():
    answer = judge(CO, "zero_span", {"zero": 0, "span": 100, "unit": "mg/m3"}, baseline_zero=0, baseline_span=86)
    assert answer["results"]["span_drift_percent"] == 0


FLAT = [{"concentration": c, "readings": [1, 1]} for c in (0, 20, 50, 80)]


@pytest.mark.parametrize(
    ("standard", "kind", "data", "field"),
    [
        (CO, "zero_span", {"span": 60}, "data.zero"),
        (CO, "zero_span", {"zero": 0, "span": -999}, "data.span"),
        (CO, "zero_span", {"zero": 0, "span": 60, "spam": 1}, "data.spam"),
        (CO, "zero_span", {"zero": 0, "span": 60, "unit": "mol"}, "data.unit"),
        (CO, "calibration", calibration() | {"zero_readings": [0] * 9}, "data.zero_readings"),
        (CO, "calibration", calibration(span=-999), "data.span_readings"),
        (CO, "calibration", calibration(span_after=with_sd(65, 0.1)), "data.zero_after"),
        (
            BENZENE,
            "calibration",
            {"zero_readings": [0], "span_readings": [37] * 4, "gas_concentration": 37},
            "data.span_readings",
        ),
        (BENZENE, "repeatability", {"readings": with_sd(0.5, 0.1)}, "data.readings"),
        (CO, "lack_of_fit", {"levels": FLAT}, "data.levels"),
        (CO, "lack_of_fit", {"levels": FLAT[:3]}, "data.levels"),
        (CO, "lack_of_fit", {"levels": [*FLAT, FLAT[1]]}, "data.levels[4].concentration"),
        (BENZENE, "lack_of_fit", {"levels": FLAT}, "data.levels[0].readings"),
        (CO, "filter", {"reference": 10}, "data.measured"),
        (CO, "filter", {}, "data.reference"),
        (CO, "manifold_pressure", {"pressure_drop": 1}, "data.sensitivity"),
        (CO, "data_transmission", {"displayed": [1, 2], "logged": [1], "tolerance": 0}, "data.logged"),
        (CO, "nonsense", {}, "kind"),
    ],
)
def test_bad_input_names_its_field(standard, kind, data, field):
    with pytest.raises(InputError) as raised:
        judge(standard, kind, data)
    assert field in raised.value.errors


def _valid(field):
    number = st.sampled_from([0, 1, -1, 1e-30, 999_999_999, 0.1, 65])
    return {
        "number": lambda: number,
        "count": lambda: st.integers(1, 10**9 - 1),
        "readings": lambda: st.lists(number, min_size=field.at_least, max_size=field.at_least + 1),
        "flag": st.booleans,
        "text": lambda: st.just("x"),
        "rows": lambda: st.lists(_record(field.fields), min_size=field.at_least, max_size=field.at_least + 1),
    }[field.type]()


def _record(fields):
    return st.fixed_dictionaries(
        {f.name: _valid(f) for f in fields if f.required},
        optional={f.name: _valid(f) for f in fields if not f.required},
    )


@given(st.data(), st.sampled_from([(code, spec) for code, m in METHODS.items() for spec in m.checks.values()]))
def test_extreme_values_give_a_verdict_or_a_refusal(data, case):
    code, spec = case
    try:
        answer = judge(code, spec.kind, data.draw(_record(spec.fields)), baseline_zero=0, baseline_span=1e-30)
    except InputError as error:
        assert all(field.startswith("data") for field in error.errors)
    else:
        assert answer["verdict"] in ("pass", "action", "baseline")
