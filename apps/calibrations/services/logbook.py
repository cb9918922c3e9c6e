from collections.abc import Sequence
from datetime import datetime
from typing import IO

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser, Installation
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock
from apps.calibrations.models import LogEntry
from apps.calibrations.services import records
from apps.core import audit
from apps.core.times import ask_if_long_ago, check_past
from apps.metrology.errors import InputError

_CONTENT = ("analyser_id", "site_id", "kind", "performed_at", "text", "supersedes_id", "reason")


def _lock_affected(*entries: LogEntry | None) -> list[Analyser]:
    """An entry bears on every channel of its instrument, and may bear on all that have been at its site."""
    given = [entry for entry in entries if entry]
    instruments = [entry.analyser.instrument_id for entry in given if entry.analyser]
    at_sites = Installation.objects.filter(site__in=[entry.site_id for entry in given if entry.site_id])
    return lock(Analyser.objects.filter(Q(instrument__in=instruments) | Q(pk__in=at_sites.values("analyser"))))


def _announce(actor: User | None, analysers: list[Analyser], *entries: LogEntry | None) -> None:
    if times := [entry.performed_at for entry in entries if entry and entry.kind in LogEntry.WITH_CONSEQUENCES]:
        changes.changed(actor, analysers, min(times))


@transaction.atomic
def add_entry(actor: User | None, entry: LogEntry, attachments: Sequence[IO[bytes]] = ()) -> tuple[LogEntry, bool]:
    """The stored entry, and whether it is new. An analyser's entry goes to the site where that then was."""
    check_past("performed_at", entry.performed_at)
    if entry.analyser:
        stay = records.stay_at(list(entry.analyser.installations.all()), entry.performed_at)
        entry.site = stay.site if stay else None
    elif entry.site is None:
        raise InputError("analyser", _("Name an analyser or a site."))
    if actor and entry.site_id:
        actor.require_site(entry.site_id)
    elif entry.analyser:
        require_writable(actor, entry.analyser)
    affected = _lock_affected(entry, entry.supersedes)
    if stored := LogEntry.objects.filter(pk=entry.pk).first():
        records.require_same(stored, entry, _CONTENT)
        return stored, False
    if not entry.supersedes or entry.supersedes.performed_at != entry.performed_at:
        ask_if_long_ago("performed_at", entry.performed_at, entry.zone)
    if old := entry.supersedes:
        records.end(actor, old, LogEntry.State.SUPERSEDED, entry.reason)
        if (old.kind, old.analyser_id) == (entry.kind, entry.analyser_id):  # It keeps the meaning that it had.
            entry.rules, entry.fault_id = LogEntry.objects.values_list("rules", "fault").get(pk=old.pk)
    entry.recorded_by = actor
    entry.save(force_insert=True)
    audit.record(actor, "logentry.recorded", entry, reason=entry.reason)
    records.inherit_attachments(actor, entry)
    records.attach(actor, entry, attachments)
    _announce(actor, affected, entry, entry.supersedes)
    return entry, True


@transaction.atomic
def withdraw_entry(actor: User | None, entry: LogEntry, reason: str) -> None:
    affected = _lock_affected(entry)
    records.end(actor, entry, LogEntry.State.WITHDRAWN, reason)
    _announce(actor, affected, entry)


def follow_installations(actor: User | None, analyser: Analyser, since: datetime) -> None:
    stays = list(analyser.installations.select_related("site"))
    for entry in analyser.log_entries.filter(performed_at__gte=since):
        stay = records.stay_at(stays, entry.performed_at)
        if entry.site_id != (stay.site_id if stay else None):
            cause = _("The analyser's installation history changed.")
            audit.change(actor, "logentry.placed", entry, cause, site=stay.site if stay else None)
