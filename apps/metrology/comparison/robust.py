"""Algorithm A (the report's annex) and the test of its mean against the reference value."""

from collections.abc import Sequence
from decimal import Decimal
from math import erfc, sqrt
from statistics import median

from apps.metrology.inputs import Values
from apps.metrology.numbers import settle
from apps.metrology.statistics import mean, standard_deviation

_SETTLED = Decimal("1e-12")
_MAX_ROUNDS = 5000
SIGNIFICANT_BELOW = 0.05


def algorithm_a(values: Sequence[Decimal]) -> tuple[Decimal, Decimal]:
    """The robust mean and standard deviation. Where most values are the same, that value and 0."""
    centre = median(values)
    spread = settle(Decimal("1.483") * median(abs(value - centre) for value in values))
    for _round in range(_MAX_ROUNDS if spread else 0):
        reach = Decimal("1.5") * spread
        clipped = [min(max(value, centre - reach), centre + reach) for value in values]
        before = centre, spread
        centre, spread = mean(clipped), Decimal("1.134") * standard_deviation(clipped)
        if max(abs(centre - before[0]), abs(spread - before[1])) <= _SETTLED * spread:
            break
    return centre, spread


def bias_test(bias: Decimal, robust_sd: Decimal, p: int, reference_uncertainty: Decimal) -> Values:
    """Eq. 10 to 12. Empty when the bias has no uncertainty."""
    uncertainty = ((Decimal("1.25") * robust_sd) ** 2 / p + reference_uncertainty**2).sqrt()
    if not uncertainty:
        return {}
    z = bias / uncertainty
    alpha = erfc(abs(float(z)) / sqrt(2))
    return {"bias_uncertainty": uncertainty, "bias_z": z, "alpha": alpha, "bias_significant": alpha < SIGNIFICANT_BELOW}
