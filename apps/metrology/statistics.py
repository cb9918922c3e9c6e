from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal


def mean(values: Sequence[Decimal]) -> Decimal:
    return sum(values, Decimal(0)) / len(values)


def standard_deviation(values: Sequence[Decimal]) -> Decimal:
    """Sample standard deviation (EN 14626:2012, Formula 4)."""
    centre = mean(values)
    return (sum(((value - centre) ** 2 for value in values), Decimal(0)) / (len(values) - 1)).sqrt()


@dataclass(frozen=True)
class Line:
    slope: Decimal
    intercept: Decimal

    def at(self, x: Decimal) -> Decimal:
        return self.intercept + self.slope * x


def regression(points: Sequence[tuple[Decimal, Decimal]]) -> Line:
    """Least squares through every (x, y) point (Annex A of both ambient standards, A.1 to A.4)."""
    x_mean, y_mean = mean([x for x, _ in points]), mean([y for _, y in points])
    spread = sum(((x - x_mean) ** 2 for x, _ in points), Decimal(0))
    slope = sum((y * (x - x_mean) for x, y in points), Decimal(0)) / spread
    return Line(slope, y_mean - slope * x_mean)
