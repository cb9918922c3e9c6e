from dataclasses import asdict
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404
from apps.calibrations.selectors import visible
from apps.core.rest.base import Resource, Route
from apps.core.rest.fields import CodeField, InstantField, ModelSerializer, NumberField, ReasonSerializer
from apps.measurements import selectors
from apps.measurements.models import Feed, FlaggedSpan, SuspectPeriod
from apps.measurements.services import review, suspects
from apps.measurements.stakes import at_stake
from apps.measurements.suggestion import suggested_correction


def _person() -> CodeField:
    return CodeField(slug_field="username", read_only=True, allow_null=True)


class OfAnalyserSerializer(ModelSerializer):
    analyser = CodeField(queryset=Analyser.objects.all())
    site = CodeField(read_only=True, allow_null=True)


class FlagSerializer(OfAnalyserSerializer):
    set_by = _person()
    reason = serializers.CharField(max_length=2000)

    class Meta:
        model = FlaggedSpan
        fields = ("id", "analyser", "site", "kind", "start", "end", "reason", "set_by", "set_at", "lifted_at")
        read_only_fields = ("set_at", "lifted_at")


class SuspectPeriodSerializer(OfAnalyserSerializer):
    decided_by = _person()

    class Meta:
        model = SuspectPeriod
        fields = (
            *("id", "analyser", "site", "nonconformity", "start", "failed_at", "end", "void", "decision", "reason"),
            *("decided_by", "decided_at", "zero_offset", "span_error_percent", "gradual"),
        )


class CorrectionSerializer(serializers.Serializer[Any]):
    zero_offset = NumberField(default=0, help_text="How far the analyser read high at zero, in the method's unit.")
    span_error_percent = NumberField(default=0, help_text="How far it read high at span.")


class DecisionSerializer(CorrectionSerializer, ReasonSerializer):
    decision = serializers.ChoiceField(SuspectPeriod.Decision.choices)
    gradual = serializers.BooleanField(default=True, help_text="The error built up since the last good check.")
    start = InstantField(required=False, help_text="As you read it. If the period has grown since, the answer is 409.")
    end = InstantField(required=False, allow_null=True, help_text="As you read it, with `start`.")


class OutcomeSerializer(serializers.Serializer[Any]):
    mean = serializers.FloatField(allow_null=True)
    capture_percent = serializers.FloatField()
    meets_capture = serializers.BooleanField(allow_null=True)


class StakeSerializer(serializers.Serializer[Any]):
    year = serializers.IntegerField()
    hours = serializers.IntegerField(help_text="Valid hours that rejecting would lose.")
    capture_needed = serializers.FloatField(allow_null=True)
    kept = OutcomeSerializer()
    rejected = OutcomeSerializer()
    standing = OutcomeSerializer()


class StakesSerializer(serializers.Serializer[Any]):
    unit = serializers.CharField(help_text="Of the means.")
    suggested = CorrectionSerializer()
    years = StakeSerializer(many=True)


class FeedSerializer(ModelSerializer):
    class Meta:
        model = Feed
        fields = ("drift_correction", "silent_after_minutes", "synced_to")


class Judgements(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    filterset_class = ByAnalyserAndSite
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return visible(self.user, rows)


class Flags(Judgements):
    """Spans of data that a manager has flagged."""

    queryset = FlaggedSpan.objects.select_related("analyser", "site", "set_by")
    serializer_class = FlagSerializer

    def create(self, request: Request) -> Response:
        return self.answer(review.flag_span(self.user, **self.valid()), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def lift(self, request: Request, pk: str) -> Response:
        """The flag stays on file but no longer counts."""
        return self.answer(review.lift_flag(self.user, self.get_object(), **self.valid(ReasonSerializer)))


class SuspectPeriods(Judgements):
    """The data that failed checks put in doubt (9.6.4)."""

    queryset = SuspectPeriod.objects.select_related("analyser", "site", "decided_by")
    serializer_class = SuspectPeriodSerializer

    @extend_schema(responses=StakesSerializer)
    @action(["get"], detail=True)
    def stakes(self, request: Request, pk: str) -> Response:
        """Each year's mean and data capture if the data is kept or rejected, and the suggested correction."""
        period = self.get_object()
        shown = not period.void and selectors.sees_failure(self.user, period)
        zero, span = suggested_correction(period) if shown else (0, 0)
        years = [] if period.void else [asdict(stake) for stake in at_stake(period)]
        suggested = {"zero_offset": zero, "span_error_percent": span}
        return Response({"unit": period.analyser.method.report_unit, "suggested": suggested, "years": years})

    @extend_schema(request=DecisionSerializer)
    @action(["post"], detail=True)
    def decide(self, request: Request, pk: str) -> Response:
        """Keeps, corrects or rejects the data. A later decision replaces it; the audit trail has both."""
        given = self.valid(DecisionSerializer)
        start, end = given.pop("start", None), given.pop("end", None)
        seen = (start, end) if start else None
        return self.answer(suspects.decide(self.user, self.get_object(), suspects.Ruling(**given), seen))


class FeedSettings(Route):
    def _feed(self, code: str) -> Feed:
        analyser = analyser_or_404(self.user, code)
        return Feed.objects.filter(analyser=analyser).first() or Feed(analyser=analyser)

    @extend_schema(responses=FeedSerializer)
    def get(self, request: Request, code: str) -> Response:
        """Drift correction and the silence alert."""
        return Response(FeedSerializer(self._feed(code)).data)

    @extend_schema(request=FeedSerializer, responses=FeedSerializer)
    def patch(self, request: Request, code: str) -> Response:
        feed, given = self._feed(code), FeedSerializer(data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        values = {"drift_correction": feed.drift_correction, "silent_after_minutes": feed.silent_after_minutes}
        return Response(
            FeedSerializer(review.configure(self.user, feed.analyser, **values | given.validated_data)).data
        )
