"""Whether parallel measurements that pass show anything about the monitor (7.2)."""

from collections.abc import Sequence
from decimal import Decimal

from apps.metrology.statistics import mean

# Up to this share of the measuring range, the reference method has found no gas to compare the monitor with.
NO_GAS_PERCENT = Decimal("0.5")


def why_it_shows_nothing(
    signals: Sequence[Decimal], references: Sequence[Decimal], range_max: Decimal | None = None
) -> list[str]:
    """Say why these valid pairs are no evidence, whatever their differences. Give the values as they were measured."""
    reasons = []
    if len(set(signals)) == 1:
        reasons.append("The monitor gave the same value in every valid pair, as one does that is stuck.")
    if len(set(references)) == 1:
        reasons.append("The reference method gave the same value in every valid pair.")
    elif range_max and 100 * mean(references) <= NO_GAS_PERCENT * range_max:
        reasons.append(f"The reference method found no gas: its mean is at most {NO_GAS_PERCENT} % of the range.")
    return reasons
