from dataclasses import dataclass
from datetime import date

from dateutil.relativedelta import relativedelta


@dataclass(frozen=True)
class Interval:
    """A number of days or of calendar months."""

    days: int = 0
    months: int = 0

    def after(self, day: date) -> date:
        """Months are clamped: 30 November + 3 months is the last day of February."""
        return day + relativedelta(months=self.months, days=self.days)

    def before(self, day: date) -> date:
        return day - relativedelta(months=self.months, days=self.days)

    def can_exceed(self, other: "Interval") -> bool:
        """Whether, from some starting day, this interval ends later than `other`."""
        starts = (date(year, month, 1) for year in range(2001, 2005) for month in range(1, 13))
        return any(self.after(start) > other.after(start) for start in starts)

    @property
    def notice_days(self) -> int:
        """How long before its date a check counts as due soon: a quarter of the interval, up to 14 days."""
        return min((self.days + 30 * self.months) // 4, 14)

    def __str__(self) -> str:
        count, unit = (self.months, "month") if self.months else (self.days, "day")
        return f"{count} {unit}{'' if count == 1 else 's'}"
