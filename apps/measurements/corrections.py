"""The corrections that managers have ruled or switched on, and how long each holds."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from math import inf

from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.faults.drift import Tracks, tracks_of
from apps.faults.models import Ruling, Stretch
from apps.metrology.consequences.spans import Span, merged, without
from apps.metrology.methods.spec import LINE, MANIFOLD
from apps.metrology.series.adjustment import Correction
from apps.metrology.series.drift import Track


def _is_drift(ruling: Ruling) -> bool:
    return ruling.failure is not None and ruling.bears_on not in (LINE, MANIFOLD) and ruling.failure.spec.shows_drift


def corrections_of(
    stretches: Sequence[Stretch], calibrations: Sequence[Check], recalibrations: Sequence[float]
) -> list[Correction]:
    """Return the corrections by fixed figures. The analyser's own come out first, then the sampling system's.

    The two are separate errors, and add up. `recalibrations` are the times from which raw readings are calibrated anew.
    """
    corrected = [(stretch, stretch.ruling) for stretch in stretches if stretch.ruling and stretch.ruling.has_figures]
    parts: dict[bool, list[Correction]] = {False: [], True: []}
    for stretch, ruling in sorted(corrected, key=lambda pair: (pair[1].failed_at, pair[1].pk)):
        start, failed_at, onset = (at.timestamp() for at in (stretch.start, ruling.failed_at, ruling.onset))
        end = min(stretch.end.timestamp() if stretch.end else inf, _put_right_at(ruling, calibrations))
        # A calibration takes out the analyser's own drift, but no loss in the sampling system.
        until = next((at for at in recalibrations if _is_drift(ruling) and at >= failed_at), inf)
        errors, full_at = (ruling.zero_offset, ruling.span_error_percent), failed_at if ruling.gradual else onset
        if start < end:
            sampling = ruling.bears_on in (LINE, MANIFOLD)
            parts[sampling] = _overlaid(parts[sampling], Correction(start, full_at, end, *errors, until, onset))
    return parts[False] + parts[True]


def _put_right_at(ruling: Ruling, calibrations: Sequence[Check]) -> float:
    """An adjustment or a new filter ends the error, even at a check that fails for what it found."""
    failure, mends = ruling.failure, []
    if _is_drift(ruling):
        mends = [check for check in calibrations if "gain_after" in check.evaluation.results]
    elif failure and failure.kind == "filter" and failure.installation:
        here = Check.objects.filter(installation__point=failure.installation.point, state=Check.State.CURRENT)
        mends = list(here.filter(kind="filter", data__changed=True, shows_nothing=False))
    return next((check.performed_at.timestamp() for check in mends if check.performed_at >= ruling.failed_at), inf)


def _overlaid(earlier: Sequence[Correction], later: Correction) -> list[Correction]:
    """The later failure's correction speaks for the time that they share."""
    before = [replace(other, end=min(other.end, later.start)) for other in earlier if other.start < later.start]
    after = [replace(other, start=max(other.start, later.end)) for other in earlier if other.end > later.end]
    return [*before, later, *after]


def followed_spans(stretches: Sequence[Stretch], always: Span | None) -> list[Span]:
    """Return the time in which readings follow the checks. A drift ruled by fixed figures is not taken out twice."""
    rulings = [(stretch.span, stretch.ruling) for stretch in stretches if stretch.ruling]
    followed = [span for span, ruling in rulings if ruling.follow_checks]
    fixed = [span for span, ruling in rulings if ruling.has_figures and _is_drift(ruling)]
    return without(merged([*followed, *filter(None, [always])]), fixed)


def followed_tracks(
    analyser: Analyser, spans: Sequence[Span], start: datetime, end: datetime, renewals: Sequence[float]
) -> Tracks:
    """Return the tracks within `spans`, for the readings from `start` to `end`.

    `renewals` are the times at which a stack monitor got a new function, which takes in the drift of its raw signal.
    """
    if not any(span.overlaps(Span(start, end)) for span in spans):
        return Tracks([], [])

    def clipped(tracks: list[Track], stops: Sequence[float]) -> list[Track]:
        pieces = []
        for track in (track for track in tracks if track.times):
            stop = min([track.end, *(at for at in stops if at > track.start)])
            for span in spans:
                until = span.end.timestamp() if span.ended_at else inf
                pieces.append(replace(track, start=max(track.start, span.start.timestamp()), end=min(stop, until)))
        return [piece for piece in pieces if piece.start < piece.end]

    raw, scaled = tracks_of(analyser, start, end)
    return Tracks(clipped(raw, renewals), clipped(scaled, ()))
