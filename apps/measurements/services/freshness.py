"""A record only marks the period that it touches. A job works that out again, or the next reader does."""

from collections.abc import Iterable
from datetime import UTC, datetime
from math import inf, isfinite

from django.dispatch import Signal

from apps.analysers.models import Analyser
from apps.calibrations.models import Verdict
from apps.calibrations.selectors import counting_checks
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.measurements.models import Stale

Period = tuple[datetime | None, datetime | None]
# A period in seconds since 1970, whose open ends are infinite.
Span = tuple[float, float]
# Working out a few needless days costs less than reading the records a second time.
_JOINED_WITHIN_S = 8 * 86_400

# Sent with `analyser` and `periods`, inside the transaction that marks them.
marked_stale = Signal()


def between_calibrations(analyser: Analyser, start: datetime, end: datetime) -> Period:
    """Widened to the calibration before and the passed one after: all that a calibration in it can bear on."""
    calibrations = counting_checks(analyser, "calibration")
    before = calibrations.filter(performed_at__lt=start)
    after = calibrations.filter(performed_at__gt=end).exclude(verdict=Verdict.ACTION)
    # Only a calibration that brings its own detection limit ends the reach of an earlier one's.
    if (spec := analyser.method.checks.get("calibration")) and "zero_sd" in spec.limits:
        after = after.filter(evaluation__results__has_key="detection_limit")
    return before.values_list("performed_at", flat=True).last(), after.values_list("performed_at", flat=True).first()


def mark_stale(analyser: Analyser, periods: Iterable[Period]) -> None:
    """Say that the hours of these periods must be worked out again. Call it under the analyser's lock."""
    if not (given := list(periods)):
        return
    joined = map(as_period, merged(map(as_span, given)))
    Stale.objects.bulk_create([Stale(analyser=analyser, start=start, end=end) for start, end in joined], batch_size=500)
    refresh.enqueue(analyser_id=analyser.pk)
    marked_stale.send(Stale, analyser=analyser, periods=given)


def ensure_fresh(analyser: Analyser | int) -> None:
    """Work out whatever is stale. Outside a transaction this goes in short steps, so call it before opening one."""
    if Stale.objects.filter(analyser=analyser).exists():
        from apps.measurements.services.catching_up import catch_up  # It loads NumPy, and imports this module.

        catch_up(analyser if isinstance(analyser, int) else analyser.pk)


def as_span(period: Period) -> Span:
    start, end = period
    return start.timestamp() if start else -inf, end.timestamp() if end else inf


def as_period(span: Span) -> Period:
    start, end = (datetime.fromtimestamp(edge, UTC) if isfinite(edge) else None for edge in span)
    return start, end


def merged(spans: Iterable[Span]) -> list[Span]:
    """Join the spans that overlap or lie close together, and return them in order."""
    joined: list[Span] = []
    for start, end in sorted((min(span), max(span)) for span in spans):
        if joined and start <= joined[-1][1] + _JOINED_WITHIN_S:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


@jobs.handler("measurements.refresh", HEAVY)
def refresh(analyser_id: int) -> None:
    if Analyser.objects.filter(pk=analyser_id).exists():  # It may have been deleted meanwhile.
        ensure_fresh(analyser_id)
