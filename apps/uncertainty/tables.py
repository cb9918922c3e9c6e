from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER, SITE
from apps.core.display import quantity
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.sites.objectives.models import ObjectiveSet
from apps.uncertainty.models import Budget, verdict_badge
from apps.uncertainty.presentation import figure, limit_text, missing_text, percent

NUMBER = Column(_("Budget"), str, own_page, "nowrap")
MADE = Column(_("Computed"), lambda b: show_time(b.made_at, b.zone), css="nowrap")
VERDICT = Column(_("Own objective"), lambda b: b.badge)
EXPANDED = Column(_("Expanded uncertainty"), lambda b: figure(b) or "–", css="number")
OBJECTIVE = Column(_("Objective"), lambda b: quantity(b.objective_percent, "%"), css="number")
HISTORY = [NUMBER, MADE, SITE, EXPANDED, OBJECTIVE, VERDICT]


def _worst(budget: Budget, code: str, in_force: bool) -> dict[str, Any] | None:
    """The set's result that leaves the least room."""
    own = (r for r in budget.results if (r["set"], r["in_force"]) == (code, in_force) and r["components"])
    return max(own, key=lambda r: (r["meets"] is False, r["expanded_percent"] / r["objective_percent"]), default=None)


def _cell(budget: Budget, code: str) -> str:
    lines = []
    for result in filter(None, (_worst(budget, code, True), _worst(budget, code, False))):
        limit = _("at most %s") % quantity(result["objective_percent"], "%")
        later = "" if result["in_force"] else _(" from %d") % result["from_year"]
        lines.append((verdict_badge(result["meets"]), "" if result["meets"] is None else percent(result), limit, later))
    line = '<div class="judged"><span>{} {}</span> <small>{}{}</small></div>'
    return format_html_join("", line, lines) or format_html("{}", "–")


def _exported(one: ObjectiveSet, in_force: bool) -> list[Column]:
    name = one.name if in_force else _("%s, limit values to come") % one.name

    def column(label: object, key: str) -> Column:
        def value(budget: Budget) -> object:
            result = _worst(budget, one.code, in_force)
            if result and key == "expanded_percent" and result["meets"] is None:
                return None
            return result and (verdict_badge(result[key]) if key == "meets" else result[key])

        return Column(f"{name}: {label}", value, on_page=False)

    return [
        column(_("expanded uncertainty (%)"), "expanded_percent"),
        column(_("objective (%)"), "objective_percent"),
        column(_("verdict"), "meets"),
    ]


def _of_set(one: ObjectiveSet) -> list[Column]:
    dated = any(limit.from_year for objective in one.objectives.all() for limit in objective.limits.all())
    shown = Column(one.name, lambda budget: _cell(budget, one.code), in_csv=False)
    return [shown, *_exported(one, True), *(_exported(one, False) if dated else [])]


def network_columns(sets: Iterable[ObjectiveSet]) -> list[Column]:
    return [
        NUMBER,
        ANALYSER,
        SITE,
        Column(_("Pollutant"), lambda b: b.analyser.method.pollutant, on_page=False),
        VERDICT,
        *(column for one in sets for column in _of_set(one)),
        Column(_("Site conditions"), lambda b: _("Outside the type test") if b.outside else ""),
        Column(_("Missing inputs"), lambda b: "; ".join(one["label"] for one in b.missing), on_page=False),
        Column(MADE.label, MADE.value, on_page=False),
    ]


def _of_its_budget(column: Column) -> Column:
    return replace(column, value=lambda review: column.value(review.budget))


PERIOD = Column(_("Period"), lambda review: review.period_text, css="nowrap")
REVIEWS = [
    Column(_("Year"), lambda r: str(r.year), own_page),
    ANALYSER,
    SITE,
    PERIOD,
    Column(_("Review"), lambda r: r.badge),
    _of_its_budget(VERDICT),
]


def review_columns(sets: Iterable[ObjectiveSet]) -> list[Column]:
    lacks = Column(_("Missing"), lambda review: missing_text(review.budget), on_page=False)
    # The period would push the last set of objectives off the page, so only the export has it.
    first = [column for column in REVIEWS if column is not PERIOD]
    of_sets = [_of_its_budget(column) for objective_set in sets for column in _of_set(objective_set)]
    return [*first, *of_sets, replace(PERIOD, on_page=False), lacks]


def _judged(result: dict[str, Any] | None) -> str:
    return format_html("{} {}", verdict_badge(result["meets"]), percent(result)) if result else "–"


# Of pairs of results: as it is, and as tried.
TRIED = [
    Column(_("Set"), lambda pair: pair[1]["set_name"]),
    Column(_("Limit value"), lambda pair: limit_text(pair[1])),
    Column(_("Objective"), lambda pair: quantity(pair[1]["objective_percent"], "%"), css="number"),
    Column(_("As it is"), lambda pair: _judged(pair[0]), css="nowrap"),
    Column(_("With your changes"), lambda pair: _judged(pair[1]), css="nowrap"),
]
