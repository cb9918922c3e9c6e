"""Managers' decisions as inputs of reports: flags, rulings, ratifications and the closing of failures.

Rulings and closures are found by when they were made. So AirQA can move the bounds of a doubt, or copy an old decision
to another table in an upgrade, without outdating anything; what that does to the data shows in the hourly values.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations.models import Closure, NonConformity
from apps.core import audit
from apps.core.models import AuditEvent
from apps.core.rest.fields import parse_instant
from apps.faults.models import Ruling, Stretch, SuspectPeriod
from apps.faults.selectors import with_force
from apps.measurements.models import FlaggedSpan, Ratification
from apps.reports.inputs.history import Change, Input, events_about, events_after, listing, page_of
from apps.reports.models import Report
from apps.reports.sources import cited


def rulings_on(analyser: Analyser, start: datetime, end: datetime) -> QuerySet[Ruling]:
    """Return the rulings on the analyser's data of this time, also those that were replaced or no longer apply."""
    # One without an end stops with its fault, or where that has gone, with the last period that it was made on.
    reaching = Stretch.objects.filter(ruling=OuterRef("pk")).exclude(end__lte=start)
    periods = SuspectPeriod.objects.filter(installation=OuterRef("installation"), failed_at=OuterRef("failed_at"))
    lasts = Q(end__gt=start) | (Q(end=None) & (Exists(reaching) | Exists(periods.exclude(end__lte=start))))
    rulings = with_force(Ruling.objects.filter(lasts, analyser=analyser, start__lt=end))
    return rulings.select_related("analyser", "decided_by").order_by("start", "pk")


def flags_on(analyser: Analyser, start: datetime, end: datetime) -> QuerySet[FlaggedSpan]:
    """Return the flags on the analyser's data of this time, lifted ones too."""
    flags = FlaggedSpan.objects.filter(analyser=analyser, start__lt=end, end__gt=start)
    return flags.select_related("analyser", "set_by").order_by("start", "pk")


def ratifications_of(analyser: Analyser, start: datetime, end: datetime, zone: tzinfo) -> QuerySet[Ratification]:
    """Return the ratifications of any day in this time, lapsed and withdrawn ones too. `zone` is the standard time."""
    first, last = start.astimezone(zone).date(), (end - timedelta.resolution).astimezone(zone).date()
    ratifications = Ratification.objects.filter(analyser=analyser, first_day__lte=last, last_day__gte=first)
    return ratifications.select_related("analyser", "ratified_by").order_by("first_day", "pk")


def _span(record: FlaggedSpan | Ruling, verdict: object, zone: tzinfo) -> str:
    first = record.start.astimezone(zone).date()
    last = (record.end - timedelta.resolution).astimezone(zone).date() if record.end else _("an open end")
    days = str(first) if first == last else _("%(first)s to %(last)s") % {"first": first, "last": last}
    return f"{record.analyser}, {days} ({str(verdict).lower()})"


def flag_changes(report: Report, analyser: Analyser, start: datetime, end: datetime, zone: tzinfo) -> Iterator[Change]:
    return Input(
        _("Flag"),
        flags_on(analyser, start, end),
        counts=lambda flag: flag.lifted_at is None,
        name=lambda flag: _span(flag, flag.badge, zone),
        added=_("Data were flagged: %(names)s."),
        removed=_("A flag was lifted: %(names)s."),
    ).changes(report)


def ruling_changes(
    report: Report, analyser: Analyser, start: datetime, end: datetime, zone: tzinfo
) -> Iterator[Change]:
    if rulings := list(rulings_on(analyser, start, end).filter(decided_at__gt=report.as_of)):
        names = dict.fromkeys(_span(ruling, ruling.get_decision_display(), zone) for ruling in rulings)
        yield Change(
            _("A manager ruled on data in doubt: %s.") % listing(list(names)),
            reverse("analyser-data", args=[analyser.code]),
        )


def ratification_changes(
    report: Report, ratifications: QuerySet[Ratification], hours_changed: bool
) -> Iterator[Change]:
    """Name those that were made or withdrawn, have lapsed, or count again."""
    sentences = {
        "ratification.added": _("Data were ratified: %s."),
        "ratification.withdrawn": _("A ratification was withdrawn: %s."),
        "ratification.lapsed": _("Ratified days have lapsed: %s."),
        "ratification.restored": _("Lapsed days count as ratified again: %s."),
    }
    events = [event for part in events_about(ratifications, events_after(report)) for event in part]
    if not hours_changed:
        # Then any days that lapsed one by one lie outside the report, or have been restored.
        events = [event for event in events if event.action == "ratification.added" or not _is_by_day(event)]
    for action, sentence in sentences.items():
        if ids := [event.object_id for event in events if event.action == action]:
            yield Change(sentence % listing([str(ratification) for ratification in ratifications.filter(pk__in=ids)]))


def _is_by_day(event: AuditEvent) -> bool:
    """Tell whether the event is about single days. Under release 0.1 a ratification lapsed as a whole."""
    return "lapsed_runs" in (event.after or {})


def closure_changes(report: Report) -> Iterator[Change]:
    """Name the report's failures that a manager has closed since, or whose earlier remedy was entered late.

    A remedy that was made after the issue is news, not a correction, and so leaves the report as it stands.
    """
    decided = Q(closure__closed_at__gt=report.as_of)
    entered_late = Q(remedy__performed_at__lt=report.as_of, remedy__received_at__gt=report.as_of)
    if closed := list(cited(report, NonConformity.objects.filter(decided | entered_late)).order_by("pk")):
        names = [str(failure) for failure in closed]
        yield Change(_("A non-conformity that it lists has been closed: %s.") % listing(names), page_of(closed))
    withdrawals = audit.removals(Closure).filter(link__position__gt=report.trail_position)
    known = [row for event in withdrawals if (row := event.before) and parse_instant(row["closed_at"]) <= report.as_of]
    failures = NonConformity.objects.filter(pk__in=[row["nonconformity"] for row in known if row["nonconformity"]])
    if known and (reopened := list(cited(report, failures).order_by("pk"))):
        text = _("The closure of a non-conformity that it lists has been withdrawn: %s.")
        yield Change(text % listing([str(failure) for failure in reopened]), page_of(reopened))
