"""What has become of the records that a tablet sent: corrected, withdrawn, judged again or returned."""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.calibrations import selectors
from apps.calibrations.models import GAS_ROLES, Check, LogEntry, NonConformity
from apps.calibrations.presentation import reading_facts
from apps.calibrations.review import panels
from apps.calibrations.serializers import CheckSerializer, LogEntrySerializer
from apps.metrology.inputs import Values

MAX_IDS = 50
# The state of a record that is not there for this user, or whose correction is not.
HIDDEN = "hidden"


def _newest_versions(visible: QuerySet[Any], ids: Collection[UUID]) -> dict[UUID, Any]:
    """Return, by id, the record itself or the last of its corrections that the user may see."""
    newest = visible.in_bulk(ids)
    while superseded := [record.pk for record in newest.values() if record.state == record.State.SUPERSEDED]:
        corrections = {record.supersedes_id: record for record in visible.filter(supersedes__in=superseded)}
        newest = {
            first: corrections.get(record.pk, record)
            for first, record in newest.items()
            if record.pk in corrections or record.pk not in superseded
        }
    return newest


def _title(record: Check | LogEntry) -> str:
    subject = record.analyser or record.site
    return f"{record.label if isinstance(record, Check) else _('Log entry')} · {subject.code if subject else ''}"


def _correction(record: Check | LogEntry) -> Values:
    """Put a correction in words, since it may be of another analyser, kind or unit than the tablet's form was."""
    if isinstance(record, Check):
        facts = [*reading_facts(record), (_("Note"), record.note)]
    else:
        facts = [(_("Kind"), record.get_kind_display()), (_("Log entry"), record.text)]
    return {"title": _title(record), "zone": str(record.zone), "facts": [pair for pair in facts if pair[1]]}


def as_they_stand(user: User, ids: Collection[UUID]) -> dict[str, Values]:
    """Return, for each id, what the API answers for the newest version of that check or log entry."""
    related = ("analyser__stored_status", "nonconformity", *GAS_ROLES)
    checks = _newest_versions(selectors.checks_for(user).select_related(*related), ids)
    entries = _newest_versions(selectors.log_for(user), set(ids) - checks.keys())
    answers: dict[str, Values] = {str(first): {"state": HIDDEN} for first in ids}
    for newest, serializer in ((checks, CheckSerializer), (entries, LogEntrySerializer)):
        for (first, record), answer in zip(newest.items(), serializer([*newest.values()], many=True).data, strict=True):
            failure: NonConformity | None = getattr(record, "nonconformity", None)
            answers[str(first)] = answer | {
                "correction": None if record.pk == first else _correction(record),
                "fault_has_ended": failure is not None and not failure.is_open,
            }
    return answers


def returned_to(user: User) -> list[Values]:
    """Return the records that the user's dashboard lists as returned, each with the manager's reason."""
    return [
        {
            "title": _title(record),
            "analyser": record.analyser and record.analyser.code,
            "performed_at": record.performed_at,
            "zone": str(record.zone),
            "reviewed_by": record.reviewed_by,
            "review_note": record.review_note,
            "address": record.get_absolute_url(),
        }
        for record in (panels.returned(user, None) or {}).get("records", ())
    ]
