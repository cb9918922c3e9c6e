"""Working out the stored hours from the readings and the records, and writing them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta, timezone
from itertools import pairwise
from math import inf

from apps.analysers.models import Analyser, Installation
from apps.core import audit
from apps.core.models import AuditEvent
from apps.measurements import store
from apps.measurements.clock import instant, midnight, standard_time
from apps.measurements.models import Day
from apps.measurements.ratifications import lapses
from apps.measurements.rules import rules_for
from apps.measurements.signals import values_changed
from apps.metrology.series.adjustment import Rules
from apps.metrology.series.aggregates import HOUR_S, to_hours
from apps.metrology.series.readings import DAY_S

# No reading that bears on a period's days, in any time zone, lies further than this from the period.
REACH_S = 2 * DAY_S


@dataclass
class Stretch:
    """The days of one period, worked out but not yet written. Installations are named by their ids."""

    start: float
    end: float
    # The first and the last day that were worked out for each installation.
    dates: dict[int | None, tuple[date, date]] = field(default_factory=dict)
    # The packed hours of each installation and day that has readings.
    hours: dict[tuple[int | None, date], bytes] = field(default_factory=dict)


class Recomputation:
    """Works out the days of a period, a stretch at a time. It reads the records once, and needs no lock."""

    def __init__(self, analyser: Analyser, start: float, end: float) -> None:
        self.analyser, self.start, self.end = analyser, start, end
        self.stays = list(analyser.installations.select_related("site"))
        # Only this part of the period can hold readings.
        first_reading, last_reading = store.extent(analyser) or (inf, -inf)
        self.low, self.high = max(start, first_reading - DAY_S), min(end, last_reading + DAY_S)
        self.rules: Rules | None = None
        if self.low <= self.high:
            self.rules = rules_for(analyser, instant(self.low - REACH_S), instant(self.high + REACH_S), self.stays)

    def periods(self) -> list[tuple[float, float]]:
        """Split the period so that each part's readings fit in memory, and its days in a short transaction."""
        width = store.STRETCH_DAYS * DAY_S
        cuts = range(int(self.low) + width, int(self.high), width) if self.rules else ()
        return list(pairwise([self.start, *cuts, self.end]))

    def work_out(self, start: float, end: float) -> Stretch:
        stretch = Stretch(start, end)
        if self.rules is None:
            return stretch
        low, high = max(start, self.low) - HOUR_S, min(end, self.high) + HOUR_S
        # With a check every night, going through all the windows for every stretch would take quadratic time.
        near = [window for window in self.rules.windows if window[0] < high + REACH_S and window[1] > low - REACH_S]
        rules = replace(self.rules, windows=near)
        for stay in (None, *self.stays):
            zone = standard_time(stay.site if stay else self.stays[0].site if self.stays else None)
            stay_id = stay.pk if stay else None
            first, last = (instant(edge).astimezone(zone).date() for edge in (low, high))
            stretch.dates[stay_id] = first, last
            for day, hours in _hours(self.analyser, _span(stay, self.stays), rules, first, last, zone):
                stretch.hours[stay_id, day] = hours
        return stretch


def recompute(analyser: Analyser, start: float = -inf, end: float = inf) -> None:
    """Work out and write every day that the period touches. The caller holds the lock, so keep the period short."""
    recomputation = Recomputation(analyser, start, end)
    for period in recomputation.periods():
        write(analyser, recomputation.work_out(*period))


def write(analyser: Analyser, stretch: Stretch) -> None:
    """Store the days that have come out differently, and tell those who depend on them. The caller holds the lock."""
    if changed := _replace_days(analyser, stretch):
        audit.record_all(_events(analyser, changed))
        days = [day for _stay_id, day in changed]
        values_changed.send(Day, analyser=analyser, first_day=min(days), last_day=max(days))
    # A ratified day can change without any stored hour doing so, as when a gap is flagged as maintenance.
    first = instant(stretch.start - REACH_S).date() if stretch.start > -inf else date.min
    last = instant(stretch.end + REACH_S).date() if stretch.end < inf else date.max
    lapses.review(analyser, first, last)


def _events(analyser: Analyser, changed: set[tuple[int | None, date]]) -> Iterator[AuditEvent]:
    """Yield an event for each site whose days have changed, so that its change feed has those and no others."""
    stay_ids = {stay_id for stay_id, _day in changed if stay_id}
    # The base manager also knows the site of an installation that no longer counts.
    sites = dict(Installation._base_manager.filter(pk__in=stay_ids).values_list("pk", "site"))
    days: dict[int | None, list[date]] = defaultdict(list)
    for stay_id, day in sorted(changed, key=lambda change: change[1]):
        days[sites[stay_id] if stay_id else analyser.site_id].append(day)
    for site_id, own in days.items():
        event = audit.event(
            None, "values.changed", analyser, after={"first_day": str(own[0]), "last_day": str(own[-1])}
        )
        event.site_id = site_id
        yield event


def _span(stay: Installation | None, stays: Sequence[Installation]) -> tuple[float, float]:
    """A stay also takes the time on the shelf after it, whose readings are flagged. None is the time before any."""
    later = [other.installed_at.timestamp() for other in stays if not stay or other.installed_at > stay.installed_at]
    return stay.installed_at.timestamp() if stay else -inf, min(later, default=inf)


def _hours(
    analyser: Analyser, span: tuple[float, float], rules: Rules, first: date, last: date, zone: timezone
) -> Iterator[tuple[date, bytes]]:
    origin, length = int(midnight(first, zone).timestamp()), (last - first).days + 1
    start, end = max(origin, span[0]), min(origin + length * DAY_S, span[1])
    if start >= end:
        return
    found = store.values(analyser, start, end, rules)
    starts, ends = found.starts.clip(int(start), None), found.ends.clip(None, int(end))
    hours = to_hours(starts, ends, found.adjusted, found.flags, origin, 24 * length)
    for index, day in enumerate(hours.reshape(-1, 24)):
        if day["logged_s"].any():
            yield first + timedelta(days=index), day.tobytes()


def _replace_days(analyser: Analyser, stretch: Stretch) -> set[tuple[int | None, date]]:
    """Return the installation's id and the date of each day whose stored hours have changed."""
    if not stretch.dates:
        return set()
    edges = [day for dates in stretch.dates.values() for day in dates]
    whole = min(edges), max(edges)
    unwritten, outdated = dict(stretch.hours), {}
    stored = Day.objects.filter(analyser=analyser, date__range=whole)
    for pk, stay_id, day, hours in stored.values_list("pk", "installation", "date", "hours"):
        # An installation that no longer counts has no dates of its own, and loses all its days.
        first, last = stretch.dates.get(stay_id, whole)
        if unwritten.get((stay_id, day)) == bytes(hours):
            del unwritten[stay_id, day]
        elif first <= day <= last:
            outdated[pk] = stay_id, day
    if outdated:
        Day.objects.filter(pk__in=outdated).delete()
    Day.objects.bulk_create(
        Day(analyser=analyser, installation_id=stay_id, date=day, hours=hours)
        for (stay_id, day), hours in unwritten.items()
    )
    return {*outdated.values(), *unwritten}
