"""Values of a campaign that can be stored but are probably slips. Each function returns the questions to ask."""

from collections.abc import Iterator, Sequence
from datetime import date

from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.type_approval.spec import Programme

YEAR_DAYS = 366
OLDEST_YEARS = 10
CAMPAIGN_YEARS = 2
BEST_GAS_PERCENT = 0.1

# The field, named as in an `InputError`, and the question.
Doubt = tuple[str, str]


def about_day(name: str, day: date, today: date, other_days: Sequence[date] = ()) -> Iterator[Doubt]:
    """Doubt a date that lies long ago, or far from the dates of all the campaign's other tests."""
    if (today - day).days > OLDEST_YEARS * YEAR_DAYS:
        yield name, f"{day} is more than {OLDEST_YEARS} years ago. Is the year right?"
    elif other_days and all(abs((day - other).days) > CAMPAIGN_YEARS * YEAR_DAYS for other in other_days):
        yield name, f"{day} is more than {CAMPAIGN_YEARS} years from the campaign's other tests. Is the year right?"


def about_calibration_gas(programme: Programme, percent: float) -> Iterator[Doubt]:
    """Doubt an uncertainty that looks like a fraction, or that is worse than a test gas may be."""
    given = f"The calibration gas is given as uncertain by {show(percent)} %"
    if percent < BEST_GAS_PERCENT:
        yield "calibration_gas_percent", f"{given}, which is better than any certificate. Is it a fraction, not %?"
    elif percent > programme.gas_percent:
        yield "calibration_gas_percent", f"{given}, but 8.4.2.3 allows {programme.gas_percent} %. Is that right?"


def about_hours(data: Values) -> Iterator[Doubt]:
    """Doubt the times of an availability test that do not fit each other."""
    if "total_hours" not in data:
        return
    days = data["total_hours"] / 24
    if not data["service_hours"]:
        yield "data.service_hours", "No time is given for calibration, although 8.5.3 asks for checks. Is that right?"
    for index, fault in enumerate(data.get("faults", [])):
        if fault["day"] > days + 1:
            text = f"A malfunction is dated day {show(fault['day'])} of a field test of {show(days, 3)} days."
            yield f"data.faults[{index}].day", f"{text} Are both right?"
