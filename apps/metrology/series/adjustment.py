"""From raw readings to usable values (9.5.3 and 9.8 of both ambient standards)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from apps.metrology.series.drift import Track
from apps.metrology.series.flags import SOURCE_INVALID, SOURCE_MAINTENANCE, Flag
from apps.metrology.series.readings import Array

# Keeps a value that is exactly on a limit from being pushed over it by binary rounding.
_TIE = 1e-9


@dataclass(frozen=True)
class Calibration:
    """In force from `at`. With `drift_to`, zero and response move linearly to what the next one found."""

    at: float
    zero: float
    gain: float
    drift_to: "Calibration | None" = None


@dataclass(frozen=True)
class Correction:
    """Takes out an offset and a span error of the signal, which build up from `start` to `full_at` and then stay."""

    start: float
    full_at: float
    end: float
    zero_offset: float
    span_error_percent: float
    # From here on a calibration takes the same error out of raw readings.
    recalibrated_at: float = np.inf
    onset: float | None = None  # if they began to build up before `start`


@dataclass(frozen=True)
class Rules:
    """Concentrations are in the method's unit, and sequences in order of time."""

    range_max: float
    calibrations: Sequence[Calibration] = ()
    detection_limits: Sequence[tuple[float, float]] = ()  # (from, limit)
    windows: Sequence[tuple[float, float, Flag]] = ()
    corrections: Sequence[Correction] = ()
    # The calibrations are functions against a reference method. Their intercept is no signal, so it does not drift.
    by_reference: bool = False
    # The correction that follows the checks. A calibration that left the analyser as it was, and failed, ends the
    # track of raw readings, which it scales anew, but not that of readings which came scaled.
    raw_tracks: Sequence[Track] = ()
    scaled_tracks: Sequence[Track] = ()


@dataclass(frozen=True)
class Raw:
    """Readings that count, in order of time. Each array has an entry for each reading."""

    starts: Array
    ends: Array
    values: Array
    codes: Array
    scaled: Array  # already adjusted by its source
    # Factors: clause 10's are not exact inverses, so a value is never converted there and back.
    from_method: Array
    to_method: Array


def _calibrated(raw: Raw, calibrations: Sequence[Calibration], flags: Array) -> Array:
    """CO Formula 19, benzene Formula 15."""
    values = raw.values.copy()
    firsts = np.searchsorted(raw.ends, [*(one.at for one in calibrations), np.inf], "right")
    flags[: firsts[0]][~raw.scaled[: firsts[0]]] |= int(Flag.UNCALIBRATED)
    for one, first, stop in zip(calibrations, firsts, firsts[1:], strict=False):
        if first == stop:
            continue
        part = slice(first, stop)
        zero, gain = np.asarray(one.zero), np.asarray(one.gain)
        if found := one.drift_to:
            share = np.clip(((raw.starts[part] + raw.ends[part]) / 2 - one.at) / (found.at - one.at), 0, 1)
            zero = one.zero + share * (found.zero - one.zero)
            gain = 1 / (1 / one.gain + share * (1 / found.gain - 1 / one.gain))
        adjusted = (values[part] - zero * raw.from_method[part]) * gain
        values[part] = np.where(raw.scaled[part], values[part], adjusted)
    return values


def _lines(raw: Raw, rules: Rules, flags: Array) -> tuple[Array, Array]:
    """For each reading: what a unit of its signal is worth, and the part of its value that no span error touches."""
    signals = np.zeros(len(flags)), np.ones(len(flags))
    at_zero, at_one = (_calibrated(replace(raw, values=one), rules.calibrations, flags) for one in signals)
    return at_one - at_zero, at_zero * rules.by_reference


def _touching(raw: Raw, start: float, end: float) -> slice:
    return slice(np.searchsorted(raw.ends, start, "right"), np.searchsorted(raw.starts, end, "left"))


def _followed(raw: Raw, rules: Rules, flags: Array) -> Raw:
    """Take the drift out of the signal, which is what the checks read, before a calibration scales it."""
    if not (rules.raw_tracks or rules.scaled_tracks):
        return raw
    values, middles = raw.values.copy(), (raw.starts + raw.ends) / 2
    for scaled, tracks in ((False, rules.raw_tracks), (True, rules.scaled_tracks)):
        for track in tracks:
            # By its end, as for a calibration, so that no reading is under two tracks.
            first, stop = np.searchsorted(raw.ends, [track.start, track.end], "right")
            rows = first + np.flatnonzero(raw.scaled[first:stop] == scaled)
            values[rows] = track.corrected(raw.values[rows], middles[rows], raw.from_method[rows])
            flags[rows] |= int(Flag.CORRECTED)
    return replace(raw, values=values)


def adjust(raw: Raw, rules: Rules) -> tuple[Array, Array]:
    """Each reading's value, still in its own unit, and its flags."""
    flags = np.zeros(len(raw.ends), "u2")
    flags[raw.codes == SOURCE_INVALID] |= int(Flag.INVALID)
    flags[raw.codes == SOURCE_MAINTENANCE] |= int(Flag.MAINTENANCE)
    values = _calibrated(_followed(raw, rules, flags), rules.calibrations, flags)
    if rules.corrections:
        gains, fixed = _lines(raw, rules, flags)
    for one in rules.corrections:
        part = _touching(raw, one.start, one.end)
        middle = (raw.starts[part] + raw.ends[part]) / 2
        onset = one.start if one.onset is None else one.onset
        share = np.clip((middle - onset) / (one.full_at - onset), 0, 1) if one.full_at > onset else 1
        applies = raw.scaled[part] | (raw.ends[part] <= one.recalibrated_at)
        share = share * applies
        offset = share * one.zero_offset * raw.from_method[part] * gains[part]
        response = 1 + share * one.span_error_percent / 100
        values[part] = (values[part] - fixed[part] - offset) / response + fixed[part]
        flags[part][applies] |= int(Flag.CORRECTED)
    for start, end, flag in rules.windows:
        if start < end:
            flags[_touching(raw, start, end)] |= int(flag)
    # An unknown detection limit is at least known to lie within the range, which catches a logger's -999.
    limits = np.array([rules.range_max, *(limit for _since, limit in rules.detection_limits)])
    in_force = limits[np.searchsorted([since for since, _limit in rules.detection_limits], raw.ends, "left")]
    flags[values < -in_force * raw.from_method - _TIE] |= int(Flag.BELOW_DETECTION)
    flags[values * raw.to_method > rules.range_max + _TIE] |= int(Flag.OVER_RANGE)
    return values, flags
