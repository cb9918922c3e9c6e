"""Reads what a site's due dates rested on, in the same few queries however long the period is."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import F, Max, Min, Q

from apps.analysers.methods import as_it_was
from apps.analysers.models import Analyser, Installation, Outage
from apps.analysers.own.models import MethodVersion
from apps.calibrations import requirements
from apps.calibrations.models import Adjustment, Check, LogEntry, NonConformity
from apps.core.models import AuditEvent
from apps.core.times import EARLIEST, start_of
from apps.metrology.due import REMEDY, settles_lifetime
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.timeliness import Call, Done, Past
from apps.reports.audit.period import Period


class Made(NamedTuple):
    id: UUID
    kind: str
    analyser_id: int
    installation_id: int | None
    at: datetime
    verdict: str
    results: dict[str, Any]


class Facts:
    def __init__(self, period: Period) -> None:
        self.period, self.day = period, period.day
        owners = period.site.installations.values("analyser")
        self.stays = list(Installation.objects.filter(analyser__in=owners))
        self.outages = list(Outage.objects.filter(analyser__in=owners))
        intervals = Adjustment.objects.filter(Q(analyser=None) | Q(analyser__in=owners), criterion="")
        # The network's first, so that the analyser's own win.
        self.adjustments = list(intervals.order_by(F("analyser").asc(nulls_first=True), "pk"))
        failures = NonConformity.objects.filter(analyser__in=owners).exclude(state=NonConformity.State.VOID)
        columns = ("remedy_kind", "analyser", "record__installation", "opened_at", "closed_at")
        self.failures = list(failures.exclude(closed_at__lt=period.start).values_list(*columns))
        calling = Q(analyser__in=owners, kind=LogEntry.Kind.REPAIR) | Q(
            site=period.site, kind=LogEntry.Kind.LOGGER_CHANGE
        )
        entries = LogEntry.objects.filter(calling, state=LogEntry.State.CURRENT)
        self.events = list(entries.values_list("kind", "analyser", "performed_at"))
        self.checks = self._checks(owners)
        methods = {stay.analyser.standard: stay.analyser.method for stay in period.stays}
        self.versions = {code: _versions(method) for code, method in methods.items() if method.own}

    def _checks(self, owners: Any) -> dict[str, list[Made]]:
        """Those of the period, and the last ones before it."""
        period, by_kind = self.period, defaultdict(list)
        counted = Check.objects.filter(analyser__in=owners, state=Check.State.CURRENT, moves_due_date=True)
        earlier = counted.filter(performed_at__lt=period.start).order_by().values("analyser", "installation", "kind")
        latest = set(earlier.annotate(last=Max("performed_at")).values_list("last", flat=True))
        wanted = Q(performed_at__gte=period.start, performed_at__lt=period.end) | Q(performed_at__in=latest)
        # The lifetime test that counts need not be the last.
        wanted |= Q(kind="filter_lifetime", performed_at__lt=period.start)
        columns = ("id", "kind", "analyser", "installation", "performed_at", "verdict", "evaluation__results")
        for row in counted.filter(wanted).values_list(*columns):
            by_kind[row[1]].append(Made(*row))
        return by_kind

    def _of_point(self, stay: Installation) -> list[Installation]:
        return [one for one in self.stays if one.point == stay.point]

    def made(self, stay: Installation, spec: CheckSpec, *kinds: str) -> list[Made]:
        """The records of these kinds that count for `spec`, up to the end of the stay."""
        here = {one.pk for one in self._of_point(stay)}
        found = [
            one
            for kind in kinds
            for one in self.checks.get(kind, ())
            if (one.installation_id in here if spec.sampling_system else one.analyser_id == stay.analyser_id)
            and (stay.removed_at is None or one.at < stay.removed_at)
        ]
        return sorted(found, key=lambda one: one.at)

    def past(self, stay: Installation, spec: CheckSpec, made: list[Made]) -> Past:
        """`spec` is unadjusted."""
        start = self._of_point(stay)[0] if spec.sampling_system else stay
        counts_from = self._counts_from(spec, start)
        caps = [one for one in self.made(stay, spec, spec.capped_by) if settles_lifetime(one.verdict, one.results)]
        return Past(
            installed_on=self.day(start.installed_at),
            done=[Done(self.day(one.at), one.results, one.at >= counts_from) for one in made],
            calls=[*self._remedies(stay, spec), *self._events(stay, spec, made)],
            specs=self._specs(stay, spec),
            lifetimes=[(self.day(one.at), one.results.get("lifetime_days")) for one in caps],
            outages=self.outages_of(stay),
        )

    def outages_of(self, stay: Installation) -> list[tuple[date, date | None]]:
        own = (one for one in self.outages if one.analyser_id == stay.analyser_id)
        return [(self.day(one.started_at), self.day(one.ended_at) if one.ended_at else None) for one in own]

    def _counts_from(self, spec: CheckSpec, stay: Installation) -> datetime:
        if spec.on_site:
            return start_of(self.day(stay.installed_at), self.period.site.zone)
        return requirements.checks_count_from(stay, [one for one in self.stays if one.analyser_id == stay.analyser_id])

    def _remedies(self, stay: Installation, spec: CheckSpec) -> list[Call]:
        here = {one.pk for one in self._of_point(stay)}
        return [
            Call(self.day(opened_at), REMEDY, self.day(closed_at) if closed_at else None)
            for kind, owner, where, opened_at, closed_at in self.failures
            if kind == spec.kind and (where in here if spec.sampling_system and where else owner == stay.analyser_id)
        ]

    def _events(self, stay: Installation, spec: CheckSpec, made: list[Made]) -> list[Call]:
        return [
            Call(self.day(max(at, stay.installed_at)), kind, next((self.day(m.at) for m in made if m.at >= at), None))
            for kind, owner, at in self.events
            if kind in spec.after
            and (owner == stay.analyser_id if kind == LogEntry.Kind.REPAIR else at >= stay.installed_at)
        ]

    def _specs(self, stay: Installation, spec: CheckSpec) -> list[tuple[date, CheckSpec]]:
        """What was required from each day on, by the method's versions and the network's intervals."""
        standard = stay.analyser.standard
        own = [
            one
            for one in self.adjustments
            if (one.standard, one.kind) == (standard, spec.kind) and one.analyser_id in (None, stay.analyser_id)
        ]
        unknown = replace(spec, retired=True, interval=None, at_installation=None)
        versions = [
            (at, requirements.with_model(method, stay.analyser).checks.get(spec.kind, unknown))
            for at, method in self.versions.get(standard, ())
        ]

        def in_force(at: datetime) -> CheckSpec:
            then = next((one for since, one in reversed(versions) if since <= at), spec)
            standing = [one for one in own if one.set_at <= at and (one.ended_at is None or at < one.ended_at)]
            return replace(then, interval=standing[-1].interval) if standing and not then.retired else then

        changes = {at for one in own for at in (one.set_at, one.ended_at) if at} | {at for at, _spec in versions}
        return [(self.day(at), in_force(at)) for at in sorted(changes)]


def _versions(method: Method) -> list[tuple[datetime, Method]]:
    """Of an own method. The one under which its first analyser was registered also covers all earlier time."""
    ids = [str(pk) for pk in Analyser.objects.filter(standard=method.code).values_list("pk", flat=True)]
    registered = AuditEvent.objects.filter(object_type=Analyser._meta.label_lower, object_id__in=ids)
    first_use = registered.aggregate(at=Min("at"))["at"] or EARLIEST
    stored = list(MethodVersion.objects.filter(method__code=method.code).order_by("number"))
    used = stored[max(sum(one.made_at <= first_use for one in stored) - 1, 0) :]
    return [(one.made_at if place else EARLIEST, as_it_was(method, one.number)) for place, one in enumerate(used)]
