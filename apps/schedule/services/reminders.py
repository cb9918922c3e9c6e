"""Due dates of what is no check, and their alerts. The caller holds the lock of the subject."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.core import codes
from apps.core.times import EARLIEST, start_of
from apps.schedule.models import REMINDER_KEY, Alert, Reminder
from apps.schedule.services import alerts, concerns
from apps.schedule.services.due_alerts import KINDS

NOTICE = timedelta(days=30)
_BATCH = 200
_CONTENT = ("title", "detail", "path", "site_id", "analyser_id", "due_on", "soon_at", "overdue_at")


def reconcile(subject: str, wanted: Iterable[Reminder]) -> None:
    """Makes a subject's reminders be the `wanted` ones, which are unsaved and matched by kind."""
    stored = {one.kind: one for one in Reminder.objects.filter(subject=subject)}
    settled, changed = [], []
    for one in wanted:
        one.subject = subject
        one.soon_at = EARLIEST if one.kind in Reminder.CALLED_FOR else start_of(one.due_on - NOTICE, one.zone)
        one.overdue_at = start_of(one.due_on + timedelta(days=1), one.zone)
        old, values = stored.pop(one.kind, None), {name: getattr(one, name) for name in _CONTENT}
        if old is None or any(getattr(old, name) != value for name, value in values.items()):
            Reminder.objects.update_or_create(subject=subject, kind=one.kind, defaults=values)
            changed.append(one)
            # At another site, other people must hear of it.
            settled += [old] if old and (old.due_on, old.site_id) != (one.due_on, one.site_id) else []
    Reminder.objects.filter(pk__in=[one.pk for one in stored.values()]).delete()
    concerns.note(owed.analyser_id for owed in (*changed, *stored.values()) if owed.kind in Reminder.OF_ANALYSER)
    keys = [one.alert_key for one in (*settled, *stored.values())]
    alerts.clear(list(alerts.open_alerts().filter(kind__in=KINDS, key__in=keys)))


def follow_code(analyser: Analyser, former: str) -> None:
    """Put an analyser's corrected code into the titles of its reminders."""
    for reminder in Reminder.objects.filter(analyser=analyser):
        reminder.title = codes.replace_in(reminder.title, {former: analyser.code})[:200]
        reminder.save(update_fields=["title"])


def _alert(one: Reminder, now: datetime) -> Alert:
    title = _("%(what)s, due %(day)s") % {"what": one.title, "day": one.due_on}
    place = {"analyser_id": one.analyser_id, "site_id": one.site_id, "path": one.path}
    return Alert(kind=one.state_at(now), key=one.alert_key, title=title, detail=one.detail, **place)


def sweep() -> None:
    """Looks without locks, then decides again under each reminder's."""
    now = timezone.now()
    own = alerts.open_alerts().filter(kind__in=KINDS, key__startswith=REMINDER_KEY)
    raised, pressing = set(own.values_list("kind", "key")), Reminder.objects.filter(soon_at__lte=now)
    # What a failure calls for has an alert of its own from the start, and is announced again only near its date.
    pressing = pressing.exclude(kind__in=Reminder.CALLED_FOR, overdue_at__gt=now + NOTICE + timedelta(days=1))
    behind = [one.pk for one in pressing if (one.state_at(now), one.alert_key) not in raised]
    # In batches: a whole network's yearly reviews fall due on the same day.
    for start in range(0, len(behind), _BATCH):
        with transaction.atomic():
            batch = pressing.filter(pk__in=behind[start : start + _BATCH]).order_by("pk")
            # Whoever holds one is changing it, and the next round looks again. Waiting could deadlock.
            locked = batch.select_for_update(no_key=True, skip_locked=True)
            wanted = [_alert(one, now) for one in locked]
            alerts.reconcile(own.filter(key__in=[alert.key for alert in wanted]), wanted)
