import calendar
from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.intervals import Interval


@given(st.dates(date(2000, 1, 1), date(2100, 1, 1)), st.integers(1, 120))
def test_months_are_calendar_months_clamped(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    assert Interval(months=months).after(day) == date(year, month + 1, min(day.day, last))


def test_ninety_days_can_outlast_three_months():
    # 1 February to 1 May is 89 days.
    assert Interval(days=90).can_exceed(Interval(months=3))
    assert not Interval(days=89).can_exceed(Interval(months=3))
