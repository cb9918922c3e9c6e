"""Tells whether an issued report is outdated, and why. Every page, the API and the audit pack ask here.

The answer is stored as a `Standing`, with the place in the audit trail up to which it holds. It is worked out again,
by whoever asks next, once the trail has an event that could bear on the report. No worker is needed for that.
"""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from django.db.models import Max, Q
from django.utils.translation import gettext as _

from apps.calibrations.models import Verdict
from apps.core.display import WARN, Badge
from apps.core.models import AuditEvent, Link
from apps.core.trail import chain
from apps.measurements.models import Stale
from apps.measurements.services.freshness import ensure_fresh
from apps.reports.inputs.history import VALUES_CHANGED, Change
from apps.reports.inputs.records import certificate_changes
from apps.reports.kinds import KINDS
from apps.reports.models import Report, Standing

# Events that no report rests on, or whose effect has an event of its own. Any other makes AirQA look again, so a new
# table is on the safe side.
_IDLE = (
    Q(object_type__startswith="reports.")
    | Q(object_type__startswith="schedule.")
    | Q(object_type__startswith="accounts.")
    | Q(object_type__startswith="core.")
    | Q(object_type__in=("calibrations.draft", "calibrations.evaluation", "measurements.batch", "measurements.upload"))
    | Q(object_type="calibrations.draftfile")
    | Q(action__in=("check.approved", "logentry.approved"))
)
# The everyday events. Each says what time it is about, and cannot bear on a report that ends before that.
# A failed check is not among them, because it puts earlier data in doubt.
_EVERYDAY = Q(action__in=("logentry.recorded", VALUES_CHANGED)) | Q(
    action="check.recorded", after__verdict__in=(Verdict.PASS.value, Verdict.BASELINE.value)
)
# No site's day begins more than this before or after the day in UTC.
_ANY_ZONE = timedelta(hours=14)


class _EverydayEvent(NamedTuple):
    position: int
    about: datetime
    of_hours: bool


class _News(NamedTuple):
    """The end of the audit trail: the last event that may bear on any report, and the everyday ones after it."""

    position: int
    everyday: list[_EverydayEvent]


class Standings:
    """Answers for any number of reports, in the same few queries while nothing that bears on them has changed.

    It reads the trail once, so make a new one for each request.
    """

    def __init__(self) -> None:
        self._news: _News | None = None
        self._answers: dict[Report, list[Change]] = {}

    def changes(self, report: Report) -> list[Change]:
        """Return what has changed under the report since it was issued. It is outdated if there is anything."""
        if not report.is_ready:
            return []
        if report not in self._answers:
            self._bring_hours_up_to_date(report)
            standing: Standing | None = getattr(report, "standing", None)
            if standing is None or self._has_news(report, standing.trail_position):
                standing = _work_out(report)
            self._answers[report] = [Change(*change) for change in standing.changes]
        return self._answers[report]

    def badge(self, report: Report) -> Badge:
        """Return the report's state. That it was replaced says more than that it is outdated."""
        if report.replaced_by or not self.changes(report):
            return report.badge
        return Badge(WARN, _("Outdated draft") if report.draft else _("Outdated"))

    @cached_property
    def _stale_by_site(self) -> dict[int | None, list[int]]:
        analysers: dict[int | None, list[int]] = defaultdict(list)
        for site_id, analyser_id in Stale.objects.values_list("analyser__installations__site", "analyser").distinct():
            analysers[site_id].append(analyser_id)
        return analysers

    def _bring_hours_up_to_date(self, report: Report) -> None:
        """Do the work that is waiting for a worker, because changed hours reach the trail only through it."""
        if KINDS[report.kind].fingerprint:
            for analyser_id in self._stale_by_site.pop(report.site_id, []):
                ensure_fresh(analyser_id)
                self._news = None

    def _has_news(self, report: Report, position: int) -> bool:
        self._news = self._news or _read_news()
        if self._news.position > position:
            return True
        if not (report.site_id or report.analyser_id):
            return False
        horizon, shows_hours = _horizon(report), KINDS[report.kind].fingerprint is not None
        return any(
            event.position > position and event.about < horizon and (shows_hours or not event.of_hours)
            for event in self._news.everyday
        )


def _read_news() -> _News:
    chain.link_now()
    unusual = Link.objects.filter(event__in=AuditEvent.objects.exclude(_IDLE | _EVERYDAY))
    position = unusual.order_by("-position").values_list("position", flat=True).first() or 0
    later = AuditEvent.objects.filter(_EVERYDAY, link__position__gt=position)
    everyday = []
    by_time = later.values_list("after__performed_at", "after__first_day").annotate(last=Max("link__position"))
    for performed_at, first_day, last in by_time:
        about = datetime.fromisoformat(performed_at or f"{first_day}T00:00Z")
        everyday.append(_EverydayEvent(last, about if performed_at else about - _ANY_ZONE, not performed_at))
    return _News(position, everyday)


def _horizon(report: Report) -> datetime:
    """Return an instant from which no check, log entry or reading can belong to the report."""
    horizon = report.as_of + KINDS[report.kind].open_for
    if year := report.parameters.get("year"):
        return min(horizon, datetime(year + 1, 1, 1, tzinfo=UTC) + _ANY_ZONE)
    return horizon


def _work_out(report: Report) -> Standing:
    # The position is read first, so that a write which commits meanwhile is looked at the next time.
    chain.link_now()
    position = Link.objects.aggregate(last=Max("position"))["last"] or 0
    kind = KINDS[report.kind]
    if subject := kind.model._default_manager.filter(pk=report.subject_id).first():
        changes = [*kind.changes(report, subject), *certificate_changes(report)]
    else:
        changes = [Change(_("What it reports on is no longer on record."))]
    standing = Standing(report=report, trail_position=position, changes=list(dict.fromkeys(changes)))
    Standing.objects.bulk_create(
        [standing], update_conflicts=True, unique_fields=["report"], update_fields=["trail_position", "changes"]
    )
    return standing
