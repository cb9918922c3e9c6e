from uuid import UUID

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404, narrowed
from apps.analysers.tables import within
from apps.calibrations import selectors, tables
from apps.calibrations.filters import LogFilter, OwnLogFilter
from apps.calibrations.forms import LogEntryForm
from apps.calibrations.models import LogEntry
from apps.calibrations.services import logbook
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.tables import table_page
from apps.sites.models import Site
from apps.sites.selectors import site_or_404


@allow(PEOPLE)
def log(request: PageRequest, of: str = "", code: str = "") -> HttpResponseBase:
    rows, subject = narrowed(request.user, selectors.log_for(request.user), of, code)
    if isinstance(subject, Analyser):  # The log book is its instrument's.
        rows = selectors.log_for(request.user).filter(analyser__instrument=subject.instrument_id)
    return table_page(
        request,
        rows,
        within(subject, tables.LOG),
        title=_("Log book"),
        empty=_("Repairs, malfunctions, changes and deviations go here (11.2.2). Add one from an analyser or a site."),
        filterset=OwnLogFilter if subject else LogFilter,
        subject=subject,
    )


@allow(PEOPLE)
def entry(request: PageRequest, pk: UUID) -> HttpResponse:
    record = get_object_or_404(selectors.log_for(request.user), pk=pk)
    context = {"title": record, "record": record, "attachments": record.attachments.select_related("file")}
    return render(request, "calibrations/log_entry.html", {**context, "crumbs": [(_("Log book"), reverse("log"))]})


def _form(request: PageRequest, subject: Analyser | Site, corrects: LogEntry | None = None) -> HttpResponse:
    form = LogEntryForm(subject, **posted(request), corrects=corrects)
    on_site = _("For the site or its sampling system. What concerns one analyser belongs on that analyser's page.")
    return form_page(
        request,
        form,
        lambda: logbook.add_entry(request.user, form.entry(), form.cleaned_data["attachments"])[0],
        title=_("Correct: %s") % corrects if corrects else _("Add a log entry"),
        intro=on_site if isinstance(subject, Site) else subject.code,
        crumbs=subject.crumbs_within,
        cancel=(corrects or subject).get_absolute_url(),
    )


@allow(STAFF)
def add_entry(request: PageRequest, of: str, code: str) -> HttpResponse:
    return _form(request, analyser_or_404(request.user, code) if of == "analyser" else site_or_404(request.user, code))


@allow(STAFF)
def correct_entry(request: PageRequest, pk: UUID) -> HttpResponse:
    old = get_object_or_404(selectors.log_for(request.user), pk=pk)
    subject = (
        analyser_or_404(request.user, old.analyser.code) if old.analyser else Site.objects.get(pk=old.site_id or 0)
    )
    return _form(request, subject, old)
