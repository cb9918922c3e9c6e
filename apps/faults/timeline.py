"""A fault's story in order of time: its checks, the log book, and what managers have decided."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from uuid import UUID

from django.db.models import Min, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.parts import Viewpoint
from apps.calibrations.models import Check, Closure, LogEntry, NonConformity, Verdict
from apps.calibrations.presentation import headline
from apps.calibrations.selectors import checks_for, log_for, nonconformities_for
from apps.core import audit
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.faults import selectors
from apps.faults.models import Fault, Ruling
from apps.faults.parts import ruling_as_seen
from apps.metrology.consequences.facts import CORRECT

# A fault that comes and goes for months is shown by its beginning and its end.
EVENTS_AT_EACH_END = 30


@dataclass(frozen=True)
class Event:
    at: datetime
    badge: Badge
    title: str
    url: str = ""
    lines: Sequence[str] = ()
    # Like checks in a row are one event. This is the last of them.
    last: Check | None = None

    @property
    def last_figures(self) -> str:
        return headline(self.last.evaluation) if self.last else ""


def _span(fault: Fault) -> tuple[datetime, datetime]:
    onset = fault.periods.filter(void=False).aggregate(first=Min("onset"))["first"]
    return min(onset or fault.opened_at, fault.opened_at), fault.closed_at or timezone.now()


def _badge_of(check: Check, fault: Fault, own: bool, remedies: set[UUID | None]) -> Badge:
    if check.pk in remedies:
        return Badge(GOOD, _("Remedy"))
    if not check.is_current:
        return check.badge
    if check.verdict == Verdict.ACTION:
        return Badge(BAD, _("Failed"))
    if check.shows_nothing:
        return check.badge
    if own:
        return Badge(PLAIN, _("No longer fails"))
    return Badge(GOOD, _("Last good check")) if check.performed_at < fault.opened_at else check.badge


def _checks(user: User, fault: Fault, failures: Sequence[NonConformity]) -> Iterator[Event]:
    own = {failure.record_id for failure in failures}
    # With a malfunction in it, a fault has two: the calibration, and the zero and span check after that.
    remedies = {fault.remedy_id, *(failure.remedy_id for failure in failures)}
    kinds = {fault.kind, fault.remedy_kind, *(failure.record.kind for failure in failures)}
    around = Q(analyser__in=fault.analysers.all(), kind__in=kinds, performed_at__range=_span(fault))
    around &= Q(state=Check.State.CURRENT) & ~Q(verdict=Verdict.ACTION)
    if fault.state == Fault.State.VOID:
        around = Q(pk=None)
    checks = checks_for(user).filter(around | Q(nonconformity__fault=fault) | Q(pk__in=remedies - {None})).reverse()

    def sort(check: Check) -> tuple[object, ...]:
        return check.kind, check.analyser_id, _badge_of(check, fault, check.pk in own, remedies)

    for _sort, alike in groupby(checks, sort):
        first, *rest = alike
        title = f"{first.label}, {first.analyser.code}"
        # One that was judged again shows the figures with which it failed.
        failing = first.evaluations.filter(verdict=Verdict.ACTION).last() if first.pk in own else None
        lines = [headline(failing or first.evaluation), first.withdrawal_reason]
        if rest:
            title = _("%(title)s: %(count)d in a row") % {"title": title, "count": len(rest) + 1}
        badge = _badge_of(first, fault, first.pk in own, remedies)
        yield Event(first.performed_at, badge, title, first.get_absolute_url(), lines, rest[-1] if rest else None)


def _entries(user: User, fault: Fault) -> Iterator[Event]:
    instruments = fault.analysers.values("instrument")
    concerned = Q(analyser__instrument__in=instruments) | Q(analyser=None, site=fault.site_id)
    during = concerned & Q(performed_at__range=_span(fault), state=LogEntry.State.CURRENT)
    for entry in log_for(user).filter(during | Q(fault=fault)).exclude(state=LogEntry.State.SUPERSEDED):
        tone = WARN if entry.kind == LogEntry.Kind.MALFUNCTION else INFO
        badge = Badge(tone, entry.get_kind_display()) if entry.is_current else Badge(PLAIN, entry.get_state_display())
        title = _("Log book, %s") % (entry.analyser or entry.site)
        yield Event(entry.performed_at, badge, title, entry.get_absolute_url(), [entry.text])


def _closures(user: User, fault: Fault) -> Iterator[Event]:
    own = Q(nonconformity__in=nonconformities_for(user).filter(fault=fault))
    closures = Closure.objects.filter(own | Q(malfunction__in=log_for(user).filter(fault=fault)))
    for at, name, reason in {
        (row.closed_at, row.closed_by, row.reason) for row in closures.select_related("closed_by")
    }:
        yield Event(at, Badge(GOOD, _("Closed")), _("Closed without a remedy by %s") % name, lines=[reason])


def _withdrawn_closures(user: User, fault: Fault) -> Iterator[Event]:
    """Only the audit trail holds these. A fault with several causes had one closure for each."""
    causes = (nonconformities_for(user).filter(fault=fault), log_for(user).filter(fault=fault))
    ids = {str(pk) for rows in causes for pk in rows.values_list("pk", flat=True)}
    withdrawn = {
        (closure["closed_at"], closure["reason"], event.reason): event
        for event in audit.removals(Closure)
        if (closure := event.before) and str(closure["nonconformity"] or closure["malfunction"]) in ids
    }
    for (_closed_at, closed_because, reason), event in withdrawn.items():
        lines = [reason, _("It had been closed with the reason: %s") % closed_because]
        yield Event(event.at, Badge(PLAIN, _("Withdrawn")), _("Closure withdrawn by %s") % event.actor, lines=lines)


def rulings_of(user: User, fault: Fault) -> list[Ruling]:
    """Return every ruling that was made on the fault's data, including those that no longer hold."""
    causes = set(fault.periods.values_list("cause", flat=True))
    in_force = set(fault.stretches.values_list("ruling", flat=True))
    candidates = selectors.rulings_for(user).filter(analyser__in=fault.periods.values("analyser"))
    rulings = [ruling for ruling in candidates if ruling.pk in in_force or not causes.isdisjoint(ruling.causes)]
    viewpoint = Viewpoint.of(user)
    return [ruling_as_seen(viewpoint, ruling) for ruling in rulings]


