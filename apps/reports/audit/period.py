from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from apps.analysers.methods import calibration_kinds
from apps.analysers.models import Installation
from apps.calibrations.models import IS_EVIDENCE, Check
from apps.core.times import start_of
from apps.sites.models import Site

Rows = TypeVar("Rows", bound=QuerySet[Any])


@dataclass(frozen=True)
class Period:
    """Days at a site, both ends included."""

    site: Site
    first: date
    last: date

    @classmethod
    def of_year(cls, site: Site, year: int) -> "Period":
        return cls(site, date(year, 1, 1), min(date(year, 12, 31), timezone.localdate(timezone=site.zone)))

    @property
    def start(self) -> datetime:
        return start_of(self.first, self.site.zone)

    @property
    def end(self) -> datetime:
        return start_of(self.last + timedelta(days=1), self.site.zone)

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @cached_property
    def stays(self) -> list[Installation]:
        stays = self.site.installations.filter(installed_at__lt=self.end).exclude(removed_at__lte=self.start)
        return list(
            stays.select_related("analyser__model", "analyser__site", "site").order_by("analyser__code", "installed_at")
        )

    @cached_property
    def calibrations_before(self) -> list[Check]:
        """For each stay the one in force when it came into the period, unless that was made at another site."""
        current = Check.objects.filter(IS_EVIDENCE, kind__in=calibration_kinds())
        current = current.select_related("analyser", "site")
        before = (
            current.filter(analyser=stay.analyser, performed_at__lt=max(self.start, stay.installed_at)).last()
            for stay in self.stays
        )
        return list(dict.fromkeys(one for one in before if one and one.site_id in (None, self.site.pk)))

    def day(self, instant: datetime) -> date:
        return instant.astimezone(self.site.zone).date()

    def own(self, records: Rows) -> Rows:
        return records.filter(site=self.site, performed_at__gte=self.start, performed_at__lt=self.end)

    def checks(self) -> QuerySet[Check]:
        return self.own(Check.objects.filter(state=Check.State.CURRENT))

    def list_url(self, name: str, **query: object) -> str:
        return (
            f"{reverse(name)}?{urlencode({'site': self.site.code, 'since': self.first, 'until': self.last, **query})}"
        )
