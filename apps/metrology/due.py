"""When a check is next due. Days are calendar dates at the site."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from apps.metrology.checks.evaluate import ACTION
from apps.metrology.inputs import Values
from apps.metrology.intervals import Interval
from apps.metrology.methods import CheckSpec

INTERVAL, INSTALLATION, REMEDY = "interval", "installation", "remedy"
BASELINE = "baseline"
_LONGEST_FIT_MONTHS = 36


@dataclass(frozen=True)
class Standing:
    """What is on record for one kind of check."""

    installed_on: date
    last_on: date | None = None
    last_results: Values = field(default_factory=dict)
    done_for_installation: bool = False
    lifetime_days: int | None = None
    # (day, reason) for each failure, repair or change that the check has not yet followed.
    calls: Sequence[tuple[date, str]] = ()


@dataclass(frozen=True)
class NextDue:
    day: date
    reason: str
    notice_days: int = 0


def settles_lifetime(verdict: str, results: Values) -> bool:
    """A lifetime test that failed or is unfinished is no reason to keep a filter longer than an earlier one allowed."""
    return verdict != ACTION and "repeat_within_days" not in results


def _intervals(spec: CheckSpec, standing: Standing) -> list[Interval]:
    if spec.retired:
        return []
    intervals = [spec.interval] if spec.interval else []
    # None follows a failed lack-of-fit test, which earns no more than the short interval.
    months = standing.last_results.get("repeat_within_months", _LONGEST_FIT_MONTHS) or 12
    if months < _LONGEST_FIT_MONTHS:
        intervals.append(Interval(months=months))
    days = (standing.last_results.get("repeat_within_days"), standing.lifetime_days)
    return intervals + [Interval(days=count) for count in days if count]


def next_due(spec: CheckSpec, standing: Standing) -> NextDue | None:
    """The earliest of everything that calls for the check; None when nothing does."""
    candidates = [NextDue(day, reason) for day, reason in standing.calls]
    if spec.at_installation is not None and not standing.done_for_installation:
        wait = spec.at_installation
        candidates.append(NextDue(wait.after(standing.installed_on), INSTALLATION, wait.notice_days))
    for interval in _intervals(spec, standing):
        # A spare owed nothing on the shelf, so nothing is due before it was installed.
        day = max(interval.after(standing.last_on or standing.installed_on), standing.installed_on)
        candidates.append(NextDue(day, INTERVAL, interval.notice_days))
    return min(candidates, key=lambda due: due.day, default=None)
