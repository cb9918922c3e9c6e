from datetime import datetime
from operator import itemgetter
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from apps.analysers.selectors import analyser_or_404
from apps.calibrations.models import Check
from apps.core.access import MANAGERS, STAFF, PageRequest, allow
from apps.core.exports import csv_response
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.models import Job
from apps.core.tables import Column, Table, own_page
from apps.core.times import show_time
from apps.core.way_back import reason_page
from apps.measurements.imports import blanks, history, register_undo, uploads
from apps.measurements.imports.forms import LISTS, OptionsForm, UploadForm, wording
from apps.measurements.imports.models import Upload
from apps.measurements.imports.step_form import StepForm
from apps.metrology.errors import InputError

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
INTROS = {
    "register": gettext_lazy(
        "A row for each stay of an analyser at a site. Start here: checks and readings need their analyser."
    ),
    "checks": gettext_lazy("A row for each check. Your own spreadsheet will do, even with only date, zero and span."),
    "readings": gettext_lazy("A logger's or a data portal's file, as it is."),
}
UPLOADS = [
    Column(gettext_lazy("File"), str, own_page),
    Column(gettext_lazy("Holds"), lambda row: row.get_kind_display()),
    Column(gettext_lazy("Analyser"), lambda row: row.analyser),
    Column(gettext_lazy("Uploaded"), lambda row: show_time(row.uploaded_at), css="nowrap"),
    Column(gettext_lazy("By"), lambda row: row.uploaded_by, css="minor"),
    Column(gettext_lazy("State"), lambda row: row.badge),
]


def _upload(request: PageRequest, pk: int, **only: Any) -> Upload:
    return get_object_or_404(uploads.uploads_for(request.user), pk=pk, **only)


def _crumbs(upload: Upload | None = None) -> list[tuple[Any, str]]:
    if upload and upload.analyser and upload.kind == Upload.Kind.RUN:
        return upload.analyser.crumbs_within
    return [(_("Import"), reverse("imports"))]


@allow(MANAGERS)
def home(request: PageRequest) -> HttpResponse:
    recent = uploads.uploads_for(request.user).defer("preview").order_by("-pk")[:200]
    kinds = [(kind, Upload.Kind(kind).label, intro) for kind, intro in INTROS.items()]
    context = {"title": _("Import"), "intro": _("You see a preview before anything is stored."), "kinds": kinds}
    return render(request, "measurements/imports/home.html", context | {"table": Table(UPLOADS, list(recent))})


@allow(MANAGERS)
def blank(request: PageRequest, kind: str, suffix: str) -> HttpResponseBase:
    if suffix == "csv":
        return csv_response(kind, blanks.header(kind), [])
    return HttpResponse(
        blanks.workbook(kind), XLSX, headers={"Content-Disposition": f'attachment; filename="{kind}.xlsx"'}
    )


@allow(MANAGERS)
def add(request: PageRequest, kind: str) -> HttpResponse:
    form = UploadForm(request.user, kind, **posted(request), initial={"analyser": request.GET.get("analyser")})

    def save() -> Upload:
        options = form.options()
        analyser = analyser_or_404(request.user, options.pop("analyser")) if kind == Upload.Kind.READINGS else None
        return uploads.receive(request.user, kind, form.cleaned_data["file"], analyser, options)

    title = _("Import: %s") % Upload.Kind(kind).label
    return form_page(
        request,
        form,
        save,
        title=title,
        intro=INTROS[kind],
        crumbs=_crumbs(),
        submit=_("Upload and preview"),
        cancel=reverse("imports"),
        long_work=True,
    )


