"""Raising, acknowledging, escalating and clearing alerts."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, codes
from apps.core.errors import Conflict
from apps.core.models import Network
from apps.metrology.errors import InputError
from apps.schedule.models import Alert
from apps.schedule.services import concerns


def open_alerts() -> QuerySet[Alert]:
    return Alert.objects.filter(cleared_at=None)


def reconcile(scope: QuerySet[Alert], wanted: Iterable[Alert]) -> None:
    """Makes the open alerts in `scope` be the `wanted` ones, which are unsaved and matched by kind and key.

    The caller holds a lock that covers the scope, as a rule the analyser's.
    """
    missing = {(alert.kind, alert.key): alert for alert in wanted}
    gone, reworded = [], []
    for alert in scope.filter(cleared_at=None):
        fresh = missing.pop((alert.kind, alert.key), None)
        if fresh is None:
            gone.append(alert)
        elif any(getattr(fresh, name) != getattr(alert, name) for name in ("title", "detail", "path", "site_id")):
            values = {"title": fresh.title, "detail": fresh.detail, "path": fresh.path, "site": fresh.site}
            reworded.append(audit.change(None, "alert.updated", alert, **values))
    clear(gone)
    raised = Alert.objects.bulk_create(missing.values(), batch_size=500)
    audit.record_all(audit.event(None, "alert.raised", alert) for alert in raised)
    concerns.note_alerts([*raised, *reworded])


def _update(actor: User | None, action: str, alerts: list[Alert], reason: str = "", **values: Any) -> None:
    """The same change to many alerts."""
    for start in range(0, len(alerts), 500):
        Alert.objects.filter(pk__in=[alert.pk for alert in alerts[start : start + 500]]).update(**values)
    audit.record_all(audit.changed(actor, action, alert, reason, values) for alert in alerts)


def follow_code(scope: QuerySet[Alert], former: str, present: str) -> None:
    """Put a corrected code into the titles of these alerts, as far as they are open."""
    reworded = [
        audit.change(None, "alert.updated", alert, title=title)
        for alert in scope.filter(cleared_at=None)
        if (title := codes.replace_in(alert.title, {former: present})[:300]) != alert.title
    ]
    concerns.note_alerts(reworded)


def clear(alerts: list[Alert]) -> None:
    _update(None, "alert.cleared", alerts, cleared_at=timezone.now())
    concerns.note_alerts(alerts)


@transaction.atomic
def acknowledge(user: User, alerts: QuerySet[Alert], note: str = "") -> int:
    """Stops their escalation. Each stays open until its cause is gone."""
    waiting = Alert.objects.filter(pk__in=alerts.values("pk"), acknowledged_at=None, cleared_at=None)
    locked = list(waiting.select_for_update(no_key=True).order_by("pk"))
    _update(user, "alert.acknowledged", locked, note, acknowledged_at=timezone.now(), acknowledged_by=user)
    return len(locked)


@transaction.atomic
def withdraw_acknowledgement(user: User, alert: Alert, reason: str) -> None:
    """Let an alert that was acknowledged by mistake escalate again."""
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    standing = open_alerts().filter(pk=alert.pk).exclude(acknowledged_at=None)
    if not (locked := list(standing.select_for_update(no_key=True))):
        raise Conflict("", _("This alert is not acknowledged, or has cleared."))
    _update(user, "alert.acknowledgement_withdrawn", locked, reason, acknowledged_at=None, acknowledged_by=None)


@transaction.atomic
def escalate() -> None:
    now = timezone.now()
    limit = now - timedelta(hours=Network.get().escalate_after_hours)
    ignored = open_alerts().filter(
        Q(escalated_at=None, raised_at__lte=limit) | Q(escalated_at__lte=limit), acknowledged_at=None
    )
    found = list(ignored.select_for_update(no_key=True, skip_locked=True))
    for level in {alert.escalations for alert in found}:
        at_level = [alert for alert in found if alert.escalations == level and alert.escalated_at != now]
        _update(None, "alert.escalated", at_level, escalations=level + 1, escalated_at=now)
