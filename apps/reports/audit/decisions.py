"""The audit pack's tables of what was decided about a period's data, whenever that was done."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.core.models import AuditEvent
from apps.core.tables import Column
from apps.core.trail.limits import Reader
from apps.faults.parts import ruling_as_seen
from apps.measurements.batch_parts import batch_as_seen
from apps.measurements.clock import midnight, standard_time
from apps.measurements.models import Batch
from apps.measurements.parts import flag_as_seen, ratification_as_seen
from apps.measurements.services.freshness import ensure_fresh
from apps.reports.audit.period import Period
from apps.reports.inputs.decisions import flags_on, ratifications_of, rulings_on
from apps.reports.inputs.history import events_about


@dataclass(frozen=True)
class DecisionTable:
    name: str
    about: str
    columns: Sequence[Column]
    records: QuerySet[Any]
    as_seen: Callable[[Viewpoint, Any], Any]

    def rows(self, period: Period) -> Iterator[Any]:
        """Yield the site's own part of each record."""
        viewpoint = Viewpoint([period.site.pk])
        return (self.as_seen(viewpoint, record) for record in self.records.iterator(chunk_size=500))


def tables(period: Period) -> list[DecisionTable]:
    # A ratification lapses only when the hours under it are worked out again.
    for stay in period.stays:
        ensure_fresh(stay.analyser)
    return [_flags(period), _rulings(period), _ratifications(period), _batches(period)]


def event_ids(tables: Sequence[DecisionTable]) -> Iterator[int]:
    """Yield the ids of all audit events about the records in these tables."""
    for table in tables:
        for events in events_about(table.records, AuditEvent.objects.all()):
            yield from events.values_list("pk", flat=True)


def _bearing_on(period: Period, find: Callable[[Analyser, datetime, datetime], QuerySet[Any]]) -> QuerySet[Any]:
    """Collect what `find` gives for each analyser's time at the site.

    A record's own site does not tell, because one that spans a move names only one of its sites. The days are those of
    the pack's hourly values, in standard time.
    """
    zone = standard_time(period.site)
    start, end = midnight(period.first, zone), midnight(period.last + timedelta(days=1), zone)
    found = [
        find(stay.analyser, max(start, stay.installed_at), min(end, stay.removed_at or end)) for stay in period.stays
    ]
    # The site's only installation may have been corrected away while the pack was waiting.
    return reduce(or_, found) if found else find(Analyser(pk=0), start, end)


def _instant(label: str, period: Period, value: Callable[[Any], datetime | None]) -> Column:
    return Column(label, lambda row: (at := value(row)) and at.astimezone(period.site.zone).isoformat("T", "seconds"))


def _identity() -> list[Column]:
    return [Column(_("Record id"), lambda row: row.pk), Column(_("Analyser"), lambda row: row.analyser.code)]


def _username(user: Any) -> str:
    return user.get_username() if user else ""


def _later(period: Period, records: QuerySet[Any], action: str, labels: tuple[str, str, str]) -> list[Column]:
    """Return columns for when, by whom and why this was last done to a record, which only the audit trail knows."""
    last: dict[str, AuditEvent | None] = defaultdict(lambda: None)
    reader = Reader([period.site.pk])
    for events in events_about(records, reader.marked(AuditEvent.objects.filter(action=action).order_by("pk"))):
        last |= {event.object_id: reader.as_seen(event) for event in events}
    when, who, why = labels
    return [
        _instant(when, period, lambda row: getattr(last[str(row.pk)], "at", None)),
        Column(who, lambda row: getattr(last[str(row.pk)], "actor", "")),
        Column(why, lambda row: getattr(last[str(row.pk)], "reason", "")),
    ]


def _flags(period: Period) -> DecisionTable:
    flags = _bearing_on(period, flags_on)
    columns = [
        *_identity(),
        _instant(_("From"), period, lambda flag: flag.start),
        _instant(_("To"), period, lambda flag: flag.end),
        Column(_("Kind"), lambda flag: flag.kind),
        _instant(_("Set"), period, lambda flag: flag.set_at),
        Column(_("Set by"), lambda flag: _username(flag.set_by)),
        Column(_("Why"), lambda flag: flag.reason),
        *_later(period, flags, "flaggedspan.lifted", (_("Lifted"), _("Lifted by"), _("Why lifted"))),
    ]
    return DecisionTable("flags", _("Flags on the data, also lifted ones"), columns, flags, flag_as_seen)


