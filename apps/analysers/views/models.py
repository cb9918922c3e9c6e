from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _

from apps.analysers import selectors, services, tables
from apps.analysers.filters import ModelFilter
from apps.analysers.forms import AnalyserModelForm
from apps.analysers.methods import all_methods
from apps.analysers.models import AnalyserModel
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.schema_forms import describe
from apps.core.tables import Table, table_page
from apps.metrology.uncertainty.schema import CHARACTERISTICS, CONDITIONS
from apps.sites.selectors import range_facts

CRUMBS = [(_("Analyser models"), reverse_lazy("models"))]


@allow(PEOPLE)
def models(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        AnalyserModel.objects.all(),
        tables.MODELS,
        title=CRUMBS[0][0],
        empty=_("A model holds the figures of a type-approval certificate, which uncertainty budgets need."),
        filterset=ModelFilter,
        buttons=[(_("Add a model"), reverse("model-add"))] if request.user.is_manager else [],
    )


@allow(PEOPLE)
def model(request: PageRequest, pk: int) -> HttpResponse:
    model = get_object_or_404(AnalyserModel, pk=pk)
    fields = CHARACTERISTICS.get(model.standard, ())
    tested = {field.name: model.approved_ranges[field.name] for field in CONDITIONS.get(model.standard, ())}
    buttons = [(_("Edit"), reverse("model-edit", args=[pk])), (_("Delete"), reverse("model-delete", args=[pk]))]
    context = {
        "title": model,
        "intro": f"{model.method.name}, {model.method.pollutant}",
        "crumbs": CRUMBS,
        "buttons": buttons if request.user.is_manager else [],
        "model": model,
        "identity": selectors.model_facts(model),
        "characteristics": describe(fields, model.characteristics, model.method.unit),
        "missing": [_(f.label) for f in fields if f.required and f.name not in model.characteristics],
        "ranges": range_facts(tested),
        "table": Table(tables.ANALYSERS, list(selectors.analysers_for(request.user).filter(model=model)[:50])),
    }
    return render(request, "analysers/model.html", context)


@allow(MANAGERS)
def edit_model(request: PageRequest, pk: int | None = None) -> HttpResponse:
    standard = request.GET.get("standard", "")
    if not pk and standard not in all_methods():
        choices = [(method.pollutant, method.name, f"?standard={code}") for code, method in all_methods().items()]
        context = {"title": _("What does the model measure?"), "choices": choices, "crumbs": CRUMBS}
        return render(request, "core/choose.html", context)
    model = get_object_or_404(AnalyserModel, pk=pk) if pk else AnalyserModel(standard=standard)
    form = AnalyserModelForm(**posted(request), instance=model)
    return form_page(
        request,
        form,
        lambda: services.save_model(request.user, form.analyser_model()),
        title=_("Edit the model") if pk else _("Add a model"),
        intro=f"{model.method.name}, {model.method.pollutant}",
        done=_("The model is saved."),
        crumbs=CRUMBS,
        cancel=reverse("models"),
    )
