"""Ratifying days, and withdrawing a ratification."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import show_time
from apps.measurements.clock import standard_time
from apps.measurements.models import Day, FlaggedSpan, Ratification
from apps.measurements.ratifications.fingerprints import SiteDay, fingerprints_of, site_days
from apps.measurements.ratifications.runs import days_from, in_words
from apps.measurements.services import data_alerts
from apps.measurements.services.freshness import ensure_fresh
from apps.metrology.errors import InputError
from apps.metrology.series.flags import Flag

EARLIEST_DAY = date(1980, 1, 1)
ONE_HOUR = timedelta(hours=1)


def last_day_over(analyser: Analyser) -> date:
    """Return yesterday, in the standard time of the site where the analyser stands or last stood."""
    stay = analyser.installations.select_related("site").last()
    return timezone.now().astimezone(standard_time(stay.site if stay else None)).date() - timedelta(days=1)


def ratify(actor: User | None, analyser: Analyser, first_day: date, last_day: date, note: str = "") -> Ratification:
    """Ratify those of the days on which the analyser was installed. Nothing in them may be left to decide."""
    if not EARLIEST_DAY <= first_day <= last_day <= last_day_over(analyser):
        raise InputError("last_day", _("Give a period of days that are over, with the first before the last."))
    # A long recomputation goes in steps here. Under the lock, only what has come in since is left to do.
    ensure_fresh(analyser)
    with transaction.atomic():
        analyser = lock_one(analyser)
        ensure_fresh(analyser)
        days = _installed_days(analyser, first_day, last_day)
        in_order = sorted((part for parts in days.values() for part in parts), key=lambda part: part.start)
        _require_decided(analyser, in_order)
        if not Day.objects.filter(analyser=analyser, date__range=(min(days), max(days))).exists():
            raise InputError("", _("There are no readings in this period."))
        ratification = Ratification(
            analyser=analyser,
            site_id=next(part.site_id for part in in_order if part.installed.any()),
            first_day=min(days),
            last_day=max(days),
            note=note,
            ratified_by=actor,
            fingerprints={str(day): fingerprints_of(parts) for day, parts in sorted(days.items())},
        )
        audit.save(actor, ratification, note)
        data_alerts.reconcile(analyser)
    return ratification


def left_out(ratification: Ratification, first_day: date, last_day: date) -> list[str]:
    """Return a warning if the ratification covers fewer days than were asked for."""
    missing = set(days_from(first_day, last_day)) - ratification.days
    text = _("Left out, because %(code)s was not installed then: %(days)s.")
    return [text % {"code": ratification.analyser.code, "days": in_words(missing)}] if missing else []


def _installed_days(analyser: Analyser, first: date, last: date) -> dict[date, list[SiteDay]]:
    every_day = site_days(analyser, first, last)
    days = {day: parts for day, parts in every_day.items() if any(part.installed.any() for part in parts)}
    if not days:
        text = _("%s was not installed on any of these days. Choose other days, or correct its installation.")
        raise InputError("", text % analyser.code)
    return days


def _require_decided(analyser: Analyser, days: Sequence[SiteDay]) -> None:
    start, end = days[0].start, days[-1].end
    if doubt := data_alerts.undecided(analyser).filter(start__lt=end).exclude(end__lte=start).first():
        raise InputError("", _("First decide on the suspect data in this period: %s.") % doubt)
    if batch := data_alerts.in_conflict(analyser).filter(first_end__lte=end, last_end__gt=start).first():
        raise InputError("", _("First decide on the conflicts of batch %d.") % batch.pk)
    if hour := _first_hour_in_doubt(analyser, days):
        text = _("The hour from %s is suspect because of a fault. First decide on that fault's data.")
        raise InputError("", text % show_time(hour, hour.tzinfo))


def _first_hour_in_doubt(analyser: Analyser, days: Sequence[SiteDay]) -> datetime | None:
    """Find a suspect hour that no manager's flag explains. A reading across midnight can carry a doubt into a day."""
    flags = analyser.flaggedspan_set.filter(kind=FlaggedSpan.Kind.SUSPECT, lifted_at=None)
    flagged = list(flags.values_list("start", "end"))
    for day in days:
        for index in np.flatnonzero(day.flags & int(Flag.SUSPECT)).tolist():
            hour = day.start + index * ONE_HOUR
            # A flag takes in whole readings, which may reach an hour beyond it.
            if not any(start - ONE_HOUR < hour + ONE_HOUR and hour < end + ONE_HOUR for start, end in flagged):
                return hour
    return None


@transaction.atomic
def withdraw(actor: User | None, ratification: Ratification, reason: str) -> Ratification:
    """Set the ratification aside. It stays on file, and its days no longer count as ratified because of it."""
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    analyser = lock_one(ratification.analyser_id)
    ratification.refresh_from_db()
    if ratification.withdrawn_at:
        raise Conflict("", _("This ratification has been withdrawn already."))
    withdrawal = {"withdrawn_at": timezone.now(), "withdrawn_by": actor, "withdrawal_reason": reason}
    audit.change(actor, "ratification.withdrawn", ratification, reason, **withdrawal)
    data_alerts.reconcile(analyser)
    return ratification
