"""The weekly check of the valid calibration range (6.7)."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from apps.metrology.intervals import Interval

OFTEN_PERCENT, OFTEN_WEEKS, GROSS_PERCENT = 5, 5, 40
GRACE = Interval(months=6)  # for a new calibration (6.7) and for new parallel measurements (7.5)
TEST_INTERVAL = Interval(months=12)
WEEK_HOURS = 168
# 6.7 sets no least number of values. With fewer hours than this a week can exceed a limit, but is never within it.
ENOUGH_HOURS = 84
WITHIN, OVER_OFTEN, OVER_GROSS, UNASSESSED = "within", "over_5", "over_40", "cannot_be_assessed"


class Week(NamedTuple):
    monday: date
    total: int
    outside: int
    hours: float | None = None  # the time that its values cover, if that is known

    @property
    def sunday(self) -> date:
        return self.monday + timedelta(days=6)

    def exceeds(self, percent: int) -> bool:
        return 100 * self.outside > percent * self.total

    @property
    def is_thin(self) -> bool:
        return self.hours is None or self.hours < ENOUGH_HOURS

    @property
    def result(self) -> str:
        if self.exceeds(OFTEN_PERCENT):
            return OVER_GROSS if self.exceeds(GROSS_PERCENT) else OVER_OFTEN
        return UNASSESSED if self.is_thin else WITHIN


class Standing(NamedTuple):
    counted: int  # weeks over 5 % since the last surveillance test
    trigger: Week | None  # the first that called for a new calibration


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def standing(weeks: Iterable[Week], test_days: Sequence[date]) -> Standing:
    """Of the finished weeks since the last calibration, in order. A test restarts the count but lifts no trigger."""
    counts = [0] * (len(test_days) + 1)
    trigger = None
    for week in weeks:
        period = sum(day <= week.sunday for day in test_days)
        counts[period] += week.exceeds(OFTEN_PERCENT)
        if trigger is None and (week.exceeds(GROSS_PERCENT) or counts[period] > OFTEN_WEEKS):
            trigger = week
    return Standing(counts[-1], trigger)
