"""The organiser's forms."""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.comparisons import forms
from apps.comparisons.models import Comparison, Compound, Level, Participant
from apps.comparisons.services import setup
from apps.core.access import MANAGERS, PageRequest, allow
from apps.core.forms import ReasonForm, Sectioned, form_page, posted
from apps.core.way_back import delete_page

PARTS: dict[str, Any] = {"compound": Compound, "level": Level, "participant": Participant}


def crumbs(comparison: Comparison | None = None) -> list[tuple[Any, str]]:
    own = [(comparison, comparison.get_absolute_url())] if comparison else []
    return [(_("Comparisons"), reverse("comparisons")), *own]


def page(
    request: PageRequest, comparison: Comparison, form: Sectioned, act: Callable[[], Any], **more: Any
) -> HttpResponse:
    """A form that leads back to its comparison."""

    def save() -> str:
        act()
        return comparison.get_absolute_url()

    return form_page(request, form, save, crumbs=crumbs(comparison), cancel=comparison.get_absolute_url(), **more)


def _removal(part: Any) -> list[tuple[str, str]]:
    return [(_("Remove"), reverse(f"comparison-{part._meta.model_name}-remove", args=[part.pk]))] if part.pk else []


@allow(MANAGERS)
def edit(request: PageRequest, pk: int | None = None) -> HttpResponse:
    stored = get_object_or_404(Comparison, pk=pk) if pk else None
    form = forms.ComparisonForm(**posted(request), instance=stored)
    return form_page(
        request,
        form,
        lambda: setup.save_comparison(request.user, form.instance, form.why),
        title=_("Edit %s") % stored if stored else _("Set up a comparison"),
        crumbs=crumbs(stored),
        cancel=crumbs(stored)[-1][1],
    )


def _part_page(request: PageRequest, form: Any, save: Callable[[], Any], new_title: str = "") -> HttpResponse:
    part = form.instance
    title = _("Edit %s") % part if part.pk else new_title
    return page(
        request, part.comparison, form, save, title=title, removal=_removal(part), template="comparisons/part.html"
    )


def _part(model: Any, pk: int | None, within: int | None) -> Any:
    return get_object_or_404(model, pk=pk) if pk else model(comparison=get_object_or_404(Comparison, pk=within))


@allow(MANAGERS)
def compound(request: PageRequest, pk: int | None = None, within: int | None = None) -> HttpResponse:
    form = forms.CompoundForm(**posted(request), instance=_part(Compound, pk, within))
    return _part_page(
        request, form, lambda: setup.save_compound(request.user, form.instance, form.why), _("Add a compound")
    )


@allow(MANAGERS)
def participant(request: PageRequest, pk: int | None = None, within: int | None = None) -> HttpResponse:
    form = forms.ParticipantForm(request.user, **posted(request), instance=_part(Participant, pk, within))
    title = _("Add a participant")
    return _part_page(request, form, lambda: setup.save_participant(request.user, form.instance, form.why), title)


@allow(MANAGERS)
def level(request: PageRequest, pk: int) -> HttpResponse:
    stored = get_object_or_404(Level, pk=pk)
    form = forms.LevelForm(**posted(request), instance=stored)
    return _part_page(request, form, lambda: setup.save_levels(request.user, stored.compound, [(stored, "")], form.why))


@allow(MANAGERS)
def add_levels(request: PageRequest, pk: int) -> HttpResponse:
    of = get_object_or_404(Compound, pk=pk)
    form = forms.LevelsForm(of, **posted(request), initial={"series": "1"})
    title = _("Add levels of %s") % of
    return page(request, of.comparison, form, lambda: setup.save_levels(request.user, of, form.levels()), title=title)


@allow(MANAGERS)
def remove(request: PageRequest, kind: str, pk: int) -> HttpResponse:
    part, form = get_object_or_404(PARTS[kind], pk=pk), ReasonForm(**posted(request))
    return page(
        request,
        part.comparison,
        form,
        lambda: setup.remove(request.user, part, form.cleaned_data["reason"]),
        title=_("Remove %s") % part,
        intro=_("Only what has no results on file can be removed."),
        submit=_("Remove"),
    )


@allow(MANAGERS)
def delete(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Comparison, pk=pk)
    return delete_page(
        request,
        found,
        lambda reason: setup.delete_comparison(request.user, found, reason),
        reverse("comparisons"),
        instead=_("Withdrawn results stay on file too."),
        crumbs=[(_("Comparisons"), reverse("comparisons")), (found.code, found.get_absolute_url())],
        cancel=found.get_absolute_url(),
    )
