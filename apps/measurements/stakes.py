"""What keeping or rejecting a suspect period does to its years (9.6.4). It stores nothing."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from apps.analysers.models import Installation
from apps.measurements import store
from apps.measurements.aggregates import Series
from apps.measurements.clock import midnight
from apps.measurements.models import SuspectPeriod
from apps.measurements.rules import rules_for
from apps.metrology.series import aggregates as means
from apps.metrology.series.aggregates import HOUR_S
from apps.metrology.series.flags import Flag
from apps.metrology.series.readings import Array
from apps.sites.objectives.selectors import objective_for


@dataclass(frozen=True)
class Outcome:
    mean: float | None
    capture_percent: float
    meets_capture: bool | None


@dataclass(frozen=True)
class Stake:
    year: int
    hours: int  # valid if kept, and not if rejected
    capture_needed: float | None
    kept: Outcome
    rejected: Outcome
    standing: Outcome


def _outcome(hours: Array, needed: float | None) -> Outcome:
    found = means.whole(hours)
    mean, capture = float(found.values[0]), float(found.capture_percent[0])
    return Outcome(None if np.isnan(mean) else mean, capture, None if needed is None else capture >= needed)


def _both_ways(period: SuspectPeriod, stay: Installation, hours: Array, origin: int) -> tuple[Array, Array]:
    """The year's hours with the period's readings as measured, and without them."""
    analyser, start, end = period.analyser, period.start.timestamp(), period.until.timestamp()
    rules = rules_for(analyser, period.start, period.until, list(analyser.installations.all()), without=period)
    kept, rejected, step = hours.copy(), hours.copy(), 24 * store.STRETCH_DAYS
    first, stop = max(int(start - origin) // HOUR_S, 0), min(-(int(origin - end) // HOUR_S), len(hours))
    for low in range(first, stop, step):
        part, since = slice(low, min(low + step, stop)), origin + low * HOUR_S
        found = store.values(analyser, max(since, stay.installed_at.timestamp()), origin + part.stop * HOUR_S, rules)
        inside = (found.ends > start) & (found.starts < end)
        for target, flags in ((kept, found.flags), (rejected, found.flags | inside * int(Flag.REJECTED))):
            target[part] = means.to_hours(found.starts, found.ends, found.adjusted, flags, since, part.stop - low)
            target["flags"][part] |= hours["flags"][part] & int(Flag.MAINTENANCE)
    return kept, rejected


def at_stake(period: SuspectPeriod) -> list[Stake]:
    """For the sampling point at which the check failed, across the analysers that it has had."""
    stay = period.nonconformity.record.installation
    if stay is None:
        return []
    series = Series.of_site(stay.site, period.analyser.standard)
    series = replace(series, tracks=[track for track in series.tracks if any(one == stay for _a, one in track)])
    stakes = []
    for year in range(period.start.astimezone(series.zone).year, period.until.astimezone(series.zone).year + 1):
        hours = series.elapsed(date(year, 1, 1), date(year, 12, 31))
        kept, rejected = _both_ways(period, stay, hours, int(midnight(date(year, 1, 1), series.zone).timestamp()))
        objective = objective_for(stay.site, series.method.pollutant, year)
        needed = objective.capture_percent if objective else None
        if lost := int(means.is_valid(kept).sum() - means.is_valid(rejected).sum()):
            stakes.append(Stake(year, lost, needed, *(_outcome(one, needed) for one in (kept, rejected, hours))))
    return stakes
