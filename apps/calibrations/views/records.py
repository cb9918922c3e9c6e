"""What can be done to a check and to a log entry alike."""

from collections.abc import Callable
from uuid import UUID

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from apps.calibrations import selectors
from apps.calibrations.forms import AttachForm
from apps.calibrations.models import Check, LogEntry
from apps.calibrations.services import checks, logbook, records
from apps.core import files, previews
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import Form, ReasonForm, form_page, posted


def record_or_404(request: PageRequest, pk: UUID) -> Check | LogEntry:
    found = selectors.checks_for(request.user).filter(pk=pk).first()
    return found or get_object_or_404(selectors.log_for(request.user), pk=pk)


def record_form_page(
    request: PageRequest, record: Check | LogEntry, form: Form, act: Callable[[], None], **page: str
) -> HttpResponse:
    def save() -> Check | LogEntry:
        act()
        return record

    url = record.get_absolute_url()
    return form_page(request, form, save, crumbs=[(record, url)], cancel=url, **page)


@allow(STAFF)
def withdraw(request: PageRequest, pk: UUID) -> HttpResponse:
    record, form = record_or_404(request, pk), ReasonForm(**posted(request))

    def act() -> None:
        if isinstance(record, Check):
            checks.withdraw_checks(request.user, [record], form.cleaned_data["reason"])
        else:
            logbook.withdraw_entry(request.user, record, form.cleaned_data["reason"])

    intro = _(
        "For a record that should not exist, such as one on the wrong analyser. It stays on file but no longer counts."
    )
    return record_form_page(
        request, record, form, act, title=_("Withdraw the record"), intro=intro, submit=_("Withdraw")
    )


@allow(STAFF)
def attach(request: PageRequest, pk: UUID) -> HttpResponse:
    record, form = record_or_404(request, pk), AttachForm(**posted(request))

    def act() -> None:
        records.attach(request.user, record, form.cleaned_data["attachments"])

    return record_form_page(request, record, form, act, title=_("Attach files"), submit=_("Attach"))


@allow(PEOPLE)
def attachment(request: PageRequest, pk: int) -> HttpResponseBase:
    file = get_object_or_404(selectors.attachments_for(request.user), pk=pk).file
    return previews.preview(file) if "preview" in request.GET else files.download(file)


@allow(STAFF)
def withdraw_attachment(request: PageRequest, pk: int) -> HttpResponse:
    found, form = get_object_or_404(selectors.attachments_for(request.user), pk=pk), ReasonForm(**posted(request))
    return record_form_page(
        request,
        found.owner,
        form,
        lambda: records.withdraw_attachment(request.user, found, form.cleaned_data["reason"]),
        title=_("Withdraw %s") % found,
        intro=_("For a file that does not belong to this record. The audit trail keeps its name and your reason."),
        submit=_("Withdraw"),
        done=_("The file is withdrawn."),
    )
