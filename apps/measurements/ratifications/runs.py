"""Sets of days, kept and shown as runs of consecutive days."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.utils.translation import gettext as _

RUNS_NAMED = 6


def days_from(first: date, last: date) -> list[date]:
    """Return every day from `first` to `last`, both included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def runs_of(days: Iterable[date]) -> list[tuple[date, date]]:
    """Return the first and last day of each run of consecutive days, in order."""
    runs: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if runs and (day - runs[-1][1]).days == 1:
            runs[-1] = runs[-1][0], day
        else:
            runs.append((day, day))
    return runs


def in_words(days: Iterable[date]) -> str:
    """Name the days, as in "2024-03-01 to 2024-03-04, 2024-03-09". A long list is cut short."""
    runs = runs_of(days)
    named = ", ".join(
        str(first) if first == last else _("%(first)s to %(last)s") % {"first": first, "last": last}
        for first, last in runs[:RUNS_NAMED]
    )
    if rest := sum((last - first).days + 1 for first, last in runs[RUNS_NAMED:]):
        return _("%(days)s and %(count)d more") % {"days": named, "count": rest}
    return named
