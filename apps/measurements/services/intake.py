"""Taking readings in, from a station or a file.

A delivery is compared with what is stored, and packed, before any lock is taken. One transaction then stores it, so
it is there whole or not at all. Its hours are worked out afterwards, in steps.
"""

import hashlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

import numpy as np
from django.db import transaction
from django.db.models import Q

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_one
from apps.core import audit, jobs
from apps.measurements import store
from apps.measurements.models import Batch, Block, Feed
from apps.measurements.services import data_alerts, days, deliveries
from apps.measurements.services.batches import Delivery, Receipt, note_sync, span_of
from apps.measurements.services.conflicts import CONFLICTS_LISTED, describe_conflicts, is_short
from apps.measurements.services.freshness import as_period, ensure_fresh, mark_stale
from apps.metrology.series.readings import DAY_S, Array, Readings

# Up to so many readings, as in a station's sync, are compared, stored and aggregated in one transaction.
SMALL_DELIVERY = 50_000
BLOCKS_AT_ONCE = 200
SPOOLED_IN_MEMORY = 8 * 2**20
# How often a large delivery catches up with other batches before it takes the lock.
ROUNDS = 3


def take_in(actor: User | None, analyser: Analyser, delivery: Delivery) -> Receipt:
    """Store the delivery whole and aggregate it. What is stored already is never overwritten."""
    with closing(Intake(actor, analyser, delivery)) as intake:
        receipt = intake.store()
    if not intake.is_small:
        ensure_fresh(analyser)
    return receipt


class _Rival(NamedTuple):
    """Another batch, with all that decides whether its readings count."""

    pk: int
    first_end: datetime
    last_end: datetime
    undone_at: datetime | None
    ruled_at: datetime | None


@dataclass
class _Comparison:
    """How one stretch of a delivery compares with the stored readings."""

    stored: int
    duplicates: int
    conflicts: int
    conflicting: list[dict[str, Any]]
    kept_conflicts: int = 0  # without those that an earlier batch has brought already
    blocks: list[tuple[int, int, int]] = field(default_factory=list)  # each one's day, and offset and size in the spool


