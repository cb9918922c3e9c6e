"""Alerts about data: a silent station, and whatever waits for a manager. The caller holds the analyser's lock."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.core.times import show_time
from apps.measurements.models import Batch, Feed, Ratification, SuspectPeriod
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


def undecided(analyser: Analyser) -> QuerySet[SuspectPeriod]:
    """Only those that hold data: a network that keeps its readings elsewhere has nothing to decide here."""
    data = Batch.objects.filter(analyser=analyser, undone_at=None, last_end__gt=OuterRef("start"))
    waiting = analyser.suspectperiod_set.filter(void=False, decision="")
    return waiting.filter((Q(end=None) & Exists(data)) | Exists(data.filter(first_end__lte=OuterRef("end"))))


def _lapsed(analyser: Analyser) -> Iterator[Ratification]:
    """Those with a day that has not been ratified since."""
    renewed: set[int] = set()
    for one in analyser.ratification_set.order_by("-pk"):
        days = set(range(one.first_day.toordinal(), one.last_day.toordinal() + 1))
        if one.lapsed_at and not days <= renewed:
            yield one
        renewed |= days


def _waiting(analyser: Analyser) -> Iterator[Alert]:
    if batch := in_conflict(analyser).order_by("pk").first():
        title, detail = _("Readings of %s conflict with stored ones") % analyser, _("Decide which values stand.")
        yield _alert(analyser, AlertKind.DATA, "conflict", title, detail, batch.get_absolute_url())
    # Failures in a row share their start, and one decision covers them.
    for start, period in {period.start: period for period in undecided(analyser).order_by("failed_at")}.items():
        title = _("Data of %(code)s is suspect since %(at)s") % {"code": analyser, "at": show_time(start, period.zone)}
        detail = _("A check failed. Keep, correct or reject the data since the last good one.")
        yield _alert(analyser, AlertKind.DATA, f"suspect:{start.timestamp()}", title, detail, period.get_absolute_url())
    for one in _lapsed(analyser):
        title, detail = _("Ratified data changed: %s") % one, _("Review the period, and ratify it again.")
        path = f"{reverse('analyser-data', args=[analyser.code])}?from={one.first_day}&to={one.last_day}"
        yield _alert(analyser, AlertKind.DATA, f"lapsed:{one.pk}", title, detail, path)


def reconcile(analyser: Analyser) -> None:
    alerts.reconcile(analyser.alerts.filter(kind=AlertKind.DATA), list(_waiting(analyser)))


def _is_silent(feed: Feed, now: datetime) -> bool:
    analyser = feed.analyser
    if not (feed.synced_to and feed.silent_after_minutes and analyser.in_service and analyser.installation):
        return False
    return now - max(feed.synced_to, analyser.installation.installed_at) > timedelta(minutes=feed.silent_after_minutes)


def reconcile_silence(feed: Feed, may_raise: bool = False) -> None:
    """A delivery only clears: a station that is catching up on old readings is not silent yet."""
    analyser, wanted = feed.analyser, []
    if feed.synced_to and _is_silent(feed, timezone.now()):
        if not may_raise:
            return
        title = _("No readings from %s") % analyser
        detail = _("The newest ends at %s.") % show_time(feed.synced_to, analyser.zone)
        wanted = [_alert(analyser, AlertKind.SILENT, "", title, detail, reverse("analyser-data", args=[analyser.code]))]
    alerts.reconcile(analyser.alerts.filter(kind=AlertKind.SILENT), wanted)


def sweep_silence() -> None:
    now, feeds = timezone.now(), Feed.objects.select_related("analyser__installation")
    silent = {feed.pk for feed in feeds.exclude(synced_to=None) if _is_silent(feed, now)}
    raised = set(alerts.open_alerts().filter(kind=AlertKind.SILENT).values_list("analyser", flat=True))
    for pk in sorted(silent ^ raised):
        with transaction.atomic():
            reconcile_silence(lock_one(pk).feed, may_raise=True)
