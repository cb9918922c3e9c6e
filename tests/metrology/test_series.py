import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.series import aggregates
from apps.metrology.series.readings import Readings, holders


@given(st.lists(st.tuples(st.integers(1, 40), st.sampled_from([60, 300, 900])), max_size=30))
def test_the_first_reading_to_claim_a_time_holds_it(claims):
    spans = [(slot * interval, interval) for slot, interval in claims]
    kept = []
    for index, (end, interval) in enumerate(spans):
        if not any(spans[k][0] > end - interval and spans[k][0] - spans[k][1] < end for k in kept):
            kept.append(index)
    found = holders(np.array([end for end, _ in spans], "i8"), np.array([interval for _, interval in spans], "i8"))
    assert [index for index, holder in enumerate(found) if holder == index] == kept
    assert set(found) == set(kept)


@given(st.lists(st.tuples(st.integers(1, 86_400), st.floats(-1e6, 1e6), st.integers(0, 2)), min_size=1, max_size=50))
def test_packing_loses_nothing(rows):
    ends, values, codes = zip(*sorted(rows), strict=True)
    original = Readings(np.array(ends) + 20_000 * 86_400, np.array(values), np.array(codes, "u1"))
    back = Readings.unpack(20_000, original.pack(20_000))
    assert all((a == b).all() for a, b in zip(vars(original).values(), vars(back).values(), strict=True))


@given(st.lists(st.sampled_from([None, 0, 1, 2.5, 9, 4]), min_size=48, max_size=48))
def test_the_daily_maximum_agrees_with_a_plain_loop(hourly):
    hours = np.zeros(48, aggregates.HOUR)
    for index, value in enumerate(hourly):
        if value is not None:
            hours[index] = (value * 3600, 3600, 3600, 0, 1, 0)
    windows = [[v for v in hourly[end - 8 : end] if v is not None] for end in range(25, 49)]
    means = [sum(window) / len(window) for window in windows if len(window) >= 6]
    expected = max(means) if len(means) >= 18 else float("nan")
    assert aggregates.daily_max_8h(hours).values[0] == pytest.approx(expected, nan_ok=True)