@allow(STAFF)
def add_run(request: PageRequest, code: str, kind: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    if kind not in uploads.RUN_KINDS or kind not in analyser.method.checks:
        raise Http404
    form = UploadForm(request.user, "run", **posted(request))
    return form_page(
        request,
        form,
        lambda: uploads.receive(request.user, "run", form.cleaned_data["file"], analyser, {"check_kind": kind}),
        title=_("%s from a logged run") % _(analyser.method.checks[kind].label),
        intro=_("You choose each step's stable stretch on a plot. The file is attached to the record."),
        crumbs=analyser.crumbs_within,
        submit=_("Upload"),
        cancel=reverse("check-add", args=[code, kind]),
        long_work=True,
    )


def _shown(upload: Upload) -> dict[str, Any]:
    found, words = upload.preview, wording()
    third = _("Row") if upload.analyser_id else _("Column")
    faults = [
        Column(_("Line"), itemgetter("line"), css="number"),
        Column(third, itemgetter("text")),
        Column(_("Why"), itemgetter("why")),
    ]
    answers = found.get("question", {}).get("answers", [])
    shown = {
        "upload": upload,
        "preview": found,
        "faults": Table(faults, found.get("rejected", [])),
        "sample": Table(
            [Column(head, itemgetter(n)) for n, head in enumerate(found.get("heads", []))], found.get("sample", [])
        ),
        "answers": [(f"{option}={value}", words.get(option, {}).get(value, value)) for option, value in answers],
    }
    if (upload.kind, upload.state) == (Upload.Kind.CHECKS, Upload.State.STORED):
        shown["late"] = history.late_installations(upload)
    if found.get("mean") is not None:
        first, last = (
            datetime.fromisoformat(found[key]).isoformat(" ", "minutes") for key in ("first_end", "last_end")
        )
        shown["facts"] = [
            (_("First reading ends"), first),
            (_("Last reading ends"), last),
            (_("Mean"), f"{found['mean']:.6g} {found['unit']}"),
        ]
    return shown


def _step_form(upload: Upload, **bound: Any) -> StepForm | None:
    if not (upload.analyser and upload.state == Upload.State.READY and "run" in upload.preview):
        return None
    method = upload.analyser.method
    return StepForm(upload.preview, method.checks[upload.options["check_kind"]], method.unit, **bound)


def _answered(found: Upload, options: dict[str, Any], answer: str) -> dict[str, Any]:
    """An answer's button sends the options form too, so that nothing chosen there is lost."""
    if not answer:
        return options
    option, _equals, value = answer.partition("=")
    if [option, value] not in found.preview.get("question", {}).get("answers", []):
        raise InputError("", _("That question is no longer open."))
    return options | {option: [*options.get(option, []), value] if option in LISTS else value}


@allow(STAFF)
def upload(request: PageRequest, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    filling = "fill" in request.POST
    steps = _step_form(found, **(posted(request) if filling else {}))
    if steps and found.analyser and steps.is_valid():
        try:
            return redirect(uploads.fill_form(request.user, found, found.analyser, steps.typed()))
        except InputError as error:
            steps.add_input_error(error)
    form = OptionsForm(request.user, found, **({} if filling else posted(request)))
    return form_page(
        request,
        form,
        lambda: uploads.change_options(found, _answered(found, form.options(), request.POST.get("answer", ""))),
        template="measurements/imports/upload.html",
        title=str(found),
        intro=" · ".join(str(part) for part in (found.get_kind_display(), found.analyser) if part),
        crumbs=_crumbs(found),
        steps=steps,
        **_shown(found),
    )


@allow(STAFF)
def progress(request: PageRequest, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    if not found.is_busy:
        return HttpResponse(headers={"HX-Refresh": "true"})
    percent = Job.objects.filter(pk=found.job_id or 0).values_list("progress", flat=True).first()
    return render(request, "measurements/imports/progress.html", {"upload": found, "percent": percent})


@allow(STAFF)
@require_POST
def act(request: PageRequest, pk: int) -> HttpResponse:
    found = _upload(request, pk)
    try:
        if "discard" in request.POST:
            uploads.discard(request.user, found)
            return redirect(_crumbs(found)[-1][1])
        uploads.confirm(request.user, found, request.POST.get("revision", ""), "without_bad_rows" in request.POST)
    except InputError as error:
        messages.warning(request, str(error))
    return redirect(found)


@allow(MANAGERS)
def undo(request: PageRequest, pk: int) -> HttpResponse:
    found = _upload(request, pk, kind__in=[Upload.Kind.CHECKS, Upload.Kind.REGISTER])
    if found.kind == Upload.Kind.REGISTER:
        return _undo_register(request, found)
    form = ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: uploads.undo_checks(request.user, found, form.cleaned_data["reason"]),
        title=_("Undo the import of %s") % found,
        intro=_("Its checks (%d) are withdrawn: they stay on file, but no longer count. Corrections made since stay.")
        % found.checks.filter(state=Check.State.CURRENT).count(),
        crumbs=_crumbs(),
        submit=_("Withdraw the checks"),
        cancel=found.get_absolute_url(),
    )


def _undo_register(request: PageRequest, upload: Upload) -> HttpResponse:
    if upload.state != Upload.State.STORED:
        return redirect(upload)
    return reason_page(
        request,
        lambda reason: register_undo.undo(request.user, upload, reason),
        upload.get_absolute_url(),
        title=_("Undo the import of %s") % upload,
        intro=_("What it made is deleted, unless records rest on it. The audit trail keeps it, with your reason."),
        template="measurements/imports/undo_register.html",
        undoing=register_undo.foresee(upload),
        crumbs=_crumbs(),
        submit=_("Undo the import"),
    )
