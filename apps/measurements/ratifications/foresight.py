"""Telling people, before they save, which ratified days their change would lapse."""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Self

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.core.registry import SideEffect
from apps.measurements.clock import midnight, standard_time
from apps.measurements.ratifications.runs import days_from, in_words, runs_of
from apps.measurements.ratifications.selectors import in_force, ratified_days, stored_ratified_days
from apps.measurements.services.freshness import Period

# So many ratified days are worked out at once, under the lock. More of them are left to the job.
EXACT_DAYS = 45


def days_touched(analyser: Analyser, days: set[date], periods: Iterable[Period]) -> set[date]:
    """Return those of the days that the periods reach into, at any site where the analyser has been."""
    if not days:
        return set()
    zones = {standard_time(stay.site) for stay in analyser.installations.select_related("site")}
    earliest, latest = min(days), max(days)
    touched: set[date] = set()
    for start, end in periods:
        for zone in zones or {standard_time(None)}:
            first = max(start.astimezone(zone).date(), earliest) if start else earliest
            last = min((end - timedelta(microseconds=1)).astimezone(zone).date(), latest) if end else latest
            touched.update(days_from(first, last))
    return touched & days


@transaction.atomic
def _work_out(analyser_id: int, days: set[date]) -> None:
    from apps.measurements.services.days import recompute  # It loads NumPy, which most commands never need.

    analyser, utc = lock_one(analyser_id), standard_time(None)
    for first, last in runs_of(days):
        # The margin takes in these days in every time zone.
        start, end = midnight(first - timedelta(days=1), utc), midnight(last + timedelta(days=2), utc)
        recompute(analyser, start.timestamp(), end.timestamp())


@dataclass
class _Change:
    """This holds what a form's save has marked as stale for one analyser."""

    analyser: Analyser
    ratified_before: set[date]
    periods: list[Period] = field(default_factory=list)

    def in_words(self) -> str | None:
        touched = days_touched(self.analyser, self.ratified_before, self.periods)
        if len(touched) > EXACT_DAYS:
            days, text = touched, _("Up to %(count)d ratified days of %(code)s lapse, if their data change: %(days)s.")
        else:
            if touched:
                _work_out(self.analyser.pk, touched)
            days = self.ratified_before - stored_ratified_days(self.analyser)
            text = ngettext(
                "%(count)d ratified day of %(code)s lapses: %(days)s.",
                "%(count)d ratified days of %(code)s lapse: %(days)s.",
                len(days),
            )
        return text % {"count": len(days), "code": self.analyser.code, "days": in_words(days)} if days else None


_changes: ContextVar[dict[int, _Change] | None] = ContextVar("changes_of_the_form", default=None)


class LapsingDays(SideEffect):
    """Watches a form's save for changes to ratified days."""

    def is_possible(self) -> bool:
        return in_force().exists()

    def __enter__(self) -> Self:
        self.changes: dict[int, _Change] = {}
        self.token = _changes.set(self.changes)
        return self

    def __exit__(self, *exception: object) -> None:
        _changes.reset(self.token)

    def warnings(self) -> list[str]:
        changes = [change for _pk, change in sorted(self.changes.items()) if change.ratified_before]
        if lapses := [text for change in changes if (text := change.in_words())]:
            return [*lapses, _("A lapsed day is exported as not verified until a manager ratifies it again.")]
        return []


def note_stale(analyser: Analyser, periods: Sequence[Period]) -> None:
    """Note the periods for the form that is being saved. Without one, have a short lapse raise its alert at once."""
    if (changes := _changes.get()) is not None:
        if analyser.pk not in changes:
            changes[analyser.pk] = _Change(analyser, stored_ratified_days(analyser))
        changes[analyser.pk].periods += periods
        return
    # Most records are of today, which cannot be ratified yet, so they are spared the query.
    zone = standard_time(analyser.site)
    today = midnight(timezone.now().astimezone(zone).date(), zone)
    starts = [start for start, _end in periods if start]
    if len(starts) == len(periods) and min(starts) < today:
        ratified = stored_ratified_days(analyser, first=min(starts).date() - timedelta(days=1))
        if 0 < len(touched := days_touched(analyser, ratified, periods)) <= EXACT_DAYS:
            # The record is stored by then, and the job does the same work, so a failure here is only logged.
            transaction.on_commit(lambda: _work_out(analyser.pk, touched), robust=True)


def overlap_warnings(analyser: Analyser, periods: Iterable[Period]) -> list[str]:
    """Return a warning if the periods of a file that is to be imported reach into ratified days."""
    days = days_touched(analyser, ratified_days(analyser), periods)
    text = _("This file reaches into ratified days of %(code)s: %(days)s. Those whose data it changes will lapse.")
    return [text % {"code": analyser.code, "days": in_words(days)}] if days else []
