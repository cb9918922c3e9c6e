from collections.abc import Iterable

from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.tables import PRESENT_SITE
from apps.calibrations.models import NonConformity
from apps.core.display import PLAIN, Badge
from apps.core.tables import Column, own_page
from apps.faults import selectors
from apps.faults.models import IN_DOUBT, Fault, Stretch

NO_READINGS = Badge(PLAIN, _("No readings"))


def data_badges(stretches: Iterable[Stretch], waiting: set[int]) -> list[Badge]:
    """Say what has become of these data, each state once. `waiting` holds the ids of those in doubt with readings."""
    badges = [stretch.badge for stretch in stretches if stretch.ruling_id or stretch.pk in waiting]
    return list(dict.fromkeys(badges)) or [NO_READINGS]


def for_listing(faults: QuerySet[Fault], user: User) -> QuerySet[Fault]:
    """Add the number of failed checks and whether data are in doubt, both within the user's site limit."""
    standing = ~Q(failures__state=NonConformity.State.VOID)
    if (site_ids := user.site_limit()) is not None:
        standing &= Q(failures__site__in=site_ids) | Q(failures__site=None)
    waiting = Exists(selectors.waiting(selectors.stretches_for(user).filter(fault=OuterRef("pk"))))
    return faults.annotate(failed_checks=Count("failures", filter=standing), has_waiting_data=waiting)


def _analysers(fault: Fault) -> str:
    links = ((analyser.get_absolute_url(), analyser.code) for analyser in fault.analysers.all())
    return format_html_join(" ", '<a class="nowrap" href="{}">{}</a>', links)


ANALYSERS = Column(_("Analysers"), _analysers, export=lambda fault: " ".join(map(str, fault.analysers.all())))
FAULTS = [
    Column(_("Fault"), str, own_page, "nowrap"),
    Column(_("Opened"), lambda fault: fault.opened_at.astimezone(fault.zone).date(), css="nowrap"),
    ANALYSERS,
    PRESENT_SITE,
    Column(_("What happened"), lambda fault: fault.label),
    Column(_("Failed checks"), lambda fault: fault.failed_checks, css="number minor"),
    Column(_("State"), lambda fault: fault.badge),
    Column(_("Data"), lambda fault: IN_DOUBT if fault.has_waiting_data else None),
    Column(
        _("Closed"), lambda fault: fault.closed_at and fault.closed_at.astimezone(fault.zone).date(), css="nowrap minor"
    ),
]
