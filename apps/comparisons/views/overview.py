"""Reading comparisons and their evaluations."""

from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from apps.comparisons import plots, selectors, summaries, tables, tasks
from apps.comparisons.filters import ComparisonFilter
from apps.comparisons.models import Comparison, Compound, Evaluation, Level, Participant
from apps.comparisons.view_of import Tally, ViewOf, lines_in
from apps.comparisons.views.setup import crumbs
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.display import Badge
from apps.core.exports import csv_response
from apps.core.links import link
from apps.core.tables import Column, Table, table_page

EARLIER_SHOWN = 10


@allow(PEOPLE)
def comparisons(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        Comparison.objects.all(),
        tables.COMPARISONS,
        title=_("Comparisons"),
        intro=_("Inter-laboratory comparisons, by the method of JRC report EUR 27012."),
        empty=_("None yet. A manager sets one up."),
        filterset=ComparisonFilter,
        buttons=[(_("Set up a comparison"), reverse("comparison-add"))] if request.user.is_manager else [],
    )


def _participants(user: Any, of: Comparison, compounds: list[Compound], view: ViewOf | None) -> Table:
    visible, tallies = selectors.visible_analysers(user, of), view.by_participant() if view else {}

    def grids(one: Participant) -> str:
        links = ((link("comparison-grid", one.pk, compound.pk), compound) for compound in compounds)
        return format_html_join(" ", '<a href="{}">{}</a>', links)

    columns = [
        Column(
            _("Participant"), str, (lambda one: link("comparison-participant", one.pk)) if user.is_manager else None
        ),
        Column(_("Code"), lambda one: one.code, css="minor"),
        Column(
            _("Our analyser"),
            lambda one: one.analyser.code if one.analyser_id in visible else "",
            lambda one: one.analyser.get_absolute_url(),
        ),
        *summaries.columns(lambda one: tallies.get(one.name, Tally([])), view.level_count if view else 0),
        Column(_("Enter results"), grids, on_page=user.can_record),
    ]
    return Table(columns, sorted(of.participants.select_related("analyser"), key=lambda one: one.name.casefold()))


def _buttons(user: Any, pk: int, latest: Evaluation | None) -> list[tuple[str, str]]:
    buttons = [(_("Statistics and plots"), latest.get_absolute_url())] if latest else []
    if user.can_record:
        buttons.append((_("Import or paste results"), link("comparison-import", pk)))
    if user.can_record and latest:
        buttons.append((_("Issue the report"), reverse("report-add", args=["comparison", pk])))
    if user.is_manager:
        buttons.append((_("Edit"), link("comparison-edit", pk)))
    if user.is_manager and not latest:
        buttons.append((_("Delete"), link("comparison-delete", pk)))
    return buttons


@allow(PEOPLE)
def comparison(request: PageRequest, pk: int) -> HttpResponse:
    one = get_object_or_404(Comparison, pk=pk)
    # Before the evaluation is read, so that an old one is never shown as up to date.
    work = selectors.work_on(one)
    latest, compounds = one.evaluations.last(), list(one.compounds.prefetch_related("levels"))
    view = ViewOf(latest) if latest else None
    conclusions = summaries.of_compounds(view) if view else {}
    by_level = {
        (series["compound"], series["name"], level["name"]): summaries.BADGES[level["verdict"]]
        for series in (view.series if view else ())
        for level in series["levels"]
    }

    def levels(compound: Compound) -> list[tuple[Level, Badge | None]]:
        return [(level, by_level.get((compound.name, level.series, level.name))) for level in compound.levels.all()]

    context = {
        "title": f"{one.code}: {one.title}",
        "crumbs": crumbs(),
        "buttons": _buttons(request.user, pk, latest if view and view.lines else None),
        "comparison": one,
        "conclusion": summaries.conclusion(view.tally) if view and view.lines else None,
        "compounds": [(compound, conclusions.get(compound.name), levels(compound)) for compound in compounds],
        "participants": _participants(request.user, one, compounds, view),
        "evaluations": one.evaluations.defer("inputs", "results").reverse()[:EARLIER_SHOWN],
    }
    return render(request, "comparisons/comparison.html", context | work)


@allow(PEOPLE)
def evaluation(request: PageRequest, pk: int) -> HttpResponseBase:
    one = get_object_or_404(Evaluation.objects.select_related("comparison"), pk=pk)
    view = ViewOf(one)
    if request.GET.get("export") == "csv":
        return csv_response(f"{one.comparison.code}-{one.number}", *tables.export(view))
    context: dict[str, Any] = {
        **selectors.work_on(one.comparison),
        "title": _("Evaluation %(number)d of %(code)s") % {"number": one.number, "code": one.comparison},
        "crumbs": crumbs(one.comparison),
        "buttons": [(_("Export CSV"), "?export=csv")],
        "comparison": one.comparison,
        "evaluation": one,
        "later": one.comparison.evaluations.defer("inputs", "results").filter(number__gt=one.number).last(),
        "all_series": [(series, summaries.BADGES[Tally.of(lines_in(series)).verdict]) for series in view.series],
    }
    if view.series:
        series = {str(n): each for n, each in enumerate(view.series, 1)}.get(
            request.GET.get("series", ""), view.series[0]
        )
        context |= tables.of_series(series) | {"plots": [(plot, plots.figure(plot)) for plot in plots.plots_of(series)]}
    return render(request, "comparisons/evaluation.html", context)


@allow(PEOPLE)
def state(request: PageRequest, pk: int) -> HttpResponse:
    """Polled by a page that waits for an evaluation, which reloads when the job is over."""
    waiting = selectors.work_on(get_object_or_404(Comparison, pk=pk))["waiting"]
    return HttpResponse(status=204) if waiting else HttpResponseClientRefresh()


@allow(STAFF)
@require_POST
def again(request: PageRequest, pk: int) -> HttpResponse:
    one = get_object_or_404(Comparison, pk=pk)
    tasks.evaluate.enqueue(comparison=one.pk)
    return redirect(one)
