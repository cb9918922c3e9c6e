"""Shewhart and EWMA charts (ISO 14385-2:2014, Annexes D and E). Signals are 1-based point numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import pairwise

from apps.metrology.numbers import PRECISE, settle


@dataclass(frozen=True)
class Design:
    target: Decimal
    s_ams: Decimal
    n: int = 1
    smoothing: Decimal = Decimal("0.25")  # λ
    k: Decimal = Decimal(2)

    @property
    def sigma(self) -> Decimal:
        """The standard deviation of a plotted mean."""
        return self.s_ams / Decimal(self.n).sqrt()


@dataclass(frozen=True)
class Ewma:
    values: list[Decimal]
    lower: Decimal
    upper: Decimal
    signals: list[int]


def _run(window: Sequence[Decimal], length: int, beyond: int) -> bool:
    return len(window) >= length and all(z > beyond for z in window[-length:])


# Each rule sees the latest deviations, in units of sigma, and looks upwards only.
_RULES: dict[str, Callable[[Sequence[Decimal]], bool]] = {
    "beyond_alarm": lambda window: _run(window, 1, 3),
    "three_beyond_warning": lambda window: _run(window, 3, 2),
    "four_of_five": lambda window: window[-1] > 1 and sum(z > 1 for z in window[-5:]) >= 4,
    "eight_one_side": lambda window: _run(window, 8, 0),
    "six_trending": lambda window: len(window) >= 6 and all(a < b for a, b in pairwise(window[-6:])),
}


def shewhart(values: Sequence[Decimal], design: Design) -> dict[str, list[int]]:
    """For each of Annex D's five rules, the points that complete its pattern, on either side."""
    with localcontext(PRECISE):
        sigma = design.sigma
        upwards = [settle((value - design.target) / sigma) for value in values]
        downwards = [-z for z in upwards]
    signals: dict[str, list[int]] = {name: [] for name in _RULES}
    for point in range(1, len(values) + 1):
        recent = slice(max(point - 8, 0), point)
        above, below = upwards[recent], downwards[recent]
        for name, rule in _RULES.items():
            if rule(above) or rule(below):
                signals[name].append(point)
    return signals


def ewma(values: Sequence[Decimal], design: Design) -> Ewma:
    """Formulae E.1 to E.3, starting from the target."""
    with localcontext(PRECISE):
        weight, average, averages = design.smoothing, design.target, []
        for value in values:
            average = weight * value + (1 - weight) * average
            averages.append(average)
        width = settle(design.k * design.sigma * (weight / (2 - weight)).sqrt())
        lower, upper = design.target - width, design.target + width
    return Ewma(averages, lower, upper, [i for i, z in enumerate(averages, 1) if not lower <= z <= upper])
