import django_filters
from django.utils.translation import gettext_lazy as _

from apps.comparisons.models import Result
from apps.core.filters import TextFilter


class ComparisonFilter(django_filters.FilterSet):
    q = TextFilter("code", "title", "organiser")


class ResultFilter(django_filters.FilterSet):
    q = TextFilter("participant__name", "level__name", "level__series", "level__compound__name")
    state = django_filters.ChoiceFilter(label=_("State"), choices=Result.State.choices)
