"""Average run lengths of the two-sided EWMA chart, and the λ and K that suit a shift (Annex E)."""

from bisect import bisect
from dataclasses import dataclass
from functools import cache, lru_cache
from math import pi, sqrt
from typing import Any

SMOOTHINGS = (0.03, 0.05, 0.07, 0.1, 0.12, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# The least and the most that a design is sought for.
SHIFT, IN_CONTROL = (0.1, 5), (10, 10_000)


@dataclass(frozen=True)
class EwmaDesign:
    smoothing: float
    k: float
    in_control: float  # ARL(0)
    shifted: float  # ARL(δ)


@cache
def _quadrature() -> Any:
    from numpy.polynomial.legendre import leggauss

    return leggauss(80)


def average_run_length(smoothing: float, k: float, shift: float = 0) -> float:
    """From the target, for a shift in standard deviations of a plotted value: Crowder's (1987) integral equation."""
    import numpy as np

    nodes, weights = (part * k * sqrt(smoothing / (2 - smoothing)) for part in _quadrature())
    starts = np.append(nodes, 0)[:, None]
    z = (nodes - (1 - smoothing) * starts) / smoothing - shift
    moves = weights * np.exp(-(z**2) / 2) / (smoothing * sqrt(2 * pi))
    lengths = np.linalg.solve(np.eye(len(nodes)) - moves[:-1], np.ones(len(nodes)))
    return float(1 + moves[-1] @ lengths)


@lru_cache(maxsize=256)
def k_for(smoothing: float, in_control: float) -> float:
    """To five places. SciPy's root finders would add 25 MB to a web process."""
    return bisect(range(460_000), in_control, 10_000, key=lambda k: average_run_length(smoothing, k / 1e5)) / 1e5


def design_ewma(shift: float, in_control: float, n: int = 1) -> EwmaDesign:
    """The design that finds a shift (in S_AMS) soonest, among those with this run length between false alarms."""
    pairs = [(smoothing, round(k_for(smoothing, in_control), 3)) for smoothing in SMOOTHINGS]
    shifted, smoothing, k = min((average_run_length(*pair, shift * sqrt(n)), *pair) for pair in pairs)
    return EwmaDesign(smoothing, k, average_run_length(smoothing, k), shifted)
