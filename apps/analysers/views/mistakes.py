from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers import mistakes
from apps.analysers.models import AnalyserModel
from apps.analysers.selectors import analyser_or_404
from apps.analysers.views.models import CRUMBS
from apps.core.access import MANAGERS, PageRequest, allow
from apps.core.way_back import code_page, delete_page


@allow(MANAGERS)
def rename_analyser(request: PageRequest, code: str) -> HttpResponse:
    return code_page(request, analyser_or_404(request.user, code), mistakes.rename_analyser)


@allow(MANAGERS)
def delete_analyser(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    return delete_page(
        request,
        analyser.instrument,
        lambda reason: mistakes.delete_analyser(request.user, analyser, reason),
        reverse("analysers"),
        instead=_("Withdrawn records stay on file too. Once it is removed from its site, it owes no checks."),
        crumbs=analyser.crumbs_within,
        cancel=analyser.get_absolute_url(),
    )


@allow(MANAGERS)
def delete_model(request: PageRequest, pk: int) -> HttpResponse:
    model = get_object_or_404(AnalyserModel, pk=pk)
    return delete_page(
        request,
        model,
        lambda reason: mistakes.delete_model(request.user, model, reason),
        reverse("models"),
        instead=_("Its name and its figures can be edited, and its analysers can be given another model."),
        crumbs=CRUMBS,
        cancel=model.get_absolute_url(),
    )
