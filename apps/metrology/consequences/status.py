"""The one status of an analyser."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from apps.metrology.consequences.dues import bears_on_place
from apps.metrology.consequences.facts import Facts
from apps.metrology.consequences.results import OPEN, Due, Fault, Reason
from apps.metrology.due import REMEDY
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT

OK, ATTENTION, FAILED, OUT_OF_SERVICE, SPARE = "ok", "attention", "failed", "out_of_service", "spare"
_WORST_FIRST = (FAILED, ATTENTION)


def status_at(now: datetime, installed: bool, in_outage: bool, reasons: Iterable[tuple[str, datetime | None]]) -> str:
    """Return the status, given what each reason would make it and from when."""
    if in_outage:
        return OUT_OF_SERVICE
    if not installed:
        return SPARE
    counting = (status for status, since in reasons if since is None or since <= now)
    # A status that is not known here raises an error, and never passes for "ok".
    return min(counting, key=_WORST_FIRST.index, default=OK)


def reasons_of(facts: Facts, faults: Sequence[Fault], dues: Sequence[Due]) -> Iterator[Reason]:
    place = facts.present
    for fault in (fault for fault in faults if fault.state == OPEN):
        if fault.part.bears_on in (CHANNEL, INSTRUMENT) or (place and bears_on_place(fault.causes[0], place)):
            yield Reason(FAILED, fault)
    for due in (due for due in dues if due.reason != REMEDY):
        # What is owed at once, as after a repair, leaves the analyser without evidence until it is done.
        yield Reason(ATTENTION, due, due.soon_at if due.at_once else due.overdue_at)
    routine = facts.method.routine_check
    if place and routine and not routine.retired and not facts.checks_of(routine.kind):
        yield Reason(ATTENTION, None)
