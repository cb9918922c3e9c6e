"""Forms that their authors have put aside, with the files that they had chosen."""

from collections.abc import Collection, Iterable
from typing import IO
from uuid import UUID

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Attachment, Check, Draft, DraftFile
from apps.core import audit, files
from apps.metrology.errors import InputError


@transaction.atomic
def save_draft(
    author: User,
    draft_id: UUID,
    analyser: Analyser,
    kind: str,
    typed: dict[str, str],
    uploads: Iterable[IO[bytes]] = (),
    left_out: Collection[DraftFile] = (),
) -> Draft:
    """Store what was typed. The draft keeps its earlier files, except those that are `left_out`."""
    if Draft.objects.filter(pk=draft_id).exclude(author=author).exists():
        raise InputError("", _("This draft is someone else's."))
    draft = audit.save(author, Draft(id=draft_id, author=author, analyser=analyser, kind=kind, typed=typed))
    for kept in left_out:
        _delete(author, kept)
    for upload in uploads:
        file = files.store(upload.name, upload)
        if draft.files.filter(file__sha256=file.sha256, file__name=file.name).exists():
            file.delete()
        else:
            audit.save(author, DraftFile(draft=draft, file=file))
    return draft


@transaction.atomic
def hand_over(author: User, draft_id: UUID, check: Check, left_out: Collection[DraftFile] = ()) -> None:
    """Attach a draft's files to the check that was recorded from it, and discard the draft."""
    for kept in DraftFile.objects.filter(draft=draft_id, draft__author=author).select_related("file"):
        file = kept.file
        if kept not in left_out and not check.attachments.filter(sha256=file.sha256, file__name=file.name).exists():
            audit.save(author, Attachment(record=check, file=file, sha256=file.sha256, added_by=author))
            audit.remove(author, kept)
    discard_draft(author, draft_id)


@transaction.atomic
def discard_draft(author: User, draft_id: UUID) -> None:
    if draft := author.drafts.filter(pk=draft_id).first():
        for kept in draft.files.select_related("file"):
            _delete(author, kept)
        audit.remove(author, draft)


def _delete(author: User, kept: DraftFile) -> None:
    audit.remove(author, kept)
    kept.file.delete()
