from typing import Any

import django_filters
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.certificates.approvals.details import figure
from apps.core.access import MANAGERS, PEOPLE, STAFF, PageRequest, allow
from apps.core.display import BAD, WARN, Badge, quantity
from apps.core.filters import TextFilter
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import Column, own_page, table_page
from apps.core.way_back import delete_page
from apps.metrology.errors import InputError
from apps.metrology.samplers.spec import Procedure
from apps.metrology.samplers.study import procedures
from apps.samplers import details, reworking, selectors, services
from apps.samplers.assessment import Assessment
from apps.samplers.forms import CalculatorForm, OmissionForm, ResultForm, StudyForm
from apps.samplers.models import SamplerResult, Study

CRUMBS = [(_("Diffusive samplers"), reverse_lazy("sampler-studies"))]


def _conclusion(study: Study) -> Badge:
    assessment = Assessment(study)
    conclusion = assessment.conclusion
    if assessment.outdated:
        return Badge(BAD if conclusion.tone == BAD else WARN, _("%s (outdated figures)") % conclusion)
    return conclusion


COLUMNS = [
    Column(_("Reference"), lambda one: one.code, own_page),
    Column(_("Analyte"), lambda one: one.analyte),
    Column(_("Sampler"), lambda one: one.sampler),
    Column(_("Type"), lambda one: one.type),
    Column(_("Level"), lambda one: one.level),
    Column(_("Conclusion"), _conclusion),
]


class StudyFilter(django_filters.FilterSet):
    q = TextFilter("code", "sampler", "analyte")

    class Meta:
        model = Study
        fields = ("q", "type", "level")


def _result(pk: int) -> SamplerResult:
    return get_object_or_404(SamplerResult.objects.select_related("study", "recorded_by"), pk=pk)


def _procedure(study: Study, test: str) -> Procedure:
    if found := procedures(study.terms).get(test):
        return found
    raise Http404


def _within(study: Study) -> dict[str, Any]:
    return {"crumbs": [*CRUMBS, (study.code, study.get_absolute_url())], "cancel": study.get_absolute_url()}


@allow(PEOPLE)
def studies(request: PageRequest) -> HttpResponseBase:
    buttons = [(_("Start a study"), reverse("sampler-study-add"))] if request.user.is_manager else []
    return table_page(
        request,
        selectors.studies(),
        COLUMNS,
        title=CRUMBS[0][0],
        empty=_("A study validates one sampler for one analyte by EN 838. A manager starts it."),
        filterset=StudyFilter,
        buttons=[*buttons, (_("Calculator"), reverse("sampler-calculator"))],
    )


