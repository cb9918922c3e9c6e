"""Batches of readings: what is delivered, what becomes of it, and a manager's decisions on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock_one
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.models import StoredFile
from apps.measurements import store
from apps.measurements.models import Batch, Feed
from apps.measurements.services import conflicts, data_alerts
from apps.measurements.services.freshness import as_period, mark_stale
from apps.measurements.tasks import settle_conflicts
from apps.metrology.errors import InputError
from apps.metrology.series.readings import Array, Readings


@dataclass(frozen=True)
class Delivery:
    readings: Readings  # in any order
    interval_s: int
    unit: str
    adjusted: bool
    source: str = Batch.Source.STATION
    name: str = ""
    file: StoredFile | None = None


@dataclass
class Receipt:
    """What became of a delivery. There is no batch when it held nothing new."""

    received: int
    stored: int = 0
    duplicates: int = 0
    conflicts: int = 0
    empty: int = 0
    conflicting: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    batch: Batch | None = None
    is_new: bool = False


def not_installed(analyser: Analyser, stays: Sequence[Installation], ends: Array) -> list[str]:
    """A warning, if any of these sorted ends lies outside every stay."""
    inside = 0
    for stay in stays:
        edges = int(stay.installed_at.timestamp()), int(stay.removed_at.timestamp() if stay.removed_at else ends[-1])
        first, stop = np.searchsorted(ends, edges, "right")
        inside += max(int(stop - first), 0)
    text = _("Readings from a time when %(code)s was not installed, which count for no site: %(count)d.")
    return [text % {"code": analyser, "count": len(ends) - inside}] if inside < len(ends) else []


def note_sync(feed: Feed, synced_to: datetime | None) -> None:
    feed.synced_to = synced_to
    feed.save(update_fields=["synced_to"])
    data_alerts.clear_silence(feed)


def span_of(batch: Batch) -> tuple[float, float]:
    return batch.first_end.timestamp() - batch.interval_s, batch.last_end.timestamp()


def _locked(batch: Batch, reason: str) -> Batch:
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    analyser = lock_one(batch.analyser_id)
    batch.refresh_from_db()
    batch.analyser = analyser
    if batch.undone_at:
        raise Conflict("", _("This batch has been undone."))
    return batch


@transaction.atomic
def undo(actor: User | None, batch: Batch, reason: str) -> Batch:
    """Its readings stay on file but no longer count. Values that had given way to them now do."""
    batch = _locked(batch, reason)
    audit.change(actor, "batch.undone", batch, reason, undone_at=timezone.now(), reason=reason)
    sent = batch.analyser.batch_set.filter(source=Batch.Source.STATION, undone_at=None)
    note_sync(batch.analyser.feed, sent.order_by("last_end").values_list("last_end", flat=True).last())
    mark_stale(batch.analyser, [as_period(span_of(batch))])
    in_conflict = list(data_alerts.in_conflict(batch.analyser))
    for other in in_conflict:
        if conflicts.is_short(other) and not conflicts.conflicts_of(other):
            conflicts.rule_moot(actor, other, reason)
    if not all(map(conflicts.is_short, in_conflict)):
        settle_conflicts.enqueue(undone_batch_id=batch.pk, actor_id=actor.pk if actor else None)
    data_alerts.reconcile(batch.analyser)
    return batch


@transaction.atomic
def rule_on_conflicts(actor: User | None, batch: Batch, ruling: str, reason: str) -> Batch:
    batch = _locked(batch, reason)
    if not batch.conflicts:
        raise Conflict("", _("This batch has no conflicts."))
    audit.change(actor, "batch.ruled", batch, reason, ruling=ruling, ruled_at=timezone.now(), reason=reason)
    mark_stale(batch.analyser, [as_period(span_of(batch))])
    data_alerts.reconcile(batch.analyser)
    return batch


# Programs that were written against release 0.1 call these three here.


def take_in(actor: User | None, analyser: Analyser, delivery: Delivery) -> Receipt:
    from apps.measurements.services import intake  # It imports this module.

    return intake.take_in(actor, analyser, delivery)


def conflicts_of(batch: Batch) -> list[dict[str, Any]]:
    return conflicts.conflicts_of(batch)


def describe_conflicts(pile: store.Pile, rows: Array, listed: int = 0) -> list[dict[str, Any]]:
    return conflicts.describe_conflicts(pile, rows, listed)
