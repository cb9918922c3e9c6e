"""The records that belong to an installation."""

from datetime import date, datetime
from functools import cached_property

from django.db.models import Q, QuerySet

from apps.analysers.models import Installation
from apps.calibrations import requirements
from apps.calibrations.models import Adjustment, Check, LogEntry
from apps.calibrations.selectors import current_checks
from apps.core.times import CLOCK_SLACK
from apps.faults.models import Fault, SuspectPeriod
from apps.faults.pasts import Pasts
from apps.metrology.due import NextDue
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, CheckSpec

_RELATED = ("analyser", "site", "evaluation", "recorded_by")


class Stay:
    def __init__(self, installation: Installation, now: datetime) -> None:
        self.installation, self.analyser, self.site = installation, installation.analyser, installation.site
        self.method = requirements.method_in_force(self.analyser)
        self.since = requirements.checks_count_from(installation, self.analyser.installations.all())
        self.until = installation.removed_at or now + CLOCK_SLACK
        self.last_day = self.day(installation.removed_at or now)

    def day(self, instant: datetime) -> date:
        return instant.astimezone(self.site.zone).date()

    def own_checks(self, *kinds: str) -> QuerySet[Check]:
        """With those made in the laboratory directly before."""
        checks = current_checks(self.analyser, *kinds).select_related(*_RELATED)
        return checks.filter(performed_at__gte=self.since, performed_at__lt=self.until)

    def point_checks(self, kind: str) -> QuerySet[Check]:
        """At this sampling point, whichever analyser stood there."""
        here = Check.objects.filter(installation__point=self.installation.point, kind=kind, state=Check.State.CURRENT)
        return here.filter(performed_at__lt=self.until).select_related(*_RELATED)

    @cached_property
    def pasts(self) -> Pasts:
        return Pasts(self.analyser)

    def latest_test(self, spec: CheckSpec) -> Check | None:
        """Return the latest test of the line or the manifold, on any analyser. One that counts goes first."""
        if not spec.needs_manifold:
            tests = self.point_checks(spec.kind)
            return tests.filter(shows_nothing=False).last() or tests.last()
        _past, done = self.pasts.of(self.installation, spec)
        if done:
            return Check.objects.select_related(*_RELATED).get(pk=done[-1].id)
        shared = Check.objects.filter(installation__manifold=self.installation.manifold_id, kind=spec.kind)
        useless = shared.filter(state=Check.State.CURRENT, shows_nothing=True, performed_at__lt=self.until)
        return useless.select_related(*_RELATED).last()

    def due(self, spec: CheckSpec) -> NextDue | None:
        """Return what the due board says of a check, or said on the installation's last day."""
        return self.pasts.due_on(self.last_day, self.installation, spec)

    def open_faults(self) -> list[Fault]:
        """Return those of the analyser itself, and those of the line and the manifold that it has here."""
        here = Q(pk__in=SuspectPeriod.objects.filter(installation=self.installation, void=False).values("fault"))
        found = self.analyser.faults.filter(here | Q(bears_on__in=(CHANNEL, INSTRUMENT)), opened_at__lt=self.until)
        return list(found.filter(state=Fault.State.OPEN).select_related("analyser", "site").order_by("opened_at"))

    def logged_deviations(self) -> list[LogEntry]:
        concerned = Q(analyser=self.analyser, performed_at__gte=self.since) | Q(analyser=None, site=self.site)
        entries = LogEntry.objects.filter(concerned, kind=LogEntry.Kind.DEVIATION, state=LogEntry.State.CURRENT)
        return list(entries.filter(performed_at__lt=self.until))

    def flagged_for_gases(self) -> dict[str, list[Check]]:
        """By what is amiss with their gases."""
        found: dict[str, list[Check]] = {}
        for check in self.own_checks().exclude(gas_flags=[]):
            for flag in check.gas_flags:
                found.setdefault(flag["text"], []).append(check)
        return found

    def loosened(self) -> list[Adjustment]:
        """Also those that have ended: a verdict of this time may rest on them."""
        found = Adjustment.objects.filter(
            Q(analyser=None) | Q(analyser=self.analyser),
            Q(ended_at=None) | Q(ended_at__gt=self.since),
            standard=self.analyser.standard,
            is_deviation=True,
        )
        # A check entered late is judged by the limits of the day on which it arrived.
        arrived = self.own_checks().order_by("received_at").values_list("received_at", flat=True).last()
        return list(found.filter(set_at__lte=max(self.until, arrived or self.until)).order_by("set_at"))
