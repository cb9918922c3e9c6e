"""The correction that follows the recorded zero and span checks (9.8 of both ambient standards).

With the baseline (Z₀, S₀), check i has the zero Zᵢ and the gain gᵢ = (Sᵢ − Zᵢ) / (S₀ − Z₀). Both run linearly from
check to check and hold after the last, and a reading y becomes (y − Z) / g + Z₀.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

import numpy as np

from apps.metrology.inputs import Values
from apps.metrology.series.readings import Array

# A response that has halved or doubled is past correcting, as it is for a correction by fixed figures.
LOWEST_GAIN, HIGHEST_GAIN = 0.5, 2.0
FOLLOWED_KINDS = ("zero_span", "bottle_change")


def can_follow(kind: str, results: Values) -> bool:
    """Tell whether a check gives a gain that a correction can follow, as far as its own results show."""
    # Formula 21 takes the zero's drift off the span's, so this is the most that their difference can have moved.
    moved = abs(results.get("span_drift", 0)) + 2 * abs(results.get("zero_drift") or 0)
    signal = (results.get("span") or results.get("old_mean") or 0) - (results.get("zero") or 0)
    # The margin allows for drift under an earlier cylinder, which these figures leave out.
    too_far = moved > 0.4 * signal
    return kind in FOLLOWED_KINDS and not results.get("no_response") and not too_far


def is_past_correcting(calibration: Values) -> bool:
    """Tell from a calibration's results whether it found the analyser dead, or its response halved or doubled."""
    gain = 1 + (calibration.get("span_drift_percent") or 0) / 100
    return bool(calibration.get("no_response")) or not LOWEST_GAIN <= gain <= HIGHEST_GAIN


@dataclass(frozen=True)
class Response:
    """This is what the analyser read at a check."""

    at: float
    zero: float | None
    span: float | None  # None: it did not respond
    baseline_span: float | None  # of its cylinder, which that names; None if this check sets it
    new_span: float | None = None  # at a bottle change, the reading of the new bottle

    @classmethod
    def of_check(cls, at: float, context: Values, results: Values) -> "Response":
        span = None if results.get("no_response") else results.get("span", results.get("old_mean"))
        return cls(at, results.get("zero"), span, context.get("baseline_span"), results.get("new_mean"))

    @classmethod
    def without_gain(cls, at: float) -> "Response":
        """It is no baseline, so at the instant of a calibration it belongs to the time before."""
        return cls(at, None, None, baseline_span=0)


@dataclass
class Track:
    """Zero and gain at consecutive checks. It corrects the readings from `start` to `end`.

    One without any `times` marks a stretch around a check that gave no gain, whose data cannot be corrected.
    """

    start: float
    end: float
    baseline_zero: float
    times: list[float] = field(default_factory=list)
    zeros: list[float] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)

    def corrected(self, values: Array, times: Array, from_method: Array) -> Array:
        """Return the readings with the drift taken out. `from_method` turns the checks' unit into theirs."""
        zero, gain = np.interp(times, self.times, self.zeros), np.interp(times, self.times, self.gains)
        return (values - zero * from_method) / gain + self.baseline_zero * from_method


def tracks(responses: Sequence[Response], resets: Sequence[float]) -> list[Track]:
    """Return the tracks through these checks. Each reset, which is a calibration, ends one and its baseline."""
    return [
        track
        for start, end in pairwise([-inf, *resets, inf])
        for track in _between_resets([check for check in responses if _belongs(check, start, end)], start, end)
    ]


def _belongs(check: Response, start: float, end: float) -> bool:
    """At the very instant of a calibration, the check that sets a baseline came after it and any other before."""
    return start <= check.at < end if check.baseline_span is None else start < check.at <= end


def _between_resets(responses: Sequence[Response], start: float, end: float) -> list[Track]:
    # A zero is optional for benzene. Without one at the baseline, later ones have nothing to be compared with.
    first_zero = next((check.zero for check in responses if check.span is not None), None)
    zero = baseline_zero = first_zero or 0.0
    full_signal: dict[float, float] = {}  # by cylinder, what it would read above zero at a gain of 1
    gain = 1.0
    found: list[Track] = []
    for check in responses:
        its_zero, its_gain = zero if check.zero is None or first_zero is None else check.zero, 0.0
        if check.span is not None and check.span != its_zero:
            cylinder = check.span if check.baseline_span is None else check.baseline_span
            if check.baseline_span is None or cylinder not in full_signal:  # A new cylinder carries the gain on.
                full_signal[cylinder] = (check.span - its_zero) / gain
            its_gain = (check.span - its_zero) / full_signal[cylinder]
        if not LOWEST_GAIN <= its_gain <= HIGHEST_GAIN:
            # Nothing is known of the time from the last check that gave a gain to the next.
            if not found or found[-1].times:
                _begin(found, Track(found[-1].times[-1] if found else start, end, baseline_zero))
            continue
        zero, gain = its_zero, its_gain
        if check.new_span is not None and check.new_span != zero:
            full_signal[check.new_span] = (check.new_span - zero) / gain
        if not found or not found[-1].times:
            _begin(found, Track(check.at, end, baseline_zero))
        found[-1].times.append(check.at)
        found[-1].zeros.append(zero)
        found[-1].gains.append(gain)
    return [track for track in found if track.start < track.end]


def _begin(found: list[Track], track: Track) -> None:
    if found:
        found[-1].end = track.start
    found.append(track)
