"""The corrections that managers have decided on, and how long each holds."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from apps.calibrations.models import Check
from apps.measurements.models import SuspectPeriod
from apps.metrology.series.adjustment import Correction

_DRIFT = ("zero_span", "calibration", "bottle_change")


def corrections_of(
    periods: Sequence[SuspectPeriod], calibrations: Sequence[Check], recalibrations: Sequence[float]
) -> list[Correction]:
    """The analyser's own errors come out first, then the sampling system's: they are separate, and add up.

    `recalibrations` are the times from which raw readings are calibrated anew, in order.
    """
    corrected = (one for one in periods if one.decision == SuspectPeriod.Decision.CORRECT and one.holds_correction)
    parts: dict[bool, list[Correction]] = {False: [], True: []}
    for period in sorted(corrected, key=lambda period: period.failed_at):
        start, failed_at, part = period.start.timestamp(), period.failed_at.timestamp(), period.of_sampling_system
        end = min(period.end.timestamp() if period.end else inf, _put_right_at(period, calibrations))
        onset = (period.onset or period.start).timestamp()
        # A calibration takes out the analyser's own drift, but no loss in the sampling system.
        drifted = period.nonconformity.record.kind in _DRIFT
        until = next((at for at in recalibrations if drifted and at >= failed_at), inf)
        errors, full_at = (period.zero_offset, period.span_error_percent), failed_at if period.gradual else onset
        if start < end:
            parts[part] = _overlaid(parts[part], Correction(start, full_at, end, *errors, until, onset))
    return parts[False] + parts[True]


def _put_right_at(period: SuspectPeriod, calibrations: Sequence[Check]) -> float:
    """An adjustment or a new filter ends the error, even at a check that fails for what it found."""
    failure = period.nonconformity.record
    mends = []
    if failure.kind in _DRIFT:
        mends = [one for one in calibrations if "gain_after" in one.evaluation.results]
    elif failure.kind == "filter" and failure.installation:
        here = Check.objects.filter(installation__point=failure.installation.point, state=Check.State.CURRENT)
        mends = list(here.filter(kind="filter", data__changed=True))
    return next((one.performed_at.timestamp() for one in mends if one.performed_at >= period.failed_at), inf)


def _overlaid(earlier: Sequence[Correction], later: Correction) -> list[Correction]:
    """The later failure's correction speaks for the time that they share."""
    before = [replace(one, end=min(one.end, later.start)) for one in earlier if one.start < later.start]
    after = [replace(one, start=max(one.start, later.end)) for one in earlier if one.end > later.end]
    return [*before, later, *after]
