"""Marking the hours that a change may alter, so that they are worked out again."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from django.dispatch import receiver

from apps.analysers.models import Analyser
from apps.analysers.signals import analyser_changed, installations_changed, recorded_kinds_asked, records_in_time_asked
from apps.calibrations.models import Check
from apps.calibrations.selectors import counting_checks
from apps.calibrations.signals import checks_changed
from apps.faults.signals import treatment_changed
from apps.measurements.imports import uploads  # noqa: F401 (its job and its receiver)
from apps.measurements.models import Batch
from apps.measurements.services import data_alerts
from apps.measurements.services.freshness import Period, between_calibrations, mark_stale
from apps.measurements.touched import data_in_time
from apps.metrology.consequences.facts import CORRECT
from apps.metrology.consequences.spans import Span
from apps.metrology.series.drift import FOLLOWED_KINDS
from apps.schedule.signals import ticking


def _touched(analyser: Analyser, checks: Sequence[Check]) -> Iterator[Period]:
    for check in (check for check in checks if check.analyser_id == analyser.pk):
        yield check.performed_at, check.data_resumes_at
        if check.kind == "calibration":
            before, after = between_calibrations(analyser, check.performed_at, check.performed_at)
            yield before if analyser.feed.drift_correction else check.performed_at, after
        elif check.kind in ("repeatability", "lack_of_fit"):
            # Through the detection limit.
            yield check.performed_at, None


def _followed_check_before(analyser: Analyser, instant: datetime) -> datetime:
    earlier = counting_checks(analyser, *FOLLOWED_KINDS).filter(performed_at__lt=instant)
    return earlier.values_list("performed_at", flat=True).last() or instant


def _corrected_otherwise(analyser: Analyser, checks: Sequence[Check], since: datetime) -> Iterator[Period]:
    """A check is a point on the track that a correction follows, or may be the mending that ends a correction."""
    if not any(check.spec.shows_drift or check.kind == "filter" for check in checks):
        return
    corrected = list(analyser.stretches.filter(ruling__decision=CORRECT).values_list("start", "end"))
    if analyser.feed.follow_checks:
        corrected.append((since, None))
    if not corrected:
        return
    previous = _followed_check_before(analyser, since)
    _before, calibrated = between_calibrations(analyser, since, max(check.performed_at for check in checks))
    for _start, end in (times for times in corrected if times[1] is None or times[1] > previous):
        yield previous, calibrated if analyser.feed.follow_checks and end is None else end


@receiver(checks_changed)
def follow_checks(analyser: Analyser, checks: Sequence[Check], since: datetime, **kwargs: Any) -> None:
    if hasattr(analyser, "feed"):
        mark_stale(analyser, [*_touched(analyser, checks), *_corrected_otherwise(analyser, checks, since)])


@receiver(treatment_changed)
def follow_faults(analyser: Analyser, spans: Sequence[Span], corrections: bool, **kwargs: Any) -> None:
    if not hasattr(analyser, "feed"):
        return
    if corrections and analyser.feed.drift_correction:  # which is off between the calibrations around a correction
        mark_stale(analyser, [between_calibrations(analyser, *span) for span in spans])
    else:
        mark_stale(analyser, [(span.start, span.ended_at) for span in spans])


@receiver(analyser_changed)
def follow_register(analyser: Analyser, values_from: datetime | None, **kwargs: Any) -> None:
    if values_from and hasattr(analyser, "feed"):
        if analyser.feed.follow_checks or analyser.stretches.filter(ruling__follow_checks=True).exists():
            # A move ends the track, which until now ran from the check before it to the one after.
            values_from = _followed_check_before(analyser, values_from)
        mark_stale(analyser, [(values_from, None)])


@receiver(records_in_time_asked)
def records_in_time(analyser: Analyser, spans: Sequence[Span], **kwargs: Any) -> list[tuple[int, str]]:
    return list(data_in_time(analyser, spans)) if hasattr(analyser, "feed") else []


@receiver(installations_changed)
def place_alerts(analyser: Analyser, **kwargs: Any) -> None:
    if hasattr(analyser, "feed"):
        data_alerts.reconcile_alerts(analyser)


@receiver(recorded_kinds_asked)
def has_readings(standard: str, **kwargs: Any) -> set[str]:
    return {""} if Batch.objects.filter(analyser__standard=standard).exists() else set()


@receiver(ticking)
def watch_for_silence(**kwargs: Any) -> None:
    data_alerts.sweep_silence()
