"""Closing a fault by decision."""

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.models import Closure, LogEntry, NonConformity
from apps.calibrations.services import nonconformities
from apps.core import audit
from apps.core.errors import Conflict
from apps.faults.models import Fault
from apps.metrology.errors import InputError


@transaction.atomic
def close_fault(manager: User, fault: Fault, reason: str) -> Fault:
    """Record that the fault needs no remedy. Its data stay in doubt until there is a ruling on them."""
    locked = lock_with_neighbours(list(fault.reaches.values_list("analyser", flat=True)))
    fault.refresh_from_db()
    if not fault.is_open:
        raise Conflict("", _("This fault is no longer open, so there is nothing to close."))
    failures = fault.failures.filter(state=NonConformity.State.OPEN)
    malfunctions = fault.malfunctions.filter(state=LogEntry.State.CURRENT, closure=None)
    nonconformities.close(manager, [*failures, *malfunctions], locked, reason)
    fault.refresh_from_db()
    return fault


def closures_of(fault: Fault) -> QuerySet[Closure]:
    return Closure.objects.filter(Q(nonconformity__fault=fault) | Q(malfunction__fault=fault))


@transaction.atomic
def reopen_fault(manager: User, fault: Fault, reason: str) -> Fault:
    """Withdraw the decisions that closed the fault, so that it runs until its remedy. Rulings on its data stay."""
    if not reason.strip():
        raise InputError("reason", _("Say why the closure is withdrawn."))
    locked = lock_with_neighbours(list(fault.reaches.values_list("analyser", flat=True)))
    if not (closures := list(closures_of(fault))):
        raise Conflict("", _("No decision has closed this fault, so there is nothing to withdraw."))
    for closure in closures:
        audit.remove(manager, closure, reason)
    changes.changed(manager, locked)
    fault.refresh_from_db()
    # It may have joined a later fault of the same kind.
    return fault.merged_into or fault
