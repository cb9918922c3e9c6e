from collections.abc import Callable
from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.analysers.methods import method_choices
from apps.analysers.parts import SiteIds
from apps.core.filters import TextFilter
from apps.sites.filters import PresentSiteFilter
from apps.sites.selectors import sites_for


class ModelFilter(django_filters.FilterSet):
    q = TextFilter("manufacturer", "name", "certificate_number")
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)


class AnalyserFilter(django_filters.FilterSet):
    q = TextFilter("code", "serial_number", "model__name", "model__manufacturer")
    site = PresentSiteFilter()
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)


class ByAnalyserAndSite(django_filters.FilterSet):
    """The base of filters for rows that belong to an analyser and a site."""

    analyser = django_filters.CharFilter("analyser__code", "known_as", label=_("Analyser code"))
    site = django_filters.CharFilter("site__code", "known_as", label=_("Site code"))


class SpanSiteFilter(django_filters.CharFilter):
    """Finds a row that spans a move under each of its sites, but under none that is beyond the user's limit."""

    def __init__(self, at_sites: Callable[[SiteIds], Q]) -> None:
        super().__init__(label=_("Site code"))
        self.at_sites = at_sites

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return qs
        sites = sites_for(self.parent.request.user).filter(code__known_as=value)
        return qs.filter(self.at_sites(list(sites.values_list("pk", flat=True))))
