from celery import shared_task
from django.utils import timezone

from apps.core.models import Heartbeat
from apps.schedule.services import alerts, digests, due_alerts, reminders
from apps.schedule.signals import ticking


@shared_task
def tick() -> None:
    """Everything that the passing of time brings about. Safe to run twice, or in two workers at once."""
    due_alerts.sweep()
    reminders.sweep()
    # One app's fault must not keep the mail from going; the missing heartbeat shows it.
    outcomes = ticking.send_robust(None)
    alerts.escalate()
    digests.collect()
    if not any(isinstance(outcome, Exception) for _receiver, outcome in outcomes):
        Heartbeat.objects.update_or_create(name="scheduler", defaults={"at": timezone.now()})
