"""Keeping due dates in step with the records. The caller holds the analyser's lock."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check, LogEntry, NonConformity
from apps.calibrations.requirements import checks_count_from, method_in_force
from apps.core.prepared import fetch, fetch_one
from apps.core.times import start_of
from apps.metrology.due import REMEDY, Standing, next_due, settles_lifetime
from apps.metrology.methods import CheckSpec, Method
from apps.schedule.models import Due
from apps.schedule.services import due_alerts


def recompute(analyser: Analyser, kinds: Collection[str] | None = None, method: Method | None = None) -> None:
    """For every kind, or for those that a change to records of `kinds` can affect."""
    method = method or method_in_force(analyser)
    specs = [spec for spec in method.checks.values() if kinds is None or _follows(spec, kinds)]
    wanted = None if kinds is None else [spec.kind for spec in specs]
    stored = {due.kind: due for due in fetch(_stored, analyser, wanted)}
    facts = _Facts(analyser, analyser.installation) if analyser.installation and analyser.in_service else None
    new, moved = [], []
    for spec in specs:
        if facts is None or (values := facts.due(spec)) is None:
            continue
        if (due := stored.pop(spec.kind, None)) is None:
            new.append(Due(analyser=analyser, kind=spec.kind, **values))
        elif any(getattr(due, name) != value for name, value in values.items()):
            Due.objects.filter(pk=due.pk).update(**values)
            moved.append(due)
    Due.objects.bulk_create(new)
    if stored:
        Due.objects.filter(pk__in=[due.pk for due in stored.values()]).delete()
    due_alerts.clear_settled(analyser, [*moved, *stored.values()])


def _stored(analyser: Analyser, kinds: list[str] | None) -> QuerySet[Due]:
    dues = Due.objects.filter(analyser=analyser).order_by()
    return dues if kinds is None else dues.filter(kind__in=kinds)


def _done(checks: QuerySet[Check], kinds: Collection[str]) -> QuerySet[Check, Any]:
    """Newest first."""
    done = checks.filter(kind__in=kinds, state=Check.State.CURRENT, moves_due_date=True)
    return done.values_list("pk", "performed_at", "evaluation__results").reverse()


def _follows(spec: CheckSpec, kinds: Collection[str]) -> bool:
    return any(kind in kinds for kind in (spec.kind, spec.capped_by, *spec.satisfied_by))


class _Facts:
    """What the records say about an installed analyser, each part read when it is first needed."""

    def __init__(self, analyser: Analyser, installation: Installation) -> None:
        self.analyser, self.installation, self.zone = analyser, installation, analyser.zone

    def day(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    @cached_property
    def stays(self) -> list[Installation]:
        """The analyser's own, and those of its sampling point."""
        return list(Installation.objects.filter(Q(analyser=self.analyser) | Q(point=self.installation.point)))

    @cached_property
    def point_stays(self) -> list[Installation]:
        return [stay for stay in self.stays if stay.point == self.installation.point]

    @cached_property
    def failures(self) -> list[tuple[str, int, int | None, datetime]]:
        owners = {stay.analyser_id for stay in self.stays}
        unremedied = NonConformity.objects.filter(analyser__in=owners, state=NonConformity.State.OPEN)
        return list(unremedied.values_list("remedy_kind", "analyser", "record__installation", "opened_at"))

    @cached_property
    def events(self) -> list[tuple[str, datetime]]:
        # A logger serves the whole site, whichever analyser its change was noted on.
        at_site = Q(kind=LogEntry.Kind.LOGGER_CHANGE, site=self.installation.site_id)
        entries = LogEntry.objects.filter(
            Q(analyser=self.analyser, kind=LogEntry.Kind.REPAIR)
            | (at_site & Q(performed_at__gte=self.installation.installed_at)),
            state=LogEntry.State.CURRENT,
        )
        return list(entries.values_list("kind", "performed_at"))

    def last(self, spec: CheckSpec) -> tuple[Any, ...] | None:
        kinds = [spec.kind, *spec.satisfied_by]
        if spec.sampling_system:
            return _done(self.checks_for(spec), kinds).first()
        return fetch_one(lambda pk, kinds: _done(Check.objects.filter(analyser=pk), kinds)[:1], self.analyser, kinds)

    def checks_for(self, spec: CheckSpec) -> QuerySet[Check]:
        if spec.sampling_system:
            return Check.objects.filter(installation__in=self.point_stays)
        return self.analyser.checks.all()

    def lifetime_days(self, spec: CheckSpec) -> int | None:
        tests = _done(self.checks_for(spec), [spec.capped_by]).values_list("verdict", "evaluation__results")
        settled = (results.get("lifetime_days") for verdict, results in tests if settles_lifetime(verdict, results))
        return next(settled, None)

    def calls(self, spec: CheckSpec, last_at: datetime | None) -> list[tuple[date, str]]:
        here = {stay.pk for stay in self.point_stays} if spec.sampling_system else ()
        is_remedy = any(other.remedy_kind == spec.kind for other in self.analyser.method.checks.values())
        calls = [
            (self.day(at), REMEDY)
            for kind, owner, stay, at in (self.failures if is_remedy else ())
            if kind == spec.kind and (stay in here if spec.sampling_system and stay else owner == self.analyser.pk)
        ]
        for kind, at in self.events if spec.after else ():
            if kind in spec.after and (last_at is None or last_at < at):
                calls.append((self.day(max(at, self.installation.installed_at)), kind))
        return calls

    def counts_from(self, spec: CheckSpec, stay: Installation) -> datetime:
        if spec.on_site:
            return start_of(self.day(stay.installed_at), self.zone)
        return checks_count_from(stay, [other for other in self.stays if other.analyser_id == stay.analyser_id])

    def due(self, spec: CheckSpec) -> dict[str, Any] | None:
        site = self.analyser.site
        if site is None or (spec.needs_manifold and not site.has_manifold):
            return None
        last_id, last_at, results = self.last(spec) or (None, None, {})
        start = self.point_stays[0] if spec.sampling_system else self.installation
        standing = Standing(
            installed_on=self.day(start.installed_at),
            last_on=last_at and self.day(last_at),
            last_results=results,
            done_for_installation=bool(last_at and spec.at_installation and last_at >= self.counts_from(spec, start)),
            lifetime_days=self.lifetime_days(spec) if spec.capped_by else None,
            calls=self.calls(spec, last_at),
        )
        if (due := next_due(spec, standing)) is None:
            return None
        return {
            "site_id": site.pk,
            "due_on": due.day,
            "reason": due.reason,
            "last_check_id": last_id,
            "last_on": standing.last_on,
            "soon_at": start_of(due.day - timedelta(days=due.notice_days), self.zone),
            "overdue_at": start_of(due.day + timedelta(days=1), self.zone),
        }
