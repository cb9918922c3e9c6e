from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock
from apps.calibrations.models import Check, NonConformity, Verdict
from apps.calibrations.signals import nonconformities_changed, obligations_changed
from apps.core import audit
from apps.core.errors import Conflict
from apps.metrology.errors import InputError

State = NonConformity.State


def reconcile(actor: User | None, analyser: Analyser, since: datetime) -> None:
    """Brings non-conformities in line with the records, whatever the order in which those arrived."""
    failed = analyser.checks.filter(state=Check.State.CURRENT, verdict=Verdict.ACTION, performed_at__gte=since)
    changed = {audit.save(actor, _opened(check)).pk for check in failed.filter(nonconformity=None)}
    affected = Q(state=State.OPEN) | Q(opened_at__gte=since) | Q(closed_at__gte=since)
    found = list(analyser.nonconformities.filter(affected).select_related("record__installation"))
    for one in found:
        standing = _standing(one)
        if any(getattr(one, name) != value for name, value in standing.items()):
            audit.change(actor, f"nonconformity.{standing['state']}", one, **standing)
            changed.add(one.pk)
    if changed:
        _announce(actor, analyser, [one for one in found if one.pk in changed])


def _announce(actor: User | None, analyser: Analyser, changed: list[NonConformity]) -> None:
    nonconformities_changed.send(NonConformity, analyser=analyser, actor=actor, nonconformities=changed)


def _opened(check: Check) -> NonConformity:
    return NonConformity(
        record=check,
        analyser=check.analyser,
        site_id=check.site_id,
        opened_at=check.performed_at,
        remedy_kind=check.spec.remedy_kind,
    )


def _standing(one: NonConformity) -> dict[str, Any]:
    failure = one.record
    standing: dict[str, Any] = {"site": failure.site, "remedy": None, "closed_at": one.closed_at}
    if one.decided_by_id:
        return standing | {"state": State.DECIDED}
    if not failure.is_current or failure.verdict != Verdict.ACTION:
        return standing | {
            "state": State.VOID,
            "closed_at": one.closed_at if one.state == State.VOID else timezone.now(),
        }
    if remedy := _remedy(one):
        return standing | {"state": State.REMEDIED, "remedy": remedy, "closed_at": remedy.performed_at}
    return standing | {"state": State.OPEN, "closed_at": None}


def _remedy(one: NonConformity) -> Check | None:
    failure, spec = one.record, one.analyser.method.checks[one.remedy_kind]
    if spec.sampling_system and failure.installation:
        candidates = Check.objects.filter(installation__point=failure.installation.point)
    else:
        candidates = one.analyser.checks.all()
    afterwards = Q(performed_at__gt=failure.performed_at) | Q(
        performed_at=failure.performed_at, first_received_at__gt=failure.first_received_at
    )
    later = candidates.filter(afterwards, state=Check.State.CURRENT, kind__in=[spec.kind, *spec.satisfied_by])
    return later.exclude(verdict=Verdict.ACTION).first()


@transaction.atomic
def close_by_decision(manager: User, one: NonConformity, reason: str) -> NonConformity:
    if not reason.strip():
        raise InputError("reason", _("Say why no remedy is needed."))
    # The remedy for a sampling system is owed by whichever analyser uses that system now.
    points = Installation.objects.filter(pk=one.record.installation_id or 0).values("point")
    successors = Installation.objects.filter(point__in=points, removed_at=None).values("analyser")
    analysers = lock(Analyser.objects.filter(Q(pk=one.analyser_id) | Q(pk__in=successors)))
    one.refresh_from_db()
    if not one.is_open:
        raise Conflict("", _("This non-conformity is closed already."))
    closing = {"state": State.DECIDED, "closed_at": timezone.now(), "decided_by": manager, "decision": reason}
    audit.change(manager, "nonconformity.decided", one, reason, **closing)
    _announce(manager, one.analyser, [one])
    for analyser in analysers:
        obligations_changed.send(NonConformity, analyser=analyser, actor=manager)
    return one
