import django_filters
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.reports.kinds import kind_choices
from apps.reports.models import Report


class OwnReportFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=kind_choices)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Report.State.choices)


class ReportFilter(OwnReportFilter, ByAnalyserAndSite):
    pass


class ApiReportFilter(ReportFilter):
    # Any text, so that a client which asks for a kind that has no reports gets an empty list.
    kind = django_filters.CharFilter()
    sha256 = django_filters.CharFilter(lookup_expr="iexact")
