from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.way_back import delete_page, reason_page
from apps.sites.objectives import forms, selectors, services
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveChoice, ObjectiveSet
from apps.sites.selectors import site_or_404

CRUMBS = [(_("Objectives"), reverse_lazy("objectives"))]
SAVED = _("Saved. Budgets follow in the background; earlier ones stay as they are.")


@allow(PEOPLE)
def objectives(request: PageRequest) -> HttpResponse:
    context = {
        "title": _("Objectives"),
        "intro": _("Limit values, and the quality that measurements need. Each site's page says which set it uses."),
        "sets": selectors.all_sets(),
        "buttons": [(_("Add a set"), reverse("objective-set-add"))] if request.user.is_manager else [],
    }
    return render(request, "sites/objectives.html", context)


def _edit(request: PageRequest, form: forms.ReasonedForm, service: Any, **page: Any) -> HttpResponse:
    def save() -> str:
        service(request.user, form.instance, form.cleaned_data["reason"])
        return reverse("objectives")

    return form_page(request, form, save, done=SAVED, crumbs=CRUMBS, cancel=CRUMBS[0][1], **page)


@allow(MANAGERS)
def edit_set(request: PageRequest, pk: int | None = None) -> HttpResponse:
    form = forms.SetForm(**posted(request), instance=get_object_or_404(ObjectiveSet, pk=pk) if pk else None)

    def save(actor: Any, objective_set: ObjectiveSet, reason: str) -> None:
        objective_set.is_default = form.cleaned_data["is_default"]
        services.save_set(actor, objective_set, reason)

    return _edit(request, form, save, title=_("Edit the set") if pk else _("Add a set"))


@allow(MANAGERS)
def edit_objective(request: PageRequest, pk: int | None = None, parent: int | None = None) -> HttpResponse:
    if pk:
        objective = get_object_or_404(Objective, pk=pk)
    else:
        objective = Objective(objective_set=get_object_or_404(ObjectiveSet, pk=parent))
    form = forms.ObjectiveForm(**posted(request), instance=objective)
    title = _("Edit capture and coverage") if pk else _("Add a pollutant")
    return _edit(request, form, services.save_objective, title=title, intro=objective.objective_set)


@allow(MANAGERS)
def edit_limit(request: PageRequest, pk: int | None = None, parent: int | None = None) -> HttpResponse:
    limit = (
        get_object_or_404(LimitValue, pk=pk) if pk else LimitValue(objective=get_object_or_404(Objective, pk=parent))
    )
    form = forms.LimitForm(**posted(request), instance=limit)
    title = _("Edit the limit value") if pk else _("Add a limit value")
    return _edit(request, form, services.save_limit, title=title, intro=limit.objective)


@allow(MANAGERS)
def remove_limit(request: PageRequest, pk: int) -> HttpResponse:
    limit, form = get_object_or_404(LimitValue, pk=pk), ReasonForm(**posted(request))

    def remove() -> str:
        services.remove_limit(request.user, limit, form.cleaned_data["reason"])
        return reverse("objectives")

    page = {"intro": str(limit), "crumbs": CRUMBS, "cancel": CRUMBS[0][1], "submit": _("Remove")}
    return form_page(
        request, form, remove, title=_("Remove the limit value"), done=SAVED, template="core/form.html", **page
    )


@allow(MANAGERS)
def choose(request: PageRequest, code: str) -> HttpResponse:
    site = site_or_404(request.user, code)
    year = timezone.now().astimezone(site.zone).year
    initial = {"from_year": year, "objective_set": selectors.set_for(site, year)}
    form = forms.ChoiceForm(**posted(request), initial=initial)
    return form_page(
        request,
        form,
        lambda: services.choose(request.user, site, **form.cleaned_data).site,
        title=_("Choose the objectives"),
        done=SAVED,
        crumbs=site.crumbs_within,
        cancel=site.get_absolute_url(),
    )


@allow(MANAGERS)
def delete(request: PageRequest, pk: int, model: type[ObjectiveSet | Objective]) -> HttpResponse:
    entry: Any = get_object_or_404(model, pk=pk)
    return delete_page(
        request,
        entry,
        lambda reason: services.delete(request.user, entry, reason),
        reverse("objectives"),
        instead=_("Withdraw those choices on the sites' pages first."),
        crumbs=CRUMBS,
    )


@allow(MANAGERS)
def withdraw_choice(request: PageRequest, pk: int) -> HttpResponse:
    choice = get_object_or_404(ObjectiveChoice, pk=pk)
    return reason_page(
        request,
        lambda reason: services.withdraw_choice(request.user, choice, reason),
        choice.site.get_absolute_url(),
        title=_("Withdraw the choice %s") % choice,
        intro=_("The site's earlier choice then holds on, or else the default set."),
        done=SAVED,
        crumbs=choice.site.crumbs_within,
    )
