"""Repeatability and reproducibility of the method (Eq. 3 to 5, 7 and 8)."""

from collections.abc import Sequence
from decimal import Decimal

from apps.metrology.inputs import Values
from apps.metrology.numbers import settle
from apps.metrology.statistics import mean, standard_deviation

ROBUST_BELOW = 2


def precision(
    means: Sequence[Decimal], spreads: Sequence[Decimal], counts: Sequence[int], sigma: Decimal | None
) -> Values:
    """`counts` are the replicates behind each mean. Where they differ, n is their harmonic mean."""
    within = mean([spread**2 for spread in spreads])
    of_a_mean = within * mean([1 / Decimal(count) for count in counts])
    between = max(standard_deviation(means) ** 2 - of_a_mean, Decimal(0))
    repeatability, reproducibility = settle(within.sqrt()), settle((between + within).sqrt())
    gamma = settle(reproducibility / repeatability) if repeatability else None
    minimum = settle((between / 4 + of_a_mean).sqrt())
    return {
        "repeatability_sd": repeatability,
        "between_sd": settle(between.sqrt()),
        "reproducibility_sd": reproducibility,
        "gamma": gamma,
        "method_robust": None if gamma is None else gamma < ROBUST_BELOW,
        "sigma_minimum": minimum,
        "sigma_coherent": None if sigma is None else sigma > minimum,
    }
