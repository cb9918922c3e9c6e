"""The network's own limits and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.methods import get_method
from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.calibrations import requirements
from apps.calibrations.models import Adjustment, Check
from apps.calibrations.signals import adjustments_changed
from apps.core import audit
from apps.core.questions import ask
from apps.metrology.errors import InputError
from apps.metrology.intervals import Interval
from apps.metrology.methods import CheckSpec


@dataclass(frozen=True)
class Wanted:
    """All of one kind's adjustments. What is left out goes back to the network's or the standard's value."""

    interval: Interval | None = None
    limits: dict[str, float] = field(default_factory=dict)
    reason: str = ""  # For what changes. If nothing does, it corrects the reason of all that stay.
    corrected_reasons: dict[str, str] = field(default_factory=dict)  # by criterion; "" is the interval


@transaction.atomic
def adjust(actor: User | None, standard: str, analyser: Analyser | None, kind: str, wanted: Wanted) -> None:
    """For one analyser or, without one, for every analyser of the method. Old verdicts stay as they are."""
    affected = lock(Analyser.objects.filter(standard=standard, **({"pk": analyser.pk} if analyser else {})))
    spec = (requirements.unadjusted(analyser) if analyser else get_method(standard)).check(kind)
    if spec.own and analyser is None:
        raise InputError("standard", _("This is the network's own method. Edit the method itself."))
    scope = {"standard": standard, "analyser": analyser, "kind": kind}
    current = {one.criterion: one for one in Adjustment.objects.filter(**scope, ended_at=None)}
    new = [Adjustment(**scope, criterion=key, limit=limit) for key, limit in wanted.limits.items()]
    if wanted.interval:
        new.append(Adjustment(**scope, days=wanted.interval.days, months=wanted.interval.months))
    staying = []
    for one in new:
        old = current.get(one.criterion)
        if old and (old.limit, old.interval) == (one.limit, one.interval):
            staying.append(current.pop(one.criterion))
            continue
        (_classify_limit if one.criterion else _classify_interval)(one, spec)
        reasons = (wanted.corrected_reasons.get(one.criterion, ""), wanted.reason)
        one.reason, one.set_by = " ".join(filter(str.strip, reasons)), actor
        _require_reason(one, one.reason, "reason")
        audit.save(actor, one, one.reason)
    _correct_reasons(actor, staying, wanted, values_change=bool(current) or len(staying) < len(new))
    for old in current.values():
        audit.change(actor, "adjustment.ended", old, wanted.reason, ended_at=timezone.now())
    changes.changed(actor, affected)
    for each in affected:
        adjustments_changed.send(Adjustment, analyser=each, actor=actor)


def _require_reason(adjustment: Adjustment, reason: str, field_name: str) -> None:
    if adjustment.is_deviation and not reason.strip():
        raise InputError(field_name, _("This is looser than required, so give a reason. Reports will list it."))


def _correct_reasons(actor: User | None, staying: list[Adjustment], wanted: Wanted, values_change: bool) -> None:
    """Correct them in place. A new adjustment would leave the wrong reason in the reports of the time before."""
    corrected = wanted.corrected_reasons
    if not (corrected or values_change) and wanted.reason.strip():
        corrected = {adjustment.criterion: wanted.reason for adjustment in staying}
        if len({adjustment.reason for adjustment in staying} - {"", wanted.reason}) > 1:
            ask("reason", _("No value changes, so this reason replaces the different reasons that are on file."))
    for adjustment in staying:
        if (reason := corrected.get(adjustment.criterion, adjustment.reason)) != adjustment.reason:
            _require_reason(adjustment, reason, f"reasons.{adjustment.criterion}")
            audit.change(actor, "adjustment.reason_corrected", adjustment, wanted.reason or reason, reason=reason)


def _classify_limit(one: Adjustment, spec: CheckSpec) -> None:
    adjustable = {criterion.key: criterion for criterion in spec.criteria if criterion.adjustable}
    if one.criterion not in adjustable:
        raise InputError(f"limits.{one.criterion}", _("Use one of: %s.") % ", ".join(adjustable))
    if not one.limit or one.limit < 0:
        raise InputError(f"limits.{one.criterion}", _("Must be above zero."))
    one.is_deviation = adjustable[one.criterion].is_loosened_by(Decimal(str(one.limit)))


def _classify_interval(one: Adjustment, spec: CheckSpec) -> None:
    if bool(one.days) == bool(one.months) or not (0 <= one.days <= 3660 and 0 <= one.months <= 120):
        raise InputError("interval", _("Give either days or months, from one day to ten years."))
    if spec.longest and one.interval.can_exceed(spec.longest):
        raise InputError("interval", _("Must not exceed the maintenance interval of %s (6.5.2).") % spec.longest)
    if spec.interval is None or not one.interval.can_exceed(spec.interval):
        return
    if spec.extension is None:
        one.is_deviation = True
        return
    names = {"longest": spec.extension.interval, "clause": spec.extension.clause}
    if one.analyser is None or one.interval.can_exceed(spec.extension.interval):
        message = _("%(clause)s allows up to %(longest)s, and only for an analyser that has shown stability.")
        raise InputError("interval", message % names)
    if shortfalls := requirements.stability_shortfalls(one.analyser, spec.extension, timezone.now()):
        raise InputError("interval", " ".join([_("The stability of %(clause)s is not shown.") % names, *shortfalls]))
    one.rests_on_stability = True


def end_unstable(analyser: Analyser, in_force: Sequence[Adjustment], touched: Sequence[Check]) -> set[str]:
    """Ends a longer interval when the records no longer show the stability it rests on. Returns the kinds affected."""
    lapsed = set()
    for one in (one for one in in_force if one.rests_on_stability):
        extension = analyser.method.checks[one.kind].extension
        if extension and (reason := requirements.stability_lost(analyser, extension, one.set_at, touched)):
            audit.change(None, "adjustment.lapsed", one, reason, ended_at=timezone.now())
            lapsed.add(one.kind)
    return lapsed
