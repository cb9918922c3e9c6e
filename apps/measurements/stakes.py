"""What keeping or rejecting a suspect period does to its years (9.6.4). It stores nothing."""

from dataclasses import dataclass, replace
from datetime import date

from django.utils import timezone

from apps.analysers.models import Installation
from apps.measurements import store
from apps.measurements.aggregates import Series, year_row
from apps.measurements.clock import midnight
from apps.measurements.models import SuspectPeriod
from apps.measurements.rules import rules_for
from apps.measurements.statistics import judged
from apps.metrology.consequences.spans import Span
from apps.metrology.series import aggregates as means
from apps.metrology.series.aggregates import HOUR_S
from apps.metrology.series.flags import Flag
from apps.metrology.series.readings import Array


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


def _both_ways(period: SuspectPeriod, span: Span, stay: Installation, hours: Array, origin: int) -> tuple[Array, Array]:
    """The year's hours with the period's readings as measured, and without them."""
    analyser, start, end = period.analyser, span.start.timestamp(), span.end.timestamp()
    rules = rules_for(analyser, *span, list(analyser.installations.all()), without_fault=period.fault_id)
    kept, rejected, step = hours.copy(), hours.copy(), 24 * store.STRETCH_DAYS
    first, stop = max(int(start - origin) // HOUR_S, 0), min(-(int(origin - end) // HOUR_S), len(hours))
    for low in range(first, stop, step):
        part, since = slice(low, min(low + step, stop)), origin + low * HOUR_S
        found = store.values(analyser, max(since, stay.installed_at.timestamp()), origin + part.stop * HOUR_S, rules)
        inside = (found.ends > start) & (found.starts < end)
        for target, flags in ((kept, found.flags), (rejected, found.flags | inside * int(Flag.REJECTED))):
            target[part] = means.to_hours(found.starts, found.ends, found.adjusted, flags, since, part.stop - low)
            target["maintenance_s"][part] = hours["maintenance_s"][part]
            target["flags"][part] |= hours["flags"][part] & int(Flag.MAINTENANCE)
    return kept, rejected


def at_stake(period: SuspectPeriod, span: Span | None = None) -> list[Stake]:
    """Return the stakes of the period, or of `span` at its installation, for all analysers that its line has had."""
    span = span or period.span
    span = Span(span.start, span.ended_at or timezone.now())
    if (stay := period.installation) is None:
        return []
    series = Series.of_site(stay.site, period.analyser.standard)
    series = replace(series, tracks=[track for track in series.tracks if any(one == stay for _a, one in track)])
    stakes = []
    for year in range(span.start.astimezone(series.zone).year, span.end.astimezone(series.zone).year + 1):
        hours = series.elapsed(year)
        kept, rejected = _both_ways(period, span, stay, hours, int(midnight(date(year, 1, 1), series.zone).timestamp()))
        if lost := int(means.is_valid(kept).sum() - means.is_valid(rejected).sum()):
            cases = [judged(series, year_row(series, year, one)) for one in (kept, rejected, hours)]
            outcomes = (Outcome(one.mean.value, one.capture_percent, one.meets_capture) for one in cases)
            stakes.append(Stake(year, lost, cases[0].capture_needed, *outcomes))
    return stakes
