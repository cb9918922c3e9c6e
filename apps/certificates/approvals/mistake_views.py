from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.certificates.approvals import mistakes
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.views import CRUMBS
from apps.core.access import MANAGERS, PageRequest, allow
from apps.core.fields import reason_field
from apps.core.forms import Form, form_page, posted
from apps.core.way_back import delete_page, reason_page


class SerialForm(Form):
    analyser = forms.ChoiceField(label=_("Serial number as entered"))
    serial_number = forms.CharField(
        label=_("Right serial number"),
        max_length=100,
        required=False,
        empty_value=None,
        help_text=_("Leave it empty to take out an analyser that has no results."),
    )
    reason = reason_field()

    def __init__(self, campaign: Campaign, **options: Any) -> None:
        super().__init__(**options)
        self.fields["analyser"].choices = [(str(own), str(own)) for own in campaign.specimens.all()]  # type: ignore[attr-defined]


def _within(campaign: Campaign) -> dict[str, Any]:
    return {"crumbs": [*CRUMBS, (campaign.code, campaign.get_absolute_url())], "cancel": campaign.get_absolute_url()}


@allow(MANAGERS)
def correct_serial(request: PageRequest, pk: int) -> HttpResponse:
    campaign = get_object_or_404(Campaign, pk=pk)
    form = SerialForm(campaign, **posted(request))
    return form_page(
        request,
        form,
        lambda: mistakes.correct_serial(request.user, campaign, **form.cleaned_data),
        title=_("Correct a serial number"),
        intro=_("The analyser keeps its results."),
        done=_("Saved."),
        **_within(campaign),
    )


@allow(MANAGERS)
def suspend(request: PageRequest, pk: int) -> HttpResponse:
    campaign = get_object_or_404(Campaign, pk=pk)
    return reason_page(
        request,
        lambda reason: mistakes.suspend_approval(request.user, campaign, reason),
        campaign.get_absolute_url(),
        title=_("Suspend the approval of %s") % campaign.model,
        intro=_("The model keeps the approved figures, under an alert, until a manager approves again."),
        submit=_("Suspend"),
        done=_("The approval is suspended."),
        **_within(campaign),
    )


@allow(MANAGERS)
def delete(request: PageRequest, pk: int) -> HttpResponse:
    campaign = get_object_or_404(Campaign, pk=pk)
    return delete_page(
        request,
        campaign,
        lambda reason: mistakes.delete_campaign(request.user, campaign, reason),
        reverse("campaigns"),
        instead=_("Withdrawn results stay on file too. Its terms and its serial numbers can be corrected."),
        **_within(campaign),
    )
