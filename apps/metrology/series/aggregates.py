"""Hours, and the longer means made of them (Directive 2008/50/EC, Annex XI)."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from apps.metrology.numbers import round_half_away
from apps.metrology.series.flags import LEFT_OUT, Flag
from apps.metrology.series.readings import Array

HOUR_S = 3600
NEEDED_S = 2700  # 75 % of an hour
# Stored as it is: the sum of value × seconds; the seconds that are valid, logged, and under checks or maintenance;
# the valid readings; the flags.
HOUR = np.dtype(
    [("total", "<f8"), *((name, "<u2") for name in ("valid_s", "logged_s", "maintenance_s", "count", "flags"))]
)


def to_hours(starts: Array, ends: Array, values: Array, flags: Array, origin: int, length: int) -> Array:
    """`length` hours from the instant `origin`. A reading that straddles two is shared by its time in each."""
    hours = np.zeros(length, HOUR)
    valid, maintained = flags & int(LEFT_OUT) == 0, flags & int(Flag.MAINTENANCE) != 0
    last = (ends - 1 - origin) // HOUR_S
    in_last = ends - np.maximum(starts, origin + last * HOUR_S)
    # An average carries why readings were left out, and the remarks on those that it holds.
    carried = np.where(valid, flags, flags & int(LEFT_OUT)).astype("u2")
    for index, seconds in ((last, in_last), (last - 1, ends - starts - in_last)):
        logged = (index >= 0) & (index < length) & (seconds > 0)
        used = logged & valid
        hours["total"] += np.bincount(index[used], values[used] * seconds[used], length)
        for name, which in (("valid_s", used), ("logged_s", logged), ("maintenance_s", logged & maintained)):
            hours[name] += np.bincount(index[which], seconds[which], length).astype("u2")
        np.bitwise_or.at(hours["flags"], index[logged], carried[logged])
    hours["count"] = np.bincount(last[valid & (last >= 0) & (last < length)], minlength=length)
    return hours


def add_hours(into: Array, hours: Array) -> None:
    """For the two parts of a day on which one analyser took over from another."""
    for name in ("total", "valid_s", "logged_s", "maintenance_s", "count"):
        into[name] += hours[name]
    into["flags"] |= hours["flags"]


def mark_maintenance(hours: Array, spans: Iterable[tuple[float, float]]) -> None:
    """Also where the logger sent nothing. Spans are in seconds from the first hour's start, and may overlap."""
    seconds, reached = np.zeros(len(hours)), 0.0
    for start, end in sorted(spans):
        start, end = max(start, reached), min(end, len(hours) * HOUR_S)
        if start < end:
            touched, reached = np.arange(int(start // HOUR_S), ceil(end / HOUR_S)), end
            seconds[touched] += np.minimum(end, (touched + 1) * HOUR_S) - np.maximum(start, touched * HOUR_S)
    hours["maintenance_s"] = np.maximum(hours["maintenance_s"], seconds.round())
    hours["flags"][seconds > 0] |= int(Flag.MAINTENANCE)


def is_valid(hours: Array) -> Array:
    return hours["valid_s"] >= NEEDED_S


def is_excused(hours: Array) -> Array:
    """Lost to checks or maintenance: they left too little of the hour, or took the time that it lacks."""
    taken = hours["maintenance_s"]
    return ~is_valid(hours) & ((taken > HOUR_S - NEEDED_S) | (hours["valid_s"] + taken >= NEEDED_S))


@dataclass(frozen=True)
class Means:
    """An entry for each period. A value is NaN where too little of the period is valid."""

    values: Array
    capture_percent: Array
    flags: Array


def hourly(hours: Array) -> Means:
    values = np.divide(hours["total"], hours["valid_s"], out=np.full(len(hours), np.nan), where=is_valid(hours))
    # On an hour without a value, the flag says that it was lost to maintenance.
    flags = np.where(is_valid(hours) | is_excused(hours), hours["flags"], hours["flags"] & ~np.uint16(Flag.MAINTENANCE))
    return Means(values, 100 * (hours["valid_s"] / HOUR_S), flags)


def _percent(part: Array, whole: Array) -> Array:
    return np.divide(100 * part, whole, out=np.zeros(len(part)), where=whole > 0)


def _mean_of_rows(values: Array, flags: Array, needed: int) -> Means:
    """Each row is one period's hours. Those lost to checks and maintenance do not count against capture."""
    valid = ~np.isnan(values)
    count = valid.sum(axis=1)
    excused = (~valid & (flags & int(Flag.MAINTENANCE) != 0)).sum(axis=1)
    means = np.divide(np.nansum(values, axis=1), count, out=np.full(len(count), np.nan), where=count >= needed)
    held = np.bitwise_or.reduce(np.where(valid, flags & (0xFFFF ^ int(LEFT_OUT)), 0), axis=1)
    return Means(means, _percent(count, values.shape[1] - excused), held)


def daily(hours: Array) -> Means:
    one = hourly(hours)
    return _mean_of_rows(one.values.reshape(-1, 24), one.flags.reshape(-1, 24), 18)


def running_8h(hours: Array) -> Means:
    """`hours` starts a day early. Each mean belongs to the hour with which it ends."""
    one = hourly(hours[17:])
    return _mean_of_rows(sliding_window_view(one.values, 8), sliding_window_view(one.flags, 8), 6)


def daily_max_8h(hours: Array) -> Means:
    """`hours` starts a day early. Its capture is the share of the day's 8-hour means that are valid."""
    running = running_8h(hours)
    values = running.values.reshape(-1, 24)
    days = _mean_of_rows(values, running.flags.reshape(-1, 24), 18)
    highest = np.where(np.isnan(days.values), np.nan, np.fmax.reduce(values, axis=1))
    return Means(highest, days.capture_percent, days.flags)


def whole(hours: Array) -> Means:
    """One mean of every valid hour, however few: a year below its capture objective still has one."""
    one = hourly(hours)
    return _mean_of_rows(one.values[None], one.flags[None], 1)


@dataclass(frozen=True)
class Tally:
    """A period's hours, counted."""

    hours: int
    valid: int
    excused: int
    covered: int  # measuring, or being checked or maintained
    attempted: int  # covered, and not excused
    in_doubt: int = 0  # valid, and flagged as suspect

    @classmethod
    def of(cls, hours: Array) -> "Tally":
        valid, excused = is_valid(hours), is_excused(hours)
        # A logger goes on logging while its analyser is out of service, or is given test gas.
        in_service = (hours["valid_s"] > 0) | (hours["flags"] & int(Flag.OUT_OF_SERVICE) == 0)
        covered = in_service & ((hours["logged_s"] > hours["maintenance_s"]) | (hours["valid_s"] > 0) | excused)
        in_doubt = valid & (hours["flags"] & int(Flag.SUSPECT) != 0)
        counted = (valid, excused, covered, covered & ~excused, in_doubt)
        return cls(len(hours), *(int(which.sum()) for which in counted))

    @property
    def coverage_percent(self) -> float:
        return 100 * self.covered / self.hours if self.hours else 0

    def capture_percent(self, coverage_needed: float) -> float:
        """Of the measuring time (9.6.4): the hours covered, and at least the share of all that had to be."""
        owed = max(self.attempted, self.hours * coverage_needed / 100 - self.excused)
        return 100 * self.valid / owed if self.valid else 0


def exceeds(value: float, limit: float) -> bool:
    """Rounded half away from zero to the limit's own last digit, as the very last step (9.8)."""
    bound = Decimal(str(limit)).normalize()
    places = max(-int(bound.as_tuple().exponent), 0)
    # Ten places first, so that binary noise cannot turn 10.5 into 10.4999….
    return round_half_away(round_half_away(Decimal(value), 10), places) > bound
