from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.control_charts import Design, cusum, shewhart
from apps.metrology.control_charts.run_lengths import average_run_length, design_ewma, k_for
from apps.metrology.control_charts.spread import s_ams


@pytest.mark.parametrize(("drift", "per_kelvin", "expected"), [("0.25", "0.025", "0.44"), ("2", "0.2", "2.90")])
def test_annex_f(drift, per_kelvin, expected):
    figures = {"u_noise": D("0.25"), "u_drift": D(drift), "temp_coefficient": D(per_kelvin)}
    figures |= {"temp_min": D(5), "temp_max": D(40), "temp_adjusted": D(20)}
    assert round(s_ams("performance", figures), 2) == D(expected)
    assert s_ams("performance", figures, floor_of=D(250)) == D("7.5")


def test_components_and_fixed_limits():
    assert round(s_ams("components", {"u_noise": D("0.25"), "u_drift": D(2), "u_temp": D("2.08")}), 2) == D("2.90")
    assert s_ams("fixed", {"alarm_limit": D(6)}, n=4) == 4


@pytest.mark.parametrize(
    ("smoothing", "k", "published"), [(0.5, 3.071, [500, 88.8, 17.5, 3.63]), (0.03, 2.437, [500, 29.3, 12.6, 5.99])]
)
def test_run_lengths_of_lucas_and_saccucci(smoothing, k, published):
    assert [average_run_length(smoothing, k, shift) for shift in (0, 0.5, 1, 2)] == pytest.approx(published, rel=0.005)
    assert k_for(smoothing, 500) == pytest.approx(k, abs=0.001)


def test_the_designer_finds_their_optimum():
    design = design_ewma(1, 500)
    assert 0.12 <= design.smoothing <= 0.15
    assert (design.in_control, design.shifted) == pytest.approx((500, 10.2), rel=0.005)


def test_cusum_by_hand():
    sums = cusum([D(value) for value in (13, 13, 10, 4, 4, 9)], Design(D(10), D(2)))
    assert (sums.high, sums.low) == ([2, 4, 3, 0, 0, 0], [0, 0, 0, -5, -10, -10])
    assert sums.signals == []
    assert cusum([D(4)] * 3, Design(D(10), D(2))).signals == [3]


@given(st.lists(st.integers(-4, 4), max_size=40))
def test_rules_against_their_definitions(values):
    def where(length, test):
        sides = (values, [-value for value in values])
        return [i for i in range(length, len(values) + 1) if any(test(v[max(i - 8, 0) : i]) for v in sides)]

    assert shewhart([D(value) for value in values], Design(D(0), D(1))) == {
        "beyond_alarm": where(1, lambda w: w[-1] > 3),
        "three_beyond_warning": where(3, lambda w: min(w[-3:]) > 2),
        "four_of_five": where(4, lambda w: w[-1] > 1 and sum(x > 1 for x in w[-5:]) >= 4),
        "eight_one_side": where(8, lambda w: min(w) > 0),
        "six_trending": where(6, lambda w: w[-6:] == sorted(set(w[-6:]))),
    }
