from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.calibrations.review import services
from apps.core.access import MANAGERS
from apps.core.rest.base import Route
from apps.core.rest.fields import InstantField, ListField


class RecordsToApprove(serializers.Serializer[Any]):
    ids = ListField(child=serializers.UUIDField(), min_length=1, max_length=services.MAX_AT_ONCE)
    seen_at = InstantField(required=False, help_text="Records that arrived or were judged again later are skipped.")


class RecordsApproved(serializers.Serializer[Any]):
    approved = serializers.ListField(child=serializers.UUIDField())
    skipped = serializers.DictField(child=serializers.CharField(), help_text="By id, why.")


class Approve(Route):
    read_roles = MANAGERS

    @extend_schema(request=RecordsToApprove, responses=RecordsApproved)
    def post(self, request: Request) -> Response:
        """Approves checks and log entries, and names those that it could not."""
        given = RecordsToApprove(data=request.data)
        given.is_valid(raise_exception=True)
        return Response(RecordsApproved(asdict(services.approve(self.user, **given.validated_data))).data)
