"""A year's figures against its objectives."""

from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum

from django.utils import timezone

from apps.measurements.aggregates import ONE_HOUR, Row, Series, aggregate
from apps.metrology.series.aggregates import Tally, exceeds
from apps.metrology.series.compliance import has_enough_valid_hours, lowest_annual_mean
from apps.metrology.series.flags import Flag
from apps.sites.objectives.models import LimitValue, Objective
from apps.sites.objectives.selectors import objective_for


class Shortfall(StrEnum):
    """A reason why the figures do not represent their year. Exports and the API give these words."""

    CAPTURE = "below_capture_objective"
    COVERAGE = "below_coverage_objective"
    VALID_HOURS = "too_few_valid_hours"
    RUNNING = "year_not_over"


@dataclass(frozen=True)
class LimitOutcome:
    limit: LimitValue
    valid: int
    highest: Row | None
    exceedances: list[Row]
    complies: bool | None  # None: it cannot be assessed
    in_doubt: bool  # whether a ruling on the hours in doubt could overturn `complies`
    scale: float  # from the unit of the values to that of the limit


@dataclass(frozen=True)
class Year:
    year: int
    mean: Row
    objective: Objective | None
    coverage_needed: float | None
    limits: list[LimitOutcome]

    @property
    def tally(self) -> Tally:
        return self.mean.tally or Tally(0, 0, 0, 0, 0)

    @property
    def hours_of_year(self) -> int:
        return (self.mean.end - self.mean.start) // ONE_HOUR

    @property
    def is_running(self) -> bool:
        return self.tally.hours < self.hours_of_year

    @property
    def capture_percent(self) -> float:
        """Of the measuring time, which is what the objective is about. The mean's own is of the whole year."""
        return self.tally.capture_percent(self.coverage_needed or 100)

    @property
    def capture_needed(self) -> float | None:
        return self.objective.capture_percent if self.objective else None

    @property
    def has_enough_valid_hours(self) -> bool:
        return has_enough_valid_hours(self.tally, self.coverage_needed or 100, self.capture_needed or 100)

    @property
    def meets_capture(self) -> bool | None:
        """Return None without an objective, and for a figure that is only met because most hours are excused."""
        if self.capture_needed is None:
            return None
        if self.capture_percent < self.capture_needed:
            return False
        return True if self.has_enough_valid_hours else None

    @property
    def meets_coverage(self) -> bool | None:
        """Continuous measurement is asked to cover all the time, and what it loses is judged as data capture."""
        if self.coverage_needed is None or self.coverage_needed >= 100:
            return None
        return (self.mean.coverage_percent or 0) >= self.coverage_needed

    @property
    def shortfalls(self) -> list[Shortfall]:
        """Return why the figures do not represent the year. They do if the list is empty."""
        applies = {
            Shortfall.CAPTURE: self.meets_capture is False,
            Shortfall.COVERAGE: self.meets_coverage is False,
            Shortfall.VALID_HOURS: self.meets_capture is not False and not self.has_enough_valid_hours,
            Shortfall.RUNNING: self.is_running,
        }
        return [shortfall for shortfall, found in applies.items() if found]


def _scale(series: Series, limit: LimitValue) -> float:
    return float(series.method.factor(series.method.report_unit, limit.objective.unit))


def _is_over(value: float, limit: LimitValue) -> bool:
    return value > limit.value and exceeds(value, limit.value)


def _over(series: Series, limit: LimitValue, rows: list[Row]) -> list[Row]:
    scale = _scale(series, limit)
    if limit.period == LimitValue.Period.DAY:
        # Today's mean is valid from its 18th hour, but can still fall.
        now = timezone.now()
        rows = [row for row in rows if row.end <= now]
    return [row for row in rows if row.value is not None and _is_over(row.value * scale, limit)]


def _annual_exceedance(series: Series, limit: LimitValue, year: Year) -> list[Row]:
    """The mean of part of a year exceeds the limit only if no value of the other hours could bring it back."""
    if (mean := year.mean.value) is None:
        return []
    if year.shortfalls:
        mean = lowest_annual_mean(mean, year.tally.valid, year.hours_of_year)
    return [year.mean] if _is_over(mean * _scale(series, limit), limit) else []


def _outcome(series: Series, limit: LimitValue, year: Year) -> LimitOutcome:
    if limit.period == LimitValue.Period.YEAR:
        rows, exceedances = [year.mean], _annual_exceedance(series, limit, year)
    else:
        rows = aggregate(series, limit.period, date(year.year, 1, 1), date(year.year, 12, 31))
        exceedances = _over(series, limit, rows)
    valid = [(row.value, row) for row in rows if row.value is not None]
    highest = max(valid, key=lambda pair: pair[0])[1] if valid else None
    complies: bool | None
    if len(exceedances) > limit.allowed_exceedances:
        beyond_doubt = sum(not row.flags & Flag.SUSPECT for row in exceedances)
        complies, in_doubt = False, beyond_doubt <= limit.allowed_exceedances
    elif valid and not year.shortfalls:
        complies, in_doubt = True, year.tally.in_doubt > 0
    else:
        complies, in_doubt = None, False
    return LimitOutcome(limit, len(valid), highest, exceedances, complies, in_doubt, _scale(series, limit))


def exceeded_in(series: Series, period: str, rows: list[Row]) -> set[Row]:
    """Those of the rows that exceed the limit value of their period and year."""
    over: set[Row] = set()
    for year in {row.start.year for row in rows}:
        objective = objective_for(series.site, series.method.pollutant, year)
        for limit in objective.limits_in(year) if objective else ():
            if limit.period == period:
                over.update(_over(series, limit, [row for row in rows if row.start.year == year]))
    return over


def judged(series: Series, mean: Row) -> Year:
    """A year's mean against the objectives for data capture and time coverage, without its limit values."""
    objective = objective_for(series.site, series.method.pollutant, mean.start.year)
    coverage = objective.coverage_at(series.site.type if series.site else "") if objective else None
    return Year(mean.start.year, mean, objective, coverage, [])


def year_of(series: Series, year: int) -> Year:
    (mean,) = aggregate(series, "year", date(year, 1, 1), date(year, 1, 1))
    found = judged(series, mean)
    limits = found.objective.limits_in(year) if found.objective else []
    return replace(found, limits=[_outcome(series, limit, found) for limit in limits])
