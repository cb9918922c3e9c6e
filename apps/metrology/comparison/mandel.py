"""Mandel's h and k, and the indicators that they are held against."""

from collections.abc import Mapping
from decimal import Decimal
from math import sqrt

from apps.metrology.inputs import Values
from apps.metrology.numbers import settle
from apps.metrology.statistics import mean, standard_deviation

OUTLIER, STRAGGLER = "outlier", "straggler"
_SIGNIFICANCE = {OUTLIER: 0.01, STRAGGLER: 0.05}


def h_indicators(p: int) -> dict[str, float]:
    """For p participants, from three up; two-sided."""
    from scipy.special import stdtrit

    quantiles = {name: float(stdtrit(p - 2, 1 - alpha / 2)) for name, alpha in _SIGNIFICANCE.items()}
    return {name: (p - 1) * t / sqrt(p * (t * t + p - 2)) for name, t in quantiles.items()}


def k_indicators(p: int, n: int) -> dict[str, float]:
    """For p participants with n replicates, both from two up; one-sided."""
    from scipy.special import fdtri

    quantiles = {name: float(fdtri(n - 1, (p - 1) * (n - 1), 1 - alpha)) for name, alpha in _SIGNIFICANCE.items()}
    return {name: sqrt(p / (1 + (p - 1) / f)) for name, f in quantiles.items()}


def h_values(means: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Means that are all the same give 0."""
    centre, spread = mean(list(means.values())), settle(standard_deviation(list(means.values())))
    return {key: (value - centre) / spread if spread else Decimal(0) for key, value in means.items()}


def k_values(spreads: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Eq. 2. Empty when every spread is zero."""
    pooled = settle(mean([spread**2 for spread in spreads.values()]).sqrt())
    return {key: spread / pooled for key, spread in spreads.items()} if pooled else {}


def flag(value: Decimal | None, indicators: Values | None) -> str | None:
    if value is None or indicators is None:
        return None
    return next((name for name in (OUTLIER, STRAGGLER) if abs(value) > indicators[name]), None)
