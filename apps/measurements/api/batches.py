from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.part_serializer import PartSerializer
from apps.analysers.parts import Viewpoint
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ReasonSerializer
from apps.measurements.api.sync import ConflictSerializer
from apps.measurements.batch_parts import batch_as_seen, conflicts_as_seen
from apps.measurements.models import Batch
from apps.measurements.selectors import batches_for
from apps.measurements.services.batches import rule_on_conflicts, undo
from apps.measurements.views.batches import BatchFilter


class BatchSerializer(PartSerializer):
    as_seen = batch_as_seen
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True, allow_null=True)
    is_part = serializers.BooleanField(
        read_only=True, help_text="It goes on beyond your sites, and the times and counts are those of your part."
    )

    class Meta:
        model = Batch
        fields = (
            *("id", "analyser", "site", "source", "name", "interval_s", "unit", "adjusted", "first_end", "last_end"),
            *("received_at", "stored", "duplicates", "conflicts", "sha256", "ruling", "undone_at", "reason"),
            "is_part",
        )


class RulingSerializer(ReasonSerializer):
    ruling = serializers.ChoiceField(Batch.Ruling.choices[:2])


class Batches(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Readings as one request or file brought them."""

    queryset = Batch.objects.select_related("analyser", "site")
    serializer_class = BatchSerializer
    filterset_class = BatchFilter
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return batches_for(self.user)

    @extend_schema(responses=ConflictSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=[])
    def conflicts(self, request: Request, pk: str) -> Response:
        """The first 100 of its readings that give way to another value."""
        found = conflicts_as_seen(Viewpoint.of(self.user), self.get_object())
        return Response(ConflictSerializer(found, many=True).data)

    @extend_schema(request=RulingSerializer)
    @action(["post"], detail=True)
    def rule(self, request: Request, pk: str) -> Response:
        """Decides whether the earlier values stand (`kept`), or this batch's (`preferred`)."""
        return self.answer(rule_on_conflicts(self.user, self.get_object(), **self.valid(RulingSerializer)))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def undo(self, request: Request, pk: str) -> Response:
        """Its readings stay on file but no longer count."""
        return self.answer(undo(self.user, self.get_object(), **self.valid(ReasonSerializer)))
