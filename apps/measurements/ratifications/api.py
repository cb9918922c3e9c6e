from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.filters import ByAnalyserAndSite, SpanSiteFilter
from apps.analysers.models import Analyser
from apps.analysers.part_serializer import PartSerializer
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ReasonSerializer
from apps.measurements import parts
from apps.measurements.models import Ratification
from apps.measurements.ratifications import services
from apps.measurements.ratifications.selectors import ratifications_for, up_to_date


class RatificationSerializer(PartSerializer):
    as_seen = parts.ratification_as_seen
    analyser = CodeField(queryset=Analyser.objects.all())
    site = CodeField(read_only=True, allow_null=True)
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)
    ratified_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    withdrawn_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    state = serializers.ChoiceField(Ratification.State.choices, read_only=True)
    lapsed_days = serializers.ListField(
        child=serializers.DateField(), read_only=True, help_text="The days whose data differ from what was ratified."
    )

    class Meta:
        model = Ratification
        fields = (
            *("id", "analyser", "site", "first_day", "last_day", "note", "ratified_by", "ratified_at", "state"),
            *("lapsed_at", "lapsed_days", "withdrawn_at", "withdrawn_by", "withdrawal_reason"),
        )
        read_only_fields = ("ratified_at", "lapsed_at", "withdrawn_at", "withdrawal_reason")


class NewRatificationSerializer(RatificationSerializer):
    warnings = serializers.SerializerMethodField(help_text="They name the days that were left out.")

    class Meta:
        model = Ratification
        fields = (*RatificationSerializer.Meta.fields, "warnings")

    def get_warnings(self, ratification: Ratification) -> list[str]:
        return services.left_out(ratification, self.context["first_day"], self.context["last_day"])


class RatificationFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.ratifications_at)


class Ratifications(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Days, in the site's standard time, that a manager has declared final."""

    queryset = Ratification.objects.select_related("analyser", "site", "ratified_by", "withdrawn_by")
    serializer_class = RatificationSerializer
    filterset_class = RatificationFilter
    ordering = ("-pk",)

    def visible(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        return ratifications_for(self.user)

    def filter_queryset(self, queryset: QuerySet[Any, Any]) -> QuerySet[Any, Any]:
        return up_to_date(super().filter_queryset(queryset))

    @extend_schema(responses={201: NewRatificationSerializer})
    def create(self, request: Request) -> Response:
        """Ratifies those of the days on which the analyser was installed."""
        given = self.valid()
        context = {**self.get_serializer_context(), **given}
        return Response(NewRatificationSerializer(services.ratify(self.user, **given), context=context).data, 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """The ratification stays on file but no longer counts."""
        return self.answer(services.withdraw(self.user, self.get_object(), **self.valid(ReasonSerializer)))
