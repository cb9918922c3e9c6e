"""Counting each week's readings against the valid calibration range (6.7)."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone

from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock_one
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.core.steps import Steps
from apps.core.times import start_of
from apps.measurements import store
from apps.measurements.clock import instant
from apps.measurements.selectors import readings_for
from apps.metrology.series.flags import LEFT_OUT
from apps.metrology.surveillance.weeks import monday_of
from apps.surveillance.models import CalibrationFunction, RangeWeek
from apps.surveillance.selectors import current_functions
from apps.surveillance.services import obligations

DAY, WEEK = timedelta(days=1), timedelta(days=7)
WEEKS_AT_ONCE = 8  # so that a long recount holds up no other write
# Keeps a value that is exactly on a limit from being pushed over it by binary rounding.
_TIE = 1e-9


def ask(analyser: Analyser, first: date | None = None, last: date | None = None) -> None:
    """By whole weeks, so that a station's many requests make one job. The margin allows for any time zone."""
    days = {"first": first and str(monday_of(first - DAY)), "last": last and str(monday_of(last + DAY))}
    recount.enqueue(analyser_id=analyser.pk, **days)


@jobs.handler("surveillance.weeks", HEAVY, attempts=None)
def recount(analyser_id: int, first: str | None, last: str | None) -> None:
    if not Analyser.objects.filter(pk=analyser_id).exists():  # It may have been deleted meanwhile.
        return
    low, high = date.fromisoformat(first or "1980-01-07"), date.fromisoformat(last or "2999-01-01")
    # Weeks before the first reading and after the last are empty, so the first and last steps take them in.
    extent = store.extent(Analyser(pk=analyser_id)) or (0, 0)
    first_monday, last_monday = (monday_of(instant(edge).date()) for edge in extent)
    offsets = range(WEEKS_AT_ONCE, (min(high, last_monday) - max(low, first_monday)).days // 7 + 1, WEEKS_AT_ONCE)
    starts = [low, *(max(low, first_monday) + offset * WEEK for offset in offsets)]
    steps = Steps()
    for start, end in zip(starts, [*(later - WEEK for later in starts[1:]), high], strict=True):
        with steps.next():
            _recount_weeks(analyser_id, start, end, is_last=end == high)


def _recount_weeks(analyser_id: int, low: date, high: date, is_last: bool) -> None:
    analyser = lock_one(analyser_id)
    functions, found = list(current_functions(analyser)), dict[date, RangeWeek]()
    for stay in analyser.installations.select_related("site") if functions else ():
        _count_stay(analyser, stay, functions, (low, high), found)
    analyser.range_weeks.filter(monday__range=(low, high)).delete()
    RangeWeek.objects.bulk_create(found.values())
    if is_last:
        obligations.review(analyser)


def count_week(analyser: Analyser, stays: Iterable[Installation], monday: date) -> RangeWeek | None:
    """Return an unsaved week with the readings of these stays alone, or None if they have none in it."""
    functions, found = list(current_functions(analyser)), dict[date, RangeWeek]()
    for stay in stays if functions else ():
        _count_stay(analyser, stay, functions, (monday, monday), found)
    return found.get(monday)


def _count_stay(
    analyser: Analyser,
    stay: Installation,
    functions: Sequence[CalibrationFunction],
    mondays: tuple[date, date],
    found: dict[date, RangeWeek],
) -> None:
    zone, now = stay.site.zone, timezone.now()
    start = max(start_of(mondays[0], zone), stay.installed_at, functions[0].performed_at)
    end = min(start_of(mondays[1] + WEEK, zone), stay.removed_at or now + DAY)
    since = np.array([one.performed_at.timestamp() for one in functions])
    limits = np.array([(one.valid_min, one.valid_max) for one in functions])
    for stretch in readings_for(None, analyser, start, end) if start < end else ():
        values = stretch[((stretch.flags & int(LEFT_OUT)) == 0) & np.isfinite(stretch.adjusted)]
        if not len(values.ends):
            continue
        low, high = limits[np.searchsorted(since, values.ends, "left") - 1].T
        outside = (values.adjusted < low - _TIE * high) | (values.adjusted > high + _TIE * high)
        # A reading is stamped at its end, so that of Monday 00:00 is Sunday's.
        monday = monday_of(datetime.fromtimestamp(int(values.ends[0]) - 1, zone).date())
        while (begins := start_of(monday, zone)).timestamp() < values.ends[-1]:
            ends = start_of(monday + WEEK, zone)
            # What came before a new calibration says nothing about that calibration.
            fresh = [one.performed_at for one in functions if not one.extended_by_id and one.performed_at < ends]
            a, b = np.searchsorted(values.ends, [max([begins, *fresh]).timestamp(), ends.timestamp()], "right")
            if a < b:
                empty = RangeWeek(analyser=analyser, monday=monday, total=0, outside=0)
                week = found.setdefault(monday, empty)
                week.covered_s = (week.covered_s or 0) + int((values.ends[a:b] - values.starts[a:b]).sum())
                week.site, week.ends_at, week.finished = stay.site, ends, ends <= now
                week.total, week.outside = week.total + int(b - a), week.outside + int(outside[a:b].sum())
            monday += WEEK


def finish_weeks() -> None:
    """A week is judged once it is over, even if no reading comes after it."""
    over = RangeWeek.objects.filter(finished=False, ends_at__lte=timezone.now())
    for analyser_id in set(over.values_list("analyser", flat=True)):
        with transaction.atomic():
            analyser = lock_one(analyser_id)
            over.filter(analyser=analyser).update(finished=True)
            obligations.review(analyser)


def complete_older_weeks() -> None:
    """Have the weeks counted again that release 0.1 stored without the time that they cover."""
    for analyser_id in set(RangeWeek.objects.filter(covered_s=None).values_list("analyser", flat=True)):
        with transaction.atomic():
            ask(Analyser(pk=analyser_id))
