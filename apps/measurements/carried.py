"""A failure outlasts its stay: it goes with the analyser or, for a sampling system, to the analyser that follows.

Its own suspect period ends with the stay, so that what was decided on those data stands.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import NonConformity
from apps.core.prepared import fetch

State = NonConformity.State


class Carried(NamedTuple):
    """The time of a later stay in which the remedy was still owed."""

    nonconformity: NonConformity
    start: datetime
    end: datetime | None


def _inherits(stay: Installation, one: NonConformity) -> bool:
    left = one.record.installation
    if not (left and left.removed_at and left.removed_at <= stay.installed_at):
        return False
    return stay.point == left.point if one.record.spec.sampling_system else stay.analyser_id == one.analyser_id


def _left_behind(analyser: Analyser) -> QuerySet[NonConformity, Any]:
    """The failures of analysers that have left one of its sampling points, itself included."""
    points = Installation.objects.filter(analyser=analyser).values("point")
    ended = Installation.objects.filter(point__in=points, removed_at__isnull=False)
    counting = NonConformity.objects.filter(
        analyser__in=ended.values("analyser"), state__in=[State.OPEN, State.REMEDIED]
    )
    return counting.order_by().values_list("pk", flat=True)


def carried(analyser: Analyser, stays: Sequence[Installation]) -> Iterator[Carried]:
    # Every delivery of readings asks, and nearly always there is none.
    if not (found := fetch(_left_behind, analyser)):
        return
    for one in NonConformity.objects.filter(pk__in=found).select_related("record__installation", "record__analyser"):
        for stay in stays:
            if _inherits(stay, one) and not (one.closed_at and one.closed_at <= stay.installed_at):
                yield Carried(one, stay.installed_at, min(filter(None, (one.closed_at, stay.removed_at)), default=None))


def heirs(one: NonConformity) -> list[Installation]:
    """The later stays that it bears on for as long as it is open."""
    if not ((left := one.record.installation) and left.removed_at):
        return []
    near = Installation.objects.filter(Q(analyser=one.analyser_id) | Q(point=left.point))
    return [stay for stay in near.select_related("analyser__feed") if _inherits(stay, one)]
