"""Working out the stored hours. The caller holds the analyser's lock."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from math import inf

from django.utils import timezone

from apps.analysers.models import Analyser, Installation
from apps.core import audit
from apps.measurements import store
from apps.measurements.clock import instant, midnight, standard_time
from apps.measurements.models import Day
from apps.measurements.rules import rules_for
from apps.measurements.services import data_alerts
from apps.measurements.signals import values_changed
from apps.metrology.series.adjustment import Rules
from apps.metrology.series.aggregates import HOUR_S, to_hours
from apps.metrology.series.readings import DAY_S


def recompute(analyser: Analyser, start: float = -inf, end: float = inf) -> None:
    """Every day that the period touches. Only days that come out differently are written."""
    if (extent := store.extent(analyser)) is None:
        return
    start, end = max(start, extent[0] - DAY_S) - HOUR_S, min(end, extent[1] + DAY_S) + HOUR_S
    if start >= end:
        return
    stays = list(analyser.installations.select_related("site"))
    rules = rules_for(analyser, instant(start - 2 * DAY_S), instant(end + 2 * DAY_S), stays)
    changed: list[date] = []
    for stay in (None, *stays):
        zone = standard_time(stay.site if stay else stays[0].site if stays else None)
        first, last = (instant(edge).astimezone(zone).date() for edge in (start, end))
        for offset in range(0, (last - first).days + 1, store.STRETCH_DAYS):
            day = first + timedelta(days=offset)
            length = min(store.STRETCH_DAYS, (last - day).days + 1)
            origin = int(midnight(day, zone).timestamp())
            hours = dict(_hours(analyser, _span(stay, stays), rules, day, origin, length))
            changed += _write(analyser, stay, day, length, hours)
    if changed:
        _announce(analyser, changed)


def _span(stay: Installation | None, stays: Sequence[Installation]) -> tuple[float, float]:
    """A stay also takes the time on the shelf after it, whose readings are flagged. None is the time before any."""
    later = [other.installed_at.timestamp() for other in stays if not stay or other.installed_at > stay.installed_at]
    return stay.installed_at.timestamp() if stay else -inf, min(later, default=inf)


def _hours(
    analyser: Analyser, span: tuple[float, float], rules: Rules, first: date, origin: int, length: int
) -> Iterator[tuple[date, bytes]]:
    start, end = max(origin, span[0]), min(origin + length * DAY_S, span[1])
    if start >= end:
        return
    found = store.values(analyser, start, end, rules)
    starts, ends = found.starts.clip(int(start), None), found.ends.clip(None, int(end))
    hours = to_hours(starts, ends, found.adjusted, found.flags, origin, 24 * length)
    for index, day in enumerate(hours.reshape(-1, 24)):
        if day["logged_s"].any():
            yield first + timedelta(days=index), day.tobytes()


def _write(
    analyser: Analyser, stay: Installation | None, first: date, length: int, hours: dict[date, bytes]
) -> set[date]:
    days = Day.objects.filter(analyser=analyser, installation=stay, date__range=(first, first + timedelta(length - 1)))
    stored = {day: bytes(content) for day, content in days.values_list("date", "hours")}
    changed = {day for day in stored.keys() | hours.keys() if stored.get(day) != hours.get(day)}
    if outdated := changed & stored.keys():
        days.filter(date__in=outdated).delete()
    Day.objects.bulk_create(
        Day(analyser=analyser, installation=stay, date=day, hours=hours[day]) for day in changed & hours.keys()
    )
    return changed


def _announce(analyser: Analyser, changed: list[date]) -> None:
    first, last = min(changed), max(changed)
    audit.record(None, "values.changed", analyser, after={"first_day": str(first), "last_day": str(last)})
    for one in analyser.ratification_set.filter(lapsed_at=None, first_day__lte=last, last_day__gte=first):
        if any(one.first_day <= day <= one.last_day for day in changed):
            audit.change(None, "ratification.lapsed", one, "Values in the period changed.", lapsed_at=timezone.now())
            data_alerts.reconcile(analyser)
    values_changed.send(Day, analyser=analyser, first_day=first, last_day=last)
