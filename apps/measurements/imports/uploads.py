"""The life of an upload. The reading and storing itself is in `work`, which only a job loads."""

from collections.abc import Sequence
from typing import IO, Any
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.calibrations.models import Attachment, Check, Draft
from apps.calibrations.services import drafts
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.signals import checks_changed
from apps.core import audit, files, jobs
from apps.core.errors import Conflict
from apps.core.fields import MAX_ATTACHMENT_MB
from apps.core.queues import HEAVY
from apps.measurements.imports.models import Mapping, Upload
from apps.metrology.errors import InputError

State = Upload.State
MAX_MB = {"readings": 500, "checks": 20, "register": 20, "run": MAX_ATTACHMENT_MB}
RUN_KINDS = ("calibration", "lack_of_fit")
# Answers about one file's rows, which say nothing of the next file.
_ONCE = ("repeated_hour", "skipped_hour", "duplicates", "same_time", "analyser")


def uploads_for(user: User) -> QuerySet[Upload]:
    uploads = Upload.objects.select_related("file", "analyser", "uploaded_by", "batch")
    return uploads if user.is_manager else uploads.filter(uploaded_by=user)


def source_of(upload: Upload) -> str:
    return f"{upload.kind} {upload.analyser_id or upload.options.get('analyser', '')} {upload.signature}"


def remember(actor: User | None, upload: Upload) -> None:
    audit.save(actor, Mapping(source_of(upload), {key: v for key, v in upload.options.items() if key not in _ONCE}))


def _gave_up(error: str, upload: int, revision: int) -> None:
    busy = Upload.objects.filter(pk=upload, revision=revision, state__in=[State.READING, State.STORING])
    if found := busy.first():
        kept = {key: found.preview[key] for key in ("columns", "sheets", "mapping", "recalled") if key in found.preview}
        busy.update(state=State.REFUSED, preview=kept | {"error": error})


@jobs.handler("imports.work", HEAVY, attempts=3, on_failure=_gave_up)
def _work(upload: int, revision: int) -> None:
    from apps.measurements.imports import work

    found = Upload.objects.filter(pk=upload, revision=revision).first()
    if found and found.is_busy:
        (work.preview if found.state == State.READING else work.store)(found)


def _start(upload: Upload, state: str) -> None:
    upload.state, upload.job = state, _work.enqueue(upload=upload.pk, revision=upload.revision)
    upload.save()


def _lock_open(upload: Upload) -> None:
    upload.refresh_from_db(from_queryset=Upload.objects.select_for_update(no_key=True))
    if not upload.is_open:
        raise Conflict("", _("This file has been stored, so it can no longer be changed."))


def receive(actor: User, kind: str, content: IO[bytes], analyser: Analyser | None, options: dict[str, Any]) -> Upload:
    if analyser:
        require_writable(actor, analyser)
    with files.staged(content.name, content) as file, transaction.atomic():
        files.keep(file)
        upload = Upload.objects.create(kind=kind, file=file, analyser=analyser, uploaded_by=actor, options=options)
        audit.record(actor, "upload.added", upload, after=audit.snapshot(upload, ("kind", "file", "analyser")))
        _start(upload, State.READING)
    return upload


@transaction.atomic
def change_options(upload: Upload, changes: dict[str, Any]) -> Upload:
    """The options enter the audit trail when the file is stored."""
    _lock_open(upload)
    upload.options = {key: value for key, value in (upload.options | changes).items() if value}
    upload.revision += 1
    _start(upload, State.READING)
    return upload


@transaction.atomic
def confirm(actor: User, upload: Upload, revision: str, without_bad_rows: bool) -> None:
    """`revision` is that of the preview which the user saw."""
    _lock_open(upload)
    if upload.state != State.READY or revision != str(upload.revision) or upload.kind == Upload.Kind.RUN:
        raise Conflict("", _("The preview has changed. Look at it again."))
    if upload.preview["rejected_count"] and not without_bad_rows:
        raise InputError("", _("Some rows are at fault. Correct the file, or store it without them."))
    upload.uploaded_by = actor
    upload.revision += 1
    _start(upload, State.STORING)


def discard(actor: User, upload: Upload) -> None:
    with transaction.atomic():
        _lock_open(upload)
        file = upload.file
        audit.record(actor, "upload.removed", upload, audit.snapshot(upload, ("kind", "file", "analyser")), {})
        upload.delete()
        files.release(file)
    files.remove(file)


@transaction.atomic
def undo_checks(actor: User, upload: Upload, reason: str) -> Upload:
    """A check that has been corrected since is someone's own work, and stays."""
    upload.refresh_from_db(from_queryset=Upload.objects.select_for_update(no_key=True))
    if upload.state != State.STORED:
        raise Conflict("", _("This import is not stored, or has been undone."))
    if current := list(upload.checks.filter(state=Check.State.CURRENT).select_related("analyser")):
        withdraw_checks(actor, current, reason)
    return audit.change(actor, "upload.undone", upload, reason, state=State.UNDONE)


@transaction.atomic
def fill_form(actor: User, upload: Upload, analyser: Analyser, typed: dict[str, str]) -> Draft:
    _lock_open(upload)
    upload.draft_id = upload.draft_id or uuid4()
    upload.save(update_fields=["draft_id"])
    remember(actor, upload)
    kind = upload.options["check_kind"]
    return drafts.save_draft(actor, upload.draft_id, analyser, kind, typed | {"id": str(upload.draft_id)})


@receiver(checks_changed)
def attach_runs(sender: object, actor: User | None, checks: Sequence[Check], **_other: Any) -> None:
    filled = {check.pk: check for check in checks if check.kind in RUN_KINDS}
    waiting = Upload.objects.filter(kind=Upload.Kind.RUN, draft_id__isnull=False).exclude(state=State.STORED)
    for upload in waiting.select_related("file") if filled else ():
        if upload.draft_id and (check := filled.get(upload.draft_id)):
            audit.save(actor, Attachment(record=check, file=upload.file, sha256=upload.file.sha256, added_by=actor))
            audit.change(actor, "upload.stored", upload, state=State.STORED, options=upload.options)
