"""Bringing an analyser's stored consequences up to date: load, derive, store the difference."""

from datetime import datetime

from django.db import transaction
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_with_neighbours
from apps.faults import alerts, status
from apps.faults.checkpoints import Checkpoints
from apps.faults.loading import load
from apps.faults.signals import faults_changed, treatment_changed
from apps.faults.storing import Difference, FaultStore
from apps.metrology.consequences import derive
from apps.schedule.services import concerns, dues, overturned


def refresh(actor: User | None, analyser: Analyser, since: datetime | None = None, upgrading: bool = False) -> None:
    """Work out its faults, data in doubt, due dates, status and alerts. The caller holds the analyser's lock.

    `since` says that nothing has changed but checks and log entries from that time on. When `upgrading`, what is
    stored is only being put into today's tables, so that hourly values stay as they are and old faults are no news.
    """
    now, checkpoints = timezone.now(), Checkpoints(analyser, since)
    while True:
        start = checkpoints.newest
        loaded = load(analyser, start)
        consequences = derive(loaded.facts, loaded.decisions, now, start)
        if consequences.complete:
            break
        checkpoints.step_back()

    # Nearly every check is one more pass of an analyser that has no fault.
    nothing_to_store = checkpoints.only_adds and not consequences.outcomes
    difference = Difference() if nothing_to_store else FaultStore(actor, analyser, loaded, start).store(consequences)
    dues.store(analyser, consequences.dues)
    checkpoints.keep(consequences.checkpoint)
    waiting_changed = status.store(analyser, consequences, difference)

    alerts.reconcile(difference, waiting_changed, tell_of_remedied=not upgrading)
    if difference.has_voided:
        overturned.reconcile(analyser)
    if (difference.has_changes or difference.gone) and not upgrading:
        faults_changed.send(Analyser, analyser=analyser, ended=difference.ended)
    if difference.treated_differently and not upgrading:
        spans, corrections = difference.treated_differently, difference.corrections_changed
        treatment_changed.send(Analyser, analyser=analyser, spans=spans, corrections=corrections)


@transaction.atomic
def refresh_afresh(analyser_id: int, upgrading: bool = False) -> None:
    """Lock an analyser, and work everything out from its first record on."""
    locked = lock_with_neighbours([analyser_id])
    refresh(None, next(analyser for analyser in locked if analyser.pk == analyser_id), upgrading=upgrading)
    concerns.note([analyser_id])
