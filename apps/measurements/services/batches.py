"""Taking readings in, from a station or a file."""

import hashlib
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
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_one
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.models import StoredFile
from apps.core.times import check_past
from apps.measurements import store
from apps.measurements.clock import instant
from apps.measurements.models import Batch, Block, Feed
from apps.measurements.services import data_alerts, days
from apps.metrology import units
from apps.metrology.errors import InputError, errors_under
from apps.metrology.series.flags import SOURCE_MAINTENANCE, USABLE
from apps.metrology.series.readings import Array, Readings

MAX_INTERVAL_S = 3600
CONFLICTS_LISTED = 100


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


def _usable(readings: Readings) -> Readings:
    """Sorted, and without the blanks, which must not stand in the way of a value that comes later."""
    blank = np.isnan(readings.values) & (readings.codes != SOURCE_MAINTENANCE)
    if blank.any():
        readings = readings[~blank]
    if (readings.ends[1:] < readings.ends[:-1]).any():
        readings = readings[np.argsort(readings.ends, kind="stable")]
    return readings


def _unsaved_batch(actor: User | None, analyser: Analyser, delivery: Delivery, readings: Readings) -> Batch:
    with errors_under("unit"):
        unit = units.parse_unit(delivery.unit)
        analyser.method.factor(unit, analyser.method.report_unit)
    if not 1 <= delivery.interval_s <= MAX_INTERVAL_S:
        raise InputError("interval_s", _("Readings must cover from 1 to 3600 seconds each."))
    first, last = instant(readings.ends[0]), instant(readings.ends[-1])
    check_past("readings", first)
    check_past("readings", last)
    digest = hashlib.sha256(repr((delivery.interval_s, unit, delivery.adjusted, str(delivery.source))).encode())
    for column in vars(readings).values():
        digest.update(np.ascontiguousarray(column).data)
    own = {name: getattr(delivery, name) for name in ("interval_s", "adjusted", "source", "name", "file")}
    return Batch(
        analyser=analyser,
        unit=unit,
        first_end=first,
        last_end=last,
        received_by=actor,
        fingerprint=digest.hexdigest(),
        **own,
    )


def _place(actor: User | None, batch: Batch, readings: Readings, receipt: Receipt) -> None:
    analyser = batch.analyser
    stays = list(analyser.installations.all())
    touched = [
        s for s in stays if s.installed_at < batch.last_end and (s.removed_at or batch.last_end) >= batch.first_end
    ]
    for stay in touched:
        if actor:
            actor.require_site(stay.site_id)
    if not touched:
        require_writable(actor, analyser)
    batch.site_id = touched[-1].site_id if touched else analyser.site_id
    receipt.warnings += not_installed(analyser, stays, readings.ends)


def not_installed(analyser: Analyser, stays: Sequence[Installation], ends: Array) -> list[str]:
    """A warning, if any of these sorted ends lies outside every stay."""
    inside = 0
    for stay in stays:
        edges = int(stay.installed_at.timestamp()), int(stay.removed_at.timestamp() if stay.removed_at else ends[-1])
        first, stop = np.searchsorted(ends, edges, "right")
        inside += max(int(stop - first), 0)
    text = _("Readings from a time when %(code)s was not installed, which count for no site: %(count)d.")
    return [text % {"code": analyser, "count": len(ends) - inside}] if inside < len(ends) else []


def _warn_of_marks(batch: Batch, readings: Readings, receipt: Receipt) -> None:
    method = batch.analyser.method
    reach = float(batch.analyser.certification_range) * float(method.factor(method.unit, batch.unit))
    if len(odd := readings.values[(np.abs(readings.values) > reach) & (readings.codes == USABLE)]):
        text = _("Readings beyond the certification range, such as %(value)g: %(count)d. For no data, send null.")
        receipt.warnings.append(text % {"value": odd[0], "count": len(odd)})


@transaction.atomic
def take_in(actor: User | None, analyser: Analyser, delivery: Delivery) -> Receipt:
    """Stores the delivery whole and aggregates it. What is stored already is never overwritten."""
    readings = _usable(delivery.readings)
    receipt = Receipt(received=len(delivery.readings), empty=len(delivery.readings) - len(readings))
    analyser = lock_one(analyser)
    if not len(readings):
        # A station whose analyser is down must be able to send its blanks and go on.
        require_writable(actor, analyser)
        return receipt
    batch = _unsaved_batch(actor, analyser, delivery, readings)
    _place(actor, batch, readings, receipt)
    if batch.source == Batch.Source.STATION:  # The reader warns of a file's.
        _warn_of_marks(batch, readings, receipt)
    earlier = analyser.batch_set.filter(fingerprint=batch.fingerprint, undone_at=None).first()
    digest = hashlib.sha256()
    for _day, stretch in readings.by_days(store.STRETCH_DAYS):
        kept = _sort_out(batch, stretch, receipt, repeated=earlier is not None)
        if len(kept):
            _add_blocks(batch, kept, digest)
    if batch.pk:
        _finish(actor, batch, receipt, digest.hexdigest())
    receipt.batch, receipt.is_new = batch if batch.pk else earlier, batch.pk is not None
    return receipt


