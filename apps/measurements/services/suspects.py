"""Data after a failed check (9.6.4)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock_by_id, lock_one
from apps.calibrations.models import Check, NonConformity
from apps.core import audit
from apps.core.errors import Conflict
from apps.measurements import reach
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import data_alerts
from apps.measurements.services.freshness import Period, between_calibrations, mark_stale
from apps.metrology.errors import InputError

Span = tuple[datetime, datetime | None]

_UNDECIDED = {
    "decision": "",
    "reason": "",
    "decided_by": None,
    "decided_at": None,
    "zero_offset": 0,
    "span_error_percent": 0,
}


def follow(nonconformities: Iterable[NonConformity]) -> None:
    """Keeps each one's periods in step with the records and the register."""
    stale: dict[Analyser, list[Period]] = defaultdict(list)
    for one in nonconformities:
        failure = Check.objects.select_related("analyser", "installation__site").get(pk=one.record_id)
        others = reach.other_stays(failure)
        changes = list(_changes(one, failure, others))
        # Whoever moves such periods has locked the neighbours already. Others must not, or they could deadlock.
        if changes and (neighbours := {stay.analyser_id for stay in others} - {one.analyser_id}):
            lock_by_id([one.analyser_id, *neighbours])
            one.refresh_from_db(fields=["state", "closed_at"])
            changes = list(_changes(one, failure, others))
        for period, bounds in changes:
            stale[period.analyser] += _move(period, bounds) if period.pk else _add(period)
    for analyser, times in stale.items():
        times += _reopen_uncorrected(analyser)
        if hasattr(analyser, "feed"):
            mark_stale(analyser, times)
            data_alerts.reconcile(analyser)


def _changes(
    one: NonConformity, failure: Check, others: list[Installation]
) -> Iterator[tuple[SuspectPeriod, reach.Bounds]]:
    """The periods that are missing or out of date, with the bounds that they should have."""
    wanted = dict(reach.periods(one, failure, others))
    for period in SuspectPeriod.objects.filter(nonconformity=one).select_related("analyser", "carried_to", "site"):
        bounds = wanted.pop(period.carried_to, {"void": True})
        if any(getattr(period, name) != value for name, value in bounds.items()):
            yield period, bounds
    for stay, bounds in wanted.items():
        yield SuspectPeriod(analyser_id=(stay or one).analyser_id, nonconformity=one, carried_to=stay, **bounds), bounds


def _add(period: SuspectPeriod) -> list[Period]:
    audit.save(None, period)
    return [(period.start, period.end)]


def _outgrows(start: datetime, end: datetime | None, was: Span) -> bool:
    return start < was[0] or (was[1] is not None and (end or timezone.now()) > was[1])


def _move(period: SuspectPeriod, bounds: reach.Bounds) -> list[Period]:
    """A decided period that grows must be decided again."""
    start, end = bounds.get("start", period.start), bounds.get("end", period.end)
    times: list[Period] = [(period.start, period.end), (start, end)]
    if period.decision == SuspectPeriod.Decision.CORRECT:  # which had switched drift correction off
        times.append(between_calibrations(period.analyser, period.start, period.until))
    grows = _outgrows(start, end, (period.start, period.end))
    audit.change(None, "suspectperiod.moved", period, **bounds, **(_UNDECIDED if grows else {}))
    return times


def _reopen_uncorrected(analyser: Analyser) -> list[Period]:
    """Of failures in a row, one holds the correction. Those that it no longer covers must be decided again."""
    corrected = analyser.suspectperiod_set.filter(void=False, decision=SuspectPeriod.Decision.CORRECT)
    periods = list(corrected.select_related("nonconformity__record"))
    holders = [one for one in periods if one.holds_correction]
    left = [one for one in periods if not any(holder.covers(one) for holder in holders)]
    for period in left:
        audit.change(None, "suspectperiod.moved", period, **_UNDECIDED)
    return [(period.start, period.end) for period in left]


@dataclass(frozen=True)
class Ruling:
    decision: str
    reason: str
    zero_offset: float = 0
    span_error_percent: float = 0
    gradual: bool = True


@transaction.atomic
def decide(manager: User | None, period: SuspectPeriod, ruling: Ruling, seen: Span | None = None) -> SuspectPeriod:
    """It also settles the other failures in the same row. `seen` is the period as the manager was shown it."""
    if not ruling.reason.strip():
        raise InputError("reason", _("Say why."))
    correcting = ruling.decision == SuspectPeriod.Decision.CORRECT
    if correcting and not (ruling.zero_offset or ruling.span_error_percent):
        raise InputError("span_error_percent", _("A correction needs an error at zero or at span."))
    if correcting and not -50 <= ruling.span_error_percent <= 100:
        raise InputError("span_error_percent", _("An error outside -50 % to 100 % is past correcting."))
    analyser = lock_one(period.analyser_id)
    period.refresh_from_db()
    if period.void:
        raise Conflict("", _("The failed check no longer bears on these data, so there is nothing to decide."))
    if seen and _outgrows(period.start, period.end, seen):
        raise Conflict("", _("The period has grown since you opened it. Look at it again, then decide."))
    values = vars(ruling if correcting else Ruling(ruling.decision, ruling.reason))
    for one in filter(period.is_decided_with, analyser.suspectperiod_set.filter(void=False, start=period.start)):
        own = {**values, "decided_by": manager, "decided_at": timezone.now()}
        if one.pk != period.pk and correcting:
            own |= {"zero_offset": 0, "span_error_percent": 0}
        audit.change(manager, "suspectperiod.decided", one, ruling.reason, **own)
    # A correction also switches off the drift correction between the calibrations around it.
    mark_stale(analyser, [between_calibrations(analyser, period.start, period.until), *_reopen_uncorrected(analyser)])
    data_alerts.reconcile(analyser)
    period.refresh_from_db()
    return period
