"""Whether an installation's records are enough to call its uncertainty objective met (9.9)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from apps.metrology.intervals import Interval

NO_CALIBRATION = "no_calibration"
CALIBRATED_LATE = "calibrated_late"
NO_DRIFT = "no_drift"
CALIBRATION_MISSED = "calibration_missed"
NO_LACK_OF_FIT = "no_lack_of_fit"
LACK_OF_FIT_TOO_OLD = "lack_of_fit_too_old"
# The longest interval that Table 6 (CO) and Table 9 (benzene) allow.
LACK_OF_FIT_LASTS = Interval(months=36)
# The calibration interval of those tables. A longer one of a network's own vouches for no more of the next year.
CALIBRATION_LASTS = Interval(months=3)


class Gap(NamedTuple):
    """Something that is missing on every day after `after`, unless another record comes."""

    code: str
    record_day: date | None = None  # of the record that it speaks of
    after: date = date.min


@dataclass(frozen=True)
class Evidence:
    """The days of the records that count, up to the end of the time that a budget speaks of."""

    installed_on: date
    calibrations: Sequence[date]  # of this installation, oldest first
    calibration_interval: Interval | None
    last_lack_of_fit: date | None
    year_start: date | None = None  # of a yearly review
    removed_on: date | None = None

    def gaps(self) -> list[Gap]:
        """Return what is missing, and what will be if no further record comes."""
        return [*self._of_calibrations(), self._of_lack_of_fit()]

    def _of_calibrations(self) -> Iterator[Gap]:
        days, interval = self.calibrations, self.calibration_interval
        # A calibration in the laboratory, directly before, belongs to the year of the installation.
        began_earlier = self.year_start is not None and self.installed_on < self.year_start
        none_in_year = self.year_start and began_earlier and days and days[-1] < self.year_start
        if not days or (none_in_year and not self._was_removed_in_date()):
            yield Gap(NO_CALIBRATION)
            return
        if interval is None:
            return
        if self.year_start and days[0] > interval.after(max(self.installed_on, self.year_start)):
            yield Gap(CALIBRATED_LATE, days[0])
        if len(days) == 1:
            yield Gap(NO_DRIFT, days[0], interval.after(days[0]))
        else:
            # A calibration that is merely late still measures the drift. One that is left out altogether does not.
            yield Gap(CALIBRATION_MISSED, days[-1], interval.after(interval.after(days[-1])))

    def _was_removed_in_date(self) -> bool:
        """Tell whether the installation ended before another calibration was due, as by a swap in January."""
        intervals = filter(None, (CALIBRATION_LASTS, self.calibration_interval))
        due_on = min(interval.after(self.calibrations[-1]) for interval in intervals)
        return self.removed_on is not None and self.removed_on <= due_on

    def _of_lack_of_fit(self) -> Gap:
        if self.last_lack_of_fit is None:
            return Gap(NO_LACK_OF_FIT)
        return Gap(LACK_OF_FIT_TOO_OLD, self.last_lack_of_fit, LACK_OF_FIT_LASTS.after(self.last_lack_of_fit))
