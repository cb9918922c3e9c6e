"""Telling whether a PDF is one that this installation issued. The upload is hashed, never parsed or kept."""

import hashlib
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.access import PEOPLE, PageRequest, allow
from apps.core.forms import Form, posted
from apps.reports import selectors
from apps.reports.kinds import KINDS
from apps.reports.models import Report
from apps.reports.outdated import Standings

MAX_MB = 100


class LookupForm(Form):
    file = forms.FileField(
        label=_("The PDF"),
        help_text=_("Up to %d MB. It is not kept.") % MAX_MB,
        widget=forms.FileInput({"accept": ".pdf"}),
    )

    def clean_file(self) -> str:
        upload, digest = self.cleaned_data["file"], hashlib.sha256()
        if upload.size > MAX_MB * 2**20:
            raise forms.ValidationError(_("It is larger than %d MB.") % MAX_MB)
        for chunk in upload.chunks():
            digest.update(chunk)
        return digest.hexdigest()


def _standing(user: User, sha256: str) -> dict[str, Any]:
    report = selectors.reports_for(user).filter(sha256=sha256).first()
    if report is None:
        return {"sha256": sha256, "issued": Report.objects.filter(sha256=sha256).exists()}
    latest = report
    while later := latest.replaced_by:
        latest = later
    return {
        **{"sha256": sha256, "issued": True, "report": report, "label": KINDS[report.kind].label},
        "latest": latest if latest != report else None,
        "changes": Standings().changes(report),
        "may_issue": user.role in KINDS[report.kind].roles,
        "reissue_path": selectors.reissue_path(user, report),
    }


@allow(PEOPLE)
def look_up(request: PageRequest) -> HttpResponse:
    form = LookupForm(**posted(request))
    context = {
        "title": _("Check a PDF"),
        "intro": _("Tells whether this installation issued the file, byte for byte, and whether it still stands."),
        "crumbs": [(_("Reports"), reverse("reports"))],
        "form": form,
        "submit": _("Check"),
    }
    standing = _standing(request.user, form.cleaned_data["file"]) if form.is_valid() else {}
    return render(request, "reports/lookup.html", context | standing)
