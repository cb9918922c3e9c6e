import django_filters

from apps.control_charts.models import Quantity


class SetUpFilter(django_filters.FilterSet):
    analyser = django_filters.CharFilter("analyser__code", "known_as")
    quantity = django_filters.ChoiceFilter(choices=Quantity.choices)
