"""What a year's hours can prove about a limit value."""

from apps.metrology.series.aggregates import Tally

# Data capture excuses any amount of maintenance, so three valid days can give 100 %. Whatever the excuse, this share
# of the measuring time must be valid. It is the share that an hour, an 8-hour mean and a day need of theirs.
LEAST_VALID_PERCENT = 75


def has_enough_valid_hours(tally: Tally, coverage_needed: float, capture_needed: float) -> bool:
    """Tell whether enough of the hours that had to be measured are valid. Both objectives are in %.

    A network's own capture objective that is lower than the general floor stands in its place.
    """
    least_percent = min(LEAST_VALID_PERCENT, capture_needed)
    return tally.valid > 0 and 100 * 100 * tally.valid >= least_percent * coverage_needed * tally.hours


def lowest_annual_mean(mean: float, valid_hours: int, hours_of_year: int) -> float:
    """Return the annual mean that results if every hour that is missing or still to come is zero."""
    return mean * valid_hours / hours_of_year
