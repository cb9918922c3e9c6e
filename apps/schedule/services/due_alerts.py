"""Alerts for checks that are due soon or overdue."""

from collections.abc import Iterable
from datetime import date, datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.schedule.models import REMINDER_KEY, Alert, AlertKind, Due
from apps.schedule.services import alerts

KINDS = (AlertKind.DUE_SOON, AlertKind.OVERDUE)
_BATCH = 200


def _key(analyser_id: int, kind: str, due_on: date) -> str:
    return f"{analyser_id}:{kind}:{due_on}"


def _raised() -> QuerySet[Alert]:
    return alerts.open_alerts().filter(kind__in=KINDS).exclude(key__startswith=REMINDER_KEY)


def _pressing(now: datetime) -> QuerySet[Due]:
    """Return the dues that need an alert. A remedy has its fault's, and a shared part has its first analyser's."""
    same = {name: OuterRef(name) for name in ("site", "part", "kind", "due_on")}
    alerted_elsewhere = Exists(Due.objects.filter(**same, analyser__lt=OuterRef("analyser")))
    return Due.objects.filter(~alerted_elsewhere, soon_at__lte=now).exclude(reason=Due.Reason.REMEDY).order_by()


def _alert(due: Due, now: datetime) -> Alert:
    last = _("Last done on %s.") % due.last_on if due.last_on else _("None is on record.")
    return Alert(
        kind=due.state_at(now),
        key=_key(due.analyser_id, due.kind, due.due_on),
        analyser=due.analyser,
        site_id=due.site_id,
        title=_("%(check)s on %(code)s, due %(day)s") % {"check": due.label, "code": due.analyser, "day": due.due_on},
        detail=f"{due.get_reason_display()}. {last}",
        path=due.analyser.get_absolute_url(),
    )


def _out_of_step(now: datetime) -> list[int]:
    rows = _pressing(now).values_list("analyser", "kind", "due_on", "overdue_at")
    wanted = {(pk, "overdue" if now >= at else "due_soon", _key(pk, kind, day)) for pk, kind, day, at in rows}
    raised = set(_raised().values_list("analyser", "kind", "key"))
    return sorted({pk for pk, _kind, _cause in wanted ^ raised})


def sweep() -> None:
    """Looks without locks, then decides again under them, so that a check being stored is never called overdue."""
    now = timezone.now()
    behind = _out_of_step(now)
    for start in range(0, len(behind), _BATCH):
        with transaction.atomic():
            batch = lock(Analyser.objects.filter(pk__in=behind[start : start + _BATCH]))
            # Alerts of one sweep are listed in this order.
            dues = _pressing(now).filter(analyser__in=batch).select_related("analyser").order_by("due_on")
            alerts.reconcile(_raised().filter(analyser__in=batch), [_alert(d, now) for d in dues])


def clear_settled(analyser: Analyser, before: Iterable[Due]) -> None:
    """Clears at once the alerts of dues, given as they were, whose date has moved or gone."""
    now = timezone.now()
    if keys := {_key(analyser.pk, due.kind, due.due_on) for due in before if due.soon_at <= now}:
        keys -= {_key(analyser.pk, kind, day) for kind, day in analyser.dues.values_list("kind", "due_on")}
        alerts.clear(list(alerts.open_alerts().filter(kind__in=KINDS, key__in=keys)))
