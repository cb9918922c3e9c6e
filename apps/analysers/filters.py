import django_filters
from django.utils.translation import gettext_lazy as _

from apps.analysers.methods import method_choices
from apps.core.filters import TextFilter
from apps.sites.filters import PresentSiteFilter


class ModelFilter(django_filters.FilterSet):
    q = TextFilter("manufacturer", "name", "certificate_number")
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)


class AnalyserFilter(django_filters.FilterSet):
    q = TextFilter("code", "serial_number", "model__name", "model__manufacturer")
    site = PresentSiteFilter()
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)


class ByAnalyserAndSite(django_filters.FilterSet):
    """The base of filters for rows that belong to an analyser and a site."""

    analyser = django_filters.CharFilter("analyser__code", label=_("Analyser code"))
    site = django_filters.CharFilter("site__code", label=_("Site code"))
