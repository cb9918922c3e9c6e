"""Compares records with what they were when a report was issued.

A report names the head of the audit trail that it was made from, and a record's events up to that head add up to the
record as it then was. So the head serves as a fingerprint of every record at once, in reports of any release.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, NamedTuple, TypeVar

from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_stubs_ext import StrOrPromise

from apps.core import audit
from apps.core.models import AuditEvent
from apps.reports.models import Report

Record = TypeVar("Record", bound=Model)
# This event is filed under an analyser, but is about its hourly values and says nothing of the analyser's own row.
VALUES_CHANGED = "values.changed"
NAMES_LISTED = 5
IDS_PER_QUERY = 5000
ADDED = gettext_lazy("%(what)s added afterwards: %(names)s.")
REMOVED = gettext_lazy("%(what)s corrected, withdrawn or removed: %(names)s.")
CHANGED = gettext_lazy("%(what)s changed (%(fields)s): %(names)s.")


class Change(NamedTuple):
    """One reason why a report is outdated, with the page that shows more, if there is one."""

    text: str
    path: str = ""


def listing(names: Sequence[str]) -> str:
    """Join the first few names, and count the rest."""
    shown = "; ".join(names[:NAMES_LISTED])
    if len(names) <= NAMES_LISTED:
        return shown
    return _("%(names)s; and %(count)d more") % {"names": shown, "count": len(names) - NAMES_LISTED}


def events_after(report: Report) -> QuerySet[AuditEvent]:
    """Return the audit events that the report did not know of."""
    return AuditEvent.objects.filter(link__position__gt=report.trail_position)


def events_about(records: QuerySet[Any], events: QuerySet[AuditEvent]) -> Iterator[QuerySet[AuditEvent]]:
    """Narrow the events to those about these records, in parts small enough for one query each."""
    ids = [str(pk) for pk in records.order_by().values_list("pk", flat=True)]
    of_type = events.filter(object_type=records.model._meta.label_lower).exclude(action=VALUES_CHANGED)
    for first in range(0, len(ids), IDS_PER_QUERY):
        yield of_type.filter(object_id__in=ids[first : first + IDS_PER_QUERY])


def _with_values(record: Record, values: dict[str, Any]) -> Record:
    """Return a copy with these values from the trail. A column that a later release added keeps today's value."""
    earlier = copy(record)
    for field in record._meta.concrete_fields:
        if field.name in values:
            setattr(earlier, field.attname, field.to_python(values[field.name]))
    return earlier


@dataclass(frozen=True)
class Input(Generic[Record]):
    """Records of one table that a report rests on, and what about them matters to it."""

    what: StrOrPromise
    # Every record that counts now or may have counted then. So filter by what never changes, and leave the rest
    # to `counts`, which is asked about both versions of a record.
    records: QuerySet[Record]
    counts: Callable[[Record], bool] = lambda record: True
    # The fields that the report prints or depends on. None stands for all of them.
    fields: Sequence[str] | None = ()
    # Instants such as the end of an installation. One that lies at or after `until` is outside the report.
    instants: Sequence[str] = ()
    until: datetime | None = None
    # For a table whose rows can be deleted: selects the events of those that would be among `records`.
    deleted: Q | None = None
    # What columns held before the release that added them, for records whose earlier events do not name them.
    assumed: Mapping[str, Any] | None = None
    name: Callable[[Record], str] = str
    # The sentences to use. They may hold `what`, `names`, `count` and `fields`.
    added: StrOrPromise = ADDED
    removed: StrOrPromise = REMOVED
    changed: StrOrPromise = CHANGED

    def changes(self, report: Report) -> Iterator[Change]:
        """Say which records were added, taken away or altered. A change that was undone again is none."""
        groups: dict[tuple[StrOrPromise, str], list[Record]] = defaultdict(list)
        for then, now in self._versions(report):
            counted = then is not None and self.counts(then)
            if not self.counts(now):
                if then is not None and counted:
                    groups[self.removed, ""].append(then)
            elif then is None or not counted:
                groups[self.added, ""].append(now)
            elif fields := self._differences(then, now):
                groups[self.changed, fields].append(now)
        for (sentence, fields), records in groups.items():
            yield self._change(sentence, [self.name(record) for record in records], fields, records)
        if names := self._deleted_names(report):
            yield self._change(self.removed, names)

    def _versions(self, report: Report) -> Iterator[tuple[Record | None, Record]]:
        """Yield each record that has been written to since the issue, as it was then and as it is now."""
        for later in events_about(self.records, events_after(report)):
            if not (touched := set(later.values_list("object_id", flat=True))):
                continue
            records = self.records.filter(pk__in=touched)
            known: dict[str, dict[str, Any]] = defaultdict(dict)
            for earlier in events_about(records, AuditEvent.objects.filter(link__position__lte=report.trail_position)):
                for object_id, values in earlier.order_by("pk").values_list("object_id", "after"):
                    known[object_id] |= values or {}
            for record in records:
                values = known.get(str(record.pk))
                yield None if values is None else _with_values(record, {**(self.assumed or {}), **values}), record

    def _differences(self, then: Record, now: Record) -> str:
        """Name the fields that differ, as people know them."""
        labels = [
            str(field.verbose_name)
            for field in now._meta.concrete_fields
            if self.fields is None or field.name in (*self.fields, *self.instants)
            if self._value(then, field.attname) != self._value(now, field.attname)
        ]
        return ", ".join(labels)

    def _value(self, record: Record, name: str) -> object:
        value = getattr(record, name)
        return None if name in self.instants and value and self.until and value >= self.until else value

    def _deleted_names(self, report: Report) -> list[str]:
        if self.deleted is None:
            return []
        events = AuditEvent.objects.filter(object_type=self.records.model._meta.label_lower)
        existed = events.filter(link__position__lte=report.trail_position).values("object_id")
        removals = events.filter(self.deleted, action__endswith=audit.REMOVED, object_id__in=existed)
        removals = removals.filter(link__position__gt=report.trail_position).order_by("pk")
        return [event.object_name for event in removals if self.counts(self._as_deleted(event))]

    def _as_deleted(self, event: AuditEvent) -> Record:
        return _with_values(self.records.model(), event.before or {})

    def _change(
        self, sentence: StrOrPromise, names: list[str], fields: str = "", records: Sequence[Record] = ()
    ) -> Change:
        text = sentence % {"what": self.what, "names": listing(names), "count": len(names), "fields": fields}
        return Change(text, page_of(records))


def page_of(records: Sequence[Any]) -> str:
    """Return the address of the only record, or nothing if there are several or it has no page."""
    return records[0].get_absolute_url() if len(records) == 1 and hasattr(records[0], "get_absolute_url") else ""
