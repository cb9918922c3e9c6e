from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Case, Func, Q, QuerySet, TextField, Value, When
from django.utils import timezone

from apps.accounts.models import User
from apps.calibrations.selectors import visible
from apps.core.models import Heartbeat, Job
from apps.core.prepared import fetch
from apps.core.trail.reasons import reason_for
from apps.schedule.models import Alert, AlertKind, Due, Reminder
from apps.schedule.services.digests import recipients, send_digest

_NAMES = ("analyser__code", "site__code", "site__name", "site__time_zone")
_METHOD = ("analyser__standard", "analyser__details", "analyser__range_max", "analyser__without_filter")
_STATUS = (
    "analyser__site",
    "analyser__out_of_service",
    "analyser__stored_status__reasons",
    "analyser__stored_status__concerns",
)
_DUE_COLUMNS = (*(field.name for field in Due._meta.concrete_fields), *_NAMES, *_METHOD, *_STATUS)
_REMINDER_COLUMNS = (*(field.name for field in Reminder._meta.concrete_fields), *_NAMES)
# Unlike `Count`, this leaves the query a query, which can be prepared.
_ROWS = Func("pk", function="COUNT")
NEXT_REMINDERS = 6
SCHEDULER_LATE_AFTER = timedelta(minutes=5)


def dues_for(user: User) -> QuerySet[Due]:
    return user.limit(Due.objects.select_related("analyser__stored_status", "site").only(*_DUE_COLUMNS))


def _reminders() -> QuerySet[Reminder]:
    return Reminder.objects.select_related("analyser", "site").only(*_REMINDER_COLUMNS)


def reminders_for(user: User) -> QuerySet[Reminder]:
    return user.limit(_reminders())


def next_reminders(user: User) -> list[Reminder]:
    if user.site_limited:
        return list(first_reminders(reminders_for(user)))
    return fetch(lambda: first_reminders(_reminders()))


def first_reminders(rows: QuerySet[Reminder]) -> QuerySet[Reminder]:
    """Keep the next few, and all that a failure calls for, which routine ones must not push out of sight."""
    return rows.filter(Q(pk__in=rows.values("pk")[:NEXT_REMINDERS]) | Q(kind__in=Reminder.CALLED_FOR))


def with_notes(alerts: QuerySet[Alert]) -> QuerySet[Alert]:
    """Add `note`, which is what the person who acknowledged an alert said about it."""
    noted = Case(
        When(acknowledged_at=None, then=Value("")),
        default=reason_for(Alert, "alert.acknowledged"),
        output_field=TextField(),
    )
    return alerts.annotate(note=noted)  # type: ignore[no-redef]  # `Alert.note` is only its default.


def alerts_for(user: User) -> QuerySet[Alert]:
    return visible(user, Alert.objects.select_related("analyser", "site").order_by("-raised_at", "-pk"))


def add_notes(alerts: list[Alert]) -> list[Alert]:
    """Do what `with_notes` does for a few alerts, at no cost while none of them is acknowledged."""
    acknowledged = {alert.pk: alert for alert in alerts if alert.acknowledged_at}
    for noted in with_notes(Alert.objects.filter(pk__in=acknowledged).only("pk")) if acknowledged else ():
        acknowledged[noted.pk].note = noted.note
    return alerts


def open_alerts_for(user: User) -> QuerySet[Alert]:
    """Most urgent first."""
    urgency = Case(*(When(kind=kind, then=rank) for rank, kind in enumerate(AlertKind.values)))
    return alerts_for(user).filter(cleared_at=None).order_by(urgency, "raised_at", "pk")


def unacknowledged_count(user: User) -> int:
    if user.site_limited:
        return visible(user, _unacknowledged()).count()
    return fetch(lambda: _unacknowledged().order_by().values_list(_ROWS, flat=True))[0]


def _unacknowledged() -> QuerySet[Alert]:
    return Alert.objects.filter(cleared_at=None, acknowledged_at=None)


@dataclass(frozen=True)
class Delivery:
    """Whether alerts are getting out."""

    last_run: datetime | None
    late: bool
    has_recipients: bool
    mail_error: str
    to_folder: bool


def delivery() -> Delivery:
    last_run = Heartbeat.objects.filter(name="scheduler").values_list("at", flat=True).first()
    stuck = Job.objects.filter(kind=send_digest.kind, state=Job.State.PENDING).exclude(error="")
    return Delivery(
        last_run,
        last_run is None or timezone.now() - last_run > SCHEDULER_LATE_AFTER,
        recipients().exists(),
        stuck.values_list("error", flat=True).last() or "",
        "filebased" in settings.EMAIL_BACKEND,
    )
