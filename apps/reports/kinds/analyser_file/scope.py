from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import Any

from django.db.models import Q, QuerySet

from apps.analysers.models import Analyser, Installation, Outage
from apps.analysers.selectors import outages_of, own_part
from apps.calibrations.models import Adjustment, Check, LogEntry
from apps.core.times import EARLIEST, start_of
from apps.reports.models import Report
from apps.sites.models import Site


@dataclass(frozen=True)
class Scope:
    """The part of an analyser's life that a file covers."""

    analyser: Analyser
    site: Site | None  # None: every site
    zone: tzinfo
    start: datetime
    end: datetime

    @classmethod
    def of(cls, report: Report, analyser: Analyser) -> "Scope":
        zone = report.site.zone if report.site else analyser.zone
        start, end = EARLIEST, report.issued_at or report.requested_at
        if year := report.parameters.get("year"):
            start, end = start_of(date(year, 1, 1), zone), min(end, start_of(date(year + 1, 1, 1), zone))
        return cls(analyser, report.site, zone, start, end)

    def day(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def own(self, records: QuerySet[Any]) -> QuerySet[Any]:
        records = records.filter(performed_at__gte=self.start, performed_at__lt=self.end)
        return records.filter(Q(site=self.site) | Q(site=None)) if self.site else records

    def checks(self) -> QuerySet[Check]:
        return self.own(self.analyser.checks.all())

    def stays(self) -> list[Installation]:
        stays = self.analyser.installations.filter(installed_at__lt=self.end).exclude(removed_at__lte=self.start)
        return list((stays.filter(site=self.site) if self.site else stays).select_related("site"))

    def outages(self) -> list[Outage]:
        """Return its instrument's outages. In the file of one site, each is cut to that site's part, and not saved."""
        outages = outages_of(self.analyser).filter(started_at__lt=self.end).exclude(ended_at__lte=self.start)
        if not self.site:
            return list(outages)
        here = [stay.span for stay in self.analyser.installations.filter(site=self.site)]
        elsewhere = [stay.span for stay in self.analyser.installations.exclude(site=self.site)]
        shown = []
        for outage in outages:
            began_elsewhere = any(span.holds(outage.started_at) for span in elsewhere)
            if not began_elsewhere or any(span.overlaps(outage.span) for span in here):
                part = own_part(outage, elsewhere)
                # One that went on at another site has no return to service here.
                outage.started_at, outage.ended_at = (
                    part.start,
                    outage.ended_at if part.end == outage.span.end else None,
                )
                shown.append(outage)
        return shown

    def entries(self, stays: list[Installation]) -> QuerySet[LogEntry]:
        """Its own, and those of a site and its sampling system while it was there."""
        wanted = Q(analyser=self.analyser)
        for stay in stays:
            during = Q(performed_at__gte=stay.installed_at, performed_at__lt=stay.removed_at or self.end)
            wanted |= Q(analyser=None, site=stay.site_id) & during
        return self.own(LogEntry.objects.filter(wanted).select_related("analyser", "site", "recorded_by"))

    def adjustments(self) -> list[Adjustment]:
        own = Adjustment.objects.filter(Q(analyser=None) | Q(analyser=self.analyser), standard=self.analyser.standard)
        return list(own.filter(set_at__lt=self.end).exclude(ended_at__lte=self.start).order_by("set_at"))
