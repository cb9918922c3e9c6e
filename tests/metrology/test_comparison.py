import csv
from decimal import Decimal as D
from math import isfinite, sqrt
from statistics import mean, variance

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from apps.metrology.calculators import calculate
from apps.metrology.comparison import mandel
from apps.metrology.comparison.level import NOTES
from apps.metrology.comparison.scores import N37
from apps.metrology.comparison.series import evaluate_series
from apps.metrology.errors import InputError
from tests.jrc_data import INDICATORS


def level(*results, value=10, u=0.1, **more):
    """A result is a list of replicates, or (mean, U). Participants are "1", "2" and so on."""
    rows = [
        {"participant": str(n)}
        | ({"replicates": one} if isinstance(one, list) else {"mean": one[0], "expanded_uncertainty": one[1]})
        for n, one in enumerate(results, 1)
    ]
    return calculate("comparison", {"reference": {"value": value, "standard_uncertainty": u}, "results": rows, **more})


def column(answer, key):
    return [row[key] for row in answer["participants"].values()]


def test_the_reports_table_of_indicators():
    assert len(INDICATORS) == 25
    for p, *printed in INDICATORS:
        ours = [*mandel.k_indicators(p, 5).values(), *mandel.h_indicators(p).values()]
        assert ours == approx(printed, abs=0.006), p  # six of the hundred are printed 0.01 lower


