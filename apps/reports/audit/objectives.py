"""Was the objective met? Objectives hold for calendar years, so each year that the period touches is judged whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Installation
from apps.core.display import BAD, GOOD, PLAIN, Badge, quantity
from apps.core.tables import Column
from apps.measurements import wording
from apps.measurements.aggregates import Series, aggregate
from apps.measurements.models import Batch
from apps.measurements.statistics import judged
from apps.metrology.uncertainty.budget import STANDARDS
from apps.reports.audit.period import Period
from apps.sites.models import Site
from apps.sites.objectives.selectors import objective_for
from apps.uncertainty import presentation
from apps.uncertainty.models import Budget, verdict_badge


@dataclass(frozen=True)
class Result:
    year: int
    subject: str
    measure: str
    found: str
    required: str
    meets: bool | None
    url: str


def results(period: Period) -> list[Result]:
    found: list[Result] = []
    for year in range(period.first.year, period.last.year + 1):
        whole = Period.of_year(period.site, year)
        stays = [
            stay
            for stay in period.stays
            if (stay.analyser.standard in STANDARDS or stay.analyser.method.own)
            and stay.installed_at < whole.end
            and (stay.removed_at or whole.end) > whole.start
        ]
        found += [_uncertainty(stay, year) for stay in stays]
        for standard in sorted({stay.analyser.standard for stay in stays}):
            found += _capture(period.site, standard, year)
    return found


def _uncertainty(stay: Installation, year: int) -> Result:
    """By the year's review or, before that is opened in a running year, by the running budget."""
    budget = Budget.objects.filter(installation=stay, review_year=year).last()
    if budget is None and year >= timezone.localdate().year:
        budget = Budget.objects.filter(installation=stay, review_year=None, year=year).last()
    about = year, stay.analyser.code, gettext("Expanded uncertainty")
    if stay.analyser.method.own:
        return Result(*about, gettext("Its method has no budget"), "", None, stay.analyser.get_absolute_url())
    if budget is None:
        return Result(*about, gettext("No budget for this year"), "", None, stay.analyser.get_absolute_url())
    found = presentation.figure(budget) or (
        gettext("Inputs are missing") if budget.missing_inputs else budget.gaps[0]["label"]
    )
    required = f"≤ {quantity(budget.objective_percent, '%')}" if budget.main else ""
    return Result(*about, found, required, budget.meets, budget.get_absolute_url())


def _capture(site: Site, standard: str, year: int) -> Iterator[Result]:
    series = Series.of_site(site, standard)
    if (objective := objective_for(site, series.method.pollutant, year)) is None:
        return
    url = f"{reverse('site-values', args=[site.code])}?standard={standard}&from={year}-01-01&to={year}-12-31"
    if not Batch.objects.filter(analyser__in=series.analysers).exists():
        # The network keeps its readings elsewhere, so 0 % would be no finding.
        unknown = gettext("AirQA holds no readings")
        yield Result(year, series.method.pollutant, gettext("Data capture"), unknown, "", None, url)
        return
    (mean,) = aggregate(series, "year", date(year, 1, 1), date(year, 1, 1))
    whole = judged(series, mean)
    about = year, series.method.pollutant
    found, required = wording.percent(whole.capture_percent, whole.capture_needed), objective.capture_percent
    if whole.meets_capture is None:
        found = gettext("Only %(valid)d of %(hours)d hours are valid") % vars(whole.tally)
    elif whole.is_running:
        found = gettext("%s so far") % found
    # Rejecting the hours in doubt can only lower the figure, so they matter to a pass alone.
    in_doubt = whole.tally.in_doubt if whole.meets_capture else 0
    if in_doubt:
        found += ngettext(", with %d hour in doubt", ", with %d hours in doubt", in_doubt) % in_doubt
    yield Result(*about, gettext("Data capture"), found, f"≥ {quantity(required, '%')}", whole.meets_capture, url)
    if whole.meets_coverage is not None:
        found = wording.percent(mean.coverage_percent, whole.coverage_needed)
        needed = f"≥ {quantity(whole.coverage_needed, '%')}"
        yield Result(*about, gettext("Time coverage"), found, needed, whole.meets_coverage, url)


def overall(found: list[Result]) -> Badge:
    if missed := sum(one.meets is False for one in found):
        return Badge(BAD, gettext("%(missed)d of %(all)d missed") % {"missed": missed, "all": len(found)})
    if any(one.meets is None for one in found):
        return verdict_badge(None)
    return Badge(GOOD, _("Met")) if found else Badge(PLAIN, _("None applies"))


COLUMNS = [
    Column(_("Year"), lambda one: one.year),
    Column(_("Of"), lambda one: one.subject, css="nowrap"),
    Column(_("Measure"), lambda one: one.measure),
    Column(_("Found"), lambda one: one.found, lambda one: one.url),
    Column(_("Objective"), lambda one: one.required, css="nowrap"),
    Column(_("Result"), lambda one: verdict_badge(one.meets)),
]
