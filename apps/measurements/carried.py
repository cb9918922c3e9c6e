"""A failure outlasts its stay: it goes with the analyser or, for a sampling system, to the analyser that follows.

Its own suspect period ends with the stay, so that what was decided on those data stands.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import NonConformity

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


def carried(analyser: Analyser, stays: Sequence[Installation]) -> Iterator[Carried]:
    near = Q(analyser=analyser) | Q(record__installation__point__in=[stay.point for stay in stays])
    failures = NonConformity.objects.filter(near, state__in=[State.OPEN, State.REMEDIED])
    left = failures.filter(record__installation__removed_at__isnull=False)
    for one in left.select_related("record__installation", "record__analyser"):
        for stay in stays:
            if _inherits(stay, one) and not (one.closed_at and one.closed_at <= stay.installed_at):
                yield Carried(one, stay.installed_at, min(filter(None, (one.closed_at, stay.removed_at)), default=None))


def heirs(one: NonConformity) -> list[Installation]:
    """The later stays that it bears on for as long as it is open."""
    if not ((left := one.record.installation) and left.removed_at):
        return []
    near = Installation.objects.filter(Q(analyser=one.analyser_id) | Q(point=left.point))
    return [stay for stay in near.select_related("analyser__feed") if _inherits(stay, one)]
