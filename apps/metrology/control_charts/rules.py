"""Shewhart (Annex D), EWMA (Annex E) and two-sided CUSUM. Signals are 1-based point numbers."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property
from itertools import compress
from typing import NamedTuple

from apps.metrology.numbers import PRECISE, settle

SHEWHART = ("beyond_alarm", "three_beyond_warning", "four_of_five", "eight_one_side", "six_trending")
RULES = (*SHEWHART, "ewma", "cusum")
NIL = Decimal(0)


class Widths(NamedTuple):
    """Distances from the target."""

    sigma: Decimal
    warning: Decimal
    alarm: Decimal
    ewma: Decimal
    slack: Decimal  # the CUSUM's reference value
    cusum: Decimal


@dataclass(frozen=True)
class Design:
    target: Decimal
    s_ams: Decimal
    n: int = 1
    smoothing: Decimal = Decimal("0.25")  # λ
    k: Decimal = Decimal(2)
    cusum_k: Decimal = Decimal("0.5")
    cusum_h: Decimal = Decimal(5)

    @cached_property
    def widths(self) -> Widths:
        with localcontext(PRECISE):
            sigma = self.s_ams / Decimal(self.n).sqrt()
            smoothed = self.k * (self.smoothing / (2 - self.smoothing)).sqrt()
            return Widths(*(settle(sigma * times) for times in (1, 2, 3, smoothed, self.cusum_k, self.cusum_h)))


class Step(NamedTuple):
    signals: tuple[str, ...]
    average: Decimal
    high: Decimal
    low: Decimal


def _sign(value: Decimal) -> int:
    return (value > NIL) - (value < NIL)


def _extend(run: int, side: int) -> int:
    """A run's length, signed by its side."""
    return run + side if run * side > 0 else side


class Monitor:
    """Takes the values around one target in turn. Call it in the PRECISE context."""

    def __init__(self, target: Decimal) -> None:
        self.target = self.average = target
        self.high = self.low = NIL
        self.last: Decimal | None = None
        self.warned = self.sided = self.trend = 0
        self.five: deque[int] = deque(maxlen=5)

    def step(self, value: Decimal, design: Design) -> Step:
        sigma, warning, alarm, ewma, slack, cusum = design.widths
        deviation = value - self.target
        distance, sign = abs(deviation), _sign(deviation)
        self.warned = _extend(self.warned, sign) if distance > warning else 0
        self.sided = _extend(self.sided, sign)
        self.trend = 0 if self.last is None else _extend(self.trend, _sign(value - self.last))
        self.last = value
        self.five.append(side := sign if distance > sigma else 0)
        self.average += design.smoothing * (value - self.average)
        self.high = max(NIL, self.high + deviation - slack)
        self.low = min(NIL, self.low + deviation + slack)
        met = (  # in the order of RULES
            distance > alarm,
            abs(self.warned) >= 3,
            side and self.five.count(side) >= 4,
            abs(self.sided) >= 8,
            abs(self.trend) >= 5,
            abs(self.average - self.target) > ewma,
            self.high > cusum or -self.low > cusum,
        )
        return Step(tuple(compress(RULES, met)), self.average, self.high, self.low)


@dataclass(frozen=True)
class Ewma:
    values: list[Decimal]
    lower: Decimal
    upper: Decimal
    signals: list[int]


@dataclass(frozen=True)
class Cusum:
    high: list[Decimal]
    low: list[Decimal]
    limit: Decimal
    signals: list[int]


def _steps(values: Sequence[Decimal], design: Design) -> list[Step]:
    monitor = Monitor(design.target)
    with localcontext(PRECISE):
        return [monitor.step(value, design) for value in values]


def _numbers(steps: list[Step], rule: str) -> list[int]:
    return [number for number, step in enumerate(steps, 1) if rule in step.signals]


def shewhart(values: Sequence[Decimal], design: Design) -> dict[str, list[int]]:
    """For each of Annex D's five rules, the points that complete its pattern, on either side."""
    steps = _steps(values, design)
    return {rule: _numbers(steps, rule) for rule in SHEWHART}


def ewma(values: Sequence[Decimal], design: Design) -> Ewma:
    """Formulae E.1 to E.3, starting from the target."""
    steps, width = _steps(values, design), design.widths.ewma
    lower, upper = PRECISE.subtract(design.target, width), PRECISE.add(design.target, width)
    return Ewma([step.average for step in steps], lower, upper, _numbers(steps, "ewma"))


def cusum(values: Sequence[Decimal], design: Design) -> Cusum:
    """Page's tabular sums, in the unit of the values. The lower one is negative."""
    steps = _steps(values, design)
    return Cusum([s.high for s in steps], [s.low for s in steps], design.widths.cusum, _numbers(steps, "cusum"))
