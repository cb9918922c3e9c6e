"""Hourly values as an input of reports.

They are worked out from many records and are not in the audit trail, so a report keeps a fingerprint of each day.
"""

import hashlib
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import TypedDict

from django.utils.translation import ngettext

from apps.analysers.models import Analyser
from apps.measurements.aggregates import Row, Series, aggregate
from apps.measurements.exports import Codes
from apps.reports.inputs.history import VALUES_CHANGED, Change, events_after
from apps.reports.models import Report

# A station sends its readings some time after it took them. Those that were merely on their way are not late.
IN_TRANSIT = timedelta(hours=3)


class Fingerprint(TypedDict):
    """Digests by day of the hours that had ended by `until`. Values and codes are apart, to say which changed."""

    until: str
    values: dict[str, str]
    codes: dict[str, str]


def _hours(series: Series, start: datetime, until: datetime) -> list[Row]:
    last_day = max(start, until - timedelta.resolution).astimezone(series.zone).date()
    return [hour for hour in aggregate(series, "hour", start.date(), last_day) if hour.end <= until]


def _digest(parts: list[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _fingerprint(series: Series, hours: list[Row], until: datetime) -> Fingerprint:
    fingerprint, codes = Fingerprint(until=until.isoformat(), values={}, codes={}), Codes(series)
    for day, rows in groupby(hours, key=lambda hour: str(hour.start.date())):
        of_day = list(rows)
        # Nine digits, because adding the same readings in another order may alter the last ones.
        fingerprint["values"][day] = _digest([None if hour.value is None else f"{hour.value:.9g}" for hour in of_day])
        fingerprint["codes"][day] = _digest(
            [
                (codes.validity(hour), codes.verification(hour), f"{hour.capture_percent:.3f}", int(hour.flags))
                for hour in of_day
            ]
        )
    return fingerprint


def take_fingerprint(series: Series, start: datetime, until: datetime, now: datetime) -> Fingerprint:
    """Fingerprint the hours from the midnight `start` to `until`, without the last ones if they are still to come."""
    hours = _hours(series, start, until)
    while hours and hours[-1].end > now - IN_TRANSIT and hours[-1].capture_percent < 100:
        until = hours.pop().start
    return _fingerprint(series, hours, until)


def hour_changes(report: Report, series: Series, start: datetime, until: datetime) -> Iterator[Change]:
    """Say on which days values or codes differ from those that the report was made from."""
    if not report.fingerprint:
        yield from _changes_by_events(report, series, start, until)
        return
    then: Fingerprint = report.fingerprint
    until = datetime.fromisoformat(then["until"])
    now = _fingerprint(series, _hours(series, start, until), until)
    values = [day for day, digest in now["values"].items() if digest != then["values"].get(day)]
    codes = [day for day, digest in now["codes"].items() if digest != then["codes"].get(day) and day not in values]
    if values:
        sentence = ngettext(
            "Hourly values changed on %(first)s.",
            "Hourly values changed on %(count)d days, from %(first)s to %(last)s.",
            len(values),
        )
        yield Change(sentence % {"count": len(values), "first": values[0], "last": values[-1]})
    if codes:
        sentence = ngettext(
            "The codes or data capture of hourly values changed on %(first)s.",
            "The codes or data capture of hourly values changed on %(count)d days, from %(first)s to %(last)s.",
            len(codes),
        )
        yield Change(sentence % {"count": len(codes), "first": codes[0], "last": codes[-1]})


def _changes_by_events(report: Report, series: Series, start: datetime, until: datetime) -> Iterator[Change]:
    """Do without a fingerprint, as for a report of release 0.1. The trail gives the first and last day of a change."""
    events = events_after(report).filter(action=VALUES_CHANGED, object_type=Analyser._meta.label_lower)
    # The day of issue is left out, since the readings of its later hours cannot be told from a change.
    last_day = until.astimezone(series.zone).date() - timedelta(days=1)
    days: list[date] = []
    for stay in series.stays_in(start, until):
        first = max(start, stay.installed_at).astimezone(series.zone).date()
        last = min(last_day, ((stay.removed_at or until) - timedelta.resolution).astimezone(series.zone).date())
        own = events.filter(object_id=str(stay.analyser_id))
        for span in own.values_list("after__first_day", "after__last_day").distinct():
            low, high = max(first, date.fromisoformat(span[0])), min(last, date.fromisoformat(span[1]))
            days += [low, high] if low <= high else []
    if days:
        sentence = ngettext(
            "Hourly values or their codes changed on %(first)s.",
            "Hourly values or their codes changed between %(first)s and %(last)s.",
            len(set(days)),
        )
        yield Change(sentence % {"first": min(days), "last": max(days)})
