"""An analyser's status also takes in some alerts and deadlines that are neither faults nor checks."""

from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext as _

from apps.analysers.models import StatusReason, StoredStatus
from apps.metrology.consequences.status import ATTENTION, FAILED
from apps.schedule.models import Alert, AlertKind, Reminder
from apps.schedule.signals import concerns_wanted

STATUS_OF_ALERT: dict[str, str] = {
    AlertKind.SURVEILLANCE: FAILED,
    **dict.fromkeys((AlertKind.REFUSED, AlertKind.OVERTURNED, AlertKind.VALID_RANGE), ATTENTION),
    **dict.fromkeys((AlertKind.OBJECTIVE, AlertKind.OUT_OF_CONTROL, AlertKind.SILENT), ATTENTION),
}


def concerns_of(analyser_id: int) -> list[list[object]]:
    alerts = Alert.objects.filter(analyser=analyser_id, kind__in=STATUS_OF_ALERT, cleared_at=None).order_by("pk")
    reasons = [StatusReason(STATUS_OF_ALERT[alert.kind], f"{alert.title}.", alert.path) for alert in alerts]
    for owed in Reminder.objects.filter(analyser=analyser_id, kind__in=Reminder.OF_ANALYSER):
        if owed.kind == Reminder.Kind.FAILURE_CAUSE:
            reasons.append(StatusReason(ATTENTION, owed.detail, owed.path))
            continue
        text = _("%(what)s is overdue: it was due on %(day)s.") % {"what": owed.title, "day": owed.due_on}
        reasons.append(StatusReason(ATTENTION, text, owed.path, owed.overdue_at))
    answers: list[tuple[Any, Any]] = concerns_wanted.send(Reminder, analyser_id=analyser_id)
    for _receiver, more in answers:
        reasons += more
    return [reason.as_json() for reason in reasons]


def note(analyser_ids: Iterable[int | None]) -> None:
    for analyser_id in sorted({pk for pk in analyser_ids if pk}):
        StoredStatus.objects.filter(pk=analyser_id).update(concerns=concerns_of(analyser_id))


def note_alerts(alerts: Iterable[Alert]) -> None:
    """Take in alerts that have just been raised, reworded or cleared."""
    note(alert.analyser_id for alert in alerts if alert.kind in STATUS_OF_ALERT)
