"""Whether checks were done on time: `due` played back over a period. Days are calendar dates at the site.

A day is overdue when, by what had happened before it began, the check was due on an earlier day.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise

from apps.metrology.due import NextDue, Standing, next_due
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Done:
    day: date
    results: Values = field(default_factory=dict)
    for_installation: bool = True  # late enough to count as the test at this installation


@dataclass(frozen=True)
class Call:
    """A failure, repair or change that makes the check due on its day."""

    day: date
    reason: str
    answered_on: date | None = None


@dataclass(frozen=True)
class Past:
    """What happened to one kind of check. Whatever is dated is in order."""

    installed_on: date
    done: Sequence[Done] = ()
    calls: Sequence[Call] = ()
    specs: Sequence[tuple[date, CheckSpec]] = ()  # the day on which each replaced the one before
    lifetimes: Sequence[tuple[date, int | None]] = ()
    # The days on which it went out of service and came back. The day of its return is not yet overdue.
    outages: Sequence[tuple[date, date | None]] = ()

    def turning_days(self) -> set[date]:
        days = {one.day for one in self.done} | {day for day, _value in (*self.specs, *self.lifetimes)}
        spans = [*self.outages, *((call.day, call.answered_on) for call in self.calls)]
        return days | {day for span in spans for day in span if day}


@dataclass(frozen=True)
class Gap:
    """Overdue from `first` to `last`, both included, for what was `due`."""

    first: date
    last: date
    due: NextDue

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


def _within(day: date, after: date, through: date | None) -> bool:
    return after < day and (through is None or day <= through)


def spec_at_start_of(day: date, original: CheckSpec, past: Past) -> CheckSpec:
    return next((spec for since, spec in reversed(past.specs) if since < day), original)


def due_at_start_of(day: date, spec: CheckSpec, past: Past) -> NextDue | None:
    if any(_within(day, *outage) for outage in past.outages):
        return None
    count = bisect_left(past.done, day, key=lambda one: one.day)
    last = past.done[count - 1] if count else None
    standing = Standing(
        installed_on=past.installed_on,
        last_on=last.day if last else None,
        last_results=last.results if last else {},
        done_for_installation=bool(last and last.for_installation),
        lifetime_days=next((value for since, value in reversed(past.lifetimes) if since < day), None),
        calls=[(call.day, call.reason) for call in past.calls if _within(day, call.day, call.answered_on)],
    )
    return next_due(spec_at_start_of(day, spec, past), standing)


def due_now(spec: CheckSpec, past: Past) -> NextDue | None:
    """Return what is due once everything on record has happened."""
    return due_at_start_of(date.max, spec, past)


def gaps(spec: CheckSpec, past: Past, first: date, last: date) -> list[Gap]:
    """The overdue days from `first` to `last`. What is due changes only on the day after something happened."""
    if last < first:
        return []
    starts = sorted({first, last + DAY} | {day + DAY for day in past.turning_days() if first <= day < last})
    found: list[Gap] = []
    for start, after in pairwise(starts):
        due = due_at_start_of(start, spec, past)
        if due is None or due.day + DAY >= after:
            continue
        if found and found[-1].due.day == due.day and found[-1].last + DAY == start:
            found[-1] = replace(found[-1], last=after - DAY)
        else:
            found.append(Gap(max(start, due.day + DAY), after - DAY, due))
    return found
