from functools import partial

import django_filters
from django import forms
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite, SpanSiteFilter
from apps.analysers.parts import Viewpoint
from apps.analysers.tables import ANALYSER, SITE
from apps.core import files
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.display import quantity
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.models import StoredFile
from apps.core.tables import Column, Table, own_page, table_page
from apps.core.times import show_time
from apps.measurements import batch_parts, parts, selectors
from apps.measurements.models import Batch
from apps.measurements.services.batches import rule_on_conflicts
from apps.measurements.services.batches import undo as undo_batch

CRUMBS = [(_("Batches of readings"), reverse_lazy("batches"))]
COLUMNS = [
    Column(_("Received"), lambda b: show_time(b.received_at, b.zone), own_page, "nowrap"),
    ANALYSER,
    SITE,
    Column(_("Source"), lambda b: b.name or b.get_source_display()),
    Column(_("First reading"), lambda b: show_time(b.first_end, b.zone), css="minor"),
    Column(_("Last reading"), lambda b: show_time(b.last_end, b.zone)),
    Column(_("New"), lambda b: b.stored, css="number"),
    Column(_("Conflicts"), lambda b: b.conflicts, css="number"),
    Column(_("State"), lambda b: b.badge),
]


class BatchFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.batches_at)
    source = django_filters.ChoiceFilter(label=_("Source"), choices=Batch.Source.choices)


class RulingForm(ReasonForm):
    ruling = forms.ChoiceField(label=_("Decision"), choices=Batch.Ruling.choices[:2], widget=forms.RadioSelect)
    field_order = ["ruling"]


@allow(PEOPLE)
def batches(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.batches_for(request.user),
        COLUMNS,
        title=CRUMBS[0][0],
        empty=_("Readings arrive from a station through the REST API, or from a file that you import."),
        filterset=BatchFilter,
        as_seen=partial(batch_parts.batch_as_seen, Viewpoint.of(request.user)),
    )


@allow(PEOPLE)
def batch(request: PageRequest, pk: int) -> HttpResponse:
    whole, viewpoint = get_object_or_404(selectors.batches_for(request.user), pk=pk), Viewpoint.of(request.user)
    found = batch_parts.batch_as_seen(viewpoint, whole)
    columns = [
        Column(_("End"), lambda c: show_time(c["end"], found.zone), css="nowrap"),
        Column(_("This batch"), lambda c: f"{quantity(c['value'], found.unit)}, {found.interval_s} s", css="number"),
        Column(
            _("What stands"),
            lambda c: f"{quantity(c['stored_value'], c['stored_unit'])}, {c['stored_interval_s']} s",
            lambda c: reverse("batch", args=[c["stored_batch"]]),
            "number",
        ),
    ]
    context = {
        "title": found,
        "batch": found,
        "crumbs": CRUMBS,
        "conflicts": Table(columns, batch_parts.conflicts_as_seen(viewpoint, whole)),
        "file_is_withheld": whole.file_id and not batch_parts.may_have_file(request.user, whole),
    }
    return render(request, "measurements/batch.html", context)


@allow(PEOPLE)
def source_file(request: PageRequest, pk: int) -> HttpResponseBase:
    found = get_object_or_404(selectors.batches_for(request.user).exclude(file=None), pk=pk)
    if not batch_parts.may_have_file(request.user, found):
        return batch_parts.extract(Viewpoint.of(request.user), found)
    return files.download(StoredFile.objects.get(pk=str(found.file_id)))


@allow(MANAGERS)
def undo(request: PageRequest, pk: int) -> HttpResponse:
    found, form = get_object_or_404(Batch, pk=pk), ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: undo_batch(request.user, found, **form.cleaned_data),
        title=_("Undo the batch"),
        intro=_("Its readings (%d new) stay on file but no longer count, and the averages are worked out again.")
        % found.stored,
        crumbs=[*CRUMBS, (found, found.get_absolute_url())],
        submit=_("Undo"),
    )


@allow(MANAGERS)
def rule(request: PageRequest, pk: int) -> HttpResponse:
    found, form = get_object_or_404(Batch, pk=pk), RulingForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: rule_on_conflicts(request.user, found, **form.cleaned_data),
        title=_("Decide which values stand"),
        intro=_("Readings in conflict: %d. Both values of each stay on file.") % found.conflicts,
        crumbs=[*CRUMBS, (found, found.get_absolute_url())],
    )
