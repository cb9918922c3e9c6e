from itertools import zip_longest
from typing import Any

import django_filters
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _

from apps.certificates.approvals import details, older, services
from apps.certificates.approvals.assessment import Assessment, finding_cell
from apps.certificates.approvals.forms import ApprovalForm, CampaignForm, ChangeForm, ResultForm
from apps.certificates.approvals.models import Campaign, DesignChange, TypeTest
from apps.core import files
from apps.core.access import MANAGERS, PEOPLE, STAFF, PageRequest, allow
from apps.core.display import quantity
from apps.core.exports import csv_response
from apps.core.filters import TextFilter
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import Column, own_page, table_page
from apps.metrology.errors import InputError
from apps.metrology.type_approval.evaluate import FAILED, PASSED
from apps.metrology.type_approval.spec import Procedure

CRUMBS = [(_("Type approvals"), reverse_lazy("campaigns"))]
COLUMNS = [
    Column(_("Reference"), str, own_page),
    Column(_("Model"), lambda one: one.model),
    Column(_("Standard"), lambda one: f"{one.method.name}, {one.method.pollutant}"),
    Column(_("State"), lambda one: one.badge),
    Column(_("Requirements"), lambda campaign: Assessment(campaign).badge, in_csv=False),
]


class CampaignFilter(django_filters.FilterSet):
    q = TextFilter("code", "model__name", "model__manufacturer")

    class Meta:
        model = Campaign
        fields = ("q", "state")


def _campaign(pk: int) -> Campaign:
    return get_object_or_404(Campaign.objects.select_related("model"), pk=pk)


def _result(pk: int) -> TypeTest:
    return get_object_or_404(TypeTest.objects.select_related("campaign__model", "specimen", "partner"), pk=pk)


def _within(campaign: Campaign) -> dict[str, Any]:
    return {"crumbs": [*CRUMBS, (campaign.code, campaign.get_absolute_url())], "cancel": campaign.get_absolute_url()}


@allow(PEOPLE)
def campaigns(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        Campaign.objects.select_related("model"),
        COLUMNS,
        title=CRUMBS[0][0],
        empty=_(
            "A campaign takes two or more analysers of one model through the tests of clause 8. A manager starts it."
        ),
        filterset=CampaignFilter,
        buttons=[(_("Start a campaign"), reverse("campaign-add"))] if request.user.is_manager else [],
    )


@allow(PEOPLE)
def campaign(request: PageRequest, pk: int) -> HttpResponse:
    found = _campaign(pk)
    assessment, buttons = Assessment(found), []
    if request.user.is_manager and assessment.verdict == PASSED and found.state != Campaign.State.APPROVED:
        buttons.append((_("Approve"), reverse("campaign-approve", args=[pk])))
    if request.user.can_record:
        buttons.append((_("Issue the report"), reverse("report-add", args=["type_approval", pk])))
    if request.user.is_manager:
        buttons += [(_("Edit"), reverse("campaign-edit", args=[pk]))]
        buttons += [(_("Correct a serial number"), reverse("campaign-correct-serial", args=[pk]))]
        if found.state == Campaign.State.APPROVED:
            buttons += [(_("Suspend"), reverse("campaign-suspend", args=[pk]))]
        elif not found.tests.exists():
            buttons += [(_("Delete"), reverse("campaign-delete", args=[pk]))]
    context = {
        "title": _("Type approval %s") % found.code,
        "crumbs": CRUMBS,
        "buttons": buttons,
        "campaign": found,
        "assessment": assessment,
        "failed": assessment.shortfalls(FAILED),
        "older": older.among(assessment.counted),
        "decisions": list(found.decisions.select_related("by").defer("figures").reverse()),
    }
    return render(request, "certificates/approvals/campaign.html", context)


@allow(MANAGERS)
def edit(request: PageRequest, pk: int | None = None) -> HttpResponse:
    form = CampaignForm(**posted(request), instance=_campaign(pk) if pk else None)
    return form_page(
        request,
        form,
        lambda: services.save_campaign(
            request.user,
            form.instance,
            form.cleaned_data["analysers"],
            form.cleaned_data.get("follow_model_range", False),
        ),
        title=_("Edit the campaign") if pk else _("Start a campaign"),
        intro=_("Changing its terms or adding an analyser suspends an approval.") if pk else "",
        crumbs=CRUMBS,
        cancel=reverse("campaigns"),
    )


@allow(MANAGERS)
def approve(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _campaign(pk), ApprovalForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: services.approve(request.user, found, form.cleaned_data["reason"]),
        title=_("Approve %s") % found.model,
        intro=_("The campaign's characteristics replace the model's, and its analysers' site budgets follow."),
        template="certificates/approvals/approve.html",
        assessment=Assessment(found),
        submit=_("Approve"),
        done=_("The model is approved."),
        **_within(found),
    )


