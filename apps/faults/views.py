from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.calibrations.models import NonConformity
from apps.calibrations.presentation import findings_table
from apps.calibrations.selectors import nonconformities_for
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import table_page
from apps.core.way_back import reason_page
from apps.faults import selectors, tables, timeline
from apps.faults.filters import FaultFilter
from apps.faults.forms import OlderRecordsForm
from apps.faults.models import Fault
from apps.faults.services import closing, older_records


@allow(PEOPLE)
def faults(request: PageRequest) -> HttpResponseBase:
    listed = selectors.as_seen_by(request.user, tables.for_listing(selectors.faults_for(request.user), request.user))
    return table_page(
        request,
        listed,
        tables.FAULTS,
        title=_("Faults"),
        intro=_("A fault runs from the first failed check, or a logged malfunction, to its remedy."),
        empty=_("None. A fault opens by itself when a check fails or a malfunction is logged."),
        filterset=FaultFilter,
        template="faults/faults.html",
        was_upgraded=request.user.is_manager and selectors.began_with_an_earlier_release(),
    )


@allow(PEOPLE)
def fault(request: PageRequest, pk: int) -> HttpResponse:
    user = request.user
    if heir := Fault.objects.filter(pk=pk).values_list("merged_into", flat=True).first():
        return redirect("fault", heir)
    shown = get_object_or_404(selectors.as_seen_by(user, selectors.faults_for(user)), pk=pk)
    failures = nonconformities_for(user).filter(fault=shown).exclude(state=NonConformity.State.VOID)
    latest = failures.first()
    first_events, left_out, last_events = timeline.events_of(user, shown)
    context = {
        "title": f"{shown}: {shown.label}",
        "crumbs": [(_("Faults"), reverse("faults"))],
        "fault": shown,
        "analysers": shown.analysers.all(),
        "latest": latest,
        "can_reopen": user.is_manager and shown.state != Fault.State.VOID and closing.closures_of(shown).exists(),
        "failed_checks": failures.count(),
        "findings": latest and findings_table(latest.record.evaluation),
        "remedy": selectors.remedy_form(shown),
        "waiting": selectors.waiting(selectors.stretches_for(user).filter(fault=shown)).exists(),
        **{"first_events": first_events, "left_out": left_out, "last_events": last_events},
    }
    return render(request, "faults/fault.html", context)


@allow(PEOPLE)
def fault_of_failure(request: PageRequest, pk: int) -> HttpResponseBase:
    """Mails and PDFs hold the address of each failed check's non-conformity, which shows its fault."""
    return fault(request, get_object_or_404(nonconformities_for(request.user), pk=pk).fault_id)


@allow(MANAGERS)
def close(request: PageRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(selectors.faults_for(request.user), pk=pk)
    form = ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: closing.close_fault(request.user, shown, form.cleaned_data["reason"]),
        title=_("Close %s without a remedy") % shown,
        intro=_("The remedy is then no longer due. Its data still need a ruling. Auditors will read your reason."),
        crumbs=[(_("Faults"), reverse("faults")), (shown, shown.get_absolute_url())],
        submit=_("Close the fault"),
        cancel=shown.get_absolute_url(),
        done=_("The fault is closed."),
    )


@allow(MANAGERS)
def reopen(request: PageRequest, pk: int) -> HttpResponse:
    shown = get_object_or_404(selectors.faults_for(request.user), pk=pk)
    return reason_page(
        request,
        lambda reason: closing.reopen_fault(request.user, shown, reason),
        shown.get_absolute_url(),
        title=_("Withdraw the closure of %s") % shown,
        intro=_("The fault then runs until its remedy, and the data up to then are in doubt. Rulings stay."),
        done=_("The closure is withdrawn."),
        crumbs=[(_("Faults"), reverse("faults")), (shown, shown.get_absolute_url())],
    )


@allow(MANAGERS)
def older(request: PageRequest) -> HttpResponse:
    form = OlderRecordsForm(**posted(request))

    def save() -> str:
        older_records.apply_to_chosen(request.user, list(form.chosen()), form.cleaned_data["reason"])
        return reverse("older-records")

    return form_page(
        request,
        form,
        save,
        title=_("Older records"),
        intro=_(
            "These were stored before an upgrade, and keep the meaning that they had then until you say otherwise."
        ),
        template="faults/older.html",
        crumbs=[(_("Faults"), reverse("faults"))],
        submit=_("Apply today's rules"),
        cancel=reverse("faults"),
        done=_("Today's rules now apply to those records."),
    )
