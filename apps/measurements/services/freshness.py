"""A record only marks the period that it touches. A job works that out again, or the next reader does."""

from collections.abc import Iterable
from datetime import datetime
from math import inf

from django.db import transaction

from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.calibrations.models import Verdict
from apps.calibrations.selectors import current_checks
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.measurements.models import Stale

Period = tuple[datetime | None, datetime | None]
_DAY_S = 86_400


def between_calibrations(analyser: Analyser, start: datetime, end: datetime) -> Period:
    """Widened to the calibration before and the passed one after: all that a calibration in it can bear on."""
    calibrations = current_checks(analyser, "calibration")
    before = calibrations.filter(performed_at__lt=start)
    after = calibrations.filter(performed_at__gt=end).exclude(verdict=Verdict.ACTION)
    # Only a calibration that brings its own detection limit ends the reach of an earlier one's.
    if (spec := analyser.method.checks.get("calibration")) and "zero_sd" in spec.limits:
        after = after.filter(evaluation__results__has_key="detection_limit")
    return before.values_list("performed_at", flat=True).last(), after.values_list("performed_at", flat=True).first()


def mark_stale(analyser: Analyser, periods: Iterable[Period]) -> None:
    if Stale.objects.bulk_create([Stale(analyser=analyser, start=a, end=b) for a, b in set(periods)], batch_size=500):
        refresh.enqueue(analyser_id=analyser.pk)


def ensure_fresh(analyser: Analyser | int) -> None:
    if not Stale.objects.filter(analyser=analyser).exists():
        return
    from apps.measurements.services.days import recompute

    with transaction.atomic():
        locked, stale = lock_one(analyser), Stale.objects.filter(analyser=analyser)
        for start, end in _merged(stale.values_list("start", "end")):
            recompute(locked, start, end)
        stale.delete()


def _merged(periods: Iterable[Period]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for start, end in sorted((a.timestamp() if a else -inf, b.timestamp() if b else inf) for a, b in periods):
        if merged and start <= merged[-1][1] + 8 * _DAY_S:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


@jobs.handler("measurements.refresh", HEAVY)
def refresh(analyser_id: int) -> None:
    ensure_fresh(analyser_id)
