"""Alerts about data: a silent station, and whatever waits for a manager. The caller holds the analyser's lock."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers import changes
from apps.analysers.models import Analyser, Installation, StoredStatus
from apps.analysers.services import lock_one
from apps.core.times import show_time
from apps.faults.models import Stretch
from apps.faults.selectors import waiting
from apps.faults.status import waiting_faults
from apps.measurements.models import Batch, Feed
from apps.measurements.ratifications.alerts import lapse_alerts
from apps.metrology.consequences.spans import FOREVER
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts


def _alert(analyser: Analyser, kind: str, key: str, title: str, detail: str, path: str) -> Alert:
    return Alert(
        kind=kind,
        key=f"{analyser.pk}:{key}",
        analyser=analyser,
        site=analyser.site,
        title=title,
        detail=detail,
        path=path,
    )


def in_conflict(analyser: Analyser) -> QuerySet[Batch]:
    return analyser.batch_set.filter(conflicts__gt=0, ruling="", undone_at=None)


def undecided(analyser: Analyser) -> QuerySet[Stretch]:
    """Return its data in doubt that wait for a ruling."""
    return waiting(analyser.stretches.all())


def _waiting(analyser: Analyser) -> Iterator[Alert]:
    if batch := in_conflict(analyser).order_by("pk").first():
        title, detail = _("Readings of %s conflict with stored ones") % analyser, _("Decide which values stand.")
        alert = _alert(analyser, AlertKind.DATA, "conflict", title, detail, batch.get_absolute_url())
        # It goes to a site of the readings, whose people can open the batch, though the analyser may have left.
        stays = analyser.installations.filter(installed_at__lt=batch.last_end).exclude(removed_at__lt=batch.first_end)
        alert.site = stay.site if (stay := stays.last()) else batch.site
        yield alert
    yield from lapse_alerts(analyser)


def reconcile_alerts(analyser: Analyser) -> None:
    alerts.reconcile(analyser.alerts.filter(kind=AlertKind.DATA), list(_waiting(analyser)))


def reconcile(analyser: Analyser) -> None:
    reconcile_alerts(analyser)
    # A fault needs a ruling only while there are readings in its time, and those may just have come or gone.
    stored = StoredStatus.objects.filter(analyser=analyser).values_list("waiting_faults", flat=True).first()
    if stored != waiting_faults(analyser):
        changes.changed(None, [lock_one(analyser)], FOREVER)


def _is_silent(analyser: Analyser, feed: Feed, now: datetime) -> bool:
    """`feed` is its own or, until it has one, that of the analyser which it replaced."""
    if not (feed.silent_after_minutes and analyser.in_service and analyser.installation):
        return False
    since = analyser.installation.installed_at
    if feed.synced_to and feed.pk == analyser.pk:
        since = max(since, feed.synced_to)
    return now - since > timedelta(minutes=feed.silent_after_minutes)


def _silent(analysers: QuerySet[Analyser]) -> set[int]:
    """Of those that a station has sent readings for, or that took the place of one."""
    sent = Batch.objects.filter(analyser=OuterRef("analyser"), site=OuterRef("site"), source=Batch.Source.STATION)
    stays = Installation.objects.filter(point=OuterRef("installation__point")).exclude(analyser=OuterRef("pk"))
    replaced = stays.filter(Exists(sent), analyser__feed__synced_to__isnull=False).reverse().values("analyser")[:1]
    now, analysers = timezone.now(), analysers.select_related("installation", "feed")
    watched = [(one, one.feed) for one in analysers.filter(feed__synced_to__isnull=False)]
    for one in analysers.filter(feed__synced_to=None).annotate(replaced=Subquery(replaced)).exclude(replaced=None):
        watched.append((one, one.feed if hasattr(one, "feed") else Feed.objects.get(pk=one.replaced)))
    return {one.pk for one, feed in watched if _is_silent(one, feed, now)}


def clear_silence(feed: Feed) -> None:
    """A delivery only clears: a station that is catching up on old readings is not silent yet."""
    if not _is_silent(feed.analyser, feed, timezone.now()):
        alerts.reconcile(feed.analyser.alerts.filter(kind=AlertKind.SILENT), [])


def _silence_alert(analyser: Analyser) -> Alert:
    detail = _("None has come since it was installed.")
    if hasattr(analyser, "feed") and analyser.feed.synced_to:
        detail = _("The newest ends at %s.") % show_time(analyser.feed.synced_to, analyser.zone)
    path = reverse("analyser-data", args=[analyser.code])
    return _alert(analyser, AlertKind.SILENT, "", _("No readings from %s") % analyser, detail, path)


def sweep_silence() -> None:
    raised = alerts.open_alerts().filter(kind=AlertKind.SILENT).values_list("analyser", "site", "analyser__site")
    # A move that is back-dated or withdrawn may leave an analyser silent, but at another site.
    has_moved = {pk: told != present for pk, told, present in raised}
    differing = _silent(Analyser.objects.all()) ^ set(has_moved)
    for pk in sorted(differing | {pk for pk, moved in has_moved.items() if moved}):
        with transaction.atomic():
            analyser = lock_one(pk)
            wanted = [_silence_alert(analyser)] if _silent(Analyser.objects.filter(pk=pk)) else []
            alerts.reconcile(analyser.alerts.filter(kind=AlertKind.SILENT), wanted)