def _result_form(request: PageRequest, found: Campaign, procedure: Procedure, earlier: TypeTest | None) -> HttpResponse:
    form = ResultForm(found, procedure, earlier, **posted(request), initial={"analyser": request.GET.get("analyser")})
    if form.is_valid():
        # Reading the files can be slow, so it is done before the save's transaction begins.
        try:
            entry = form.entry()
        except InputError as error:
            form.add_input_error(error)
    return form_page(
        request,
        form,
        lambda: services.record_test(request.user, found, entry),
        title=f"{_(procedure.label)} ({procedure.clause})",
        intro=_(procedure.method),
        template="certificates/approvals/result_form.html",
        campaign=found,
        **_within(found),
    )


@allow(STAFF)
def record(request: PageRequest, pk: int, test: str) -> HttpResponse:
    found = _campaign(pk)
    if test not in found.programme.procedures:
        raise Http404
    return _result_form(request, found, found.programme.procedures[test], None)


@allow(STAFF)
def correct(request: PageRequest, pk: int) -> HttpResponse:
    earlier = _result(pk)
    return _result_form(request, earlier.campaign, earlier.procedure, earlier)


@allow(PEOPLE)
def result(request: PageRequest, pk: int) -> HttpResponseBase:
    found = _result(pk)
    columns = [one for one in found.procedure.fields if one.name in found.procedure.series and one.name in found.data]
    if columns and request.GET.get("export") == "csv":
        heads = [f"{_(one.label)} ({found.campaign.method.unit_text(one.unit)})" for one in columns]
        return csv_response(found.test, heads, zip_longest(*(found.data[one.name] for one in columns)))
    buttons = []
    if found.is_current and request.user.can_record:
        buttons.append((_("Correct or repeat"), reverse("type-test-correct", args=[pk])))
    if found.is_current and request.user.is_manager:
        buttons.append((_("Withdraw"), reverse("type-test-withdraw", args=[pk])))
    drawn = details.plot([found])
    context = {
        "title": found,
        "intro": f"{found.campaign.method.name}, {found.procedure.clause}",
        "buttons": buttons,
        "result": found,
        "unit": found.campaign.method.unit,
        "voided_by": [change for change in found.campaign.model.design_changes.all() if change.voids(found)],
        "findings": [
            (
                f["row"],
                _(f["label"]),
                f"{f['operator']} {quantity(f['limit'], f['unit'])}",
                finding_cell(found, f),
            )
            for f in found.evaluation["findings"]
        ],
        "still_stands": found.verdict == FAILED and found in Assessment(found.campaign).unremedied,
        "objections": older.objections(found) if found.is_current else (),
        "worked": details.worked_facts(found),
        "raw": details.raw_facts(found),
        "setup": details.setup_facts(found),
        "has_series": bool(columns),
        "figure": drawn and details.figure(drawn),
    }
    return render(request, "certificates/approvals/result.html", context | _within(found.campaign))


@allow(PEOPLE)
def source_file(request: PageRequest, pk: int, index: int) -> HttpResponseBase:
    stored = _result(pk).source_files
    if index >= len(stored):
        raise Http404
    return files.download(stored[index])


@allow(MANAGERS)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _result(pk), ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: services.withdraw_test(request.user, found, form.cleaned_data["reason"]),
        title=_("Withdraw: %s") % found,
        intro=_("It stays on file and in the report, but no longer counts. An approval is suspended."),
        submit=_("Withdraw"),
        **_within(found.campaign),
    )


@allow(MANAGERS)
def add_change(request: PageRequest, pk: int) -> HttpResponse:
    found = _campaign(pk)
    form = ChangeForm(**posted(request), instance=DesignChange(model=found.model))
    return form_page(
        request,
        form,
        lambda: services.record_change(request.user, form.instance) and found,
        title=_("Design change to %s") % found.model,
        intro=_("A type 2 change suspends the approval until the tests that it affects have been repeated (8.3)."),
        **_within(found),
    )


@allow(MANAGERS)
def withdraw_change(request: PageRequest, pk: int, change_pk: int) -> HttpResponse:
    found, form = _campaign(pk), ReasonForm(**posted(request))
    change = get_object_or_404(found.model.design_changes, pk=change_pk)
    return form_page(
        request,
        form,
        lambda: services.withdraw_change(request.user, change, form.cleaned_data["reason"]) and found,
        title=_("Withdraw: %s") % change,
        intro=_("For a change recorded in error. An approval that it suspended has to be given again."),
        submit=_("Withdraw"),
        **_within(found),
    )
