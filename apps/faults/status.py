"""Putting the reasons for an analyser's status into words, and storing them."""

from collections.abc import Iterator, Mapping
from functools import partial

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, StatusReason, StoredStatus
from apps.core.times import CLOCK_SLACK
from apps.faults import selectors
from apps.faults.models import Fault
from apps.faults.storing import Difference
from apps.metrology.consequences import results
from apps.metrology.consequences.status import ATTENTION
from apps.schedule.models import Due
from apps.schedule.services import concerns


def _of_due(analyser: Analyser, due: results.Due) -> str:
    names = {"check": _(analyser.method.checks[due.kind].label), "day": due.day}
    if due.at_once:
        return _("%(check)s is due since %(day)s: %(why)s.") % (names | {"why": Due.Reason(due.reason).label.lower()})
    return _("%(check)s is overdue: it was due on %(day)s.") % names


def _of_fault(analyser: Analyser, fault: Fault) -> str:
    names = {"fault": fault, "what": fault.label, "day": fault.opened_at.astimezone(analyser.zone).date()}
    text = _("Fault %(fault)s is open: %(what)s, %(day)s.") % names
    if remedy := analyser.method.checks.get(fault.remedy_kind):
        text += " " + _("Due now: %s.") % _(remedy.label).lower()
    return text


def reasons_in_words(
    analyser: Analyser, consequences: results.Consequences, faults: Mapping[str, Fault], waiting: list[int]
) -> Iterator[StatusReason]:
    for level, cause, since in consequences.reasons:
        if isinstance(cause, results.Fault):
            fault = faults[cause.causes[0].key]
            # A station's clock may run ahead, and its failure must count at once.
            yield StatusReason(
                level, _of_fault(analyser, fault), fault.get_absolute_url(), fault.opened_at - CLOCK_SLACK
            )
        elif cause:
            yield StatusReason(level, _of_due(analyser, cause), since=since)
        else:
            yield StatusReason(level, _("It cannot be assessed: no zero and span check is on record."))
    for fault_id in waiting:
        text = _("Data under fault %s are in doubt until a manager rules on them.") % Fault(pk=fault_id)
        yield StatusReason(ATTENTION, text, reverse("fault", args=[fault_id]))


def waiting_faults(analyser: Analyser) -> list[int]:
    return sorted(set(selectors.waiting(analyser.stretches.all()).values_list("fault", flat=True)))


def store(analyser: Analyser, consequences: results.Consequences, difference: Difference) -> set[int]:
    """Store the reasons. Return the faults whose data have just begun or ceased to wait for a ruling."""
    waiting = waiting_faults(analyser)
    reasons = [reason.as_json() for reason in reasons_in_words(analyser, consequences, difference.faults, waiting)]
    first_concerns = {"concerns": partial(concerns.concerns_of, analyser.pk)}
    stored = StoredStatus.objects.get_or_create(analyser=analyser, defaults=first_concerns)[0]
    before = set(stored.waiting_faults)
    if (stored.reasons, stored.waiting_faults) != (reasons, waiting):
        stored.reasons, stored.waiting_faults = reasons, waiting
        stored.save(update_fields=["reasons", "waiting_faults"])
    analyser.stored_status = stored
    return before ^ set(waiting)
