"""The suitability report of an installation: 11.2.1 of EN 14626 and of EN 14662-3."""

from django.db.models import F, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.tables import STAY
from apps.core.tables import Column
from apps.metrology.uncertainty.budget import STANDARDS
from apps.reports.kinds.base import Kind
from apps.reports.kinds.suitability.content import build
from apps.reports.kinds.suitability.inputs import changes
from apps.uncertainty.services import site_budget


def _installations(user: User) -> QuerySet[Installation]:
    stays = Installation.objects.filter(analyser__standard__in=STANDARDS).select_related("analyser", "site")
    return user.limit(stays.order_by(F("removed_at").desc(nulls_first=True), "analyser__code"))


def _latest(analyser: Analyser) -> Installation | None:
    return analyser.installations.last() if analyser.standard in STANDARDS else None


KIND = Kind(
    key="suitability",
    label=_("Suitability report"),
    prefix="SUI",
    intro=_("It covers one installation of a CO or benzene analyser (11.2.1), and names any evidence that is missing."),
    model=Installation,
    subjects=_installations,
    place=lambda installation: (installation.site, installation.analyser),
    prepare=lambda report, installation: site_budget(installation, report.issued_by),
    build=build,
    changes=changes,
    columns=[Column(_("Pollutant"), lambda installation: installation.analyser.method.pollutant), *STAY[:2]],
    of_analyser=_latest,
)
