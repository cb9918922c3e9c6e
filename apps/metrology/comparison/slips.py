"""Values of a comparison that can be stored, but are more likely slips than measurements."""

from decimal import Decimal

from apps.metrology.comparison.scores import Reported
from apps.metrology.comparison.verdicts import GROSS_ERROR, NEAR_ZERO
from apps.metrology.inputs import Values

# Benzene in nmol/mol where µg/m³ are meant is off by 3.25, and a misplaced decimal mark by 10 or more.
FAR_OFF = 3


def far_off_reading(result: Values, reference: Decimal, highest_reference: Decimal) -> Decimal | None:
    """Return the first replicate, or the mean, that is over three times the reference value or under a third of it."""
    near_zero = NEAR_ZERO * highest_reference
    for reading in result.get("replicates") or [result["mean"]]:
        low, high = sorted((reading, reference))
        if high > FAR_OFF * low and high - low > near_zero:
            return reading
    return None


def has_huge_uncertainty(result: Values, highest_reference: Decimal) -> bool:
    """Tell whether U is more than half of the result, as it is when it was typed in % or in the wrong column."""
    reported = Reported.of(result)
    return is_huge(reported.expanded_uncertainty or Decimal(0), abs(reported.mean), highest_reference)


def is_huge(uncertainty: Decimal, value: Decimal, highest_reference: Decimal) -> bool:
    scale = max(value, NEAR_ZERO * highest_reference)
    return uncertainty > GROSS_ERROR * scale > 0
