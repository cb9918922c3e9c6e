"""Readings that say something else than the stored ones for their time."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.core import audit
from apps.measurements import store
from apps.measurements.clock import instant
from apps.measurements.models import Batch
from apps.measurements.services import data_alerts
from apps.metrology.series.readings import Array, Readings

# Tells from the ends of some readings which of them to look at.
Wanted = Callable[[Array], Array]
CONFLICTS_LISTED = 100
# Looking through a longer batch for conflicts takes too long to do under the lock.
SHORT_BATCH = timedelta(days=store.STRETCH_DAYS)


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


def _giving_way(batch: Batch, wanted: Wanted | None) -> Iterator[tuple[store.Pile, Array]]:
    """Yield for each of the batch's days the stored readings, and the rows of its own that give way."""
    for block in batch.blocks.order_by("day").iterator(chunk_size=20) if batch.conflicts else ():
        own = Readings.unpack(block.day, bytes(block.content))
        pile = store.Pile.of(batch.analyser.method, store.parts(batch.analyser, own.ends[0], own.ends[-1]))
        inside = (pile.readings.ends >= own.ends[0]) & (pile.readings.ends <= own.ends[-1])
        if wanted:
            inside &= wanted(pile.readings.ends)
        yield pile, np.flatnonzero(pile.in_conflict & inside & pile.each(lambda source: source.pk == batch.pk, "?"))


def count_conflicts(batch: Batch, wanted: Wanted) -> int:
    return sum(len(rows) for _pile, rows in _giving_way(batch, wanted))


def conflicts_of(batch: Batch, wanted: Wanted | None = None) -> list[dict[str, Any]]:
    """Return the first of its readings that give way to another value."""
    found: list[dict[str, Any]] = []
    for pile, rows in _giving_way(batch, wanted):
        found += describe_conflicts(pile, rows, len(found))
        if len(found) >= CONFLICTS_LISTED:
            break
    return found


def is_short(batch: Batch) -> bool:
    return batch.last_end - batch.first_end <= SHORT_BATCH


def rule_moot(actor: User | None, batch: Batch, reason: str) -> None:
    """Note that the values which the batch clashed with have been undone. The caller holds the analyser's lock."""
    audit.change(actor, "batch.ruled", batch, reason, ruling=Batch.Ruling.MOOT, ruled_at=timezone.now())


def settle_long_batches(analyser: Analyser, actor: User | None, reason: str) -> None:
    """Rule on the long batches whose conflicts an undo has ended. Each is searched before the lock is taken."""
    for batch in data_alerts.in_conflict(analyser):
        if not conflicts_of(batch):
            with transaction.atomic():
                locked = lock_one(analyser)
                if still_open := data_alerts.in_conflict(locked).filter(pk=batch.pk).first():
                    rule_moot(actor, still_open, reason)
                    data_alerts.reconcile(locked)
