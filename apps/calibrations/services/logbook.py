from collections.abc import Sequence
from datetime import datetime
from typing import IO

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock
from apps.calibrations.models import LogEntry
from apps.calibrations.services import records
from apps.calibrations.signals import obligations_changed
from apps.core import audit
from apps.core.times import check_past
from apps.metrology.errors import InputError

_CONTENT = ("analyser_id", "site_id", "kind", "performed_at", "text", "supersedes_id", "reason")


def _lock_affected(*entries: LogEntry | None) -> list[Analyser]:
    given = [entry for entry in entries if entry]
    sites = [entry.site_id for entry in given if entry.site_id]
    return lock(Analyser.objects.filter(Q(pk__in=[entry.analyser_id for entry in given]) | Q(site__in=sites)))


def _announce(actor: User | None, analysers: list[Analyser]) -> None:
    for analyser in analysers:
        obligations_changed.send(LogEntry, analyser=analyser, actor=actor)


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
    if entry.supersedes:
        records.end(actor, entry.supersedes, LogEntry.State.SUPERSEDED, entry.reason)
    entry.recorded_by = actor
    entry.save(force_insert=True)
    audit.record(actor, "logentry.recorded", entry, reason=entry.reason)
    records.inherit_attachments(actor, entry)
    records.attach(actor, entry, attachments)
    _announce(actor, affected)
    return entry, True


@transaction.atomic
def withdraw_entry(actor: User | None, entry: LogEntry, reason: str) -> None:
    affected = _lock_affected(entry)
    records.end(actor, entry, LogEntry.State.WITHDRAWN, reason)
    _announce(actor, affected)


def follow_installations(actor: User | None, analyser: Analyser, since: datetime) -> None:
    stays = list(analyser.installations.select_related("site"))
    for entry in analyser.log_entries.filter(performed_at__gte=since):
        stay = records.stay_at(stays, entry.performed_at)
        if entry.site_id != (stay.site_id if stay else None):
            cause = _("The analyser's installation history changed.")
            audit.change(actor, "logentry.placed", entry, cause, site=stay.site if stay else None)
