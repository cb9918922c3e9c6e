"""How averages and their flags are put to people, on pages and in the data report."""

from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge, quantity
from apps.measurements.statistics import LimitOutcome, Shortfall, Year
from apps.metrology.numbers import round_half_away, show
from apps.metrology.series.aggregates import exceeds
from apps.metrology.series.flags import LABELS, Flag
from apps.sites.objectives.models import LimitValue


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


def capture(year: Year) -> Badge | str:
    if year.objective and year.meets_capture is None:
        return Badge(WARN, _("Cannot be assessed"))
    return against(year.capture_percent, year.capture_needed, year.meets_capture)


def shortfalls(year: Year) -> list[str]:
    """Say in a sentence each why the figures do not represent the year."""
    texts = {
        Shortfall.CAPTURE: _("Data capture is below its objective."),
        Shortfall.COVERAGE: _("Time coverage is below its objective."),
        Shortfall.VALID_HOURS: _("Only %(valid)d of %(hours)d hours are valid.") % vars(year.tally),
        Shortfall.RUNNING: _("The year is not over."),
    }
    return [texts[shortfall] for shortfall in year.shortfalls]


def mean_remark(year: Year) -> str:
    """Return the mark that goes beside a mean which does not represent its year."""
    if year.mean.value is None or not year.shortfalls:
        return ""
    return _("so far") if year.shortfalls == [Shortfall.RUNNING] else _("too little data")


def doubt(year: Year) -> str:
    count = year.tally.in_doubt
    return ngettext("This rests on %d hour in doubt.", "This rests on %d hours in doubt.", count) % count


def limit_badge(outcome: LimitOutcome) -> Badge:
    if outcome.complies is None:
        return Badge(PLAIN, _("Cannot be assessed"))
    if outcome.complies:
        return Badge(WARN, _("Met, but in doubt")) if outcome.in_doubt else Badge(GOOD, _("Met"))
    return Badge(BAD, _("Exceeded, but in doubt") if outcome.in_doubt else _("Exceeded"))


def limit_statement(outcome: LimitOutcome, year: Year) -> str:
    """Say what was found, why that is no verdict if it is none, and whether it rests on hours in doubt."""
    if outcome.highest is None or outcome.highest.value is None:
        return _("The year has no valid %s.") % outcome.limit.get_period_display()
    if outcome.limit.period == LimitValue.Period.YEAR:
        sentences = [_annual_mean(outcome, year, outcome.highest.value * outcome.scale)]
    else:
        sentences = [_exceedances(outcome, year)]
    if outcome.complies is None:
        sentences += shortfalls(year)
    return " ".join([*sentences, doubt(year)] if outcome.in_doubt else sentences)


def _annual_mean(outcome: LimitOutcome, year: Year, mean: float) -> str:
    limit = outcome.limit
    if year.shortfalls and outcome.exceedances:
        text = _(
            "The mean of the %(hours)d valid hours, %(mean)s, puts the annual mean above the limit of %(limit)s "
            "even if every other hour is zero."
        )
    elif year.shortfalls:
        text = _("The mean of the %(hours)d valid hours is %(mean)s, against an annual limit of %(limit)s.")
    elif outcome.exceedances:
        text = _("The annual mean, %(mean)s, exceeds the limit of %(limit)s.")
    elif mean > limit.value:
        text = _("The annual mean, %(mean)s, rounds to the limit of %(limit)s and so does not exceed it.")
    else:
        text = _("The annual mean, %(mean)s, is within the limit of %(limit)s.")
    # More digits where three would turn 5.499, which rounds to a limit of 5, into 5.5, which does not.
    figure = round(mean, 10)
    shows_truly = (
        n for n in range(3, 12) if exceeds(float(show(figure, n)), limit.value) == exceeds(mean, limit.value)
    )
    shown = f"{show(figure, next(shows_truly, None), limit.value)}\u00a0{limit.objective.unit}"
    return text % {"mean": shown, "limit": show(limit.value), "hours": year.tally.valid}


def _exceedances(outcome: LimitOutcome, year: Year) -> str:
    limit, count, allowed = outcome.limit, len(outcome.exceedances), outcome.limit.allowed_exceedances
    parts = {"mean": limit.get_period_display(), "limit": quantity(limit.value, limit.objective.unit), "count": count}
    if not count:
        if year.shortfalls:
            return _("No valid %(mean)s exceeds the limit of %(limit)s.") % parts
        return _("No %(mean)s exceeds the limit of %(limit)s.") % parts
    if limit.period == LimitValue.Period.HOUR:
        found = ngettext(
            "The %(mean)s exceeds the limit of %(limit)s in %(count)d hour.",
            "The %(mean)s exceeds the limit of %(limit)s in %(count)d hours.",
            count,
        )
    else:
        found = ngettext(
            "The %(mean)s exceeds the limit of %(limit)s on %(count)d day.",
            "The %(mean)s exceeds the limit of %(limit)s on %(count)d days.",
            count,
        )
    allowance = ngettext("%d exceedance is allowed.", "%d exceedances are allowed.", allowed) % allowed
    return f"{found % parts} {allowance if allowed else _('No exceedance is allowed.')}"
