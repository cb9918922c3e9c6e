"""The limits and intervals in force, for a whole method or for one analyser."""

from dataclasses import dataclass
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.methods import all_methods
from apps.analysers.models import Analyser
from apps.analysers.own.models import OwnMethod
from apps.analysers.selectors import analyser_or_404
from apps.calibrations import presentation, requirements
from apps.calibrations.forms import AdjustmentForm
from apps.calibrations.models import Adjustment
from apps.calibrations.services.adjustments import adjust
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.metrology.methods import METHODS, CheckSpec, Method


@dataclass(frozen=True)
class Scope:
    base: Method
    analyser: Analyser | None
    adjustments: list[Adjustment]
    url: str


def _scope(request: PageRequest, code: str, standard: str) -> Scope:
    if code:
        analyser = analyser_or_404(request.user, code)
        adjustments = list(requirements.adjustments_for(analyser.standard, analyser).select_related("set_by"))
        return Scope(requirements.unadjusted(analyser), analyser, adjustments, reverse("analyser-limits", args=[code]))
    if standard not in all_methods():
        raise Http404
    adjustments = list(requirements.adjustments_for(standard).select_related("set_by"))
    return Scope(all_methods()[standard], None, adjustments, reverse("method", args=[standard]))


def _when(spec: CheckSpec, method: Method) -> str:
    triggers = {"repair": _("after a repair"), "logger_change": _("after a logger change")}
    parts = [
        spec.interval and _("every %s") % spec.interval,
        spec.kind == "lack_of_fit" and not spec.own and _("within a year of the first test or of a residual over 2 %"),
        spec.capped_by and _("sooner if the lifetime test says so"),
        spec.at_installation is not None and _("at installation"),
        *(_("with each %s") % _(method.checks[kind].label).lower() for kind in spec.satisfied_by),
        *(triggers[kind] for kind in spec.after),
    ]
    return ", ".join(part for part in parts if part) or _("no interval set")


@allow(PEOPLE)
def methods(request: PageRequest) -> HttpResponse:
    choices = [(m.pollutant, m.name, reverse("method", args=[code])) for code, m in METHODS.items()]
    for own in OwnMethod.objects.all():
        name = _("%s, a draft") % own if own.draft else str(own)
        choices.append((own.definition["pollutant"], name, own.get_absolute_url()))
    buttons = [(_("Copy a method"), reverse("own-method-copy")), (_("Import a method"), reverse("own-method-import"))]
    intro = _("The checks, intervals and limits that apply to every analyser of a method.")
    page = {"intro": intro, "choices": choices, "buttons": buttons if request.user.is_manager else []}
    return render(request, "core/choose.html", {"title": _("Methods and limits"), **page})


@allow(PEOPLE)
def limits(request: PageRequest, code: str = "", standard: str = "") -> HttpResponse:
    scope = _scope(request, code, standard)
    if scope.base.own and not scope.analyser:
        return redirect("own-method", standard)
    method = requirements.adjusted(scope.base, scope.adjustments)
    rows: list[dict[str, Any]] = [
        {
            "spec": spec,
            "when": _when(spec, method),
            "criteria": [(_(c.label), presentation.criterion_text(method, c)) for c in spec.criteria],
            "url": f"{scope.url}{kind}/",
        }
        for kind, spec in method.checks.items()
        if not spec.retired
    ]
    context = {
        "title": f"{method.name}, {method.pollutant}",
        "subject": scope.analyser,
        "crumbs": None if scope.analyser else [(_("Methods and limits"), reverse("methods"))],
        "rows": rows,
        "adjustments": [(one, presentation.adjustment_text(scope.base, one)) for one in scope.adjustments],
    }
    return render(request, "calibrations/limits.html", context)


@allow(MANAGERS)
def edit_limits(request: PageRequest, kind: str, code: str = "", standard: str = "") -> HttpResponse:
    scope = _scope(request, code, standard)
    if kind not in scope.base.checks:
        raise Http404
    own = [one for one in scope.adjustments if one.kind == kind and bool(one.analyser_id) == bool(code)]
    otherwise = requirements.adjusted(scope.base, [one for one in scope.adjustments if one not in own])
    form = AdjustmentForm(otherwise, kind, own, **posted(request))

    def save() -> str:
        adjust(request.user, scope.base.code, scope.analyser, kind, form.wanted())
        return scope.url

    whom = code or _("every %s analyser") % scope.base.pollutant
    return form_page(
        request,
        form,
        save,
        title=_("%(check)s, for %(whom)s") % {"check": _(scope.base.checks[kind].label), "whom": whom},
        intro=_("A new interval moves due dates at once. A new limit applies to new records; old verdicts stay."),
        done=_("Saved."),
        crumbs=[(code or scope.base.name, scope.url)],
        cancel=scope.url,
    )
