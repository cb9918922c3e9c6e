"""Working out which ratified days differ from what was ratified."""

from datetime import date

from django.utils import timezone

from apps.analysers.models import Analyser
from apps.core import audit
from apps.measurements.models import Ratification
from apps.measurements.ratifications.fingerprints import fingerprints_of, site_days
from apps.measurements.ratifications.runs import days_from, in_words
from apps.measurements.ratifications.selectors import in_force
from apps.measurements.services import data_alerts


def review(analyser: Analyser, first: date, last: date) -> None:
    """Compare the ratified days in this period with their stored hours. The caller holds the analyser's lock."""
    ratifications = list(in_force(first, last).filter(analyser=analyser, fingerprints__isnull=False))
    if not ratifications:
        return
    first = max(first, min(ratification.first_day for ratification in ratifications))
    last = min(last, max(ratification.last_day for ratification in ratifications))
    days = site_days(analyser, first, last)
    current = {day: fingerprints_of(days[day]) for day in days_from(first, last)}
    changed = [_update(ratification, current) for ratification in ratifications]
    if any(changed):
        data_alerts.reconcile(analyser)


def _update(ratification: Ratification, current: dict[date, dict[str, str]]) -> bool:
    """Store the ratification's lapsed days, and say whether they have changed."""
    before = set(ratification.lapsed_days)
    lapsed, fingerprints = before - current.keys(), ratification.fingerprints or {}
    for day in current.keys() & ratification.days:
        ratified = fingerprints[str(day)]
        # A site that the day has gained since is simply not ratified. A day without fingerprints lapsed before
        # they were kept, so nothing can restore it.
        if not ratified or not ratified.items() <= current[day].items():
            lapsed.add(day)
    if lapsed == before:
        return False
    if lapsed - before:
        action, reason = "ratification.lapsed", f"The data of {in_words(lapsed - before)} changed."
    else:
        action, reason = "ratification.restored", f"The data of {in_words(before - lapsed)} are as ratified again."
    lapsed_at = (ratification.lapsed_at or timezone.now()) if lapsed else None
    audit.change(None, action, ratification, reason, lapsed_runs=Ratification.as_runs(lapsed), lapsed_at=lapsed_at)
    return True
