from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.models import Check, NonConformity, Verdict
from apps.calibrations.signals import nonconformities_changed, obligations_changed
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.prepared import fetch
from apps.metrology.errors import InputError
from apps.metrology.methods import spec_of
from apps.metrology.methods.derived import covers

State = NonConformity.State


def reconcile(actor: User | None, analyser: Analyser, since: datetime, judged: Sequence[Check]) -> list[NonConformity]:
    """Brings non-conformities in line with the records, in whatever order those came. Returns all it looked at."""
    failed = [check for check in judged if check.verdict == Verdict.ACTION]
    known = set(analyser.nonconformities.values_list("record", flat=True)) if failed else set()
    changed = {_open(actor, check).pk for check in failed if check.pk not in known}
    found = fetch(_affected, analyser, since)
    for one in found:
        one.analyser = analyser
        standing = _standing(one)
        if any(getattr(one, name) != value for name, value in standing.items()):
            audit.change(actor, f"nonconformity.{standing['state']}", one, **standing)
            changed.add(one.pk)
    if changed:
        _announce(actor, analyser, [one for one in found if one.pk in changed])
    return found


def _affected(analyser: Analyser, since: datetime) -> QuerySet[NonConformity]:
    affected = Q(state=State.OPEN) | Q(opened_at__gte=since) | Q(closed_at__gte=since)
    found = NonConformity.objects.filter(affected, analyser=analyser)
    return found.prefetch_related("record__installation", "record__site")


def _announce(actor: User | None, analyser: Analyser, changed: list[NonConformity]) -> None:
    nonconformities_changed.send(NonConformity, analyser=analyser, actor=actor, nonconformities=changed)


def _open(actor: User | None, check: Check) -> NonConformity:
    """A correction that leaves the readings alone is the same failure, and keeps what was decided about it."""
    old = check.supersedes
    same = old and all(
        getattr(old, name) == getattr(check, name) for name in ("analyser_id", "kind", "performed_at", "data")
    )
    if same and (one := NonConformity.objects.filter(record=old).first()):
        return audit.change(actor, "nonconformity.moved", one, check.reason, record=check)
    opened = NonConformity(
        record=check,
        analyser=check.analyser,
        site_id=check.site_id,
        opened_at=check.performed_at,
        remedy_kind=check.spec.remedy_kind,
    )
    return audit.save(actor, opened)


def _standing(one: NonConformity) -> dict[str, Any]:
    failure = one.record
    standing: dict[str, Any] = {"site": failure.site, "remedy": None, "closed_at": one.closed_at}
    if not failure.is_current or failure.verdict != Verdict.ACTION:
        # A manager's closing stays in the trail. It does not answer for the check if that comes to fail again.
        closed_at = one.closed_at if one.state == State.VOID else timezone.now()
        return standing | {"state": State.VOID, "closed_at": closed_at, "decided_by": None, "decision": ""}
    if one.decided_by_id:
        return standing | {"state": State.DECIDED}
    if remedy := _remedy(one):
        return standing | {"state": State.REMEDIED, "remedy": remedy, "closed_at": remedy.performed_at}
    return standing | {"state": State.OPEN, "closed_at": None}


def _remedy(one: NonConformity) -> Check | None:
    failure, spec = one.record, spec_of(one.analyser.method, one.remedy_kind)
    if spec.sampling_system and failure.installation:
        candidates = Check.objects.filter(installation__point=failure.installation.point)
    else:
        candidates = one.analyser.checks.all()
    afterwards = Q(performed_at__gt=failure.performed_at) | Q(
        performed_at=failure.performed_at, first_received_at__gt=failure.first_received_at
    )
    later = candidates.filter(afterwards, state=Check.State.CURRENT, kind__in=[spec.kind, *spec.satisfied_by])
    passed = later.exclude(verdict=Verdict.ACTION)
    if failure.is_derived:
        return next((check for check in passed if covers(check.data, failure.data)), None)
    return passed.first()


@transaction.atomic
def close_by_decision(manager: User, one: NonConformity, reason: str) -> NonConformity:
    if not reason.strip():
        raise InputError("reason", _("Say why no remedy is needed."))
    # The remedy for a sampling system is owed by whichever analyser uses that system now.
    analysers = lock_with_neighbours([one.analyser_id])
    one.refresh_from_db()
    if not one.is_open:
        raise Conflict("", _("This non-conformity is closed already."))
    closing = {"state": State.DECIDED, "closed_at": timezone.now(), "decided_by": manager, "decision": reason}
    audit.change(manager, "nonconformity.decided", one, reason, **closing)
    _announce(manager, one.analyser, [one])
    for analyser in analysers:
        obligations_changed.send(NonConformity, analyser=analyser, actor=manager)
    return one
