"""How averages and their flags are put to people, on pages and in the data report."""

from decimal import Decimal

from django.utils.translation import gettext as _

from apps.core.display import BAD, GOOD, PLAIN, Badge
from apps.measurements.statistics import LimitOutcome
from apps.metrology.numbers import round_half_away, show
from apps.metrology.series.flags import LABELS, Flag


def remarks(flags: int) -> str:
    return "; ".join(_(LABELS[flag]) for flag in Flag(flags))


def concentration(value: float | None, places: int = 3) -> str:
    return "–" if value is None else f"{round_half_away(Decimal(f'{value:.10f}'), places) + 0:f}"


def percent(value: float | None, objective: float | None = None) -> str:
    """With enough digits to tell it from its objective."""
    return "–" if value is None else f"{show(value, 3, beside=objective)}\u00a0%"


def against(value: float | None, objective: float | None, met: bool | None) -> Badge | str:
    text = percent(value, objective)
    if met is None:
        return text
    if met:
        return Badge(GOOD, text)
    return Badge(BAD, _("%(value)s, below %(objective)s") % {"value": text, "objective": percent(objective)})


def limit_name(outcome: LimitOutcome) -> str:
    limit = outcome.limit
    return f"{show(limit.value)}\u00a0{limit.objective.unit}, {limit.get_period_display()}"


def exceedances(outcome: LimitOutcome) -> Badge:
    if outcome.complies is None:
        return Badge(PLAIN, _("No valid value"))
    counts = {"count": len(outcome.exceedances), "allowed": outcome.limit.allowed_exceedances}
    return Badge(GOOD if outcome.complies else BAD, _("%(count)d, with %(allowed)d allowed") % counts)
