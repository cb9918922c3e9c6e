from collections import Counter
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST
from django_filters import FilterSet

from apps.calibrations import selectors, tables
from apps.calibrations.filters import CheckFilter, LogFilter
from apps.calibrations.models import Check, Record, Review, Verdict
from apps.calibrations.review import services
from apps.calibrations.views.records import record_form_page, record_or_404
from apps.core.access import MANAGERS, PageRequest, allow
from apps.core.forms import ReasonForm, posted
from apps.core.models import Network
from apps.core.rest.fields import parse_instant
from apps.core.tables import Column, table_page
from apps.metrology.errors import InputError


class WaitingChecks(CheckFilter):
    state = review = None


class WaitingEntries(LogFilter):
    review = None


def _waiting(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.filter(review=Review.UNREVIEWED, state=Record.State.CURRENT)


def _columns(usual: list[Column], barred: int | None) -> list[Column]:
    def tick(record: Any) -> str:
        if barred and record.recorded_by_id == barred:
            return _("Your own")
        box = '<label class="pick"><input type="checkbox" name="record" value="{}" aria-label="{}"></label>'
        return format_html(box, record.pk, record)

    def remark(record: Any) -> str:
        return record.review_note or (_("Correction: %s") % record.reason if record.supersedes_id else "")

    kept = [column for column in usual if column is not tables.REVIEW and column is not tables.SHOWS_NOTHING]
    # A column that release 0.1 did not export goes last, so that the others keep their places in the file.
    added = [column for column in usual if column is tables.SHOWS_NOTHING]
    return [Column(_("Approve"), tick, in_csv=False), *kept, Column(_("To note"), remark), *added]


def _approvable(filters: FilterSet, barred: int | None) -> QuerySet[Any]:
    if not filters.is_valid():
        return filters.queryset.none()
    return filters.qs.exclude(recorded_by=barred) if barred else filters.qs


def _matching(filters: FilterSet, barred: int | None) -> dict[str, int]:
    """Count what “Approve all that match” would approve, and what it would leave."""
    approvable = _approvable(filters, barred)
    total = approvable.count()
    return {
        "count": min(total, services.MAX_AT_ONCE),
        "beyond": max(total - services.MAX_AT_ONCE, 0),
        "own": filters.qs.count() - total,
        "failed": approvable.filter(verdict=Verdict.ACTION).count() if approvable.model is Check else 0,
    }


@allow(MANAGERS)
def queue(request: PageRequest, log: bool = False) -> HttpResponseBase:
    network, seen_at = Network.get(), timezone.now()
    checks, entries = _waiting(selectors.history_for(request.user)), _waiting(selectors.log_for(request.user))
    rows, filterset = (entries, WaitingEntries) if log else (checks, WaitingChecks)
    barred = None if network.self_approval else request.user.pk
    filters, query = filterset(request.GET, rows), request.GET.copy()
    is_asked = query.pop("approve", None) is not None
    filtered_url = f"{request.path}?{query.urlencode()}".rstrip("?")
    if request.method == "POST":
        _approve(request, list(_approvable(filters, barred).values_list("pk", flat=True)[: services.MAX_AT_ONCE]))
        return redirect(filtered_url)
    return table_page(
        request,
        rows,
        _columns(tables.LOG if log else tables.CHECKS, barred),
        title=_("Review"),
        intro=_("A record counts from the moment it is stored. Open one to return it to its author."),
        empty=_("Nothing waits for review."),
        filterset=filterset,
        template="calibrations/review/queue.html",
        queues=[
            (_("Checks"), reverse("review-queue"), checks.count()),
            (_("Log book"), reverse("review-log"), entries.count()),
        ],
        network=network,
        seen_at=seen_at.isoformat(),
        filtered_url=filtered_url,
        matching=_matching(filters, barred) if is_asked and filters.is_valid() else None,
    )


def _approve(request: PageRequest, ids: list[UUID]) -> None:
    try:
        seen_at = parse_instant(request.POST["seen_at"]) if "seen_at" in request.POST else None
        outcome = services.approve(request.user, ids, seen_at)
    except InputError as error:
        messages.error(request, " ".join([_("Nothing was approved."), *error.errors.values()]))
        return
    if count := len(outcome.approved):
        messages.success(request, ngettext("%d record approved.", "%d records approved.", count) % count)
    for why, count in Counter(outcome.skipped.values()).items():
        messages.warning(request, _("Left as it was (%(count)d): %(why)s") % {"count": count, "why": why})


@allow(MANAGERS)
@require_POST
def approve(request: PageRequest) -> HttpResponse:
    try:
        ids = [UUID(text) for text in request.POST.getlist("record")]
    except ValueError:
        ids = []
    _approve(request, ids)
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else "review-queue")


@allow(MANAGERS)
def send_back(request: PageRequest, pk: UUID) -> HttpResponse:
    record, form = record_or_404(request, pk), ReasonForm(**posted(request))
    return record_form_page(
        request,
        record,
        form,
        lambda: services.send_back(request.user, record, form.cleaned_data["reason"]),
        title=_("Return the record"),
        intro=_("Its author sees your reason on the dashboard. It still counts until it is corrected or withdrawn."),
        submit=_("Return"),
    )
