"""Closing a fault by decision."""

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.models import LogEntry, NonConformity
from apps.calibrations.services import nonconformities
from apps.core.errors import Conflict
from apps.faults.models import Fault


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