def _rulings(period: Period) -> DecisionTable:
    columns = [
        *_identity(),
        _instant(_("From"), period, lambda ruling: ruling.start),
        _instant(_("To"), period, lambda ruling: ruling.end),
        Column(_("Decision"), lambda ruling: ruling.decision),
        Column(_("Zero offset taken out"), lambda ruling: ruling.zero_offset),
        Column(_("Unit"), lambda ruling: ruling.analyser.method.unit),
        Column(_("Span error taken out (%)"), lambda ruling: ruling.span_error_percent),
        Column(_("Follows the checks"), lambda ruling: _("yes") if ruling.follow_checks else _("no")),
        Column(_("State"), lambda ruling: ruling.badge if ruling.in_force else _("Replaced, or no longer applies")),
        Column(_("Replaces"), lambda ruling: " ".join(map(str, ruling.replaces))),
        _instant(_("Decided"), period, lambda ruling: ruling.decided_at),
        Column(_("Decided by"), lambda ruling: _username(ruling.decided_by)),
        Column(_("Why"), lambda ruling: ruling.reason),
    ]
    return DecisionTable(
        "rulings",
        _("Rulings on data in doubt, also replaced ones"),
        columns,
        _bearing_on(period, rulings_on),
        ruling_as_seen,
    )


def _ratifications(period: Period) -> DecisionTable:
    zone = standard_time(period.site)
    records = _bearing_on(period, lambda analyser, start, end: ratifications_of(analyser, start, end, zone))
    columns = [
        *_identity(),
        Column(_("First day"), lambda ratification: ratification.first_day),
        Column(_("Last day"), lambda ratification: ratification.last_day),
        Column(_("State"), lambda ratification: ratification.badge),
        _instant(_("Ratified"), period, lambda ratification: ratification.ratified_at),
        Column(_("Ratified by"), lambda ratification: _username(ratification.ratified_by)),
        Column(_("Note"), lambda ratification: ratification.note),
        *_later(period, records, "ratification.lapsed", (_("Lapsed"), _("Lapsed by"), _("Why lapsed"))),
        *_later(period, records, "ratification.withdrawn", (_("Withdrawn"), _("Withdrawn by"), _("Why withdrawn"))),
    ]
    return DecisionTable(
        "ratifications", _("Ratifications, also lapsed and withdrawn ones"), columns, records, ratification_as_seen
    )


def _batches_of(analyser: Analyser, start: datetime, end: datetime) -> QuerySet[Batch]:
    # A reading is stamped at its end, so one that ends at `start` belongs to the time before.
    batches = Batch.objects.filter(analyser=analyser, first_end__lte=end, last_end__gt=start)
    return batches.select_related("analyser", "received_by").order_by("first_end", "pk")


def _batches(period: Period) -> DecisionTable:
    batches = _bearing_on(period, _batches_of)
    columns = [
        *_identity(),
        _instant(_("First reading"), period, lambda batch: batch.first_end),
        _instant(_("Last reading"), period, lambda batch: batch.last_end),
        Column(_("Source"), lambda batch: batch.source),
        Column(_("Name"), lambda batch: batch.name),
        Column(_("Readings stored"), lambda batch: batch.stored),
        Column(_("Conflicts"), lambda batch: batch.conflicts),
        Column(_("State"), lambda batch: batch.badge),
        _instant(_("Received"), period, lambda batch: batch.received_at),
        Column(_("Received from"), lambda batch: _username(batch.received_by)),
        Column(_("Ruling on conflicts"), lambda batch: batch.get_ruling_display()),
        *_later(period, batches, "batch.ruled", (_("Ruled"), _("Ruled by"), _("Why ruled"))),
        *_later(period, batches, "batch.undone", (_("Undone"), _("Undone by"), _("Why undone"))),
        Column("SHA-256", lambda batch: batch.sha256),
    ]
    return DecisionTable("batches", _("Batches of readings, also undone ones"), columns, batches, batch_as_seen)
