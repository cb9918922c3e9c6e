from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.intervals import Interval
from apps.metrology.methods import CheckSpec
from apps.metrology.timeliness import Call, Done, Past, gaps

SPEC = CheckSpec("k", "K", "1", "none", (), "", interval=Interval(days=14))
ZERO = date(2024, 1, 1)


def day(number):
    return None if number is None else ZERO + timedelta(days=number)


def each(days):
    return replace(SPEC, interval=Interval(days=days))


def done(*numbers):
    return [Done(day(number)) for number in numbers]


def found(spec=SPEC, first=0, last=60, **past):
    """(first, last, due) of each gap, in days from the installation."""
    listed = gaps(spec, Past(ZERO, **past), day(first), day(last))
    return [tuple((one - ZERO).days for one in (gap.first, gap.last, gap.due.day)) for gap in listed]


@pytest.mark.parametrize(
    ("past", "expected"),
    [
        ({"done": done(14, 28, 42, 56)}, []),
        ({"done": done(15, 29, 43, 57)}, [(15, 15, 14)]),
        ({}, [(15, 60, 14)]),
        ({"done": done(10, 30, 50)}, [(25, 30, 24), (45, 50, 44)]),
        # A spare's check from long before: nothing is due before the installation.
        ({"done": done(-100, 2), "last": 10}, [(1, 2, 0)]),
        # A period that begins within a gap, and one that ends within it.
        ({"done": done(10, 30), "first": 27, "last": 40}, [(27, 30, 24)]),
        ({"done": done(10, 30), "last": 26}, [(25, 26, 24)]),
        ({"first": 20, "last": 19}, []),
        # Lengthening the interval afterwards does not undo a gap, and shortening it makes none in the past.
        ({"specs": [(day(20), each(90))]}, [(15, 20, 14)]),
        ({"done": done(14, 28), "specs": [(day(38), each(7))], "last": 41}, [(39, 41, 35)]),
        # Out of service: the day of the return is still in time, and the next is not.
        ({"done": done(40), "outages": [(day(10), day(40))], "last": 50}, []),
        ({"done": done(42), "outages": [(day(17), day(40))], "last": 50}, [(15, 17, 14), (41, 42, 14)]),
        ({"outages": [(day(3), None)]}, []),
        # A remedy is due on the day of the failure.
        ({"done": done(5), "calls": [Call(day(5), "remedy", day(5))], "last": 15}, []),
        ({"done": done(8), "calls": [Call(day(5), "remedy", day(8))], "last": 15}, [(6, 8, 5)]),
        # An attempt that fails again does not end the gap.
        ({"done": done(7, 9), "calls": [Call(day(5), "remedy", day(9))], "last": 15}, [(6, 9, 5)]),
        ({"done": done(10), "lifetimes": [(day(12), 5)], "last": 20}, [(16, 20, 15)]),
    ],
)
def test_gaps(past, expected):
    assert found(**past) == expected


def test_months_end_on_the_last_day_of_a_short_month():
    past = Past(date(2023, 1, 1), [Done(date(2023, 11, 30)), Done(date(2024, 3, 2))])
    (gap,) = gaps(replace(SPEC, interval=Interval(months=3)), past, date(2024, 1, 1), date(2024, 5, 31))
    assert (gap.due.day, gap.days) == (date(2024, 2, 29), 2)


def test_a_test_from_an_earlier_site_does_not_count_for_the_installation():
    spec = replace(SPEC, interval=Interval(months=36), at_installation=Interval(days=3))
    assert found(spec, done=[Done(day(-90), for_installation=False), Done(day(9))]) == [(4, 9, 3)]
    assert found(spec, done=done(-5)) == []


def test_a_result_can_shorten_the_interval():
    spec = replace(SPEC, interval=Interval(months=36))
    assert found(spec, last=400, done=[Done(ZERO, {"repeat_within_months": 12})]) == [(367, 400, 366)]


days = st.integers(0, 90)
spans = st.lists(st.tuples(days, st.none() | st.integers(0, 20)), max_size=3).map(
    lambda pairs: [(a, None if b is None else a + b) for a, b in pairs]
)


@given(st.lists(days, max_size=10), spans, spans, st.dictionaries(days, st.integers(1, 30), max_size=3), days, days)
def test_it_agrees_with_living_through_each_day(checks, calls, outages, changes, first, last):
    overdue, latest, every, owed, stopped = [], 0, 14, [], 0
    for today in range(last + 1):
        if today >= first and not stopped and (today > latest + every or owed):
            overdue.append(today)
        latest, every = today if today in checks else latest, changes.get(today, every)
        owed = [call for call in [*owed, *(c for c in calls if c[0] == today)] if call[1] != today]
        stopped += sum((began == today) - (ended == today) for began, ended in outages)
    listed = found(
        first=first,
        last=last,
        done=done(*sorted(checks)),
        calls=[Call(day(a), "repair", day(b)) for a, b in calls],
        outages=[(day(a), day(b)) for a, b in outages],
        specs=[(day(a), each(b)) for a, b in sorted(changes.items())],
    )
    assert [today for a, b, _due in listed for today in range(a, b + 1)] == overdue
