"""What a reader of some sites gets of the audit trail.

An event is filed under the site that its record had at the time, and never changes. A record that spans a move, or that
a late move has taken to another site, takes its events with it.
"""

import re
from collections.abc import Collection
from copy import copy
from typing import Any

from django.apps import apps
from django.db.models import BigIntegerField, BooleanField, Case, Exists, OuterRef, Q, QuerySet, UUIDField, Value, When
from django.db.models.functions import Cast, Replace
from django.utils.translation import gettext as _

from apps.core.models import AuditEvent
from apps.core.registry import PLACED_RECORDS, Placed

# The reasons that AirQA itself gives for a move name the site at its other end.
_NAMES_A_SITE = re.compile(r"(Moved to|Installed at) (\S+)\.")


def _record(placed: Placed, path: str = "") -> QuerySet[Any]:
    """Return a subquery for an event's record. Use it only under `_if_about`, or another table's id may be cast."""
    key_type: Any = UUIDField() if isinstance(placed.model._meta.pk, UUIDField) else BigIntegerField()
    key = Cast(Replace(OuterRef(f"{path}object_id"), Value("-"), Value("")), key_type)
    return placed.model._base_manager.filter(pk=key)


def _if_about(placed: Placed, then: Any, path: str = "") -> When:
    return When(Q(**{f"{path}object_type": placed.model._meta.label_lower}), then=then)


def _first_of(*cases: When) -> Case:
    return Case(*cases, default=False, output_field=BooleanField())


def of_sites(site_ids: Collection[int], path: str = "") -> Case:
    """Return the condition that an event belongs to one of the sites. `path` leads to it, such as "event__"."""
    filed_there, cases = Q(**{f"{path}site_id__in": site_ids}), []
    for placed in PLACED_RECORDS:
        record = _record(placed, path)
        is_there = When(Exists(record.filter(placed.at_sites(site_ids))), then=True)
        was_deleted_there = When(filed_there & ~Exists(record), then=True)
        cases.append(_if_about(placed, _first_of(is_there, was_deleted_there), path))
    return _first_of(*cases, When(filed_there, then=True))


class Reader:
    """Selects the events of some sites, and leaves out of each what it says about any other."""

    def __init__(self, site_ids: Collection[int] | None) -> None:
        self.site_ids = site_ids  # None stands for every site.
        sites = apps.get_model("sites", "Site").objects  # By name, since this app may not import that one.
        self._others = {} if site_ids is None else dict(sites.exclude(pk__in=site_ids).values_list("pk", "code"))
        self._codes = set() if site_ids is None else set(sites.filter(pk__in=site_ids).values_list("code", flat=True))
        self._spanning = {placed.model._meta.label_lower: placed for placed in PLACED_RECORDS if placed.conceal}

    def events(self) -> QuerySet[AuditEvent]:
        events = AuditEvent.objects.all()
        return events if self.site_ids is None else self.marked(events.filter(of_sites(self.site_ids)))

    def marked(self, events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
        """Add `is_shared`, which `as_seen` needs: whether the event's record also belongs to another site."""
        cases = (
            _if_about(placed, Exists(_record(placed).filter(placed.at_sites(list(self._others)))))
            for placed in self._spanning.values()
        )
        return events.annotate(is_shared=_first_of(*cases))

    def as_seen(self, event: AuditEvent) -> AuditEvent:
        """Return a copy of the event to show."""
        if self.site_ids is None:
            return event
        shown = copy(event)
        if (named := _NAMES_A_SITE.fullmatch(event.reason)) and named[2] not in self._codes:
            shown.reason = _("Moved to another site.")
        # What a record said before it came here, such as an alert's figures, is the other site's.
        if (event.before or {}).get("site") in self._others:
            shown.before = None
        if getattr(event, "is_shared", False) and (conceal := self._spanning[event.object_type].conceal):
            conceal(shown)
        return shown


def withhold(event: AuditEvent, *fields: str) -> None:
    """Take these fields out of the copy of an event that is about to be shown."""
    event.before, event.after = (
        values and {name: value for name, value in values.items() if name not in fields}
        for values in (event.before, event.after)
    )
