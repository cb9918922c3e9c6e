"""A record that spans a move belongs to both sites, each for its own part.

Its `site` column names only one of them, as it was known when the record was stored. So its sites are found from the
analyser's installations whenever it is read, which also follows a move that is entered late or corrected.
"""

from collections import defaultdict
from collections.abc import Collection
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from django.db.models import Exists, Model, OuterRef, Q, QuerySet

from apps.accounts.models import User
from apps.analysers.models import Installation
from apps.core.models import AuditEvent
from apps.core.trail.limits import withhold
from apps.metrology.consequences.spans import FOREVER
from apps.sites.models import Site

Record = TypeVar("Record", bound=Model)
SiteIds = Collection[int]


def stays_during(start: str, end: str) -> QuerySet[Installation]:
    """Return a subquery for the stays of a row's analyser between the instants in these two of its columns."""
    not_over = Q(removed_at=None) | Q(removed_at__gt=OuterRef(start))
    return Installation.objects.filter(not_over, analyser=OuterRef("analyser"), installed_at__lt=OuterRef(end))


def at_sites(stays: QuerySet[Installation], site_ids: SiteIds) -> Q:
    """Match the rows with one of these `stays` at the sites. A row from a time on the shelf goes by its column."""
    return Q(Exists(stays.filter(site__in=site_ids))) | Q(~Exists(stays), site__in=site_ids)


def in_laboratory(stays: QuerySet[Installation]) -> Q:
    """Match the rows that belong to no site, and so to everyone who sees their analyser."""
    return Q(~Exists(stays), site=None)


class Stay(NamedTuple):
    site_id: int
    start: datetime
    end: datetime  # FOREVER while it lasts


@dataclass(frozen=True)
class Part:
    """What a reader may see of a span of an analyser's time."""

    start: datetime
    end: datetime
    stays: list[Stay]  # those at the reader's sites, in order of time
    is_whole: bool  # whether none of the span was at any other site


class Viewpoint:
    """Cuts spans down to some sites. It reads the installations once, so make a new one for each request."""

    def __init__(self, site_ids: SiteIds | None) -> None:
        self.site_ids = site_ids  # None stands for every site.

    @classmethod
    def of(cls, user: User) -> "Viewpoint":
        return cls(user.site_limit())

    @cached_property
    def _stays(self) -> dict[int, list[Stay]]:
        stays = defaultdict(list)
        columns = ("analyser", "site", "installed_at", "removed_at")
        for analyser_id, site_id, start, end in Installation.objects.order_by("installed_at").values_list(*columns):
            stays[analyser_id].append(Stay(site_id, start, end or FOREVER))
        return stays

    @cached_property
    def sites(self) -> dict[int, Site]:
        return Site.objects.in_bulk()

    def stays_of(self, analyser_id: int) -> list[Stay]:
        """Return all of an analyser's stays in order of time, at whatever site."""
        return self._stays[analyser_id]

    def sees(self, site_id: int) -> bool:
        return self.site_ids is None or site_id in self.site_ids

    def part(self, analyser_id: int, start: datetime, end: datetime) -> Part:
        during = [stay for stay in self.stays_of(analyser_id) if stay.start < end and stay.end > start]
        own = [stay for stay in during if self.sees(stay.site_id)]
        if own == during or not own:
            return Part(start, end, own, is_whole=own == during)
        return Part(max(start, own[0].start), min(end, own[-1].end), own, is_whole=False)

    def has_part(self, analyser_id: int, start: datetime, end: datetime) -> bool:
        """Tell whether any of this time is the reader's, as time on the shelf is everyone's."""
        part = self.part(analyser_id, start, end)
        return part.is_whole or bool(part.stays)

    def copy_at(self, record: Record, stay: Stay | None, **values: Any) -> Record:
        """Return a copy of the record with the site of this stay and these values. It is to be shown, never saved."""
        shown: Any = copy(record)
        if stay and stay.site_id != shown.site_id:
            shown.site = self.sites[stay.site_id]
        for name, value in values.items():
            setattr(shown, name, value)
        return shown


def outages_at(site_ids: SiteIds) -> Q:
    not_over = Q(removed_at=None) | Q(removed_at__gt=OuterRef("started_at"))
    stays = Installation.objects.filter(not_over, analyser=OuterRef("analyser"), site__in=site_ids)
    return Q(Exists(stays.filter(installed_at__lt=OuterRef("ended_at")))) | Q(Exists(stays), ended_at=None)


def conceal_outage(event: AuditEvent) -> None:
    withhold(event, "started_at", "ended_at")
