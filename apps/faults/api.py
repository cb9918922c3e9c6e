from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import Http404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.filters import ByAnalyserAndSite, SpanSiteFilter
from apps.analysers.part_serializer import PartSerializer
from apps.calibrations.models import LogEntry, NonConformity
from apps.calibrations.selectors import visible
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ModelSerializer, ReasonSerializer
from apps.faults import parts, selectors
from apps.faults.filters import FaultFilter
from apps.faults.models import Fault, Ruling, Stretch
from apps.faults.services.closing import close_fault, reopen_fault

_IDS = serializers.ListField(child=serializers.UUIDField())


class StretchSerializer(ModelSerializer):
    analyser = CodeField(read_only=True)
    decision = serializers.CharField(allow_blank=True, help_text="Empty while the data are in doubt.")

    class Meta:
        model = Stretch
        fields = ("analyser", "start", "end", "decision", "ruling")


class FaultSerializer(ModelSerializer):
    site = serializers.CharField(
        source="shown_site.code", default=None, allow_null=True, help_text="Null in the laboratory or off your sites."
    )
    analysers = CodeField(many=True, read_only=True)
    checks = serializers.SerializerMethodField(help_text="The ids of its failed checks, oldest first.")
    malfunctions = serializers.SerializerMethodField(help_text="The ids of its entries in the log book.")
    data = StretchSerializer(source="stretches", many=True, read_only=True)  # type: ignore[assignment]

    class Meta:
        model = Fault
        fields = (
            *("id", "state", "bears_on", "site", "analysers", "opened_at", "closed_at"),
            *("checks", "malfunctions", "remedy_kind", "remedy", "data"),
        )

    @extend_schema_field(_IDS)
    def get_checks(self, fault: Fault) -> list[Any]:
        void = fault.state == Fault.State.VOID
        return [row.record_id for row in fault.failures.all() if void or row.state != NonConformity.State.VOID]

    @extend_schema_field(_IDS)
    def get_malfunctions(self, fault: Fault) -> list[Any]:
        return [entry.pk for entry in fault.malfunctions.all() if entry.is_current or fault.state == Fault.State.VOID]


class Faults(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Faults, newest first. Each runs from its first failed check, or a logged malfunction, to its remedy."""

    queryset = Fault.objects.none()
    serializer_class = FaultSerializer
    filterset_class = FaultFilter
    ordering = ("-pk",)

    def get_queryset(self) -> QuerySet[Fault]:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        user = self.user
        return selectors.as_seen_by(user, selectors.faults_for(user)).prefetch_related(
            Prefetch("failures", visible(user, NonConformity.objects.order_by("opened_at", "pk"))),
            Prefetch("malfunctions", visible(user, LogEntry.objects.all())),
            Prefetch("stretches", selectors.stretches_for(user)),
        )

    def get_object(self) -> Fault:
        """The id of a fault that has been merged into another gives that one."""
        try:
            return super().get_object()
        except Http404:
            asked = self.kwargs["pk"]
            merged = Fault.objects.filter(pk=int(asked) if asked.isdecimal() and len(asked) < 18 else 0)
            if (heir := merged.values_list("merged_into", flat=True).first()) is None:
                raise
            self.kwargs["pk"] = str(heir)
            return self.get_object()

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def reopen(self, request: Request, pk: str) -> Response:
        """Withdraws the decisions that closed it or its non-conformities. It then runs until its remedy."""
        reopen_fault(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def close(self, request: Request, pk: str) -> Response:
        """A manager's reasoned decision that no remedy is needed."""
        close_fault(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())


class RulingSerializer(PartSerializer):
    as_seen = parts.ruling_as_seen
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True, allow_null=True)
    decided_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    in_force = serializers.BooleanField(help_text="False once it is wholly replaced, or its fault turned out void.")

    class Meta:
        model = Ruling
        fields = (
            *("id", "analyser", "site", "start", "end", "decision", "reason", "decided_by", "decided_at"),
            *("follow_checks", "zero_offset", "span_error_percent", "gradual", "replaces", "in_force"),
        )


class RulingFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.rulings_at)


class Rulings(mixins.ListModelMixin, Resource):
    """Every ruling on data, newest first. To make one, use `suspect-periods/{id}/decide/`."""

    queryset = selectors.with_force(Ruling.objects.select_related("analyser", "site", "decided_by"))
    serializer_class = RulingSerializer
    filterset_class = RulingFilter
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return selectors.with_force(selectors.rulings_for(self.user))
