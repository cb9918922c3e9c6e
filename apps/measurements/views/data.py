"""The Data tab of an analyser or a site."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from apps.analysers.parts import Viewpoint
from apps.analysers.tables import within
from apps.core.access import PEOPLE, PageRequest, allow
from apps.core.tables import Column, Table
from apps.faults.selectors import stretches_for
from apps.measurements import parts, plots, selectors, wording
from apps.measurements.aggregates import check_days
from apps.measurements.clock import midnight
from apps.measurements.forms import DaysForm, FlagForm
from apps.measurements.ratifications.columns import ratification_columns
from apps.measurements.ratifications.selectors import ratifications_for
from apps.measurements.statistics import LimitOutcome, Year, year_of
from apps.measurements.views import columns
from apps.measurements.views.scope import Scope, scope_or_404, scope_or_none
from apps.metrology.errors import InputError
from apps.sites.selectors import site_or_404

YEARS_SHOWN, ROWS_SHOWN = 3, 10


def _values_url(scope: Scope, year: Year, period: str = "day") -> str:
    return scope.url("values", date(year.year, 1, 1), date(year.year, 12, 31), period=period)


def year_tables(scope: Scope, numbers: list[int]) -> tuple[Table, Table]:
    """Return the table of these years' figures, and that of their limit values."""
    years = [year_of(scope.series, number) for number in numbers]
    return _years_table(scope, years), _limits_table(scope, years)


def _limits_table(scope: Scope, years: list[Year]) -> Table:
    def made_of(year: Year, outcome: LimitOutcome) -> str:
        return _values_url(scope, year, "day" if outcome.limit.period == "year" else outcome.limit.period)

    shown = [
        Column(_("Year"), lambda row: str(row[0].year)),
        Column(_("Limit value"), lambda row: wording.limit_name(row[1]), lambda row: made_of(*row)),
        Column(_("Result"), lambda row: wording.limit_badge(row[1])),
        Column(_("Finding"), lambda row: wording.limit_statement(row[1], row[0]), css="wide"),
    ]
    return Table(shown, [(year, outcome) for year in years for outcome in year.limits])


def _years_table(scope: Scope, years: list[Year]) -> Table:
    def name(year: Year) -> str:
        return _("%d so far") % year.year if year.is_running else str(year.year)

    def mean(year: Year) -> str:
        value, remark = wording.concentration(year.mean.value), wording.mean_remark(year)
        return f"{value} ({remark})" if remark else value

    shown = [
        Column(_("Year"), name, lambda y: _values_url(scope, y), "nowrap"),
        Column(
            _("Mean (%s)") % scope.series.method.report_unit,
            mean,
            lambda y: _values_url(scope, y),
            "number",
        ),
        Column(_("Data capture"), wording.capture),
        Column(
            _("Time coverage"), lambda y: wording.against(y.mean.coverage_percent, y.coverage_needed, y.meets_coverage)
        ),
        Column(_("Flags"), lambda y: wording.remarks(y.mean.flags)),
        Column(_("Objectives"), lambda y: y.objective and y.objective.objective_set, css="minor"),
    ]
    return Table(shown, years)


def _figure(request: PageRequest, scope: Scope, start: datetime, end: datetime) -> dict[str, Any]:
    if scope.of == "site":
        return plots.of_site(request.user, scope.series, start, end)
    return plots.of_analyser(request.user, scope.subject, scope.series, start, end)


def _lists(user: Any, scope: Scope) -> Iterator[dict[str, Any]]:
    viewpoint = Viewpoint.of(user)
    stretches = list(scope.own(stretches_for(user).reverse())[:ROWS_SHOWN])
    flags = scope.own(selectors.flags_for(user), parts.flags_at)[:ROWS_SHOWN]
    ratifications = scope.own(ratifications_for(user), parts.ratifications_at)[:ROWS_SHOWN]
    own_flags = [parts.flag_as_seen(viewpoint, flag) for flag in flags]
    own_ratifications = [parts.ratification_as_seen(viewpoint, ratification) for ratification in ratifications]
    for title, name, rows, shown in (
        (_("Suspect periods"), "suspect-periods", stretches, columns.SUSPECT_PERIODS),
        (_("Flags"), "flags", own_flags, columns.flag_columns(user, None)),
        (_("Ratifications"), "ratifications", own_ratifications, ratification_columns(user)),
    ):
        table = Table(within(scope.subject, shown), rows)
        yield {"title": title, "table": table, "more": table and (_("All"), scope.url(name)), "empty": _("None.")}


@allow(PEOPLE)
def tab(request: PageRequest, of: str, code: str) -> HttpResponse:
    if (scope := scope_or_none(request, of, code)) is None:
        site = site_or_404(request.user, code)
        monitors = [one for one in site.analysers.all() if one.method.stack]
        return render(request, "measurements/data.html", {"title": _("Data"), "subject": site, "monitors": monitors})
    # This brings the hours up to date, so it comes before the list that says which ratified days have lapsed.
    extent = scope.extent()
    context = {**scope.context(), "title": _("Data"), "crumbs": [], "lists": list(_lists(request.user, scope))}
    if extent:
        days, years = DaysForm({**scope.recent(), **request.GET.dict()}), range(extent[1].year, extent[0].year - 1, -1)
        context["years"], context["limits"] = year_tables(scope, list(years[:YEARS_SHOWN]))
        context |= {
            "days": days,
            "all_years": scope.url("values", date(years[:10][-1], 1, 1), extent[1], period="year"),
            "spans": [
                (label, scope.url("data", extent[1] - timedelta(days=length - 1), extent[1]))
                for label, length in ((_("Week"), 7), (_("Month"), 30), (_("Year"), 365))
            ],
        }
        if days.is_valid():
            context |= _review(request, scope, days.cleaned_data["from"], days.cleaned_data["to"])
    return render(request, "measurements/data.html", context)


def _review(request: PageRequest, scope: Scope, first: date, last: date) -> dict[str, Any]:
    zone, may_flag = scope.series.zone, scope.of == "analyser" and request.user.is_manager
    return {
        "figure": _figure(request, scope, midnight(first, zone), midnight(last + timedelta(days=1), zone)),
        "plot_url": scope.url("data-plot"),
        "values_url": scope.url("values", first, last, period="day"),
        "shown": f"from={first}&to={last}",
        "year": last.year,
        "form": FlagForm(analyser=scope.subject, initial={"kind": "rejected"}) if may_flag else None,
    }


def clock_time(request: PageRequest, scope: Scope, name: str) -> datetime:
    """From the query string; without an offset, in the site's standard time."""
    try:
        found = datetime.fromisoformat(request.GET.get(name, ""))
    except ValueError:
        raise InputError(name, _("Give a date and a time, such as 2026-03-31 14:30.")) from None
    if not 1980 <= found.year < 2200:
        raise InputError(name, _("Give a date from 1980 to 2200."))
    return found.astimezone(scope.series.zone) if found.tzinfo else found.replace(tzinfo=scope.series.zone)


@allow(PEOPLE)
def plot(request: PageRequest, of: str, code: str) -> JsonResponse:
    """The figure from `start` to `end`, which the page asks for after a zoom."""
    scope = scope_or_404(request, of, code)
    try:
        start, end = (clock_time(request, scope, name) for name in ("start", "end"))
        check_days(start.date(), end.date())
    except InputError as error:
        return JsonResponse(error.errors, status=400)
    return JsonResponse(_figure(request, scope, start, end))
