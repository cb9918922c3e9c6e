"""Hourly and longer values of an analyser, or of a site across the analysers that it has had."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np
from django.utils import timezone as clock
from django.utils.translation import gettext as _

from apps.analysers.methods import get_method
from apps.analysers.models import Analyser, Installation
from apps.measurements import rules
from apps.measurements.clock import midnight, standard_time
from apps.measurements.models import Day
from apps.measurements.ratifications.selectors import RatifiedDays
from apps.measurements.services.freshness import ensure_fresh
from apps.metrology.errors import InputError
from apps.metrology.methods import Method
from apps.metrology.series import aggregates as means
from apps.metrology.series.flags import Flag
from apps.metrology.series.readings import Array
from apps.sites.models import Site

MAX_DAYS = 3700
ONE_DAY, ONE_HOUR = timedelta(days=1), timedelta(hours=1)
Track = Sequence[tuple[Analyser, Installation | None]]


def _maintenance(track: Track, origin: datetime, until: datetime) -> Iterator[tuple[float, float]]:
    """The checks and maintenance within each stay, in seconds from `origin`."""
    zero = origin.timestamp()
    for analyser, stay in track:
        if stay and (start := max(origin, stay.installed_at)) < (end := min(until, stay.removed_at or until)):
            for a, b, _flag in rules.maintenance(analyser, start, end):
                yield max(a, start.timestamp()) - zero, min(b, end.timestamp()) - zero


@dataclass(frozen=True)
class Series:
    """Whose values. Each track is one sampling point's stays; where several are valid at once, the first counts."""

    method: Method
    zone: timezone
    site: Site | None
    tracks: Sequence[Track]
    of_a_site: bool = False

    @classmethod
    def of_analyser(cls, analyser: Analyser, user: Any = None) -> "Series":
        """With a user, only the stays within that user's site limit."""
        every = analyser.installations.select_related("site")
        stays: list[Installation | None] = list(user.limit(every) if user else every)
        site = stays[-1].site if stays and stays[-1] else None
        return cls(analyser.method, standard_time(site), site, [[(analyser, stay) for stay in (None, *stays)]])

    @classmethod
    def of_site(cls, site: Site, standard: str) -> "Series":
        tracks: dict[Any, list[tuple[Analyser, Installation | None]]] = {}
        for stay in site.installations.filter(analyser__standard=standard).select_related("analyser__model"):
            tracks.setdefault(stay.point, []).append((stay.analyser, stay))
        return cls(get_method(standard), standard_time(site), site, list(tracks.values()), of_a_site=True)

    @property
    def analysers(self) -> list[Analyser]:
        return list({analyser.pk: analyser for track in self.tracks for analyser, _stay in track}.values())

    def stays_in(self, start: datetime, end: datetime) -> list[Installation]:
        stays = (stay for track in self.tracks for _analyser, stay in track if stay)
        return [stay for stay in stays if stay.installed_at < end and (stay.removed_at or end) > start]

    def hours(self, first: date, last: date) -> Array:
        """Every hour of these days, as metrology.series.aggregates.HOUR."""
        result = np.zeros(24 * ((last - first).days + 1), means.HOUR)
        for analyser in self.analysers:
            ensure_fresh(analyser)
        ratified = RatifiedDays(self.analysers, first - ONE_DAY, last + ONE_DAY)
        for track in reversed(self.tracks):
            hours = self.stored_hours(track, first, last, ratified)
            wins = means.is_valid(hours) | (~means.is_valid(result) & ((hours["flags"] | hours["logged_s"]) != 0))
            result[wins] = hours[wins]
        return result

    def stored_hours(self, track: Track, first: date, last: date, ratified: RatifiedDays | None = None) -> Array:
        """Return a track's hours as they were last worked out. With `ratified`, other days are flagged as not so."""
        origin, length = midnight(first, self.zone), 24 * ((last - first).days + 1)
        hours = np.zeros(length, means.HOUR)
        for start, day in self._days(track, first, last, ratified):
            at = round((start - origin) / ONE_HOUR)
            if (low := max(at, 0)) < (high := min(at + 24, length)):
                means.add_hours(hours[low:high], day[low - at : high - at])
        means.mark_maintenance(hours, _maintenance(track, origin, origin + length * ONE_HOUR))
        return hours

    def _days(
        self, track: Track, first: date, last: date, ratified: RatifiedDays | None
    ) -> Iterator[tuple[datetime, Array]]:
        """The stored days around these, each with its start: an analyser's earlier site may keep another time."""
        stays = {(analyser.pk, stay and stay.pk): stay for analyser, stay in track}
        zones = {stay.pk: standard_time(stay.site) for _analyser, stay in track if stay}
        before_any = next(iter(zones.values()), self.zone)
        analysers = {analyser.pk for analyser, _stay in track}
        rows = Day.objects.filter(analyser__in=analysers, date__range=(first - ONE_DAY, last + ONE_DAY))
        for analyser_id, stay_id, day, content in rows.values_list("analyser", "installation", "date", "hours"):
            if (analyser_id, stay_id) in stays:
                start, hours = (
                    midnight(day, zones[stay_id] if stay_id else before_any),
                    np.frombuffer(content, means.HOUR).copy(),
                )
                stay = stays[analyser_id, stay_id]
                if self.of_a_site and stay and stay.removed_at:
                    # What it logs, and the work done on it, after it has left say nothing about the site.
                    hours[max(-((start - stay.removed_at) // ONE_HOUR), 0) :] = 0
                if ratified and not ratified.covers(analyser_id, day, stay.site_id if stay else None):
                    hours["flags"][hours["valid_s"] > 0] |= int(Flag.UNRATIFIED)
                yield start, hours

    def elapsed(self, year: int) -> Array:
        """The hours that are over, so that a running year is not judged on its future."""
        over = (clock.now() - midnight(date(year, 1, 1), self.zone)) // ONE_HOUR
        return self.hours(date(year, 1, 1), date(year, 12, 31))[: max(over, 0)]


@dataclass(frozen=True)
class Row:
    start: datetime
    end: datetime
    value: float | None
    capture_percent: float
    flags: int
    tally: means.Tally | None = None  # of a year

    @property
    def coverage_percent(self) -> float | None:
        return self.tally.coverage_percent if self.tally else None


def _rows(found: means.Means, first_end: datetime, step: timedelta, length: timedelta) -> Iterator[Row]:
    columns = zip(found.values.tolist(), found.capture_percent.tolist(), found.flags.tolist(), strict=True)
    for index, (value, capture, flags) in enumerate(columns):
        end = first_end + index * step
        yield Row(end - length, end, None if np.isnan(value) else value, capture, flags)


def year_row(series: Series, year: int, hours: Array) -> Row:
    start, end = (midnight(date(one, 1, 1), series.zone) for one in (year, year + 1))
    (row,) = _rows(means.whole(hours), end, end - start, end - start)
    return replace(row, tally=means.Tally.of(hours))


# Each period's function, whether that needs the day before, and its step and length.
_PERIODS = {
    "hour": (means.hourly, False, ONE_HOUR, ONE_HOUR),
    "running_8h": (means.running_8h, True, ONE_HOUR, 8 * ONE_HOUR),
    "day": (means.daily, False, ONE_DAY, ONE_DAY),
    "day_max_8h": (means.daily_max_8h, True, ONE_DAY, ONE_DAY),
}


def check_days(first: date, last: date) -> None:
    if not date(1980, 1, 1) <= first <= date(2200, 1, 1):
        raise InputError("from", _("Give a date from 1980 to 2200."))
    if not 0 <= (last - first).days < MAX_DAYS:
        raise InputError("to", _("Must not be before the first day, nor over %d days after it.") % MAX_DAYS)


def aggregate(series: Series, period: str, first: date, last: date) -> list[Row]:
    """A row for every period of these days; for "year", for each whole year that they touch."""
    check_days(first, last)
    if period == "year":
        return [year_row(series, year, series.elapsed(year)) for year in range(first.year, last.year + 1)]
    compute, looks_back, step, length = _PERIODS[period]
    found = compute(series.hours(first - looks_back * ONE_DAY, last))
    return list(_rows(found, midnight(first, series.zone) + step, step, length))
