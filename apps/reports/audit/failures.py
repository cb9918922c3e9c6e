"""The audit shows what failed at a site in a period, what was done about it, and what became of the data."""

from dataclasses import dataclass

from django.db.models import Prefetch, Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER
from apps.calibrations.models import Check, Closure, NonConformity
from apps.calibrations.presentation import headline
from apps.core.display import BAD, GOOD, INFO, WARN, Badge
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.faults.models import IN_DOUBT, Fault, Stretch
from apps.faults.selectors import waiting
from apps.faults.tables import data_badges
from apps.reports.audit import surveillance
from apps.reports.audit.period import Period


@dataclass(frozen=True)
class SiteFault:
    """A fault, as far as it concerns the audited site."""

    fault: Fault
    site_id: int
    failures: list[NonConformity]
    stretches: list[Stretch]
    waiting: set[int]  # the ids of the stretches that wait for a ruling
    closure: Closure | None

    @property
    def was_brought(self) -> bool:
        """Tell whether an analyser came here without the remedy for a failure elsewhere."""
        return self.fault.site_id != self.site_id and not self.failures

    @property
    def undecided(self) -> int:
        return len({stretch.installation_id for stretch in self.stretches if stretch.pk in self.waiting})

    @property
    def data(self) -> Badge:
        first, *more = badges = data_badges(self.stretches, self.waiting)
        return Badge(WARN if IN_DOUBT in badges else INFO, ", ".join(map(str, badges))) if more else first

    @property
    def codes(self) -> str:
        owners = [*(failure.analyser for failure in self.failures), *(stretch.analyser for stretch in self.stretches)]
        return ", ".join(sorted({analyser.code for analyser in owners}))

    @property
    def what_failed(self) -> str:
        if not self.failures:
            return self.fault.label
        last, count = self.failures[-1].record, len(self.failures)
        text = f"{last.label}: {headline(last.evaluation)}"
        return (
            gettext("%(last)s (the last of %(count)d failures)") % {"last": text, "count": count} if count > 1 else text
        )

    @property
    def what_was_done(self) -> str:
        if remedy := self.fault.remedy:
            return _remedy_text(remedy, self.site_id)
        return f"{self.closure.closed_by}: {self.closure.reason}" if self.closure else ""


def _remedy_text(remedy: Check, site_id: int) -> str:
    return f"{remedy.label}, {remedy.day}" if remedy.site_id in (None, site_id) else gettext("Made good elsewhere")


def _remedy_url(row: SiteFault) -> str | None:
    remedy = row.fault.remedy
    return own_page(remedy) if remedy and remedy.site_id in (None, row.site_id) else None


def faults_of(period: Period) -> list[SiteFault]:
    """Return those that were open during the period, and later ones that bear on its data."""
    site = period.site
    stretches = Stretch.objects.filter(site=site, start__lt=period.end).exclude(end__lte=period.start)
    failures = NonConformity.objects.filter(site=site).exclude(state=NonConformity.State.VOID)
    failed_here = Q(site=site, opened_at__lt=period.end) | Q(
        pk__in=failures.filter(opened_at__lt=period.end).values("fault")
    )
    during = failed_here & ~Q(closed_at__lt=period.start) & ~Q(state=Fault.State.VOID)
    related = ("analyser", "record__analyser", "record__site", "record__evaluation", "closure__closed_by")
    found = Fault.objects.filter(during | Q(pk__in=stretches.values("fault"))).order_by("opened_at")
    found = found.select_related("analyser", "site", "remedy__analyser", "remedy__site").prefetch_related(
        Prefetch(
            "failures", failures.select_related(*related, "remedy__analyser", "remedy__site").order_by("opened_at")
        ),
        Prefetch("stretches", stretches.select_related("analyser", "site", "ruling")),
    )
    ids = set(waiting(stretches).values_list("pk", flat=True))
    closures = Closure.objects.filter(Q(nonconformity__site=site) | Q(malfunction__site=site))
    closures = closures.select_related("closed_by", "nonconformity", "malfunction").order_by("closed_at")
    closed = {cause.fault_id: row for row in closures if (cause := row.nonconformity or row.malfunction)}
    return [
        SiteFault(fault, site.pk, list(fault.failures.all()), list(fault.stretches.all()), ids, closed.get(fault.pk))
        for fault in found
    ]


def handled(faults: list[SiteFault], tests: list[surveillance.Failure]) -> Badge:
    total = len(faults) + len(tests)
    if count := sum(row.fault.is_open for row in faults) + sum(test.is_open for test in tests):
        return Badge(BAD, gettext("%(open)d of %(all)d open") % {"open": count, "all": total})
    if count := sum(row.undecided for row in faults):
        return Badge(WARN, gettext("Data undecided: %d") % count)
    return Badge(GOOD, gettext("%d, all closed") % total if total else _("None failed"))


def _opened_on(row: SiteFault) -> str:
    return str(row.failures[0].record.day if row.failures else row.fault.opened_at.astimezone(row.fault.zone).date())


_NUMBER = Column(_("Number"), lambda row: str(row.fault), lambda row: own_page(row.fault), "nowrap")
_CODES = Column(_("Analyser"), lambda row: row.codes)
_STATE = Column(_("State"), lambda row: row.fault.badge)
_DATA = Column(_("Data in doubt"), lambda row: row.data)
FAULTS = [
    _NUMBER,
    Column(_("Failed"), _opened_on, lambda row: own_page(row.failures[0].record) if row.failures else None, "nowrap"),
    _CODES,
    Column(_("Check"), lambda row: row.what_failed),
    _STATE,
    Column(_("What was done"), lambda row: row.what_was_done, _remedy_url),
    _DATA,
]
# Without the other site's figures, which an auditor of this one may not see.
BROUGHT = [
    _NUMBER,
    _CODES,
    Column(_("Check"), lambda row: row.fault.label),
    _STATE,
    Column(_("Here from"), lambda row: show_time(row.stretches[0].start, row.stretches[0].zone), css="nowrap"),
    Column(_("Until"), lambda row: (last := row.stretches[-1]).end and show_time(last.end, last.zone), css="nowrap"),
    _DATA,
]


@dataclass(frozen=True)
class FailedCheck:
    failure: NonConformity
    of: SiteFault

    @property
    def analyser(self) -> object:
        return self.failure.analyser

    @property
    def what_was_done(self) -> str:
        failure = self.failure
        if failure.remedy:
            return _remedy_text(failure.remedy, self.of.site_id)
        return f"{failure.decided_by}: {failure.decision}" if failure.decision else ""


FAILED_CHECKS = [
    Column(_("Number"), lambda row: str(row.failure)),
    Column(_("Failed"), lambda row: str(row.failure.record.day)),
    ANALYSER,
    Column(_("Check"), lambda row: f"{row.failure.record.label}: {headline(row.failure.record.evaluation)}"),
    Column(_("State"), lambda row: row.failure.badge),
    Column(_("What was done"), lambda row: row.what_was_done),
    Column(_("Data in doubt"), lambda row: row.of.data),
    Column(_("Fault"), lambda row: str(row.of.fault)),
]


def failed_checks(faults: list[SiteFault]) -> list[FailedCheck]:
    rows = (FailedCheck(failure, fault) for fault in faults for failure in fault.failures)
    return sorted(rows, key=lambda row: row.failure.opened_at)
