"""A year's figures against its objectives."""

from dataclasses import dataclass, replace
from datetime import date

from apps.measurements.aggregates import Row, Series, aggregate
from apps.metrology.series.aggregates import exceeds
from apps.sites.objectives.models import LimitValue, Objective
from apps.sites.objectives.selectors import objective_for


@dataclass(frozen=True)
class LimitOutcome:
    limit: LimitValue
    valid: int
    highest: Row | None
    exceedances: list[Row]

    @property
    def complies(self) -> bool | None:
        return len(self.exceedances) <= self.limit.allowed_exceedances if self.valid else None


@dataclass(frozen=True)
class Year:
    year: int
    mean: Row
    objective: Objective | None
    coverage_needed: float | None
    limits: list[LimitOutcome]

    @property
    def capture_percent(self) -> float:
        """Of the measuring time, which is what the objective is about. The mean's own is of the whole year."""
        return self.mean.tally.capture_percent(self.coverage_needed or 100) if self.mean.tally else 0

    @property
    def capture_needed(self) -> float | None:
        return self.objective.capture_percent if self.objective else None

    @property
    def meets_capture(self) -> bool | None:
        return None if self.capture_needed is None else self.capture_percent >= self.capture_needed

    @property
    def meets_coverage(self) -> bool | None:
        """Continuous measurement is asked to cover all the time, and what it loses is judged as data capture."""
        if self.coverage_needed is None or self.coverage_needed >= 100:
            return None
        return (self.mean.coverage_percent or 0) >= self.coverage_needed


def _over(series: Series, limit: LimitValue, rows: list[Row]) -> list[Row]:
    scale = float(series.method.factor(series.method.report_unit, limit.objective.unit))
    high = ((row.value * scale, row) for row in rows if row.value is not None)
    return [row for value, row in high if value > limit.value and exceeds(value, limit.value)]


def _outcome(series: Series, limit: LimitValue, year: int) -> LimitOutcome:
    rows = aggregate(series, limit.period, date(year, 1, 1), date(year, 12, 31))
    valid = [(row.value, row) for row in rows if row.value is not None]
    highest = max(valid, key=lambda pair: pair[0])[1] if valid else None
    return LimitOutcome(limit, len(valid), highest, _over(series, limit, rows))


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
    return replace(found, limits=[_outcome(series, limit, year) for limit in limits])
