from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel, Installation, Outage
from apps.analysers.parts import SiteIds
from apps.core.display import quantity
from apps.core.prepared import fetch_one
from apps.metrology.consequences.spans import Span, hull, without
from apps.sites.models import Site
from apps.sites.selectors import beyond_limit, site_or_404

Rows = TypeVar("Rows", bound=QuerySet[Any])


def with_relations() -> QuerySet[Analyser]:
    return Analyser.objects.select_related("model", "site", "installation", "stored_status")


def analysers_for(user: User) -> QuerySet[Analyser]:
    """For a user with a site limit: those that are or were at these sites and, for a technician, the spares."""
    analysers = with_relations()
    if not user.site_limited:
        return analysers
    visible = Q(pk__in=user.limit(Installation.objects.all()).values("analyser"))
    analysers = analysers.annotate(elsewhere=beyond_limit(user))  # type: ignore[no-redef]
    return analysers.filter(visible | Q(site=None) if user.can_record else visible)


def spanning_for(user: User, rows: Rows, at_sites: Callable[[SiteIds], Q], of_no_site: Q) -> Rows:
    """Keep the rows with a part at the user's sites, and those of no site for analysers that the user sees."""
    if (site_ids := user.site_limit()) is None:
        return rows
    return rows.filter(at_sites(site_ids) | (of_no_site & Q(analyser__in=analysers_for(user).values("pk"))))


def outages_of(analyser: Analyser) -> QuerySet[Outage]:
    """Return the outages of the analyser's instrument."""
    return Outage.objects.filter(analyser__instrument=analyser.instrument_id)


def time_elsewhere(user: User | None, analyser: Analyser) -> list[Span]:
    """Return the time that the analyser has spent at sites beyond the user's limit."""
    if user is None or not user.site_limited:
        return []
    return [stay.span for stay in analyser.installations.exclude(site__in=user.sites.all())]


def outages_for(user: User, outages: QuerySet[Outage]) -> QuerySet[Outage]:
    """Keep the outages that reach into a stay at one of the user's sites, or that began in the store."""
    if not user.site_limited:
        return outages
    began = OuterRef("started_at")
    stays = Installation.objects.filter(Q(removed_at=None) | Q(removed_at__gt=began), analyser=OuterRef("analyser"))
    own = user.limit(stays)
    reaches_own = Exists(own.filter(installed_at__lt=OuterRef("ended_at"))) | (Q(ended_at=None) & Exists(own))
    began_elsewhere = Exists(stays.filter(installed_at__lte=began).exclude(site__in=user.sites.all()))
    return outages.filter(reaches_own | ~began_elsewhere, analyser__in=analysers_for(user).values("pk"))


def own_part(outage: Outage, elsewhere: Sequence[Span]) -> Span:
    """Return the outage without a beginning or an end that lies in the time `elsewhere`."""
    parts = without([outage.span], elsewhere)
    return hull(parts) if parts else outage.span


def analyser_or_404(user: User, code: str) -> Analyser:
    if user.site_limited:
        return get_object_or_404(analysers_for(user), code=code)
    if analyser := fetch_one(lambda code: with_relations().filter(code=code), code):
        return analyser
    raise Http404("No Analyser matches the given query.")


def require_writable(user: User | None, analyser: Analyser) -> None:
    """A technician may also work on a spare; anything else must be at one of the user's sites."""
    if user and (analyser.site_id or not user.can_record):
        user.require_site(analyser.site_id)


def analyser_facts(analyser: Analyser) -> list[tuple[str, str]]:
    unit = analyser.method.unit
    return [
        (_("Method"), f"{analyser.method.name}, {analyser.method.pollutant}"),
        (_("Serial number"), analyser.serial_number),
        (_("Certification range"), _("0 to %s") % quantity(analyser.certification_range, unit)),
        (_("Range in use"), _("0 to %s") % quantity(analyser.range_in_use, unit)),
        *([(_("Particle filter"), _("None is fitted"))] if analyser.without_filter else []),
    ]


def model_facts(model: AnalyserModel) -> list[tuple[str, str]]:
    return [
        (_("Manufacturer"), model.manufacturer),
        (_("Model"), model.name),
        (_("Measuring principle"), model.principle),
        (_("Type-approval certificate"), model.certificate_number),
        (_("Issued by"), model.certificate_issuer),
        (_("Date of issue"), str(model.certificate_date or "")),
    ]


def narrowed(user: User, rows: Rows, of: str, code: str) -> tuple[Rows, Analyser | Site | None]:
    """For a list that is also a tab: its rows, and the "analyser" or "site" that they are `of`, if any."""
    if not of:
        return rows, None
    subject = analyser_or_404(user, code) if of == "analyser" else site_or_404(user, code)
    return rows.filter(**{of: subject}), subject
