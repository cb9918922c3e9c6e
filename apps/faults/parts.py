"""Which sites a ruling belongs to. A move that is entered late takes part of its time to another site."""

from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet

from apps.analysers.models import Installation
from apps.analysers.parts import SiteIds, Viewpoint, at_sites
from apps.core.models import AuditEvent
from apps.core.trail.limits import withhold
from apps.faults.models import Ruling, Stretch


def stays_of_ruling() -> QuerySet[Installation]:
    """Return a subquery for the stays within a ruling's bounds or, if it has no end, the one in which it starts."""
    begun = Q(installed_at__lt=OuterRef("end")) | Q(installed_at__lte=OuterRef("start"))
    not_over = Q(removed_at=None) | Q(removed_at__gt=OuterRef("start"))
    return Installation.objects.filter(begun, not_over, analyser=OuterRef("analyser"))


def rulings_at(site_ids: SiteIds) -> Q:
    in_force_there = Stretch.objects.filter(ruling=OuterRef("pk"), site__in=site_ids)
    return at_sites(stays_of_ruling(), site_ids) | Q(Exists(in_force_there))


def ruling_as_seen(viewpoint: Viewpoint, ruling: Ruling) -> Ruling:
    if all(stay.site_id == ruling.site_id for stay in viewpoint.stays_of(ruling.analyser_id)):
        return ruling
    # One without an end reaches as far as the data that are under it.
    end = ruling.end or max(
        (stretch.span.end for stretch in ruling.stretches.all()), default=ruling.start + timedelta.resolution
    )
    part = viewpoint.part(ruling.analyser_id, ruling.start, end)
    shown_end = part.end if part.end < end else ruling.end
    return viewpoint.copy_at(ruling, part.stays[0] if part.stays else None, start=part.start, end=shown_end)


def conceal_ruling(event: AuditEvent) -> None:
    withhold(event, "site", "installation", "start", "end", "onset", "failed_at")
