import json
from typing import Any

import django_filters
from django.db import DatabaseError, connection
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core import audit
from apps.core.access import MANAGERS, OVERSEERS, PEOPLE, PageRequest, allow, public
from apps.core.filters import DayFilter, TextFilter
from apps.core.forms import NetworkForm, form_page, posted
from apps.core.models import AuditEvent, Network
from apps.core.registry import SEARCHES
from apps.core.tables import Column, own_page, table_page
from apps.core.times import show_time


@public
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return JsonResponse({"status": "database unreachable"}, status=503)
    return JsonResponse({"status": "ok"})


@allow(PEOPLE)
def search(request: PageRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()[:200]
    sources = sorted(SEARCHES, key=lambda source: source.order) if text else []
    groups = [(source.label, hits) for source in sources if (hits := list(source.find(request.user, text)))]
    return render(request, "core/search.html", {"title": _("Search"), "text": text, "groups": groups})


@allow(MANAGERS)
def network(request: PageRequest) -> HttpResponse:
    form = NetworkForm(**posted(request), instance=Network.get())

    def save() -> str:
        audit.save(request.user, form.instance)
        return reverse("network")

    return form_page(request, form, save, title=_("Network"), done=_("Saved."))


class AuditFilter(django_filters.FilterSet):
    q = TextFilter("object_name", "reason", "action")
    actor = django_filters.CharFilter(label=_("Who"))
    object_id = django_filters.CharFilter(label=_("Record id"))
    since = DayFilter("at")
    until = DayFilter("at", last=True)


AUDIT_COLUMNS = [
    Column(_("When"), lambda e: show_time(e.at), own_page, "nowrap", export=lambda e: e.at.isoformat()),
    Column(_("Who"), lambda e: e.actor),
    Column(_("Action"), lambda e: e.action),
    Column(_("What"), lambda e: e.object_name),
    Column(_("Why"), lambda e: e.reason),
    Column(_("Record id"), lambda e: e.object_id, on_page=False),
    Column(_("Before"), lambda e: json.dumps(e.before, ensure_ascii=False), on_page=False),
    Column(_("After"), lambda e: json.dumps(e.after, ensure_ascii=False), on_page=False),
]


def _events(user: Any) -> QuerySet[AuditEvent]:
    return user.limit(AuditEvent.objects.order_by("-pk"), "site_id")


@allow(OVERSEERS)
def audit_trail(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        _events(request.user),
        AUDIT_COLUMNS,
        title=_("Audit trail"),
        empty=_("Every change will be listed here."),
        filterset=AuditFilter,
    )


@allow(OVERSEERS)
def audit_event(request: PageRequest, pk: int) -> HttpResponse:
    event = get_object_or_404(_events(request.user), pk=pk)
    before, after = event.before or {}, event.after or {}
    changes = [
        (name, _as_text(before.get(name)), _as_text(after.get(name)))
        for name in {**after, **before}
        if before.get(name) != after.get(name)
    ]
    crumbs = [(_("Audit trail"), reverse("audit"))]
    return render(request, "core/event.html", {"title": event, "event": event, "changes": changes, "crumbs": crumbs})


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
