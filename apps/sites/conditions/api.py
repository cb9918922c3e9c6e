from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, DictField, ModelSerializer, ReasonSerializer
from apps.sites import services
from apps.sites.models import Site, SiteConditions


class SiteConditionsSerializer(ModelSerializer):
    site = CodeField(read_only=True)
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = SiteConditions
        fields = (
            *("id", "site", "valid_from", "conditions", "reason", "state", "supersedes"),
            *("recorded_by", "recorded_at", "ended_at", "withdrawal_reason"),
        )


class NewConditionsSerializer(serializers.Serializer[Any]):
    site = CodeField(queryset=Site.objects.all())
    conditions = DictField(help_text="All ranges, shaped as a site's `conditions`.")
    valid_from = serializers.DateField(required=False, allow_null=True, help_text="A correction may leave it out.")
    supersedes = serializers.IntegerField(min_value=1, max_value=2**31, required=False, allow_null=True)
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True)


class ConditionsFilter(django_filters.FilterSet):
    site = django_filters.CharFilter("site__code", "known_as")
    state = django_filters.ChoiceFilter(choices=SiteConditions.State.choices)


class Conditions(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """The history of sites' conditions. An entry holds until the next; a site's first has no `valid_from`."""

    queryset = SiteConditions.objects.select_related("site", "recorded_by")
    serializer_class = SiteConditionsSerializer
    filterset_class = ConditionsFilter
    site_path = "site"

    @extend_schema(request=NewConditionsSerializer, responses={201: SiteConditionsSerializer})
    def create(self, request: Request) -> Response:
        """Record a change or, with `supersedes` and `reason`, correct an entry."""
        given = self.valid(NewConditionsSerializer)
        if wrong := given.get("supersedes"):
            given["supersedes"] = SiteConditions(pk=wrong)  # The service looks it up among the site's own.
        return self.answer(services.record_conditions(self.user, **given), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """The conditions before it then hold on."""
        return self.answer(services.withdraw_conditions(self.user, self.get_object(), **self.valid(ReasonSerializer)))
