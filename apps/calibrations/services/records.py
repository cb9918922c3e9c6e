"""What checks and log entries have in common: placing, superseding, withdrawing, attaching."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import IO, Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Installation
from apps.calibrations.models import Attachment, Check, LogEntry, Record
from apps.core import audit, files, removal
from apps.core.errors import Conflict
from apps.metrology.errors import InputError


def stay_at(stays: Sequence[Installation], instant: datetime) -> Installation | None:
    return next((stay for stay in stays if stay.covers(instant)), None)


def end(actor: User | None, record: Record, state: str, reason: str) -> None:
    """Supersedes or withdraws a record. The caller holds its analyser's lock."""
    if actor and not actor.can_record:
        raise PermissionDenied(_("Only a manager or a technician corrects a record."))
    if actor and record.site_id:
        actor.require_site(record.site_id)
    if actor and isinstance(record, Check) and record.is_derived:
        raise Conflict("", _("This record follows a comparison. Correct the results there."))
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    stored = (
        type(record)._default_manager.select_for_update(no_key=True).values_list("state", flat=True).get(pk=record.pk)
    )
    if stored != record.State.CURRENT:
        raise Conflict("supersedes", _("That record has been corrected or withdrawn already."))
    extra = {"withdrawal_reason": reason} if state == record.State.WITHDRAWN else {}
    audit.change(actor, f"{record._meta.model_name}.{state}", record, reason, state=state, **extra)


def require_same(stored: Record, sent: Record, fields: Iterable[str]) -> None:
    """Sending a record twice is harmless, but its id cannot be used for anything else."""
    if different := [name.removesuffix("_id") for name in fields if getattr(stored, name) != getattr(sent, name)]:
        raise Conflict("id", _("A record with this id is stored already, and differs in: %s.") % ", ".join(different))


def _owner(record: Check | LogEntry) -> dict[str, Any]:
    return {"record": record} if isinstance(record, Check) else {"entry": record}


@transaction.atomic
def attach(actor: User | None, record: Check | LogEntry, uploads: Iterable[IO[bytes]]) -> None:
    """The same file under the same name is attached once."""
    if actor and record.site_id:
        actor.require_site(record.site_id)
    for upload in uploads:
        file = files.store(upload.name, upload)
        if record.attachments.filter(sha256=file.sha256, file__name=file.name).exists():
            file.delete()
        else:
            audit.save(actor, Attachment(**_owner(record), file=file, sha256=file.sha256, added_by=actor))


@transaction.atomic
def withdraw_attachment(actor: User | None, attachment: Attachment, reason: str) -> None:
    """Take a file off its record. The file stays stored, and the record's own trail says who took it off and why."""
    record = attachment.owner
    if actor and record.site_id:
        actor.require_site(record.site_id)
    if not record.is_current:
        raise Conflict("", _("That record has been corrected or withdrawn, so its files stay as they were."))
    held = {"attachment": attachment.file.name, "sha256": attachment.sha256}
    removal.remove(actor, attachment, reason)
    audit.record(actor, f"{record._meta.model_name}.attachment_withdrawn", record, held, {}, reason)


def inherit_attachments(actor: User | None, correction: Check | LogEntry) -> None:
    for old in correction.supersedes.attachments.all() if correction.supersedes else ():
        kept = {"file": old.file, "sha256": old.sha256, "added_by": old.added_by, "added_at": old.added_at}
        audit.save(actor, Attachment(**_owner(correction), **kept))
