from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.certificates.gases import forms, mistakes, selectors, services, tables
from apps.certificates.gases.filters import GasFilter
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core import files, previews
from apps.core.access import MANAGERS, PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import ReasonForm, Sectioned, form_page, posted
from apps.core.schema_forms import describe
from apps.core.tables import Table, table_page
from apps.core.times import show_time
from apps.core.way_back import code_page, delete_page, reason_page
from apps.metrology.gases import impurity_fields


def gas_or_404(request: PageRequest, code: str) -> Gas:
    return get_object_or_404(selectors.gases_for(request.user), code=code)


def _certificate(request: PageRequest, pk: int) -> GasCertificate:
    return get_object_or_404(selectors.certificates_for(request.user), pk=pk)


def _form(
    request: PageRequest, about: Gas | GasCertificate, form: Sectioned, save: Callable[[], Any], **context: Any
) -> HttpResponse:
    gas = about if isinstance(about, Gas) else about.gas
    return form_page(request, form, save, crumbs=gas.crumbs_within, cancel=about.get_absolute_url(), **context)


@allow(PEOPLE)
def gases(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.gases_for(request.user).order_by("retired", "code"),
        tables.GASES,
        title=_("Gas standards"),
        empty=_("Register your cylinders, zero-air sources and calibrators, so that checks can name them."),
        filterset=GasFilter,
        buttons=[(_("Register a gas standard"), reverse("gas-add"))] if request.user.can_record else [],
    )


@allow(PEOPLE)
def gas(request: PageRequest, code: str) -> HttpResponse:
    found = gas_or_404(request, code)
    certificates = list(found.certificates.all())[::-1]
    context = {
        "title": found.code,
        "subject": found,
        "certificates": Table(tables.CERTIFICATES, certificates),
        "unassessed": [one for one in certificates if one.needs_assessment],
        "moves": selectors.moves_for(request.user, found),
    }
    return render(request, "certificates/gases/gas.html", context)


@allow(STAFF)
def add_gas(request: PageRequest) -> HttpResponse:
    form = forms.GasForm(request.user, **posted(request))

    def save() -> str:
        made = services.register_gas(request.user, form.instance, form.cleaned_data["place"])
        return reverse("gas-certificate-add", args=[made.code])

    title, done = _("Register a gas standard"), _("It is registered. Now enter its certificate.")
    return form_page(request, form, save, title=title, done=done, crumbs=form.instance.crumbs, cancel=reverse("gases"))


@allow(STAFF)
def edit_gas(request: PageRequest, code: str) -> HttpResponse:
    found = gas_or_404(request, code)
    form = forms.GasEditForm(instance=found, **posted(request))
    return _form(
        request, found, form, lambda: services.edit_gas(request.user, found, **form.cleaned_data), title=_("Edit")
    )


@allow(STAFF)
def move_gas(request: PageRequest, code: str) -> HttpResponse:
    found = gas_or_404(request, code)
    form = forms.MoveForm(request.user, found, **posted(request))
    title = _("Move %s") % found
    return _form(
        request, found, form, lambda: services.move_gas(request.user, found, **form.cleaned_data).gas, title=title
    )


@allow(PEOPLE)
def certificate(request: PageRequest, pk: int) -> HttpResponse:
    found = _certificate(request, pk)
    facts = [
        (_("Issued by"), found.issuer),
        (_("Certified, with expanded uncertainty"), tables.figures(found)),
        (_("Valid"), f"{found.valid_from} – {found.valid_until}"),
        (_("Purity"), found.purity),
        *describe(impurity_fields(zero_gas=True), found.impurities, ""),
        (_("Received"), show_time(found.received_at, found.gas.zone)),
        (_("Recorded by"), found.recorded_by),
    ]
    context = {
        "title": _("Certificate %s") % found,
        "intro": f"{found.gas} · {found.gas.summary}",
        "crumbs": found.gas.crumbs_within,
        "certificate": found,
        "facts": facts,
    }
    return render(request, "certificates/gases/certificate.html", context)


@allow(STAFF)
def add_certificate(request: PageRequest, code: str = "", pk: int = 0) -> HttpResponse:
    old = None if code else _certificate(request, pk)
    owner = old.gas if old else gas_or_404(request, code)
    form = forms.CertificateForm(owner, old, **posted(request))
    return _form(
        request,
        old or owner,
        form,
        lambda: services.add_certificate(request.user, form.certificate(), form.cleaned_data["scan"]),
        title=_("Correct certificate %s") % old if old else _("Add a certificate"),
        intro=_("The old one stays on file, and all that rests on it is flagged.") if old else owner.summary,
    )


@allow(STAFF)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _certificate(request, pk), ReasonForm(**posted(request))
    return _form(
        request,
        found,
        form,
        lambda: services.withdraw_certificate(request.user, found, **form.cleaned_data),
        title=_("Withdraw certificate %s") % found,
        intro=_("It stays on file, and all that rests on it is flagged. This cannot be undone."),
        submit=_("Withdraw"),
    )


@allow(MANAGERS)
def assess(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _certificate(request, pk), ReasonForm(**posted(request))
    form.fields["reason"].label = _("What it means for the checks, data and reports")
    return _form(
        request,
        found,
        form,
        lambda: services.assess_change(request.user, found, **form.cleaned_data),
        title=_("Assess the change to %s") % found,
        intro=_("This clears its alerts. The flags stay on the records."),
    )


@allow(STAFF)
def add_scan(request: PageRequest, pk: int) -> HttpResponse:
    found, form = _certificate(request, pk), forms.ScanForm(**posted(request))
    title = _("Attach the scan of %s") % found
    return _form(
        request, found, form, lambda: services.attach_scan(request.user, found, form.cleaned_data["file"]), title=title
    )


@allow(PEOPLE)
def scan(request: PageRequest, pk: int) -> HttpResponseBase:
    if (file := _certificate(request, pk).file) is None:
        raise Http404
    return previews.preview(file) if "preview" in request.GET else files.download(file)


@allow(MANAGERS)
def rename_gas(request: PageRequest, code: str) -> HttpResponse:
    note = _("Span baselines carry on. For another cylinder, register a new gas standard instead.")
    return code_page(request, gas_or_404(request, code), mistakes.rename_gas, note)


@allow(MANAGERS)
def delete_gas(request: PageRequest, code: str) -> HttpResponse:
    found = gas_or_404(request, code)
    return delete_page(
        request,
        found,
        lambda reason: mistakes.delete_gas(request.user, found, reason),
        reverse("gases"),
        instead=_("To stop forms from offering it, edit it and mark it as no longer in use."),
        crumbs=found.crumbs_within,
        cancel=found.get_absolute_url(),
    )


@allow(STAFF)
def withdraw_move(request: PageRequest, pk: int) -> HttpResponse:
    move = get_object_or_404(selectors.all_moves_for(request.user), pk=pk)
    return reason_page(
        request,
        lambda reason: mistakes.withdraw_move(request.user, move, reason),
        move.gas.get_absolute_url(),
        title=_("Withdraw the move of %s") % move,
        intro=_("The gas is then wherever the latest of its other moves took it. The audit trail keeps this one."),
        done=_("The move is withdrawn."),
        crumbs=move.gas.crumbs_within,
    )
