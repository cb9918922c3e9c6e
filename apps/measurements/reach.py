"""A failure reaches past its own stay: it goes with the analyser, or bears on all that used the sampling system.

What a manager decides on its suspect period holds for those data too, but a correction does not carry over.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check, Verdict
from apps.core.display import WARN, Badge
from apps.core.prepared import fetch
from apps.measurements.models import SuspectPeriod

_RELATED = ("nonconformity__record__installation", "nonconformity__record__analyser")


class Carried(NamedTuple):
    """The part of another stay that a failure puts in doubt."""

    period: SuspectPeriod
    stay: Installation
    start: datetime
    end: datetime | None

    @property
    def decision(self) -> str:
        return "" if self.period.decision == SuspectPeriod.Decision.CORRECT else self.period.decision

    @property
    def badge(self) -> Badge:
        return self.period.badge if self.decision else Badge(WARN, _("Suspect"))

    def touches(self, start: datetime, end: datetime) -> bool:
        return self.start < end and (self.end or end) > start


def _reached(failure: Check, stays: Iterable[Installation]) -> list[Installation]:
    if (own := failure.installation) is None:
        return []
    if failure.spec.sampling_system:
        return [stay for stay in stays if stay.point == own.point and stay.pk != own.pk]
    return [stay for stay in stays if stay.analyser_id == own.analyser_id and stay.installed_at > own.installed_at]


def _last_good(failure: Check, point: UUID) -> datetime | None:
    """At its sampling point, on whichever analyser."""
    kinds = [failure.kind, failure.spec.remedy_kind, *failure.spec.suspect_since]
    here = Check.objects.filter(installation__point=point, kind__in=kinds)
    earlier = here.filter(state=Check.State.CURRENT, performed_at__lt=failure.performed_at)
    return earlier.exclude(verdict=Verdict.ACTION).values_list("performed_at", flat=True).last()


def _spans(period: SuspectPeriod, stays: Iterable[Installation]) -> Iterator[Carried]:
    failure, closed_at = period.nonconformity.record, period.nonconformity.closed_at
    reached = _reached(failure, stays)
    good = _last_good(failure, reached[0].point) if reached and failure.spec.sampling_system else None
    for stay in reached:
        start = max(stay.installed_at, good or stay.installed_at)
        end = min(filter(None, (closed_at, stay.removed_at)), default=None)
        if end is None or start < end:
            yield Carried(period, stay, start, end)


def _after_swaps(analyser: Analyser) -> QuerySet[SuspectPeriod, Any]:
    """Those of every analyser at its sampling points, where any stay has ended."""
    points = Installation.objects.filter(analyser=analyser).values("point")
    swapped = Installation.objects.filter(point__in=points, removed_at__isnull=False).values("point")
    near = Installation.objects.filter(point__in=swapped).values("analyser")
    return SuspectPeriod.objects.filter(analyser__in=near, void=False).order_by().values_list("pk", flat=True)


def carried_into(analyser: Analyser, stays: Sequence[Installation]) -> list[Carried]:
    # Every delivery of readings asks, and nearly always there is none.
    if not (found := fetch(_after_swaps, analyser)):
        return []
    periods = SuspectPeriod.objects.filter(pk__in=found).select_related(*_RELATED).order_by("start")
    return [one for period in periods for one in _spans(period, stays)]


def stays_near(failure: Check) -> list[Installation]:
    """Those that it may reach, whatever becomes of it."""
    point = failure.installation and failure.installation.point
    near = Installation.objects.filter(Q(analyser=failure.analyser_id) | Q(point=point))
    return _reached(failure, near.select_related("analyser__feed", "site"))


def carried_from(period: SuspectPeriod) -> list[Carried]:
    return list(_spans(period, stays_near(period.nonconformity.record)))
