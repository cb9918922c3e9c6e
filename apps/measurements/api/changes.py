"""What changed since a cursor. The cursor is a position in the audit trail, which is in order of commit."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from apps.core.models import AuditEvent, Link
from apps.core.rest.base import Route
from apps.core.rest.fields import CodeField, InstantField
from apps.core.trail import chain, limits
from apps.sites.models import Site

PAGE = 500
# The route at which each kind of row is read.
ROUTES = {
    "sites.site": "sites",
    "analysers.analyser": "analysers",
    "calibrations.check": "checks",
    "calibrations.logentry": "log",
    "calibrations.nonconformity": "nonconformities",
    "schedule.alert": "alerts",
    "measurements.batch": "batches",
    "reports.report": "reports",
}


class ChangesQuery(serializers.Serializer[Any]):
    cursor = serializers.IntegerField(min_value=0, max_value=2**62, default=0, help_text="From the last answer.")
    site = CodeField(queryset=Site.objects.all(), required=False)


class ChangeSerializer(serializers.Serializer[Any]):
    at = InstantField()
    action = serializers.CharField(help_text="Such as check.recorded, or values.changed for an analyser's averages.")
    type = serializers.CharField()
    id = serializers.CharField()
    url = serializers.URLField(help_text="Where to read it as it is now.")


class ChangePage(serializers.Serializer[Any]):
    results = ChangeSerializer(many=True)
    next = serializers.URLField(allow_null=True)
    cursor = serializers.IntegerField(help_text="Keep it, and send it next time.")


def _change(request: Request, event: AuditEvent) -> dict[str, Any]:
    route = ROUTES[event.object_type]
    # Sites and analysers go by their code, with which their names start.
    key = event.object_name.split()[0] if route in ("sites", "analysers") else event.object_id
    path = f"/api/v1/{route}/{key}/"
    if event.action == "values.changed" and event.after:
        path += "aggregates/?period=hour&from={first_day}&to={last_day}".format(**event.after)
    return {"at": event.at, "action": event.action, "type": route, "id": key, "url": request.build_absolute_uri(path)}


class Changes(Route):
    @extend_schema(parameters=[ChangesQuery], responses=ChangePage)
    def get(self, request: Request) -> Response:
        """Changes to sites, analysers, checks, log entries, alerts, batches, averages and reports, oldest first."""
        query = self.query(ChangesQuery)
        newest = int(chain.head().partition(":")[0] or 0)
        links = Link.objects.filter(position__range=(query["cursor"] + 1, newest), event__object_type__in=ROUTES)
        site_ids = self.user.site_limit()
        if "site" in query:
            site_ids = {query["site"].pk} if site_ids is None else site_ids & {query["site"].pk}
        if site_ids is not None:
            links = links.filter(limits.of_sites(site_ids, "event__"))
        found = list(links.select_related("event").order_by("position")[:PAGE])
        more = len(found) == PAGE
        cursor = found[-1].position if more else newest
        page = {
            "results": [_change(request, link.event) for link in found],
            "next": replace_query_param(request.build_absolute_uri(), "cursor", cursor) if more else None,
            "cursor": cursor,
        }
        return Response(ChangePage(page).data)
