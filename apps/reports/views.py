from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404, narrowed
from apps.analysers.tables import within
from apps.core import files
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.tables import Column, table_page
from apps.reports import selectors, services, tables
from apps.reports.basis import basis
from apps.reports.filters import OwnReportFilter, ReportFilter
from apps.reports.kinds import KINDS
from apps.reports.kinds.base import Kind
from apps.reports.models import Report
from apps.reports.outdated import Standings


def _crumbs() -> list[tuple[str, str]]:
    return [(_("Reports"), reverse("reports"))]


def _kind(request: PageRequest, key: str) -> Kind:
    if key not in KINDS:
        raise Http404
    if request.user.role not in KINDS[key].roles:
        raise PermissionDenied
    return KINDS[key]


def _offered(request: PageRequest) -> list[Kind]:
    return [kind for kind in KINDS.values() if request.user.role in kind.roles]


@allow(PEOPLE)
def report_list(request: PageRequest, of: str = "", code: str = "") -> HttpResponseBase:
    rows, subject = narrowed(request.user, selectors.reports_for(request.user), of, code)
    kinds, buttons = _offered(request), []
    if isinstance(subject, Analyser):
        for kind in (kind for kind in kinds if kind.of_analyser and kind.of_analyser(subject)):
            name = kind.label.lower()
            label = (_("Issue an %s") if name[0] in "aeiou" else _("Issue a %s")) % name
            buttons.append((label, reverse("analyser-report-add", args=[code, kind.key])))
    elif kinds:
        buttons.append((_("Issue a report"), reverse("report-kinds") + (f"?site={code}" if of else "")))
    return table_page(
        request,
        rows,
        within(subject, tables.report_columns(request.user)),
        title=_("Reports"),
        empty=_("No report has been issued yet. A manager or technician issues one for an installed analyser."),
        filterset=OwnReportFilter if subject else ReportFilter,
        subject=subject,
        buttons=buttons if subject else [*buttons, (_("Check a PDF"), reverse("report-lookup"))],
    )


@allow(STAFF)
def choose_kind(request: PageRequest) -> HttpResponse:
    context = {"title": _("Issue a report"), "crumbs": _crumbs(), "kinds": _offered(request)}
    return render(request, "reports/kinds.html", context)


@allow(STAFF)
def choose(request: PageRequest, key: str) -> HttpResponseBase:
    kind = _kind(request, key)
    subjects = kind.subjects(request.user)
    if (code := request.GET.get("site")) and hasattr(kind.model, "site"):
        subjects = subjects.filter(site__code__known_as=code)
    columns = [Column(_("Report on"), str, lambda row: reverse("report-add", args=[key, row.pk])), *kind.columns]
    empty = _("There is nothing to report on yet.")
    return table_page(request, subjects, columns, title=kind.label, intro=kind.intro, empty=empty, crumbs=_crumbs())


@allow(STAFF)
def add_for_analyser(request: PageRequest, code: str, key: str) -> HttpResponse:
    kind, analyser = _kind(request, key), analyser_or_404(request.user, code)
    if not (subject := kind.of_analyser and kind.of_analyser(analyser)):
        raise Http404
    return redirect("report-add", key, subject.pk)


@allow(STAFF)
def add(request: PageRequest, key: str, subject_id: str) -> HttpResponse:
    kind = _kind(request, key)
    if (subject := selectors.find_subject(request.user, kind, subject_id)) is None:
        raise Http404
    form = kind.form(**posted(request), subject=subject, initial=request.GET.dict())
    return form_page(
        request,
        form,
        lambda: services.request_report(request.user, kind, subject, **form.cleaned_data),
        title=f"{kind.label}: {subject}",
        intro=kind.intro,
        submit=_("Issue the report"),
        crumbs=_crumbs(),
        cancel=reverse("reports"),
    )


@allow(PEOPLE)
def report(request: PageRequest, pk: UUID) -> HttpResponse:
    found = get_object_or_404(selectors.reports_for(request.user), pk=pk)
    kind, standings = KINDS[found.kind], Standings()
    may_issue, reissue_path = request.user.role in kind.roles, selectors.reissue_path(request.user, found)
    # Lists link here to issue a report again, because finding the right form would cost them queries for each row.
    if "again" in request.GET and may_issue and reissue_path:
        return redirect(reissue_path)
    context = {
        "title": f"{kind.label} {found.number}",
        "intro": found.subject_name,
        "report": found,
        "changes": standings.changes(found),
        "badge": standings.badge(found),
        "reissue_path": reissue_path,
        "may_issue": may_issue,
        "crumbs": _crumbs(),
    }
    if found.is_ready:
        context |= basis(request.user, found, request.GET.get("page"))
    return render(request, "reports/report.html", context)


@allow(PEOPLE)
def download(request: PageRequest, pk: UUID) -> HttpResponseBase:
    found = get_object_or_404(selectors.reports_for(request.user), pk=pk)
    return files.download(found.file, "application/pdf") if found.file else redirect(found)


@allow(STAFF)
@require_POST
def retry(request: PageRequest, pk: UUID) -> HttpResponse:
    found: Report = get_object_or_404(selectors.reports_for(request.user), pk=pk)
    return redirect(services.retry(request.user, found))
