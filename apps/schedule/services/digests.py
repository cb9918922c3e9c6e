"""Mail: one digest for each recipient, of every alert that they have not been told of."""

from datetime import timedelta
from uuid import UUID

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User, with_access
from apps.core import audit, jobs
from apps.core.access import STAFF
from apps.core.models import Network
from apps.schedule.models import Alert, AlertKind, Digest, Notification

# A mail lists this many alerts, most urgent first, and counts the rest.
MAX_LISTED = 200


def recipients() -> QuerySet[User]:
    return User.objects.filter(with_access(), receives_alerts=True, role__in=STAFF).exclude(email="")


def _untold(user: User) -> QuerySet[Alert]:
    told = Notification.objects.filter(alert=OuterRef("pk"), recipient=user)
    if user.is_manager:
        told = told.filter(level=OuterRef("escalations"))
    # A failure that was put right within minutes still put data at stake.
    failures = (AlertKind.ACTION, AlertKind.REFUSED)
    recent_failure = Q(kind__in=failures, cleared_at__gte=timezone.now() - timedelta(days=1))
    return user.limit(Alert.objects.filter(Q(cleared_at=None) | recent_failure).exclude(Exists(told)))


def collect() -> None:
    for user in recipients():
        if _untold(user).exists():
            _collect_for(user)


@transaction.atomic
def _collect_for(user: User) -> None:
    # Under the recipient's lock, a second worker finds nothing left to tell.
    User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if untold := list(_untold(user).values_list("pk", "escalations")):
        digest = Digest.objects.create(recipient=user)
        lines = (Notification(digest=digest, recipient=user, alert_id=pk, level=level) for pk, level in untold)
        Notification.objects.bulk_create(lines, batch_size=500)
        send_digest.enqueue(digest_id=str(digest.pk))


@jobs.handler("schedule.send_digest", attempts=None)
def send_digest(digest_id: UUID) -> None:
    digest = Digest.objects.select_related("recipient").get(pk=digest_id)
    if digest.sent_at:
        return
    # Its alerts may have been deleted meanwhile, with their analyser or site.
    if not recipients().filter(pk=digest.recipient_id).exists() or not digest.notifications.exists():
        digest.delete()
        return
    _message(digest).send()
    with transaction.atomic():
        audit.change(None, "digest.sent", digest, sent_at=timezone.now())


def _message(digest: Digest) -> EmailMessage:
    lines = sorted(
        digest.notifications.select_related("alert__site"),
        key=lambda line: (AlertKind.values.index(line.alert.kind), -line.level, line.alert.title),
    )
    kinds = [line.alert.kind for line in lines]
    counts = ", ".join(
        f"{kinds.count(kind)} {str(label).lower()}" for kind, label in AlertKind.choices if kind in kinds
    )
    context = {
        "lines": lines[:MAX_LISTED],
        "more": len(lines[MAX_LISTED:]),
        "base": settings.BASE_URL,
        "network": Network.get(),
    }
    subject = _("AirQA, escalated: %s") if any(line.level for line in lines) else _("AirQA: %s")
    return EmailMessage(
        subject % counts,
        render_to_string("schedule/digest.txt", context),
        to=[digest.recipient.email],
        # If a worker dies between sending and noting it, mail programs see the repeat as the same message.
        headers={"Message-ID": f"<{digest.pk}@airqa>", "Auto-Submitted": "auto-generated"},
    )
