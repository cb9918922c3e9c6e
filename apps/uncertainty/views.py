from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_htmx.http import HttpResponseClientRefresh

from apps.analysers.models import Installation
from apps.analysers.selectors import analyser_or_404, require_writable
from apps.analysers.tables import ANALYSER
from apps.core import questions
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.display import quantity
from apps.core.forms import posted
from apps.core.tables import Column, Table, table_page
from apps.metrology.errors import InputError
from apps.metrology.uncertainty.budget import LABELS
from apps.sites.objectives.selectors import all_sets
from apps.uncertainty import plots, presentation, selectors, tables, tasks, what_if
from apps.uncertainty.filters import BudgetFilter
from apps.uncertainty.forms import WhatIfForm
from apps.uncertainty.models import Budget, OlderBudget
from apps.uncertainty.reviews.selectors import reviews_for
from apps.uncertainty.services import has_budget

EARLIER_SHOWN = 20


@allow(PEOPLE)
def budgets(request: PageRequest) -> HttpResponseBase:
    sets = list(all_sets())
    return table_page(
        request,
        selectors.current(selectors.budgets_for(request.user)).order_by("analyser__code"),
        tables.network_columns(sets),
        title=_("Uncertainty"),
        intro=_("The latest budget of each installed analyser, against every set of objectives."),
        empty=_("No budgets yet. One is computed for each CO or benzene analyser that is installed at a site."),
        filterset=BudgetFilter,
        template="uncertainty/budgets.html",
        sets=sets,
        buttons=[(_("Yearly reviews"), reverse("reviews"))],
    )


def shown(budget: Budget | None) -> dict[str, Any]:
    if budget is None:
        return {}
    found = plots.contributions(budget)
    return {
        "budget": budget,
        "changed": budget.changed_certificates,
        "percent": budget.main and presentation.percent(budget.main),
        "older": OlderBudget.objects.filter(budget=budget).values_list("difference", flat=True).first(),
        "limit": budget.main and presentation.limit_text(budget.main),
        "rows": presentation.rows(budget),
        "outcomes": presentation.outcomes(budget),
        "outside": presentation.outside_lines(budget),
        "options": presentation.outside_options(),
        "figure": found and plots.figure(found),
    }


@allow(PEOPLE)
def budget(request: PageRequest, pk: int) -> HttpResponse:
    budget = get_object_or_404(selectors.budgets_for(request.user), pk=pk)
    if analyser := budget.analyser:
        analyser.elsewhere = request.user.site_limited and analyser.site_id != budget.site_id
        crumbs = [*analyser.crumbs_within, (_("Uncertainty"), reverse("analyser-uncertainty", args=[analyser.code]))]
    else:
        crumbs = [
            (_("Analyser models"), reverse("models")),
            (str(budget.model), reverse("model", args=[budget.model_id])),
        ]
    context = {
        "title": _("Uncertainty budget %s") % budget,
        "intro": " · ".join(
            str(part) for part in (budget.get_stage_display(), analyser, budget.model, budget.site) if part
        ),
        "crumbs": crumbs,
        "review": budget.review_year
        and reviews_for(request.user).filter(installation=budget.installation_id or 0, year=budget.review_year).first(),
        "successor": selectors.successor(budget),
    }
    return render(request, "uncertainty/budget.html", context | shown(budget))


@allow(PEOPLE)
def of_analyser(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    if not has_budget(analyser.standard):
        raise Http404
    latest = selectors.latest_of(request.user, analyser)
    earlier = (
        selectors.budgets_for(request.user)
        .filter(analyser=analyser, review_year=None)
        .exclude(pk=latest.pk if latest else 0)
    )
    reviews = [column for column in tables.REVIEWS if column is not ANALYSER]
    page = request.GET.get("page", "")
    page_number = max(int(page), 1) if page.isdecimal() and len(page) < 7 else 1
    rows = list(earlier[(page_number - 1) * EARLIER_SHOWN : page_number * EARLIER_SHOWN + 1])
    context = {
        "title": _("Uncertainty"),
        "subject": analyser,
        "reviews": Table(reviews, list(reviews_for(request.user).filter(installation__analyser=analyser))),
        "earlier": Table(tables.HISTORY, rows[:EARLIER_SHOWN]),
        "previous_page": page_number - 1,
        "next_page": page_number + 1 if len(rows) > EARLIER_SHOWN else 0,
        "poll": reverse("analyser-budget-state", args=[code]),
    }
    if analyser.installation_id:
        context |= selectors.work_on("installation", analyser.installation_id)
    return render(request, "uncertainty/analyser.html", context | shown(latest))


@allow(STAFF)
def request_budget(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    require_writable(request.user, analyser)
    if request.method == "POST" and analyser.installation_id and has_budget(analyser.standard):
        tasks.compute_site.enqueue(installation=analyser.installation_id)
    return redirect("analyser-uncertainty", code)


@allow(PEOPLE)
def state(request: PageRequest, code: str = "", pk: int | None = None) -> HttpResponse:
    """Polled by a page that waits for a budget, which reloads when the job is over."""
    subject = ("installation", analyser_or_404(request.user, code).installation_id) if code else ("model", pk)
    return HttpResponse(status=204) if selectors.work_on(*subject)["waiting"] else HttpResponseClientRefresh()


@allow(PEOPLE)
def installation_state(request: PageRequest, pk: int) -> HttpResponse:
    get_object_or_404(request.user.limit(Installation.objects.all()), pk=pk)
    waiting = selectors.work_on("installation", pk)["waiting"]
    return HttpResponse(status=204) if waiting else HttpResponseClientRefresh()


def _compared(before: Budget, after: Budget) -> dict[str, Any]:
    pairs = what_if.outcome_pairs(before, after)
    old, new = next(pair for pair in pairs if pair[1]["main"])
    was = {one["key"]: one["uncertainty"] for one in old["components"]} if old else {}
    columns = [
        Column(_("Standard uncertainty"), lambda one: _(LABELS[one["key"]])),
        Column(_("As it is"), lambda one: quantity(was.get(one["key"]), before.unit, 3), css="number"),
        Column(_("With your changes"), lambda one: quantity(one["uncertainty"], before.unit, 3), css="number"),
    ]
    return {
        "result": after,
        "before": presentation.percent(before.main or {}),
        "after": presentation.percent(new),
        "outcomes": Table(tables.TRIED, pairs),
        "components": Table(columns, [one for one in new["components"] if one["uncertainty"] != was.get(one["key"])]),
    }


@allow(PEOPLE)
def try_changes(request: PageRequest, pk: int) -> HttpResponse:
    budget = get_object_or_404(selectors.budgets_for(request.user), pk=pk)
    form, compared = WhatIfForm(request.user, budget, **posted(request)), {}
    if form.is_valid():
        try:
            with questions.listening() as asked:
                compared = _compared(budget, what_if.tried(budget, **form.changes()))
            compared["doubts"] = [*form.doubts(), *(question.text for question in asked)]
        except InputError as error:
            form.add_input_error(error)
    context = {
        "title": _("What if"),
        "intro": _("Narrow a range or choose a better gas for %s. Nothing is stored.")
        % (budget.analyser or budget.model),
        "crumbs": [(_("Uncertainty"), reverse("budgets")), (str(budget), budget.get_absolute_url())],
        "budget": budget,
        "form": form,
    }
    return render(request, "uncertainty/what_if.html", context | compared)
