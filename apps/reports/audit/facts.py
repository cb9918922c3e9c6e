"""Reads what a site's due dates rested on: each analyser's record, and what was required of it from day to day."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import F, Min, Q

from apps.analysers.methods import as_it_was
from apps.analysers.models import Analyser, Installation
from apps.analysers.own.models import MethodVersion
from apps.calibrations import requirements
from apps.calibrations.models import Adjustment, Verdict
from apps.core.models import AuditEvent
from apps.core.times import EARLIEST
from apps.faults.pasts import Pasts
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.timeliness import Past
from apps.reports.audit.period import Period

_VERDICTS = {True: Verdict.ACTION, False: Verdict.PASS}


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
        intervals = Adjustment.objects.filter(Q(analyser=None) | Q(analyser__in=owners), criterion="")
        # The network's first, so that the analyser's own win.
        self.adjustments = list(intervals.order_by(F("analyser").asc(nulls_first=True), "pk"))
        self.pasts = {analyser: Pasts(analyser) for analyser in {stay.analyser for stay in period.stays}}
        methods = {stay.analyser.standard: stay.analyser.method for stay in period.stays}
        self.versions = {code: _versions(method) for code, method in methods.items() if method.own}

    def past(self, stay: Installation, spec: CheckSpec) -> tuple[Past, list[Made]]:
        """Return what happened to one kind of check, and the records of it up to the period's end."""
        past, done = self.pasts[stay.analyser].of(stay, spec)
        made = [
            Made(
                check.id,
                check.kind,
                check.analyser,
                check.installation,
                check.at,
                _VERDICTS[check.failed],
                check.results,
            )
            for check in done
            if check.at < self.period.end
        ]
        return replace(past, specs=self._specs(stay, spec)), made

    def outages_of(self, stay: Installation) -> list[tuple[date, date | None]]:
        outages = self.pasts[stay.analyser].facts.outages
        return [(self.day(outage.start), self.day(outage.end) if outage.ended_at else None) for outage in outages]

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
