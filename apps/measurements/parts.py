"""Which sites a flag, a ratification or a batch belongs to, and each one's part of it. See `analysers.parts`."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
from django.db.models import OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from apps.analysers.models import Installation
from apps.analysers.parts import Part, SiteIds, Stay, Viewpoint, at_sites, stays_during
from apps.core.models import AuditEvent
from apps.core.trail.limits import withhold
from apps.measurements.clock import instant, standard_time
from apps.measurements.models import Batch, FlaggedSpan, Ratification
from apps.metrology.consequences.spans import FOREVER
from apps.metrology.series.readings import DAY_S, Array, Readings

_TICK = timedelta.resolution


def stays_of_flag() -> QuerySet[Installation]:
    return stays_during("start", "end")


def flags_at(site_ids: SiteIds) -> Q:
    return at_sites(stays_of_flag(), site_ids)


def flag_as_seen(viewpoint: Viewpoint, flag: FlaggedSpan) -> FlaggedSpan:
    part = viewpoint.part(flag.analyser_id, flag.start, flag.end)
    return viewpoint.copy_at(flag, part.stays[0] if part.stays else None, start=part.start, end=part.end)


def days_by_stay(viewpoint: Viewpoint, analyser_id: int, first: date, last: date) -> list[tuple[Stay, date, date]]:
    """Return the stays that reach into these days, each with its first and last one in its site's standard time."""
    found = []
    for stay in viewpoint.stays_of(analyser_id):
        zone = standard_time(viewpoint.sites[stay.site_id])
        begins = max(first, stay.start.astimezone(zone).date())
        ends = last if stay.end == FOREVER else min(last, (stay.end - _TICK).astimezone(zone).date())
        if begins <= ends:
            found.append((stay, begins, ends))
    return found


def ratifications_at(site_ids: SiteIds) -> Q:
    """Match the ratifications of a day at these sites. A day goes by its site's clock, which SQL does not know."""
    viewpoint, been_there = Viewpoint(site_ids), Installation.objects.filter(site__in=site_ids).values("analyser")
    candidates = Ratification.objects.filter(Q(site__in=site_ids) | Q(analyser__in=been_there))
    gained, lost = [], []
    rows = candidates.values_list("pk", "site", "analyser", "first_day", "last_day")
    for pk, site_id, analyser_id, first, last in rows:
        sites = {stay.site_id for stay, _first, _last in days_by_stay(viewpoint, analyser_id, first, last)} or {site_id}
        if sites.isdisjoint(site_ids):
            lost += [pk] if site_id in site_ids else []
        elif site_id not in site_ids:
            gained.append(pk)
    return (Q(site__in=site_ids) & ~Q(pk__in=lost)) | Q(pk__in=gained)


def ratification_as_seen(viewpoint: Viewpoint, ratification: Ratification) -> Ratification:
    """Keep the days at the reader's sites, so that a day which has lapsed at another does not change its state."""
    every = days_by_stay(viewpoint, ratification.analyser_id, ratification.first_day, ratification.last_day)
    own = [(stay, first, last) for stay, first, last in every if viewpoint.sees(stay.site_id)]
    if own == every or not own:
        return viewpoint.copy_at(ratification, own[0][0] if own else None)

    def is_own(day: date) -> bool:
        return any(first <= day <= last for _stay, first, last in own)

    lapsed, fingerprints = list(filter(is_own, ratification.lapsed_days)), ratification.fingerprints or {}
    return viewpoint.copy_at(
        ratification,
        own[0][0],
        first_day=own[0][1],
        last_day=own[-1][2],
        fingerprints={day: prints for day, prints in fingerprints.items() if is_own(date.fromisoformat(day))},
        lapsed_runs=Ratification.as_runs(lapsed),
        lapsed_at=ratification.lapsed_at if lapsed else None,
    )


def stays_of_batch() -> QuerySet[Installation]:
    # A reading is stamped at its end, so the one that ends as the analyser leaves is of the site that it leaves.
    not_over = Q(removed_at=None) | Q(removed_at__gte=OuterRef("first_end"))
    return Installation.objects.filter(not_over, analyser=OuterRef("analyser"), installed_at__lt=OuterRef("last_end"))


def batches_at(site_ids: SiteIds) -> Q:
    return at_sites(stays_of_batch(), site_ids)


def part_of_batch(viewpoint: Viewpoint, batch: Batch) -> Part:
    return viewpoint.part(batch.analyser_id, batch.first_end - _TICK, batch.last_end)


def is_in(part: Part, ends: Array) -> Array:
    """Tell for each reading that ends at these times whether it is in the part."""
    inside = np.full(len(ends), part.is_whole)
    for stay in part.stays:
        inside |= (ends > stay.start.timestamp()) & (ends <= stay.end.timestamp())
    return inside


def readings_in(part: Part, batch: Batch) -> Iterator[Readings]:
    """Yield the part's readings as the batch brought them, a day at a time."""
    days = [(int(edge.timestamp()) - 1) // DAY_S for edge in (part.start, part.end)]
    for block in batch.blocks.filter(day__range=days).order_by("day", "pk").iterator(chunk_size=20):
        readings = Readings.unpack(block.day, bytes(block.content))
        if len(own := readings[is_in(part, readings.ends)]):
            yield own


def extent_of(part: Part, batch: Batch) -> tuple[datetime, datetime, int]:
    """Return the ends of the part's first and last readings, and their number."""
    days = [(readings.ends[0], readings.ends[-1], len(readings)) for readings in readings_in(part, batch)]
    if not days:
        return max(part.start, batch.first_end), part.end, 0
    return instant(days[0][0]), instant(days[-1][1]), sum(count for _first, _last, count in days)


def conceal_flag(event: AuditEvent) -> None:
    withhold(event, "site", "start", "end")


def conceal_batch(event: AuditEvent) -> None:
    withhold(event, "site", "first_end", "last_end", "stored", "duplicates", "conflicts")


def conceal_ratification(event: AuditEvent) -> None:
    withhold(event, "site", "first_day", "last_day", "fingerprints", "lapsed_runs")
    event.object_name = event.object_name.partition(" from ")[0]
    if event.action in ("ratification.lapsed", "ratification.restored"):
        event.reason = _("It spans a move. The list of ratifications shows which days have lapsed at this site.")
