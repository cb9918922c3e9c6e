"""Data after a failed check (9.6.4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_by_id
from apps.calibrations.models import Check, NonConformity, Verdict
from apps.core import audit
from apps.core.errors import Conflict
from apps.measurements.carried import stays_near
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import data_alerts
from apps.measurements.services.freshness import Period, between_calibrations, mark_stale
from apps.metrology.errors import InputError

_UNDECIDED = {
    "decision": "",
    "reason": "",
    "decided_by": None,
    "decided_at": None,
    "zero_offset": 0,
    "span_error_percent": 0,
}


def last_good_check(failure: Check) -> Check | None:
    """The same check, or its remedy, passed on the same stay."""
    same_stay = Check.objects.filter(analyser=failure.analyser_id, installation=failure.installation_id or 0)
    earlier = same_stay.filter(state=Check.State.CURRENT, performed_at__lt=failure.performed_at)
    kinds = [failure.kind, failure.spec.remedy_kind, *failure.spec.suspect_since]
    return earlier.filter(kind__in=kinds).exclude(verdict=Verdict.ACTION).last()


def _bounds(one: NonConformity) -> dict[str, Any]:
    failure = Check.objects.select_related("analyser", "installation").get(pk=one.record_id)
    stay, good = failure.installation, last_good_check(failure)
    start = good.performed_at if good else stay.installed_at if stay else failure.performed_at
    # A failure in the laboratory says nothing about ambient data.
    void = one.state == NonConformity.State.VOID or stay is None
    ends = [end for end in (one.closed_at, stay and stay.removed_at) if isinstance(end, datetime)]
    end = min(ends, default=None)
    return {"site": failure.site, "start": start, "failed_at": failure.performed_at, "end": end, "void": void}


def follow(analyser: Analyser, nonconformities: Iterable[NonConformity]) -> None:
    """Keeps each one's period in step with the records. A decided period that grows must be decided again."""
    stale: list[Period] = []
    for one in nonconformities:
        bounds, period = _bounds(one), SuspectPeriod.objects.filter(nonconformity=one).first()
        if period is None:
            period = audit.save(None, SuspectPeriod(analyser=analyser, nonconformity=one, **bounds))
        elif any(getattr(period, name) != value for name, value in bounds.items()):
            stale.append((period.start, period.end))
            if period.decision == SuspectPeriod.Decision.CORRECT:  # which had switched drift correction off
                stale.append(between_calibrations(analyser, period.start, period.until))
            grows = bounds["start"] < period.start or (period.end and (bounds["end"] or timezone.now()) > period.end)
            audit.change(None, "suspectperiod.moved", period, **bounds, **(_UNDECIDED if grows else {}))
        else:
            continue
        stale.append((period.start, period.end))
    if stale and hasattr(analyser, "feed"):
        mark_stale(analyser, stale)
        data_alerts.reconcile(analyser)


def refresh_other_stays(nonconformities: Iterable[NonConformity]) -> None:
    """The caller holds the lock of their analysers too."""
    for stay in {stay for one in nonconformities for stay in stays_near(one.record)}:
        if hasattr(stay.analyser, "feed"):
            mark_stale(stay.analyser, [(stay.installed_at, stay.removed_at)])


@dataclass(frozen=True)
class Ruling:
    decision: str
    reason: str
    zero_offset: float = 0
    span_error_percent: float = 0
    gradual: bool = True


def suggested_correction(period: SuspectPeriod) -> tuple[float, float]:
    """How far the failed check read high: at zero, and in % at span."""
    failure = period.nonconformity.record
    results, context = failure.evaluation.results, failure.evaluation.context
    if failure.kind == "zero_span":
        zero = results["zero"] - context["baseline_zero"] if "zero_drift" in results else 0
        span = 100 * ((results["span"] - zero) / context["baseline_span"] - 1) if "baseline_span" in context else 0
    elif failure.kind == "calibration":
        zero, span = results.get("zero_drift", 0), results.get("span_drift_percent", 0)
    elif "bias_percent" in results:
        zero, span = 0, results["bias_percent"]
    else:
        zero, span = 0, -results.get("loss_percent", 100 - results.get("response_percent", 100))
    return round(zero, 6) + 0.0, round(span, 6) + 0.0


@transaction.atomic
def decide(manager: User | None, period: SuspectPeriod, ruling: Ruling) -> SuspectPeriod:
    """It also settles the other failures in the same row, which put the same data in doubt."""
    if not ruling.reason.strip():
        raise InputError("reason", _("Say why."))
    correcting = ruling.decision == SuspectPeriod.Decision.CORRECT
    if correcting and not (ruling.zero_offset or ruling.span_error_percent):
        raise InputError("span_error_percent", _("A correction needs an error at zero or at span."))
    if correcting and not -50 <= ruling.span_error_percent <= 100:
        raise InputError("span_error_percent", _("An error outside -50 % to 100 % is past correcting."))
    others = [stay.analyser_id for stay in stays_near(period.nonconformity.record)]
    analyser = next(one for one in lock_by_id([period.analyser_id, *others]) if one.pk == period.analyser_id)
    period.refresh_from_db()
    if period.void:
        raise Conflict("", _("The failed check no longer counts, so there is nothing to decide."))
    same_data = analyser.suspectperiod_set.filter(void=False, start=period.start, end=period.end)
    values = vars(ruling if correcting else Ruling(ruling.decision, ruling.reason))
    for one in same_data:
        own = {**values, "decided_by": manager, "decided_at": timezone.now()}
        if one.pk != period.pk and correcting:
            own |= {"zero_offset": 0, "span_error_percent": 0}
        audit.change(manager, "suspectperiod.decided", one, ruling.reason, **own)
    # A correction also switches off the drift correction between the calibrations around it.
    mark_stale(analyser, [between_calibrations(analyser, period.start, period.until)])
    refresh_other_stays(one.nonconformity for one in same_data)
    data_alerts.reconcile(analyser)
    period.refresh_from_db()
    return period
