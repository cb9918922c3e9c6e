import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.methods import method_choices
from apps.uncertainty import selectors
from apps.uncertainty.models import Budget

VERDICTS = {"met": (_("Met"), True), "missed": (_("Missed"), False), "incomplete": (_("Incomplete"), None)}


class BudgetFilter(ByAnalyserAndSite):
    standard = django_filters.ChoiceFilter(label=_("Method"), choices=method_choices)
    verdict = django_filters.ChoiceFilter(
        label=_("Own objective"),
        choices=[(key, label) for key, (label, _meets) in VERDICTS.items()],
        method="by_verdict",
    )

    def by_verdict(self, rows: QuerySet[Budget], name: str, verdict: str) -> QuerySet[Budget]:
        return rows.filter(meets=VERDICTS[verdict][1])


class BudgetApiFilter(BudgetFilter):
    stage = django_filters.ChoiceFilter(choices=Budget.Stage.choices)
    model = django_filters.NumberFilter("model_id", min_value=1, max_value=2**31)
    current = django_filters.BooleanFilter(method="only_current", label="Only the newest of each installed analyser")

    def only_current(self, rows: QuerySet[Budget], name: str, wanted: bool) -> QuerySet[Budget]:
        return selectors.current(rows) if wanted else rows
