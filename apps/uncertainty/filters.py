from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.methods import method_choices
from apps.sites.objectives.models import ObjectiveSet
from apps.uncertainty import selectors
from apps.uncertainty.models import Budget, verdict_badge

VERDICTS = {"met": True, "missed": False, "incomplete": None}


class MissesFilter(django_filters.ChoiceFilter):
    def __init__(self, field_name: str = "missed_sets", **options: Any) -> None:
        options |= {"label": _("Misses"), "choices": lambda: list(ObjectiveSet.objects.values_list("code", "name"))}
        super().__init__(field_name, **options)

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(**{f"{self.field_name}__contains": f" {value} "}) if value else qs


class VerdictFilter(django_filters.ChoiceFilter):
    def __init__(self, field_name: str = "meets", **options: Any) -> None:
        choices = [(key, verdict_badge(meets).label) for key, meets in VERDICTS.items()]
        super().__init__(field_name, **options | {"label": _("Own objective"), "choices": choices})

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return qs.filter(**{self.field_name: VERDICTS[value]}) if value else qs


class BudgetFilter(ByAnalyserAndSite):
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)
    verdict = VerdictFilter()
    misses = MissesFilter()


class BudgetApiFilter(BudgetFilter):
    stage = django_filters.ChoiceFilter(choices=Budget.Stage.choices)
    model = django_filters.NumberFilter("model_id", min_value=1, max_value=2**31)
    current = django_filters.BooleanFilter(method="only_current", label="Only the newest of each installed analyser")

    def only_current(self, rows: QuerySet[Budget], name: str, wanted: bool) -> QuerySet[Budget]:
        return selectors.current(rows) if wanted else rows


class ReviewFilter(django_filters.FilterSet):
    analyser = django_filters.CharFilter("installation__analyser__code", "known_as", label=_("Analyser code"))
    site = django_filters.CharFilter("installation__site__code", "known_as", label=_("Site code"))
    year = django_filters.NumberFilter(label=_("Year"), min_value=1980, max_value=2200, decimal_places=0)
    verdict = VerdictFilter("budget__meets")
    misses = MissesFilter("budget__missed_sets")