def _rulings(user: User, fault: Fault) -> Iterator[Event]:
    rulings = rulings_of(user, fault)
    in_force = set(fault.stretches.values_list("ruling", flat=True))
    standing = set(fault.periods.filter(void=False).values_list("cause", flat=True))
    shown = set()
    for ruling in rulings:
        # Release 0.1 stored one decision once for each failed check, and the figures with only one of them.
        sameness = ruling.analyser_id, ruling.span, ruling.decision, ruling.reason, ruling.decided_at.date()
        if sameness in shown or (ruling.decision == CORRECT and not (ruling.has_figures or ruling.follow_checks)):
            continue
        shown.add(sameness)
        replacing = [later for later in rulings if ruling.pk in later.replaces]
        badge = ruling.badge
        lines = [ruling.bounds, ruling.reason, ruling.correction]
        if ruling.pk not in in_force:
            badge = Badge(PLAIN, _("Replaced") if replacing else _("No longer applies"))
            lines.insert(0, f"{ruling.get_decision_display()}.")
        elif replacing:
            lines.append(_("A later ruling has replaced a part of it."))
        if ruling.pk in in_force and not standing.issuperset(ruling.causes):
            lines.append(_("A failure that it rested on has since been corrected, withdrawn or judged again."))
        names = {"code": ruling.analyser, "by": ruling.decided_by or "AirQA"}
        yield Event(ruling.decided_at, badge, _("Ruling on the data of %(code)s, by %(by)s") % names, lines=lines)


def events_of(user: User, fault: Fault) -> tuple[list[Event], int, list[Event]]:
    """Return the first events, how many are left out after those, and the last ones."""
    failures = list(nonconformities_for(user).filter(fault=fault))
    events = [*_checks(user, fault, failures), *_entries(user, fault), *_closures(user, fault), *_rulings(user, fault)]
    events += _withdrawn_closures(user, fault)
    events.sort(key=lambda event: event.at)
    if (left_out := len(events) - 2 * EVENTS_AT_EACH_END) <= 0:
        return events, 0, []
    return events[:EVENTS_AT_EACH_END], left_out, events[-EVENTS_AT_EACH_END:]
