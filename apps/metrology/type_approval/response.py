"""Response time (EN 14626:2012, 8.4.3), from timed steps or from a logged trace."""

from bisect import bisect_right
from decimal import Decimal
from itertools import pairwise

from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.statistics import mean
from apps.metrology.type_approval.spec import Trial

STABLE_S = 300
# No analyser flushes its cell faster, so shorter times are probably minutes.
FASTEST_S = 5
# A coarser trace cannot show a difference of 10 s between rise and fall.
COARSEST_TRACE_S = 20
# A step that is held for fewer response times has not reached the level that its 90 % are taken from.
HELD_RESPONSE_TIMES = 3
SPAN_BAND, ZERO_BAND = Decimal("0.02"), Decimal("0.30")
_TRACE, _TIMED = ("seconds", "trace", "switches"), ("rise_s", "fall_s")


def response_time(t: Trial) -> None:
    """Formula 1."""
    t.span_gas()
    traced = any(name in t.data for name in _TRACE)
    if traced and (timed := [name for name in _TIMED if name in t.data]):
        raise InputError(timed[0], "Give either the timed steps or a trace, not both.")
    if lacking := [name for name in (_TRACE if traced else _TIMED) if name not in t.data]:
        raise InputError.of(dict.fromkeys(lacking, "Give rise and fall times, or a trace with its times and switches."))
    if traced:
        times = _from_trace(t)
        rises, falls = times[::2], times[1::2]
    else:
        rises, falls = t.data["rise_s"], t.data["fall_s"]
    rise, fall = mean(rises), mean(falls)
    t.require("Shortest response time", min(*rises, *falls), FASTEST_S, None, "s")
    t.results |= {"rises": rises, "falls": falls, "rise_s": rise, "fall_s": fall, "difference_s": rise - fall}
    t.characteristics |= {"rise_time_s": rise, "fall_time_s": fall}


def check_columns(data: Values, times: str, *columns: str) -> None:
    """Refuses columns of unequal length, and times that do not run forward."""
    for name in columns:
        if len(data[name]) != len(data[times]):
            raise InputError(name, f"There are {len(data[name])} values for {len(data[times])} times.")
    check_rising(data, times)


def check_rising(data: Values, name: str) -> None:
    for position, (earlier, later) in enumerate(pairwise(data[name]), 2):
        if later <= earlier:
            raise InputError(name, f"Value {position} is not later than the one before it.")


def _from_trace(t: Trial) -> list[Decimal]:
    check_columns(t.data, "seconds", "trace")
    check_rising(t.data, "switches")
    seconds, trace, switches = (t.data[name] for name in _TRACE)
    if len(switches) % 2:
        raise InputError("switches", "Each switch to span gas needs its switch back.")
    cuts = [bisect_right(seconds, at) for at in switches] + [len(seconds)]
    if not cuts[0] or any(end - start < 4 for start, end in pairwise(cuts)):
        raise InputError("switches", "The trace needs a reading before the first switch and four after each one.")
    level, times = mean(_settled(seconds[: cuts[0]], trace[: cuts[0]])), []
    t.expect("Level before the first step", level, -t.range_max / 5, t.range_max / 5, t.unit)
    intervals = sorted(later - earlier for earlier, later in pairwise(seconds))
    t.require("Time between the trace's readings", intervals[len(intervals) // 2], 0, COARSEST_TRACE_S, "s")
    for number, (switch, (start, end)) in enumerate(zip(switches, pairwise(cuts), strict=True), 1):
        rising, settled = number % 2 == 1, _settled(seconds[start:end], trace[start:end])
        final = mean(settled)
        points = list(zip(seconds[start - 1 : end], trace[start - 1 : end], strict=True))
        stepped = (final - level) * (1 if rising else -1) >= t.data["concentration"] / 2
        reached = _crossing(points, level + Decimal("0.9") * (final - level), rising) if stepped else None
        if reached is None or reached <= switch:
            way = "rise" if rising else "fall"
            raise InputError("switches", f"The trace does not {way} after switch {number}, at {show(switch)} s.")
        band = SPAN_BAND * t.data["concentration"] if rising else ZERO_BAND
        if seconds[end - 1] - reached < STABLE_S or any(abs(y - final) > band for y in settled):
            t.deviations.append(f"The reading was not stable for 5 min after switch {number} (8.4.3.2).")
        if seconds[end - 1] - switch < HELD_RESPONSE_TIMES * (reached - switch):
            t.shows_nothing.append("A step of the trace ends before the reading has settled (8.4.3.2).")
        # 8.4.3.2 lets a step start from any level below a fifth of the range, so the low level need not be zero.
        if rising:
            t.respond(f"Level after switch {number}", final, t.data["concentration"])
        else:
            t.require(f"Level after switch {number}", final, -t.range_max / 5, t.range_max / 5, t.unit)
        times.append(reached - switch)
        level = final
    return times


def _settled(seconds: list[Decimal], values: list[Decimal]) -> list[Decimal]:
    """The last five minutes of a step, or its second half if that is shorter."""
    since = seconds[-1] - min(Decimal(STABLE_S), (seconds[-1] - seconds[0]) / 2)
    return [value for at, value in zip(seconds, values, strict=True) if at >= since]


def _crossing(points: list[tuple[Decimal, Decimal]], target: Decimal, rising: bool) -> Decimal | None:
    for (t0, y0), (t1, y1) in pairwise(points):
        if (y0 < target <= y1) if rising else (y0 > target >= y1):
            return t0 + (t1 - t0) * (target - y0) / (y1 - y0)
    return None
