"""This module tells whether a fault's data can be corrected by following the checks, and what speaks against it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import isinf

from django.utils.translation import gettext as _

from apps.calibrations.models import Verdict
from apps.calibrations.selectors import counting_checks
from apps.core.times import show_time
from apps.faults.drift import tracks_of
from apps.faults.models import SuspectPeriod
from apps.metrology.consequences.spans import FOREVER, Span
from apps.metrology.errors import InputError
from apps.metrology.series.drift import FOLLOWED_KINDS, Track

# A change of gain below this needs no confirming: the correction is then one of the zero.
NOTICEABLE_PERCENT = 1


def _instant(seconds: float) -> datetime:
    if isinf(seconds):
        return FOREVER if seconds > 0 else datetime.min.replace(tzinfo=UTC)
    return datetime.fromtimestamp(seconds, UTC)


def _span(track: Track) -> Span:
    return Span(_instant(track.start), _instant(track.end))


def _tracks(period: SuspectPeriod, span: Span) -> list[Track]:
    found = tracks_of(period.analyser, span.start, span.ended_at).scaled
    return [track for track in found if _span(track).overlaps(span)]


def shows_drift(periods: Sequence[SuspectPeriod]) -> bool:
    return any(period.failure and period.failure.kind in FOLLOWED_KINDS for period in periods)


def from_its_baseline(period: SuspectPeriod, periods: Sequence[SuspectPeriod], extent: Span) -> Span:
    """Extend the data in doubt back to the baseline, so that the correction leaves no step (9.8)."""
    if not shows_drift(periods):
        text = _("No zero and span check has failed here, so those checks do not show this error. Give its size.")
        raise InputError("follow_checks", text)
    starts = [_span(track).start for track in _tracks(period, extent)[:1] if track.times]
    installed_at = period.installation.installed_at if period.installation else extent.start
    return Span(min([extent.start, *(max(start, installed_at) for start in starts)]), extent.end)


def require_gains(period: SuspectPeriod, span: Span) -> None:
    tracks = _tracks(period, span)
    if blind := next((_span(track).within(span) for track in tracks if not track.times), None):
        until = show_time(blind.end, period.zone) if blind.ended_at else _("now")
        text = _(
            "From %(start)s to %(end)s the checks give no gain: the analyser did not respond, or read less than half "
            "or more than twice its baseline. Reject or keep that part, and correct the rest by itself."
        )
        raise InputError("follow_checks", text % {"start": show_time(blind.start, period.zone), "end": until})
    if not tracks:
        raise InputError("follow_checks", _("No zero and span check is on record for this time."))


def is_suggested(period: SuspectPeriod, periods: Sequence[SuspectPeriod], extent: Span) -> bool:
    tracks = _tracks(period, extent) if shows_drift(periods) else []
    return bool(tracks) and all(track.times for track in tracks)


def unconfirmed_drift(period: SuspectPeriod, extent: Span) -> str:
    """Return a warning, unless another gas has shown that it was the analyser which drifted, and not the cylinder."""
    gains = [track.gains[-1] for track in _tracks(period, extent) if track.times]
    if not gains or abs(drift := 100 * (gains[0] - 1)) < NOTICEABLE_PERCENT:
        return ""
    first_failure = (
        min(other.failed_at for other in period.fault.periods.filter(void=False)) if period.fault else extent.start
    )
    later = counting_checks(period.analyser).filter(performed_at__gte=first_failure).select_related("evaluation")
    if (verification := later.filter(kind="gas_verification").first()) and verification.verdict == Verdict.PASS:
        return ""
    if (calibration := later.filter(kind="calibration").first()) and "gain" in calibration.evaluation.results:
        results = calibration.evaluation.results
        # Without an earlier calibration to compare with, its own response to the certified gas tells.
        if results.get("span_drift_percent", 100 * (1 / results["gain"] - 1)) / drift >= 0.5:
            return ""
    return _(
        "Neither the next calibration nor a verification of the gas confirms this drift. A fading span cylinder "
        "looks just the same, and correcting for it would make good data wrong."
    )
