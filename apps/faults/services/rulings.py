"""Ruling on the data that a fault puts in doubt (9.6.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import product

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.services import lock_by_id
from apps.calibrations.models import IS_EVIDENCE, Check, Verdict
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import CLOCK_SLACK, show_time
from apps.faults import following, selectors
from apps.faults.models import Ruling, Stretch, SuspectPeriod
from apps.metrology.consequences.facts import CORRECT, KEEP
from apps.metrology.consequences.spans import Span, hull
from apps.metrology.errors import InputError


@dataclass(frozen=True)
class Order:
    """This is what a manager has decided. Without `start` and `end` it covers all the data in question."""

    decision: str
    reason: str
    zero_offset: float = 0
    span_error_percent: float = 0
    gradual: bool = True
    follow_checks: bool = False
    start: datetime | None = None
    end: datetime | None = None
    # A later passed check at which the doubt ends: the decision holds up to it, and the data after it are kept.
    ends_at_check: Check | None = None


@dataclass(frozen=True)
class Seen:
    """This is how things stood when the manager looked. Whatever is given here must still hold."""

    version: int | None = None
    span: Span | None = None  # of the period
    extent: Span | None = None  # of all the fault's data at the installation
    failures: int | None = None


def periods_with(period: SuspectPeriod) -> list[SuspectPeriod]:
    """Return the periods of the same fault at the same installation, in the order of their failures."""
    same = SuspectPeriod.objects.filter(fault=period.fault_id, installation=period.installation_id, void=False)
    return list(same.select_related("nonconformity__record").order_by("failed_at", "pk"))


def stretches_with(period: SuspectPeriod) -> list[Stretch]:
    same = Stretch.objects.filter(fault=period.fault_id, installation=period.installation_id)
    return list(same.select_related("ruling"))


def extent_of(period: SuspectPeriod) -> Span | None:
    """Return the time that can be ruled on. An earlier ruling may reach further than the fault now does."""
    spans = [stretch.span for stretch in stretches_with(period)]
    return hull(spans) if spans else None


def later_passes(period: SuspectPeriod) -> list[Check]:
    """Return the checks at which the doubt can end: those that passed after the last failure, before the remedy."""
    periods = periods_with(period)
    if (failure := next((other.failure for other in reversed(periods) if other.failure), None)) is None:
        return []
    later = Check.objects.filter(analyser=failure.analyser_id, kind=failure.kind).filter(IS_EVIDENCE)
    # A baseline is compared with nothing, so it does not show that the analyser is back where it was.
    later = later.filter(verdict=Verdict.PASS, performed_at__gt=max(periods[-1].failed_at, periods[-1].start))
    return list(later.filter(performed_at__lt=max(other.span.end for other in periods)).select_related("site"))


def _check_order(order: Order) -> None:
    if order.decision not in Ruling.Decision.values:
        raise InputError("decision", _("Choose keep, correct or reject."))
    if not order.reason.strip():
        raise InputError("reason", _("Say why."))
    if order.decision != CORRECT or order.follow_checks:
        return
    if not (order.zero_offset or order.span_error_percent):
        raise InputError("span_error_percent", _("A correction needs an error at zero or at span."))
    if not -50 <= order.span_error_percent <= 100:
        raise InputError("span_error_percent", _("An error outside -50 % to 100 % is past correcting."))


def _check_seen(period: SuspectPeriod, periods: Sequence[SuspectPeriod], extent: Span, seen: Seen) -> None:
    if seen.version not in (None, selectors.version_of(period.fault_id, period.installation_id)):
        text = _("Someone has ruled on these data since you opened them. Read that ruling, then decide again.")
        raise Conflict("version", text)
    for now, then in ((period.span, seen.span), (extent, seen.extent)):
        if then and (now.start < then.start or min(now.end, timezone.now()) > then.end):
            raise Conflict("", _("The period has grown since you opened it. Look at it again, then decide."))
    if seen.failures not in (None, len(periods)):
        raise Conflict("", _("The failed checks have changed since you opened this. Look at them, then decide."))


def _part(period: SuspectPeriod, order: Order, whole: Span) -> Span:
    """Return the time that the order names. It may overhang the data in question, but not miss them."""
    end = order.ends_at_check.performed_at if order.ends_at_check else order.end
    if order.ends_at_check and order.ends_at_check not in later_passes(period):
        raise InputError("ends_at_check", _("Choose a check of the same kind that passed after the last failure."))
    for name, at in (("from", order.start), ("to", order.end)):
        if at and at > timezone.now() + CLOCK_SLACK:
            raise InputError(name, _("This lies in the future. Without an end, the ruling holds until the remedy."))
    if order.start and end and end <= order.start:
        raise InputError("to", _("Must be after the start."))
    if (part := whole.within(Span.of(order.start or whole.start, end))).is_empty:
        until = show_time(whole.end, period.zone) if whole.ended_at else _("now")
        names = {"start": show_time(whole.start, period.zone), "end": until}
        text = _("This lies outside the data that the fault bears on, from %(start)s to %(end)s.") % names
        raise InputError("from" if order.start and order.start >= whole.end else "to", text)
    return part


def _store(
    manager: User | None,
    period: SuspectPeriod,
    order: Order,
    span: Span,
    seen_periods: Sequence[SuspectPeriod],
    figures_of: SuspectPeriod,
) -> Ruling:
    causes = [seen.cause for seen in seen_periods]
    earlier = Ruling.objects.filter(analyser=period.analyser_id)
    in_force = {stretch.ruling_id for stretch in stretches_with(period)}
    whole_fault = len(seen_periods) >= len(periods_with(period))
    replaced = [
        ruling.pk
        for ruling in earlier
        if ruling.span.overlaps(span) and (set(ruling.causes) & set(causes) or (whole_fault and ruling.pk in in_force))
    ]
    onset = figures_of.onset or figures_of.start
    if span.start < figures_of.start:  # It covers earlier failures too, and the error built up from before those.
        onset = min(seen.onset or seen.start for seen in (figures_of, *seen_periods))
    onset = min(onset, span.start)  # An earlier ruling may reach further back than the fault now does.
    correction: dict[str, float] = {}
    if order.decision == CORRECT:
        fixed = {
            "zero_offset": order.zero_offset,
            "span_error_percent": order.span_error_percent,
            "gradual": order.gradual,
        }
        correction = {"follow_checks": True} if order.follow_checks else fixed
    fault, failure = period.fault, figures_of.nonconformity
    routine = period.analyser.method.routine_check
    ruling = Ruling(
        analyser=period.analyser,
        installation=period.installation,
        site=period.site,
        start=span.start,
        end=span.ended_at,
        decision=order.decision,
        reason=order.reason,
        decided_by=manager,
        replaces=replaced,
        failure=figures_of.failure,
        onset=onset,
        failed_at=figures_of.failed_at,
        causes=causes,
        bears_on=fault.bears_on if fault else "",
        remedy_kind=failure.remedy_kind if failure else routine.remedy_kind if routine else "",
        **correction,
    )
    return audit.save(manager, ruling, order.reason)


@transaction.atomic
def decide(
    manager: User | None, period: SuspectPeriod, order: Order, seen: Seen | None = None, whole_fault: bool = True
) -> Ruling:
    """Rule on a fault's data at the period's installation, in place of any earlier ruling on the same time.

    Without `whole_fault`, rule only on the period and on those of the failures in a row with it, which share its start.
    """
    _check_order(order)
    (analyser,) = lock_by_id([period.analyser_id])
    period.refresh_from_db()
    period.analyser, periods, extent = analyser, periods_with(period), extent_of(period)
    whole_fault = whole_fault or not periods  # All that is left here is an earlier ruling.
    if extent is None or (period.void and not whole_fault):
        raise Conflict("", _("The failed check no longer bears on these data, so there is nothing to decide."))
    _check_seen(period, periods, extent, seen or Seen())
    following_checks = order.decision == CORRECT and order.follow_checks
    if following_checks:
        extent = following.from_its_baseline(period, periods or [period], extent)
    if whole_fault:
        span = _part(period, order, extent)
        # Fixed figures are those of the last failure within the time that they correct.
        checked = [other for other in periods if other.nonconformity_id] or periods or [period]
        figures_of = next((other for other in reversed(checked) if other.failed_at <= span.end), checked[0])
    else:
        periods = [other for other in periods if other.span == period.span]
        span, figures_of = period.span, period
    if following_checks:
        following.require_gains(period, span)
    ruling = _store(manager, period, order, span, periods or [period], figures_of)
    if order.ends_at_check:
        _store(manager, period, Order(KEEP, order.reason), Span(span.end, extent.end), periods, figures_of)
    changes.changed(manager, [analyser])
    period.refresh_from_db()
    return ruling


@transaction.atomic
def decide_everywhere(manager: User | None, period: SuspectPeriod, order: Order, seen: Seen) -> list[Ruling]:
    """Rule alike on the fault's data at every other installation that still has data in doubt."""
    in_doubt = Stretch.objects.filter(fault=period.fault_id, ruling=None).exclude(installation=period.installation_id)
    lock_by_id([period.analyser_id, *in_doubt.values_list("analyser", flat=True)])
    rulings = [decide(manager, period, order, seen)]
    start = order.start or datetime.min.replace(tzinfo=UTC)
    parts = [(Span.of(start, order.end), order)]
    if order.ends_at_check:
        passed_at = order.ends_at_check.performed_at
        parts = [(Span(start, passed_at), order), (Span(passed_at), Order(KEEP, order.reason))]
    for stretch, (part, its_order) in product(list(in_doubt), parts):
        # Only what is in doubt there, so that no ruling is replaced which the manager has not been shown.
        if (within := stretch.span.within(part)).is_empty:
            continue
        there = SuspectPeriod.objects.filter(fault=stretch.fault_id, installation=stretch.installation_id, void=False)
        other = there[0]
        if its_order.decision == CORRECT and order.zero_offset and other.analyser.standard != period.analyser.standard:
            raise InputError("zero_offset", _("An error at zero is in one analyser's unit. Correct each by itself."))
        bounded = replace(its_order, start=within.start, end=within.ended_at, ends_at_check=None)
        rulings.append(decide(manager, other, bounded))
    return rulings