@allow(PEOPLE)
def study(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(selectors.studies(), pk=pk)
    assessment, buttons = Assessment(found), []
    if request.user.can_record:
        buttons.append((_("Issue the report"), reverse("report-add", args=["sampler", pk])))
    buttons.append((_("Calculator"), reverse("sampler-study-calculator", args=[pk])))
    if request.user.is_manager:
        buttons.append((_("Edit"), reverse("sampler-study-edit", args=[pk])))
        if not found.results.exists():
            buttons.append((_("Delete"), reverse("sampler-study-delete", args=[pk])))
    remarks = [(_("Unusual features"), found.unusual), (_("Operations outside the standard"), found.operations)]
    context = {
        "title": _("Sampler study %s") % found,
        "crumbs": CRUMBS,
        "buttons": buttons,
        "study": found,
        "assessment": assessment,
        "lines": [(one, one.result and details.Sheet(one.result)) for one in assessment.lines],
        "facts": details.study_facts(found) + [fact for fact in remarks if fact[1]],
        "budget": details.budget_table(assessment),
    }
    return render(request, "samplers/study.html", context)


@allow(MANAGERS)
def edit(request: PageRequest, pk: int | None = None) -> HttpResponse:
    form = StudyForm(**posted(request), instance=get_object_or_404(Study, pk=pk) if pk else None)
    return form_page(
        request,
        form,
        lambda: services.save_study(request.user, form.instance, form.cleaned_data.get("reason", "")),
        title=_("Edit the study") if pk else _("Start a study"),
        intro=_("Sampler, analyte, limit value and uptake rate are fixed while results rest on them."),
        crumbs=CRUMBS,
        cancel=reverse("sampler-studies"),
    )


def _result_form(request: PageRequest, found: Study, test: str, earlier: SamplerResult | None) -> HttpResponse:
    procedure = _procedure(found, test)
    form = ResultForm(found, procedure, earlier, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.record_result(request.user, found, form.entry()),
        title=f"{_(procedure.label)} ({procedure.clause})",
        intro=f"{_(procedure.method)} LV: {quantity(found.limit_value, 'mg/m³')}.",
        **_within(found),
    )


@allow(STAFF)
def record(request: PageRequest, pk: int, test: str) -> HttpResponse:
    return _result_form(request, get_object_or_404(Study, pk=pk), test, None)


@allow(STAFF)
def correct(request: PageRequest, pk: int) -> HttpResponse:
    earlier = _result(pk)
    return _result_form(request, earlier.study, earlier.test, earlier)


@allow(MANAGERS)
def omit(request: PageRequest, pk: int, test: str) -> HttpResponse:
    found, form = get_object_or_404(Study, pk=pk), OmissionForm(**posted(request))

    def save() -> Study:
        entry = services.Entry(test, timezone.localdate(), omitted=True, note=form.cleaned_data["note"])
        return services.record_result(request.user, found, entry).study

    return form_page(
        request,
        form,
        save,
        title=_("Omit: %s") % _(_procedure(found, test).label),
        intro=_("The report names the omission. Any component of the budget that the test yields has to be stated."),
        submit=_("Omit the test"),
        **_within(found),
    )


@allow(PEOPLE)
def result(request: PageRequest, pk: int) -> HttpResponse:
    found, buttons = _result(pk), []
    if found.is_current and request.user.can_record:
        buttons.append((_("Correct or repeat"), reverse("sampler-result-correct", args=[pk])))
    if found.is_current and request.user.is_manager:
        buttons.append((_("Withdraw"), reverse("sampler-result-withdraw", args=[pk])))
    sheet = details.Sheet(found)
    context = {
        "title": f"{found.label} ({found.procedure.clause})",
        "intro": _(found.procedure.method),
        "buttons": buttons,
        "result": found,
        "sheet": sheet,
        "outdated": found.is_current
        and reworking.outdated(found.study, found, reworking.sources_of(found.study.results.all())),
        "figure": (drawn := sheet.plot) and figure(drawn),
    }
    return render(request, "samplers/result.html", context | _within(found.study))


@allow(MANAGERS)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _result(pk), ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: services.withdraw_result(request.user, found, form.cleaned_data["reason"]),
        title=_("Withdraw: %s") % found,
        intro=_("It stays on file and in the report, but no longer counts."),
        submit=_("Withdraw"),
        **_within(found.study),
    )


@allow(PEOPLE)
def calculator(request: PageRequest, pk: int | None = None) -> HttpResponse:
    context: dict[str, Any] = {"title": _("Sampler calculator"), "crumbs": CRUMBS, "submit": _("Calculate")}
    assessment = None
    if pk:
        assessment = Assessment(get_object_or_404(selectors.studies(), pk=pk))
        context |= _within(assessment.study) | {"assessment": assessment}
    form = CalculatorForm(assessment, **posted(request))
    if form.is_valid():
        try:
            context["answer"] = form.answer()
        except InputError as error:
            form.add_input_error(error)
    return render(request, "samplers/calculator.html", context | {"form": form})


@allow(MANAGERS)
def delete(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Study, pk=pk)
    return delete_page(
        request,
        found,
        lambda reason: services.delete_study(request.user, found, reason),
        reverse("sampler-studies"),
        instead=_("Withdrawn results stay on file too."),
        **_within(found) | {"cancel": found.get_absolute_url()},
    )
