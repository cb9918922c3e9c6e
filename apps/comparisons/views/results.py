"""Entering, importing and listing results."""

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.comparisons import forms, sheets
from apps.comparisons.filters import ResultFilter
from apps.comparisons.models import Comparison, Participant, Result
from apps.comparisons.services.results import record_results
from apps.comparisons.views.setup import crumbs, page
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.display import quantity
from apps.core.exports import csv_response
from apps.core.forms import posted
from apps.core.tables import Column, table_page
from apps.core.times import show_time
from apps.metrology.numbers import show

_RESULTS = [
    Column(gettext_lazy("Participant"), lambda r: r.participant),
    Column(gettext_lazy("Level"), lambda r: r.level, css="nowrap"),
    Column(gettext_lazy("Replicates"), lambda r: "; ".join(map(show, r.replicates))),
    Column(gettext_lazy("Mean"), lambda r: quantity(r.mean), css="number", export=lambda r: r.mean),
    Column(
        "U", lambda r: quantity(r.expanded_uncertainty, "", 6), css="number", export=lambda r: r.expanded_uncertainty
    ),
    Column(gettext_lazy("Unit"), lambda r: r.level.compound.unit),
    Column(gettext_lazy("State"), lambda r: r.get_state_display()),
    Column(gettext_lazy("Received"), lambda r: show_time(r.received_at), css="nowrap minor"),
    Column(gettext_lazy("Recorded by"), lambda r: r.recorded_by, css="minor"),
    Column(gettext_lazy("Reason"), lambda r: r.withdrawal_reason or r.reason),
]


@allow(PEOPLE)
def on_file(request: PageRequest, pk: int) -> HttpResponseBase:
    comparison = get_object_or_404(Comparison, pk=pk)
    rows = Result.objects.filter(participant__comparison=comparison).order_by("participant", "level", "pk")
    return table_page(
        request,
        rows.select_related("participant", "level__compound", "recorded_by"),
        _RESULTS,
        title=_("Results on file"),
        intro=_("As they were handed in, with those that were corrected or withdrawn."),
        empty=_("None yet. Enter or import them from the comparison's page."),
        filterset=ResultFilter,
        crumbs=crumbs(comparison),
    )


@allow(STAFF)
def grid(request: PageRequest, pk: int, compound_pk: int) -> HttpResponse:
    participant = get_object_or_404(Participant, pk=pk)
    comparison = participant.comparison
    compound = get_object_or_404(comparison.compounds, pk=compound_pk)
    form = forms.GridForm(participant, compound, **posted(request))
    return page(
        request,
        comparison,
        form,
        lambda: record_results(request.user, comparison, form.entries(), form.cleaned_data["reason"]),
        title=_("Results of %(participant)s: %(compound)s") % {"participant": participant, "compound": compound},
        intro=_("Give the replicates, separated by spaces or semicolons, or their mean. Leave a missing result empty."),
        done=_("The results are stored."),
        template="comparisons/grid.html",
    )


@allow(STAFF)
def import_results(request: PageRequest, pk: int) -> HttpResponse:
    comparison, form = get_object_or_404(Comparison, pk=pk), forms.ImportForm(**posted(request))

    def act() -> None:
        entries, left_out = form.read(comparison)
        new = record_results(request.user, comparison, entries, form.cleaned_data["reason"])
        counts = {"new": len(new), "known": len(entries) - len(new)}
        messages.success(request, _("Results stored: %(new)d. On file already: %(known)d.") % counts)
        for text in left_out:
            messages.warning(request, text)

    return page(
        request,
        comparison,
        form,
        act,
        title=_("Import or paste results"),
        intro=_("A row for each participant and level: the replicates or their mean, and the expanded uncertainty."),
        buttons=[(_("Download the template"), reverse("comparison-template", args=[pk]))],
        submit=_("Store the results"),
    )


@allow(STAFF)
def template(request: PageRequest, pk: int) -> HttpResponseBase:
    comparison = get_object_or_404(Comparison, pk=pk)
    return csv_response(f"{comparison.code}-results", *sheets.template(comparison))
