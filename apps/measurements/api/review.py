from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.filters import ByAnalyserAndSite, SpanSiteFilter
from apps.analysers.models import Analyser
from apps.analysers.part_serializer import PartSerializer
from apps.analysers.selectors import analyser_or_404
from apps.calibrations.selectors import visible
from apps.core.rest.base import Resource, Route
from apps.core.rest.fields import CodeField, ModelSerializer, ReasonSerializer
from apps.measurements import parts
from apps.measurements.batch_parts import synced_to
from apps.measurements.models import Feed, FlaggedSpan
from apps.measurements.selectors import flags_for
from apps.measurements.services import review


def _person() -> CodeField:
    return CodeField(slug_field="username", read_only=True, allow_null=True)


class OfAnalyserSerializer(ModelSerializer):
    analyser = CodeField(queryset=Analyser.objects.all())
    site = CodeField(read_only=True, allow_null=True)


class FlagSerializer(OfAnalyserSerializer, PartSerializer):
    as_seen = parts.flag_as_seen
    set_by = _person()
    reason = serializers.CharField(max_length=2000)

    class Meta:
        model = FlaggedSpan
        fields = ("id", "analyser", "site", "kind", "start", "end", "reason", "set_by", "set_at", "lifted_at")
        read_only_fields = ("set_at", "lifted_at")


class FeedSerializer(ModelSerializer):
    class Meta:
        model = Feed
        fields = ("drift_correction", "follow_checks", "silent_after_minutes", "synced_to")


class Judgements(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    filterset_class = ByAnalyserAndSite
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return visible(self.user, rows)


class FlagFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.flags_at)


class Flags(Judgements):
    """Spans of data that a manager has flagged."""

    queryset = FlaggedSpan.objects.select_related("analyser", "site", "set_by")
    serializer_class = FlagSerializer
    filterset_class = FlagFilter

    def visible(self, rows: Any) -> Any:
        return flags_for(self.user)

    def create(self, request: Request) -> Response:
        return self.answer(review.flag_span(self.user, **self.valid()), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def lift(self, request: Request, pk: str) -> Response:
        """The flag stays on file but no longer counts."""
        return self.answer(review.lift_flag(self.user, self.get_object(), **self.valid(ReasonSerializer)))


class FeedSettings(Route):
    def _feed(self, code: str) -> Feed:
        analyser = analyser_or_404(self.user, code)
        return Feed.objects.filter(analyser=analyser).first() or Feed(analyser=analyser)

    @extend_schema(responses=FeedSerializer)
    def get(self, request: Request, code: str) -> Response:
        """Drift correction and the silence alert."""
        feed = self._feed(code)
        feed.synced_to = synced_to(self.user, analyser_or_404(self.user, code))
        return Response(FeedSerializer(feed).data)

    @extend_schema(request=FeedSerializer, responses=FeedSerializer)
    def patch(self, request: Request, code: str) -> Response:
        feed, given = self._feed(code), FeedSerializer(data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        values = {"drift_correction": feed.drift_correction, "silent_after_minutes": feed.silent_after_minutes}
        return Response(
            FeedSerializer(review.configure(self.user, feed.analyser, **values | given.validated_data)).data
        )