def test_glucose(sample_files):
    with (sample_files / "glucose-8-laboratories.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["Material"] == "A"]
    answer = level(*([r["Glucose"] for r in rows if r["Laboratory"] == f"Lab{n}"] for n in range(1, 9)), value=41.5)
    assert column(answer, "mandel_h") == approx([-0.39, -0.13, -0.11, -0.10, -0.09, 0.83, -1.75, 1.75], abs=0.005)
    assert column(answer, "mandel_k") == approx([0.21, 0.46, 1.00, 1.70, 0.34, 1.32, 1.17, 0.77], abs=0.005)


SOUND = [[9.9, 10.0, 10.1], [10.2, 10.3, 10.4], [9.6, 9.8, 9.7], [10.0, 10.2, 10.1], [9.8, 9.9, 10.0], [10, 10.1, 9.9]]


def test_precision_leaves_out_and_lists_the_outliers():
    answer = level(*SOUND, [14, 14.1, 13.9], [9, 10, 11])
    assert [(one["participant"], one["statistic"]) for one in answer["exclusions"]] == [("7", "h"), ("8", "k")]
    within, of_means = mean(map(variance, SOUND)), variance(map(mean, SOUND))
    assert answer["repeatability_sd"] == approx(0.1)
    assert answer["reproducibility_sd"] == approx(sqrt(of_means + (1 - 1 / 3) * within))
    assert (answer["gamma"], answer["method_robust"]) == (approx(answer["reproducibility_sd"] / 0.1), False)
    assert answer["sigma_minimum"] == approx(sqrt((of_means - within / 3) / 4 + within / 3))
    assert (answer["sigma"], answer["sigma_coherent"]) == (0.698, True)
    assert column(answer, "z")[6] == approx(4 / 0.698)
    assert column(answer, "repeatability_score")[7] == approx(1 / 0.5)
    assert level(*SOUND, criteria={"sigma_intercept": 0.1})["sigma_coherent"] is False


def test_states_on_their_limits():
    # The root is exactly 0.05, and in binary 0.35 - 0.3 is not.
    answer = level(*((x, 0.03) for x in (0.35, 0.25, 0.3500000001, 0.375, 0.225, 0.3750000001)), value=0.3, u=0.02)
    assert column(answer, "state") == ["ok", "ok", "warning", "warning", "warning", "action"]
    answer = level([11.396], [11.397], [12.093], [7.906])
    assert column(answer, "z_state") == ["ok", "warning", "warning", "action"]
    # Variances of 0.5, 0.75 and 1 against 0.5²: the score's square is 2, 3 and 4.
    answer = level([10, 10.9], [10, 11], [10, 10, 11.5], [9, 10, 11])
    assert column(answer, "repeatability_state") == ["ok", "warning", "warning", "action"]


def test_the_accepted_repeatability():
    assert [N37.repeatability(D(x)) for x in ("0.2", "0.5", "2.75", "5", "50")] == [
        D(x) for x in ("0.3", "0.3", "0.275", "0.25", "2.5")
    ]
    assert level([9, 11], u=2)["accepted_repeatability"] == 2


@pytest.mark.parametrize(
    ("results", "more", "notes", "figures"),
    [
        ([(10, None)], {}, ["few", "no_spreads", "no_precision", "no_en"], {"robust_mean": None}),
        ([[9, 10], [10, 11]], {}, ["few"], {"h_indicators": None, "repeatability_sd": approx(sqrt(0.5))}),
        ([[7, 7]] * 4, {"u": 0}, ["same_means", "robust_zero", "no_bias_test", "zero_spread"], {"robust_mean": 7}),
        ([[9, 11], [11, 9], [8, 12]], {}, ["no_between"], {"gamma": 1}),
        (
            [(9, 1), (10, 1), (11, 1)],
            {"criteria": {}},
            ["from_uncertainty", "z_robust", "no_score"],
            {"robust_mean": 10},
        ),
        ([[9, 10], [10, 12], (10, 9)], {}, ["some_replicates"], {"repeatability_sd": approx(sqrt(1.25))}),
        ([(0.1, 0)], {"value": 0, "u": 0, "criteria": {}}, ["zero_reference", "no_en", "no_z"], {"alpha": None}),
    ],
)
def test_thin_data_gives_a_result_or_a_note(results, more, notes, figures):
    answer = level(*results, **more)
    assert {NOTES[code] for code in notes} <= set(answer["notes"])
    assert {key: answer[key] for key in figures} == figures


def test_linearity_on_its_limit_and_with_too_few_levels():
    def at(x, **means):
        reference = {"value": D(x), "standard_uncertainty": D(0)}
        return {"reference": reference, "results": {key: {"mean": D(y)} for key, y in means.items()}}

    # Residuals of r, -2r, r leave the line y = x.
    found = evaluate_series([at(1, a="1.05", b=1), at(2, a="1.9", b=2), at(3, a="3.05")], N37, 5)
    rows = [one["participants"]["a"] for one in found["levels"]]
    assert [(row["residual_percent"], row["residual_state"]) for row in rows[:2]] == [(5, "ok"), (-5, "ok")]
    assert found["lines"] == {"a": {"slope": 1, "intercept": 0}}


@pytest.mark.parametrize(
    ("rows", "field"),
    [
        ([{"participant": "a"}], "results[0].mean"),
        ([{"participant": "a", "mean": 1, "replicates": [1]}], "results[0].mean"),
        ([{"participant": "a", "mean": 1}] * 2, "results[1].participant"),
        ([{"participant": "a", "mean": 1, "expanded_uncertainty": -1}], "results[0].expanded_uncertainty"),
    ],
)
def test_bad_input_names_its_field(rows, field):
    with pytest.raises(InputError) as caught:
        calculate("comparison", {"reference": {"value": 1, "standard_uncertainty": 0}, "results": rows})
    assert list(caught.value.errors) == [field]


NUMBERS = st.sampled_from([0, 1, 1, 1.1, 2, -3, 1e-30, 9e8]) | st.integers(-50, 50)
RESULTS = st.lists(NUMBERS, min_size=1, max_size=4) | st.tuples(NUMBERS, st.sampled_from([None, 0, 0.5]))


@settings(max_examples=60)
@given(st.lists(RESULTS, min_size=3, max_size=8), st.sampled_from([0, 1e-30, 5]))
def test_any_results_give_finite_and_consistent_figures(results, value):
    answer = level(*results, value=value, u=0)
    assert all(
        isfinite(x) for part in (answer, *answer["participants"].values()) for x in part.values() if type(x) is float
    )
    assert sum(column(answer, "mandel_h")) == approx(0, abs=1e-9)
    assert min(column(answer, "mean")) <= answer["robust_mean"] <= max(column(answer, "mean"))
    assert answer["gamma"] is None or answer["gamma"] >= 1
