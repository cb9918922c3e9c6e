from copy import copy
from typing import Any

import django_filters
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers import selectors
from apps.analysers.filters import ByAnalyserAndSite
from apps.analysers.history import services
from apps.analysers.models import Installation, Outage
from apps.core.access import STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, InstantField, ModelSerializer, ReasonSerializer

WITHDRAWAL = ("withdrawn_at", "withdrawal_reason")


class StandingFilter(django_filters.FilterSet):
    withdrawn = django_filters.BooleanFilter("withdrawn_at", "isnull", exclude=True, label="Only the withdrawn ones")


class Facts(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        """Leave withdrawn rows out of a list that does not ask for them."""
        if self.action == "list" and self.request.query_params.get("withdrawn", "").lower() not in ("true", "1"):
            queryset = queryset.filter(withdrawn_at=None)
        return super().filter_queryset(queryset)

    def reason(self) -> str:
        return self.valid(ReasonSerializer)["reason"]


class InstallationSerializer(ModelSerializer):
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True)

    class Meta:
        model = Installation
        fields = ("id", "analyser", "site", "installed_at", "removed_at", "point", "manifold", "note", *WITHDRAWAL)


class InstallationFilter(ByAnalyserAndSite, StandingFilter):
    pass


class Installations(Facts):
    """Where each analyser has been. Analysers that replaced each other share a `point`."""

    queryset = Installation.with_withdrawn.select_related("analyser", "site")
    serializer_class = InstallationSerializer
    filterset_class = InstallationFilter
    site_path = "site"

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Withdraws an installation, move or swap. Every analyser that it took from its place is back there."""
        return self.answer(services.withdraw_installation(self.user, self.get_object(), self.reason()))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, url_path="withdraw-removal", write_roles=STAFF)
    def withdraw_removal(self, request: Request, pk: str) -> Response:
        """Withdraws the removal that ended it, so that it goes on."""
        return self.answer(services.withdraw_removal(self.user, self.get_object(), self.reason()))


class OutageSerializer(ModelSerializer):
    analyser = CodeField(read_only=True)

    class Meta:
        model = Outage
        fields = ("id", "analyser", "started_at", "ended_at", "reason", *WITHDRAWAL)

    def to_representation(self, instance: Outage) -> dict[str, Any]:
        part = selectors.own_part(instance, selectors.time_elsewhere(self.context["request"].user, instance.analyser))
        shown = copy(instance)
        shown.started_at, shown.ended_at = part.start, part.ended_at
        return super().to_representation(shown)


class OutageCorrectionSerializer(ReasonSerializer):
    started_at = InstantField(required=False)
    ended_at = InstantField(required=False, allow_null=True, help_text="Null: it is still out of service.")
    cause = serializers.CharField(max_length=2000, required=False, help_text="Replaces the outage's own `reason`.")


class OutageFilter(StandingFilter):
    analyser = django_filters.CharFilter(
        "analyser__instrument__channels__code", "known_as", label="Code of any of its channels"
    )


class Outages(Facts):
    """The times in which instruments were out of service. With a site limit, you get your sites' part of each."""

    queryset = Outage.with_withdrawn.select_related("analyser")
    serializer_class = OutageSerializer
    filterset_class = OutageFilter

    def visible(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        return selectors.outages_for(self.user, rows)

    @extend_schema(request=OutageCorrectionSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def correct(self, request: Request, pk: str) -> Response:
        """Corrects it. A time that is left out, or sent back as you read it, stays as it is."""
        outage, values = self.get_object(), self.valid(OutageCorrectionSerializer)
        part = selectors.own_part(outage, selectors.time_elsewhere(self.user, outage.analyser))
        for name, shown in (("started_at", part.start), ("ended_at", part.ended_at)):
            if values.get(name, shown) == shown:
                values[name] = getattr(outage, name)
        return self.answer(services.correct_outage(self.user, outage, **values))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Withdraws an outage that never was."""
        return self.answer(services.withdraw_outage(self.user, self.get_object(), self.reason()))
