"""Numbering failed checks, and closing them by decision. What follows from them is worked out in `apps.faults`."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.models import Check, Closure, LogEntry, NonConformity, Verdict
from apps.core import audit
from apps.core.errors import Conflict
from apps.metrology.errors import InputError


def number_failures(actor: User | None, judged: Sequence[Check]) -> None:
    """Give each failed check its non-conformity, if it has none yet."""
    if not (failed := [check for check in judged if check.verdict == Verdict.ACTION]):
        return
    records = [pk for check in failed for pk in (check.pk, check.supersedes_id) if pk]
    known = NonConformity.objects.in_bulk(records, field_name="record_id")
    new = []
    for check in (check for check in failed if check.pk not in known):
        earlier = known.get(check.supersedes_id)
        if earlier and _repeats_its_readings(check):
            audit.change(actor, "nonconformity.moved", earlier, check.reason, record=check)
            continue
        failure = NonConformity(record=check, analyser=check.analyser, site_id=check.site_id)
        failure.opened_at, failure.remedy_kind = check.performed_at, check.spec.remedy_kind
        if earlier and (earlier.analyser_id, earlier.remedy_kind) == (check.analyser_id, failure.remedy_kind):
            failure.fault_id = earlier.fault_id  # It fails with other figures, and the fault keeps its number.
        new.append(failure)
    NonConformity.objects.bulk_create(new, batch_size=500)
    audit.record_all(audit.event(actor, "nonconformity.added", failure) for failure in new)


def _repeats_its_readings(correction: Check) -> bool:
    """A correction that leaves the readings alone is the same failure, and keeps what was decided about it."""
    names = ("analyser_id", "kind", "performed_at", "readings")
    return all(getattr(correction.supersedes, name) == getattr(correction, name) for name in names)


def reconcile(actor: User | None, analyser: Analyser, since: datetime, judged: Sequence[Check]) -> list[NonConformity]:
    """Draw the consequences of these checks, and return the non-conformities that they may bear on."""
    number_failures(actor, judged)
    changes.changed(actor, [analyser], since)
    affected = Q(state=NonConformity.State.OPEN) | Q(opened_at__gte=since) | Q(closed_at__gte=since)
    return list(analyser.nonconformities.filter(affected))


def close(manager: User, causes: Sequence[NonConformity | LogEntry], locked: Sequence[Analyser], reason: str) -> None:
    """Record that these open failures and malfunctions need no remedy. `locked` are all that they bear on."""
    if not reason.strip():
        raise InputError("reason", _("Say why no remedy is needed."))
    now = timezone.now()
    for cause in causes:
        subject = {"nonconformity" if isinstance(cause, NonConformity) else "malfunction": cause}
        audit.save(manager, Closure(**subject, reason=reason, closed_by=manager, closed_at=now), reason)
    changes.changed(manager, locked)


@transaction.atomic
def close_by_decision(manager: User, one: NonConformity, reason: str) -> NonConformity:
    """Close one failed check. `apps.faults.services.closing.close_fault` closes all of a fault."""
    locked = lock_with_neighbours([one.analyser_id])
    one.refresh_from_db()
    if reason.strip() and not one.is_open:
        raise Conflict("", _("This non-conformity is closed already."))
    close(manager, [one], locked, reason)
    one.refresh_from_db()
    return one
