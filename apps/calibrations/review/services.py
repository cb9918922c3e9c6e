"""Approving and returning records. A review never changes a verdict or a due date."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.calibrations.models import Check, LogEntry, Review
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.models import Network
from apps.metrology.errors import InputError

MAX_AT_ONCE = 2000


@dataclass
class Outcome:
    approved: list[UUID] = field(default_factory=list)
    skipped: dict[UUID, str] = field(default_factory=dict)  # with why


def locked(rows: QuerySet[Any]) -> list[Any]:
    """Under their analysers' locks, so that no late record judges them again meanwhile."""
    lock(Analyser.objects.filter(pk__in=rows.values("analyser")))
    related = ["analyser", "site", *(["evaluation"] if rows.model is Check else [])]
    return list(rows.select_related(*related).select_for_update(no_key=True, of=("self",)).order_by("pk"))


def mark(actor: User | None, action: str, records: Sequence[Any], review: str, by: str, note: str = "") -> None:
    """`records` are locked, and of one model."""
    if not records:
        return
    model = type(records[0])
    values = {"review": review, "reviewed_by": by, "reviewed_at": timezone.now(), "review_note": note}
    events = [audit.changed(actor, f"{model._meta.model_name}.{action}", one, note, values) for one in records]
    model.objects.filter(pk__in=[one.pk for one in records]).update(**values)
    audit.record_all(events)


def _require_manager(actor: User) -> None:
    if not actor.is_manager:
        raise PermissionDenied(_("Only a manager reviews records."))


def _obstacle(record: Check | LogEntry, barred: User | None, seen_at: datetime | None) -> str:
    if not record.is_current:
        return _("It has been corrected or withdrawn.")
    if record.review == Review.APPROVED:
        return _("It is approved already.")
    if barred and record.recorded_by_id == barred.pk:
        return _("You recorded it, so another manager must approve it.")
    judged_at = record.evaluation.made_at if isinstance(record, Check) else None
    if seen_at and any(at and at > seen_at for at in (record.received_at, record.reviewed_at, judged_at)):
        return _("It changed after you opened the page. Look at it again.")
    return ""


@transaction.atomic
def approve(manager: User, ids: Sequence[UUID], seen_at: datetime | None = None) -> Outcome:
    """Approves those that may be approved. `seen_at` is when the manager looked at them."""
    _require_manager(manager)
    if not 0 < len(ids) <= MAX_AT_ONCE:
        raise InputError("ids", _("Choose from 1 to %d records.") % MAX_AT_ONCE)
    barred = None if Network.get().self_approval else manager
    checks, entries = Check.objects.filter(pk__in=ids), LogEntry.objects.filter(pk__in=ids)
    # All at once, since locks taken in two steps could cross another writer's.
    owners = {*checks.values_list("analyser", flat=True), *entries.values_list("analyser", flat=True)}
    lock(Analyser.objects.filter(pk__in=owners - {None}))
    outcome = Outcome(skipped=dict.fromkeys(ids, _("No record has this id.")))
    for records in (locked(checks), locked(entries)):
        outcome.skipped |= {one.pk: _obstacle(one, barred, seen_at) for one in records}
        free = [one for one in records if not outcome.skipped[one.pk]]
        mark(manager, "approved", free, Review.APPROVED, manager.username)
        outcome.approved += [one.pk for one in free]
    outcome.skipped = {pk: why for pk, why in outcome.skipped.items() if why}
    return outcome


@transaction.atomic
def send_back(manager: User, record: Check | LogEntry, reason: str) -> None:
    """It still counts until it is corrected or withdrawn. An approval can be taken back this way."""
    _require_manager(manager)
    if not reason.strip():
        raise InputError("reason", _("Say what its author should look at."))
    (stored,) = locked(type(record).objects.filter(pk=record.pk))
    if not stored.is_current:
        raise Conflict("", _("That record has been corrected or withdrawn already."))
    mark(manager, "returned", [stored], Review.RETURNED, manager.username, reason)
