from uuid import UUID

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Draft
from apps.core import audit
from apps.metrology.errors import InputError


@transaction.atomic
def save_draft(author: User, draft_id: UUID, analyser: Analyser, kind: str, typed: dict[str, str]) -> Draft:
    if Draft.objects.filter(pk=draft_id).exclude(author=author).exists():
        raise InputError("", _("This draft is someone else's."))
    return audit.save(author, Draft(id=draft_id, author=author, analyser=analyser, kind=kind, typed=typed))


@transaction.atomic
def discard_draft(author: User, draft_id: UUID) -> None:
    if draft := author.drafts.filter(pk=draft_id).first():
        audit.remove(author, draft)
