"""Which line and manifold an analyser gets at a site, and whether its stay there fits among the others."""

from datetime import datetime
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, Installation
from apps.metrology.errors import InputError
from apps.sites.models import Manifold, Site


def manifold_for(analyser: Analyser, site: Site) -> Manifold | None:
    """A stack monitor samples its duct, and any other analyser the site's manifold if there is one."""
    return Manifold.objects.filter(site=site).first() if site.has_manifold and not analyser.method.stack else None


def vacant_point(analyser: Analyser, site: Site, at: datetime) -> UUID | None:
    """The sampling point that the last analyser of this method left, if none has taken it since."""
    here = site.installations.filter(analyser__standard=analyser.standard)
    taken = here.exclude(removed_at__lte=at).values("point")
    return here.exclude(point__in=taken).order_by("removed_at").values_list("point", flat=True).last()


def overlapping(installation: Installation) -> QuerySet[Installation]:
    """Return the stays that have the same analyser, or another instrument on the same line, at the same time."""
    on_its_line = Q(point=installation.point) & ~Q(analyser__instrument=installation.analyser.instrument_id)
    others = Installation.objects.filter(Q(analyser=installation.analyser) | on_its_line)
    others = others.exclude(pk=installation.pk).exclude(removed_at__lte=installation.installed_at)
    return others.filter(installed_at__lt=installation.removed_at) if installation.removed_at else others


def check_fits(installation: Installation) -> None:
    if installation.span.is_empty:
        raise InputError("removed_at", _("Must be after the installation."))
    if clash := overlapping(installation).first():
        raise InputError("installed_at", _("This overlaps the stay of %s.") % clash)
