from datetime import date
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.validators import MinValueValidator
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from apps.core import files
from apps.core.access import PEOPLE, PageRequest, allow
from apps.core.fields import DateInput
from apps.core.forms import Form
from apps.metrology.errors import InputError
from apps.reports.audit.answers import answers
from apps.reports.audit.packs import request_pack
from apps.reports.audit.period import Period
from apps.reports.models import AuditPack
from apps.sites.models import Site
from apps.sites.selectors import site_or_404, sites_for

MAX_YEARS = 5


class PeriodForm(Form):
    since = forms.DateField(label=_("From"), widget=DateInput(), validators=[MinValueValidator(date(1980, 1, 1))])
    until = forms.DateField(label=_("To"), widget=DateInput())

    def __init__(self, site: Site, query: dict[str, Any]) -> None:
        self.site, self.today = site, timezone.localdate(timezone=site.zone)
        super().__init__({"since": date(self.today.year, 1, 1), "until": self.today, **query})

    def clean(self) -> None:
        if self.errors:
            return
        self.period = Period(self.site, self.cleaned_data["since"], min(self.cleaned_data["until"], self.today))
        if self.period.days < 1:
            self.add_error("since", _("It must not lie after the last day, nor in the future."))
        elif self.period.days > 366 * MAX_YEARS:
            self.add_error("since", _("Take at most %d years at a time.") % MAX_YEARS)


@allow(PEOPLE)
def choose_site(request: PageRequest) -> HttpResponse:
    choices = [(site.code, site.name, reverse("site-audit", args=[site.code])) for site in sites_for(request.user)]
    intro = _("Choose a site to see whether its checks, remedies, gases and objectives hold up.")
    return render(request, "core/choose.html", {"title": _("Audit a site"), "intro": intro, "choices": choices})


@allow(PEOPLE)
def site_audit(request: PageRequest, code: str) -> HttpResponse:
    site = site_or_404(request.user, code)
    form, first = PeriodForm(site, request.GET.dict()), site.installations.first()
    years = range(form.today.year, first.installed_at.astimezone(site.zone).year - 1, -1) if first else range(0)
    context = {"title": _("Audit"), "subject": site, "form": form, "years": years[:6]}
    if form.is_valid():
        context |= answers(form.period)
    return render(request, "reports/audit/site.html", {**context, "packs": site.audit_packs.all()[:5]})


@allow(PEOPLE)
@require_POST
def add_pack(request: PageRequest, code: str) -> HttpResponse:
    site, year = site_or_404(request.user, code), request.POST.get("year", "")
    try:
        return redirect(request_pack(request.user, site, int(year) if year.isdecimal() and len(year) == 4 else 0))
    except InputError as error:
        messages.error(request, error.errors["year"])
        return redirect("site-audit", code)


def _pack(request: PageRequest, pk: UUID) -> AuditPack:
    return get_object_or_404(request.user.limit(AuditPack.objects.select_related("site", "job", "file")), pk=pk)


@allow(PEOPLE)
def pack(request: PageRequest, pk: UUID) -> HttpResponse:
    found = _pack(request, pk)
    crumbs = [*found.site.crumbs_within, (_("Audit"), reverse("site-audit", args=[found.site.code]))]
    return render(request, "reports/audit/pack.html", {"title": found, "pack": found, "crumbs": crumbs})


@allow(PEOPLE)
def download_pack(request: PageRequest, pk: UUID) -> HttpResponseBase:
    found = _pack(request, pk)
    return files.download(found.file, "application/zip") if found.file else redirect(found)
