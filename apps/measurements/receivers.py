from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from django.dispatch import receiver

from apps.analysers.models import Analyser
from apps.analysers.signals import analyser_changed, recorded_kinds_asked
from apps.calibrations.models import Check, NonConformity
from apps.calibrations.signals import checks_changed, nonconformities_changed
from apps.measurements import reach
from apps.measurements.imports import uploads  # noqa: F401 (its job and its receiver)
from apps.measurements.models import Batch
from apps.measurements.services import data_alerts, suspects
from apps.measurements.services.freshness import Period, between_calibrations, mark_stale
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


@receiver(checks_changed)
def follow_checks(
    analyser: Analyser, checks: Sequence[Check], since: datetime, failures: list[NonConformity], **kwargs: Any
) -> None:
    if hasattr(analyser, "feed"):
        mark_stale(analyser, _touched(analyser, checks))
    # A late record can be the last good check of a failure that came after it.
    suspects.follow(one for one in failures if one.opened_at > since)


@receiver(nonconformities_changed)
def follow_failures(nonconformities: list[NonConformity], **kwargs: Any) -> None:
    suspects.follow(nonconformities)


@receiver(analyser_changed)
def follow_register(analyser: Analyser, **kwargs: Any) -> None:
    suspects.follow(reach.bearing_on(analyser))
    if hasattr(analyser, "feed"):
        mark_stale(analyser, [(None, None)])


@receiver(recorded_kinds_asked)
def has_readings(standard: str, **kwargs: Any) -> set[str]:
    return {""} if Batch.objects.filter(analyser__standard=standard).exists() else set()


@receiver(ticking)
def watch_for_silence(**kwargs: Any) -> None:
    data_alerts.sweep_silence()
