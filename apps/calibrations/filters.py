import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.methods import all_methods
from apps.calibrations.models import (
    SHOWS_NOTHING_BADGE,
    Check,
    LogEntry,
    NonConformity,
    Record,
    Review,
    Verdict,
    naming,
)
from apps.certificates.gases.models import Gas
from apps.core.filters import DayFilter, TextFilter
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.methods import DERIVED


def kind_choices() -> list[tuple[str, str]]:
    """A kind that several methods have takes its name from the first."""
    choices: dict[str, str] = {}
    for method in all_methods().values():
        for kind, spec in {**method.checks, **DERIVED}.items():
            choices.setdefault(kind, str(_(spec.label)))
    return list(choices.items())


class OwnCheckFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(label=_("Check"), choices=kind_choices)
    verdict = django_filters.ChoiceFilter(
        label=_("Verdict"), choices=[*Verdict.choices, (SHOWS_NOTHING, SHOWS_NOTHING_BADGE.label)], method="by_verdict"
    )
    state = django_filters.ChoiceFilter(label=_("State"), choices=Record.State.choices)
    review = django_filters.ChoiceFilter(label=_("Review"), choices=Review.choices)
    flagged = django_filters.ChoiceFilter(
        label=_("Gases"), choices=[("true", _("Flagged")), ("false", _("Not flagged"))], method="by_flags"
    )
    since = DayFilter("performed_at")
    until = DayFilter("performed_at", last=True)

    def by_verdict(self, rows: QuerySet[Check], name: str, wanted: str) -> QuerySet[Check]:
        if wanted == SHOWS_NOTHING:
            return rows.filter(shows_nothing=True)
        return rows.filter(verdict=wanted, shows_nothing=False)

    def by_flags(self, rows: QuerySet[Check], name: str, wanted: str) -> QuerySet[Check]:
        return rows.exclude(gas_flags=[]) if wanted == "true" else rows.filter(gas_flags=[])


class CheckFilter(ByAnalyserAndSite, OwnCheckFilter):
    gas = django_filters.CharFilter(label=_("Gas code"), method="by_gas")

    def by_gas(self, rows: QuerySet[Check], name: str, code: str) -> QuerySet[Check]:
        gas = Gas.objects.filter(code__known_as=code).first()
        return rows.filter(naming(gas)) if gas else rows.none()


class OwnLogFilter(django_filters.FilterSet):
    q = TextFilter("text")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=LogEntry.Kind.choices)
    review = django_filters.ChoiceFilter(label=_("Review"), choices=Review.choices)
    since = DayFilter("performed_at")
    until = DayFilter("performed_at", last=True)


class LogFilter(ByAnalyserAndSite, OwnLogFilter):
    pass


class NonConformityFilter(ByAnalyserAndSite):
    state = django_filters.ChoiceFilter(label=_("State"), choices=NonConformity.State.choices)
