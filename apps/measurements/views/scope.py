"""Whose data a page shows: an analyser's, or one pollutant's at a site."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

from django.db.models import Max, Min, Q, QuerySet
from django.http import Http404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.methods import get_method
from apps.analysers.parts import SiteIds
from apps.analysers.selectors import analyser_or_404
from apps.core.access import PageRequest
from apps.measurements.aggregates import Series
from apps.measurements.models import Day
from apps.measurements.services.freshness import ensure_fresh
from apps.sites.selectors import site_or_404

DEFAULT_DAYS = 30


@dataclass(frozen=True)
class Scope:
    of: str
    subject: Any
    series: Series
    standard: str = ""  # of a site, which may have several
    standards: tuple[str, ...] = ()

    def url(self, name: str, first: date | None = None, last: date | None = None, **query: Any) -> str:
        given = {"standard": self.standard, **query, "from": first, "to": last}
        path = reverse(f"{self.of}-{name}", args=[self.subject.code])
        return f"{path}?{urlencode({key: value for key, value in given.items() if value})}".rstrip("?")

    def own(self, rows: QuerySet[Any], at_sites: Callable[[SiteIds], Q] | None = None) -> QuerySet[Any]:
        """Keep the subject's rows. Those that can span a move need `at_sites`, since their column names one site."""
        spanning = at_sites([self.subject.pk]) if at_sites and self.of == "site" else None
        rows = rows.filter(spanning or Q(**{self.of: self.subject}))
        return rows.filter(analyser__standard=self.standard) if self.standard else rows

    def extent(self) -> tuple[date, date] | None:
        """The first and the last day with readings."""
        for analyser in self.series.analysers:
            ensure_fresh(analyser)
        stays = [stay for track in self.series.tracks for _analyser, stay in track if stay]
        days = Day.objects.filter(analyser__in=self.series.analysers)
        own = days.filter(installation__in=stays)
        found = (own if self.standard else own | days.filter(installation=None)).aggregate(a=Min("date"), b=Max("date"))
        return (found["a"], found["b"]) if found["a"] else None

    def recent(self) -> dict[str, date]:
        extent = self.extent()
        last = extent[1] if extent else timezone.now().astimezone(self.series.zone).date()
        return {"from": last - timedelta(days=DEFAULT_DAYS - 1), "to": last}

    def context(self) -> dict[str, Any]:
        methods = [(one.code, one.name if one.own else one.pollutant) for one in map(get_method, self.standards)]
        return {"subject": self.subject, "scope": self, "methods": methods, "crumbs": [(_("Data"), self.url("data"))]}


def scope_or_none(request: PageRequest, of: str, code: str) -> Scope | None:
    """None for a site that has never had an analyser."""
    if of == "analyser":
        analyser = analyser_or_404(request.user, code)
        return Scope(of, analyser, Series.of_analyser(analyser, request.user))
    site = site_or_404(request.user, code)
    present = sorted(set(site.installations.values_list("analyser__standard", flat=True)))
    # A plant's monitors differ in gas and unit, so they make no series together.
    present = [code for code in present if not get_method(code).stack]
    if not present:
        return None
    if (standard := request.GET.get("standard") or present[0]) not in present:
        raise Http404
    return Scope(of, site, Series.of_site(site, standard), standard, tuple(present))


def scope_or_404(request: PageRequest, of: str, code: str) -> Scope:
    if (scope := scope_or_none(request, of, code)) is None:
        raise Http404
    return scope
