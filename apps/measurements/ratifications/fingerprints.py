"""A day's fingerprint sums up what an analyser's exports say about that day.

A day is taken separately for each site, in that site's standard time. So a move shows in the days that it changes,
and a later move to another time zone shows in none.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from apps.analysers.models import Analyser, Installation
from apps.measurements.aggregates import Series
from apps.measurements.clock import midnight, standard_time
from apps.measurements.ratifications.runs import days_from
from apps.metrology.series.aggregates import HOUR_S, hourly
from apps.metrology.series.readings import Array

# This keeps about eleven digits of a value, so that a change in the order of the arithmetic lapses nothing.
MANTISSA_BITS = 36


@dataclass(frozen=True)
class SiteDay:
    """The 24 hours of one analyser at one site, as they are exported."""

    site_id: int | None  # None if the analyser has never been installed
    start: datetime
    values: Array
    capture_percent: Array
    flags: Array
    installed: Array  # whether the analyser stood at the site during some of each hour

    @property
    def end(self) -> datetime:
        return self.start + timedelta(days=1)

    @property
    def fingerprint(self) -> str:
        missing = np.isnan(self.values)
        mantissas, exponents = np.frexp(np.where(missing, 0, self.values))
        # Adding zero turns -0.0 into 0.0.
        values = np.ldexp(np.round(mantissas * 2**MANTISSA_BITS), exponents - MANTISSA_BITS) + 0.0
        columns = np.array([missing, values, self.capture_percent, self.flags, self.installed], "<f8")
        return hashlib.sha256(self.start.isoformat().encode() + columns.tobytes()).hexdigest()[:16]


def site_days(analyser: Analyser, first: date, last: date) -> dict[date, list[SiteDay]]:
    """Return each of these days from the stored hours. Only the day of a move has more than one site."""
    stays = list(analyser.installations.select_related("site"))
    days: dict[date, list[SiteDay]] = defaultdict(list)
    site_ids: set[int | None] = {stay.site_id for stay in stays}
    for site_id in site_ids or {None}:
        for site_day in _days_at(analyser, stays, site_id, first, last):
            days[site_day.start.date()].append(site_day)
    return days


def fingerprints_of(day: Sequence[SiteDay]) -> dict[str, str]:
    """Return one day's entry for `Ratification.fingerprints`."""
    return {str(site_day.site_id): site_day.fingerprint for site_day in day}


def _days_at(
    analyser: Analyser, stays: Sequence[Installation], site_id: int | None, first: date, last: date
) -> Iterator[SiteDay]:
    here = [stay for stay in stays if stay.site_id == site_id]
    site = here[0].site if here else None
    zone, days = standard_time(site), days_from(first, last)
    hour_starts = midnight(first, zone).timestamp() + HOUR_S * np.arange(24 * len(days))

    def during(start: datetime | None, end: datetime | None) -> Array:
        ends_after_start = hour_starts + HOUR_S > (start.timestamp() if start else -np.inf)
        return ends_after_start & (hour_starts < (end.timestamp() if end else np.inf))

    # As in the stored hours, time on the shelf goes with the stay before it, and earlier time with the first stay.
    installed, belongs = np.zeros(len(hour_starts), bool), np.full(len(hour_starts), not stays)
    for stay, following in zip(stays, [*stays[1:], None], strict=False):
        if stay in here:
            installed |= during(stay.installed_at, stay.removed_at)
            since = None if stay == stays[0] else stay.installed_at
            belongs |= during(since, following.installed_at if following else None)
    if not belongs.any():
        return
    track: list[tuple[Analyser, Installation | None]] = [(analyser, stay) for stay in here]
    if not stays or stays[0] in here:
        track.append((analyser, None))
    means = hourly(Series(analyser.method, zone, site, [track]).stored_hours(track, first, last))
    for index, day in enumerate(days):
        hours = slice(24 * index, 24 * index + 24)
        if belongs[hours].any():
            columns = means.values, means.capture_percent, means.flags, installed
            yield SiteDay(site_id, midnight(day, zone), *(column[hours] for column in columns))