def _sort_out(batch: Batch, readings: Readings, receipt: Receipt, repeated: bool) -> Readings:
    """Counts the new, the repeated and the conflicting, and returns those to keep."""
    held = store.parts(batch.analyser, readings.ends[0], readings.ends[-1])
    pile = store.Pile.of(batch.analyser.method, [*held, (batch, readings)])
    own = slice(len(pile.readings) - len(readings), None)
    counts, clashes = pile.counts[own], pile.in_conflict[own]
    receipt.stored += int(counts.sum())
    receipt.conflicts += int(clashes.sum())
    receipt.duplicates += int((~counts & ~clashes).sum())
    receipt.conflicting += describe_conflicts(pile, own.start + np.flatnonzero(clashes), len(receipt.conflicting))
    if counts.all():
        return readings
    if repeated:
        # It can still fill a hole: the first time, it left out what a batch held that has been undone since.
        return readings[counts]
    # A repeat from another source is kept behind the first, so that undoing that one leaves no hole.
    needless = ~counts & ~clashes & (pile.holders[own] >= own.start)
    if batch.source == Batch.Source.STATION:
        alike = (batch.source, batch.unit, batch.interval_s, batch.adjusted)
        sent = [part for old, part in held if (old.source, old.unit, old.interval_s, old.adjusted) == alike]
        needless |= np.isin(_identity(readings), _identity(Readings.join(sent)))
    batch.conflicts += int((clashes & ~needless).sum())
    return readings[~needless]


def _identity(readings: Readings) -> Array:
    return readings.ends * 4 + readings.codes + 1j * np.nan_to_num(readings.values)


def describe_conflicts(pile: store.Pile, rows: Array, listed: int = 0) -> list[dict[str, Any]]:
    def side(row: int) -> tuple[float | None, Batch]:
        value = float(pile.readings.values[row])
        return None if np.isnan(value) else value, pile.batches[pile.source[row]]

    described = []
    for row in rows[: max(CONFLICTS_LISTED - listed, 0)]:
        (value, _batch), (stored, holder) = side(row), side(pile.holders[row])
        held = {"stored_value": stored, "stored_unit": holder.unit, "stored_interval_s": holder.interval_s}
        described.append({"end": instant(pile.readings.ends[row]), "value": value, **held, "stored_batch": holder.pk})
    return described


def conflicts_of(batch: Batch) -> list[dict[str, Any]]:
    """The first of its readings that give way to another value."""
    found: list[dict[str, Any]] = []
    for block in batch.blocks.order_by("day").iterator(chunk_size=20) if batch.conflicts else ():
        own = Readings.unpack(block.day, bytes(block.content))
        pile = store.Pile.of(batch.analyser.method, store.parts(batch.analyser, own.ends[0], own.ends[-1]))
        inside = (pile.readings.ends >= own.ends[0]) & (pile.readings.ends <= own.ends[-1])
        rows = np.flatnonzero(pile.in_conflict & inside & pile.each(lambda one: one.pk == batch.pk, "?"))
        found += describe_conflicts(pile, rows, len(found))
        if len(found) >= CONFLICTS_LISTED:
            break
    return found


def _add_blocks(batch: Batch, readings: Readings, digest: Any) -> None:
    if batch.pk is None:
        batch.save()
    blocks = [
        Block(batch=batch, analyser=batch.analyser, day=d, content=part.pack(d)) for d, part in readings.by_days(1)
    ]
    for block in Block.objects.bulk_create(blocks):
        digest.update(block.as_evidence())


def _finish(actor: User | None, batch: Batch, receipt: Receipt, sha256: str) -> None:
    batch.stored, batch.duplicates, batch.sha256 = receipt.stored, receipt.duplicates, sha256
    batch.save(update_fields=["stored", "duplicates", "conflicts", "sha256"])
    audit.record(actor, "batch.stored", batch)
    first = not hasattr(batch.analyser, "feed")
    feed = audit.save(actor, Feed(analyser=batch.analyser)) if first else batch.analyser.feed
    if batch.source == Batch.Source.STATION:
        _note_sync(feed, max(batch.last_end, feed.synced_to or batch.last_end))
    _recompute(batch)
    if batch.conflicts or first or data_alerts.undecided(batch.analyser).exists():
        data_alerts.reconcile(batch.analyser)


def _note_sync(feed: Feed, synced_to: datetime | None) -> None:
    feed.synced_to = synced_to
    feed.save(update_fields=["synced_to"])
    data_alerts.clear_silence(feed)


def _recompute(batch: Batch) -> None:
    days.recompute(batch.analyser, batch.first_end.timestamp() - batch.interval_s, batch.last_end.timestamp())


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
    _note_sync(batch.analyser.feed, sent.order_by("last_end").values_list("last_end", flat=True).last())
    _recompute(batch)
    for other in data_alerts.in_conflict(batch.analyser):
        if not conflicts_of(other):
            audit.change(actor, "batch.ruled", other, reason, ruling=Batch.Ruling.MOOT, ruled_at=timezone.now())
    data_alerts.reconcile(batch.analyser)
    return batch


@transaction.atomic
def rule_on_conflicts(actor: User | None, batch: Batch, ruling: str, reason: str) -> Batch:
    batch = _locked(batch, reason)
    if not batch.conflicts:
        raise Conflict("", _("This batch has no conflicts."))
    audit.change(actor, "batch.ruled", batch, reason, ruling=ruling, ruled_at=timezone.now(), reason=reason)
    _recompute(batch)
    data_alerts.reconcile(batch.analyser)
    return batch
