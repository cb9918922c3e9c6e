"""Storing the due dates that `metrology.consequences` has worked out."""

from collections.abc import Collection, Iterable

from django.db import transaction

from apps.analysers import changes
from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.metrology.consequences import results
from apps.metrology.methods import Method
from apps.schedule.models import Due
from apps.schedule.services import due_alerts


def columns_of(analyser: Analyser, due: results.Due) -> dict[str, object]:
    return {
        "site_id": analyser.site_id,
        "due_on": due.day,
        "reason": due.reason,
        "last_check_id": due.last_check,
        "last_on": due.last_on,
        "soon_at": due.soon_at,
        "overdue_at": due.overdue_at,
        "remedies_fault": due.remedies_fault,
        "part": str(due.part),
    }


def store(analyser: Analyser, derived: Iterable[results.Due]) -> None:
    """Write the difference, and clear the alerts of dates that have moved. The caller holds the analyser's lock."""
    stored = {due.kind: due for due in analyser.dues.order_by()}
    new, moved = [], []
    for wanted in derived:
        columns = columns_of(analyser, wanted)
        if (due := stored.pop(wanted.kind, None)) is None:
            new.append(Due(analyser=analyser, kind=wanted.kind, **columns))
        elif any(getattr(due, name) != value for name, value in columns.items()):
            Due.objects.filter(pk=due.pk).update(**columns)
            moved.append(due)
    Due.objects.bulk_create(new)
    if stored:
        Due.objects.filter(pk__in=[due.pk for due in stored.values()]).delete()
    due_alerts.clear_settled(analyser, [*moved, *stored.values()])


@transaction.atomic
def recompute(analyser: Analyser, kinds: Collection[str] | None = None, method: Method | None = None) -> None:
    """Work out all its consequences again. Release 0.1 offered this call, with two arguments that narrowed it."""
    changes.changed(None, [lock_one(analyser)])
