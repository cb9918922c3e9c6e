import json
from typing import Any

import django_filters
from django import forms
from django.apps import apps
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core.access import OVERSEERS, PageRequest, allow
from apps.core.filters import DayFilter, TextFilter
from apps.core.forms import Form, form_page, posted
from apps.core.models import AuditEvent, Verification
from apps.core.tables import Column, own_page, table_page
from apps.core.times import show_time
from apps.core.trail import chain, limits
from apps.core.trail.verify import MAX_PROBLEMS, request_verification


class AuditFilter(django_filters.FilterSet):
    q = TextFilter("object_name", "reason", "action")
    actor = django_filters.CharFilter(label=_("Who"))
    action = django_filters.CharFilter(
        label=_("Action starts with"),
        lookup_expr="istartswith",
        widget=forms.TextInput({"placeholder": "check.approved"}),
    )
    site = django_filters.CharFilter(label=_("Site code"), method="at_site")
    object_id = django_filters.CharFilter(label=_("Record id"))
    since = DayFilter("at")
    until = DayFilter("at", last=True)

    def at_site(self, events: QuerySet[AuditEvent], name: str, code: str) -> QuerySet[AuditEvent]:
        # By name, since this app may not import that one.
        sites = self.request.user.limit(apps.get_model("sites", "Site").objects.filter(code__known_as=code), "pk")
        return events.filter(limits.of_sites(list(sites.values_list("pk", flat=True))))


AUDIT_COLUMNS = [
    Column(_("When"), lambda e: show_time(e.at), own_page, "nowrap", export=lambda e: e.at.isoformat()),
    Column(_("Who"), lambda e: e.actor),
    Column(_("Action"), lambda e: e.action),
    Column(_("What"), lambda e: e.object_name),
    Column(_("Why"), lambda e: e.reason),
    Column(_("Digest"), lambda e: e.digest, on_page=False),
    Column(_("Record id"), lambda e: e.object_id, on_page=False),
    Column(_("Before"), lambda e: json.dumps(e.before, ensure_ascii=False), on_page=False),
    Column(_("After"), lambda e: json.dumps(e.after, ensure_ascii=False), on_page=False),
]


@allow(OVERSEERS)
def audit_trail(request: PageRequest) -> HttpResponseBase:
    reader = limits.Reader(request.user.site_limit())
    return table_page(
        request,
        reader.events().order_by("-pk"),
        AUDIT_COLUMNS,
        title=_("Audit trail"),
        empty=_("Every change will be listed here."),
        filterset=AuditFilter,
        as_seen=reader.as_seen,
        buttons=[(_("Verify the trail"), reverse("verify"))],
    )


@allow(OVERSEERS)
def audit_event(request: PageRequest, pk: int) -> HttpResponse:
    reader = limits.Reader(request.user.site_limit())
    event = reader.as_seen(get_object_or_404(reader.events(), pk=pk))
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


class VerifyForm(Form):
    anchor = forms.RegexField(
        chain.ANCHOR,
        label=_("Head of the trail, from a report that you hold"),
        required=False,
        strip=True,
        help_text=_(
            "It is printed on the first page. With it, the check also shows that nothing before it was rewritten."
        ),
        error_messages={"invalid": _("Give the number, the colon and the 64 characters after it.")},
    )


@allow(OVERSEERS)
def verify(request: PageRequest) -> HttpResponse:
    form = VerifyForm(**posted(request))

    def save() -> str:
        request_verification(request.user, form.cleaned_data["anchor"])
        return reverse("verify")

    latest = Verification.objects.select_related("job").order_by("pk").last()
    problems = latest.outcome["problems"] if latest and latest.outcome else []
    own = set(request.user.sites.values_list("pk", flat=True))
    hidden = [one for one in problems if request.user.site_limited and one["site_id"] not in own]
    return form_page(
        request,
        form,
        save,
        template="core/verify.html",
        title=_("Verify the trail"),
        intro=_("Holds every record, file and batch of readings against the hash chain of the audit trail."),
        submit=_("Verify now"),
        crumbs=[(_("Audit trail"), reverse("audit"))],
        latest=latest,
        problems=[one["text"] for one in problems if one not in hidden],
        hidden=len(hidden),
        trail_in_doubt=any(one["of_trail"] for one in problems),
        cut_short=len(problems) >= MAX_PROBLEMS,
        head=chain.head(),
    )
