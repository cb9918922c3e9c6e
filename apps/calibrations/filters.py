import django_filters
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.methods import all_methods
from apps.calibrations.models import LogEntry, NonConformity, Record, Verdict
from apps.core.filters import DayFilter, TextFilter


def kind_choices() -> list[tuple[str, str]]:
    """A kind that several methods have takes its name from the first."""
    choices: dict[str, str] = {}
    for method in all_methods().values():
        for kind, spec in method.checks.items():
            choices.setdefault(kind, str(_(spec.label)))
    return list(choices.items())


class OwnCheckFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(label=_("Check"), choices=kind_choices)
    verdict = django_filters.ChoiceFilter(label=_("Verdict"), choices=Verdict.choices)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Record.State.choices)
    since = DayFilter("performed_at")
    until = DayFilter("performed_at", last=True)


class CheckFilter(ByAnalyserAndSite, OwnCheckFilter):
    pass


class OwnLogFilter(django_filters.FilterSet):
    q = TextFilter("text")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=LogEntry.Kind.choices)
    since = DayFilter("performed_at")
    until = DayFilter("performed_at", last=True)


class LogFilter(ByAnalyserAndSite, OwnLogFilter):
    pass


class NonConformityFilter(ByAnalyserAndSite):
    state = django_filters.ChoiceFilter(label=_("State"), choices=NonConformity.State.choices)