class Intake:
    """One delivery on its way in. Make it outside any transaction, call `store`, and close it."""

    def __init__(self, actor: User | None, analyser: Analyser, delivery: Delivery) -> None:
        self.actor, self.analyser, self.delivery = actor, analyser, delivery
        self.readings = deliveries.usable(delivery.readings)
        self.stretches = [stretch for _day, stretch in self.readings.by_days(store.STRETCH_DAYS)]
        self.comparisons: dict[int, _Comparison] = {}
        self.rivals: set[_Rival] = set()
        self.newest_rival = 0
        self.earlier: Batch | None = None  # the batch in which the same delivery came before
        self.spool = SpooledTemporaryFile(SPOOLED_IN_MEMORY)  # noqa: SIM115 (`close` closes it)
        self.is_small = True
        if not self.stretches:
            return
        self.batch = deliveries.unsaved_batch(actor, analyser, delivery, self.readings)
        self.is_small = len(self.readings) <= SMALL_DELIVERY and is_short(self.batch)
        if not self.is_small:
            deliveries.place(actor, self.batch, self.readings)  # It may refuse, which spares the work.
            self.newest_rival = analyser.batch_set.order_by("pk").values_list("pk", flat=True).last() or 0
            for _round in range(ROUNDS):
                if not self._compare():
                    break

    def close(self) -> None:
        self.spool.close()

    @transaction.atomic
    def store(self) -> Receipt:
        """Store what is new. Unless the delivery is small, call `ensure_fresh` once that has been committed."""
        received, analyser = len(self.delivery.readings), lock_one(self.analyser)
        receipt = Receipt(received=received, empty=received - len(self.readings))
        if not self.stretches:
            # A station whose analyser is down must be able to send its blanks and go on.
            require_writable(self.actor, analyser)
            return receipt
        self.analyser = self.batch.analyser = analyser
        receipt.warnings += deliveries.place(self.actor, self.batch, self.readings)
        if self.batch.source == Batch.Source.STATION:  # The reader warns of a file's.
            receipt.warnings += deliveries.beyond_range(self.batch, self.readings)
        self._compare()
        in_order = [comparison for _index, comparison in sorted(self.comparisons.items())]
        for comparison in in_order:
            receipt.stored += comparison.stored
            receipt.duplicates += comparison.duplicates
            receipt.conflicts += comparison.conflicts
            receipt.conflicting += comparison.conflicting[: CONFLICTS_LISTED - len(receipt.conflicting)]
        receipt.is_new = any(comparison.blocks for comparison in in_order)
        receipt.batch = self.batch if receipt.is_new else self.earlier
        if receipt.is_new:
            self.batch.stored, self.batch.duplicates = receipt.stored, receipt.duplicates
            self.batch.conflicts = sum(comparison.kept_conflicts for comparison in in_order)
            self._write(in_order)
            self._follow_up()
        return receipt

    def _compare(self) -> bool:
        """Compare the stretches that are new, or that another batch has touched since. Say whether there were any."""
        if not self.is_small:
            self._forget_overtaken()
        waiting = [index for index in range(len(self.stretches)) if index not in self.comparisons]
        if waiting:
            self.earlier = self.analyser.batch_set.filter(fingerprint=self.batch.fingerprint, undone_at=None).first()
        for index in waiting:
            self.comparisons[index] = self._compare_stretch(self.stretches[index])
        return bool(waiting)

    def _forget_overtaken(self) -> None:
        """Drop the comparisons near any batch that has been stored, undone or ruled on since they were made."""
        eventful = Q(pk__gt=self.newest_rival) | Q(undone_at__isnull=False) | Q(ruled_at__isnull=False)
        rivals = {_Rival(*row) for row in self.analyser.batch_set.filter(eventful).values_list(*_Rival._fields)}
        for rival in rivals ^ self.rivals:
            start, end = rival.first_end.timestamp() - DAY_S, rival.last_end.timestamp() + DAY_S
            for index, stretch in enumerate(self.stretches):
                if stretch.ends[0] <= end and stretch.ends[-1] >= start:
                    self.comparisons.pop(index, None)
        self.rivals = rivals

    def _compare_stretch(self, readings: Readings) -> _Comparison:
        """Count the new, the repeated and the conflicting readings, and pack those that are to be kept."""
        batch = self.batch
        held = store.parts(self.analyser, readings.ends[0], readings.ends[-1])
        pile = store.Pile.of(self.analyser.method, [*held, (batch, readings)])
        own = slice(len(pile.readings) - len(readings), None)
        counts, clashes = pile.counts[own], pile.in_conflict[own]
        repeats = ~counts & ~clashes
        conflicting = describe_conflicts(pile, own.start + np.flatnonzero(clashes))
        comparison = _Comparison(int(counts.sum()), int(repeats.sum()), int(clashes.sum()), conflicting)
        if counts.all():
            kept = readings
        elif self.earlier:
            # It can still fill a hole: the first time, it left out what a batch held that has been undone since.
            kept = readings[counts]
        else:
            # A repeat from another source is kept behind the first, so that undoing that one leaves no hole.
            needless = repeats & (pile.holders[own] >= own.start)
            if batch.source == Batch.Source.STATION:
                sent = [part for other, part in held if _form_of(other) == _form_of(batch)]
                needless |= np.isin(_identity(readings), _identity(Readings.join(sent)))
            comparison.kept_conflicts = int((clashes & ~needless).sum())
            kept = readings[~needless]
        for day, part in kept.by_days(1):
            comparison.blocks.append((day, self.spool.tell(), self.spool.write(part.pack(day))))
        return comparison

    def _blocks(self, comparisons: list[_Comparison]) -> Iterator[Block]:
        for day, offset, size in (block for comparison in comparisons for block in comparison.blocks):
            self.spool.seek(offset)
            yield Block(batch=self.batch, analyser=self.analyser, day=day, content=self.spool.read(size))

    def _write(self, comparisons: list[_Comparison]) -> None:
        # The batch gets its id only now, so it gives way to a sync that came in while it was being compared.
        self.batch.save()
        digest, blocks = hashlib.sha256(), self._blocks(comparisons)
        while lot := list(islice(blocks, BLOCKS_AT_ONCE)):
            for block in Block.objects.bulk_create(lot):
                digest.update(block.as_evidence())
        self.batch.sha256 = digest.hexdigest()
        self.batch.save(update_fields=["sha256"])
        audit.record(self.actor, "batch.stored", self.batch)

    def _follow_up(self) -> None:
        batch, analyser = self.batch, self.analyser
        is_first = not hasattr(analyser, "feed")
        feed = audit.save(self.actor, Feed(analyser=analyser)) if is_first else analyser.feed
        if batch.source == Batch.Source.STATION:
            note_sync(feed, max(batch.last_end, feed.synced_to or batch.last_end))
        if self.is_small:
            days.recompute(analyser, *span_of(batch))
        else:
            # The caller works the hours out itself. The job waits for the sweep, in case the caller is killed.
            with jobs.held():
                mark_stale(analyser, [as_period(span_of(batch))])
        if batch.conflicts or is_first or data_alerts.undecided(analyser).exists():
            data_alerts.reconcile(analyser)


def _form_of(batch: Batch) -> tuple[str, str, int, bool]:
    return batch.source, batch.unit, batch.interval_s, batch.adjusted


def _identity(readings: Readings) -> Array:
    return readings.ends * 4 + readings.codes + 1j * np.nan_to_num(readings.values)
