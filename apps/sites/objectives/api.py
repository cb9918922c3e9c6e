from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ModelSerializer, ReasonSerializer
from apps.sites.models import Site
from apps.sites.objectives import forms, selectors, services
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveChoice, ObjectiveSet


class LimitValueSerializer(ModelSerializer):
    class Meta:
        model = LimitValue
        fields = forms.LIMIT


class ObjectiveSerializer(ModelSerializer):
    limits = LimitValueSerializer(many=True)

    class Meta:
        model = Objective
        fields = (*forms.OBJECTIVE, "limits")


class ObjectiveSetSerializer(ModelSerializer):
    objectives = ObjectiveSerializer(many=True)

    class Meta:
        model = ObjectiveSet
        fields = (*forms.SET, "objectives")


class Objectives(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Sets of objectives. A limit's `value` is in `unit`, its `budget_level` in `budget_unit`."""

    queryset = selectors.all_sets()
    serializer_class = ObjectiveSetSerializer
    lookup_field = "code"


class ObjectiveChoiceSerializer(ModelSerializer):
    site = CodeField(queryset=Site.objects.all())
    objective_set = CodeField(queryset=ObjectiveSet.objects.all())
    reason = serializers.CharField(max_length=2000, write_only=True, required=False)

    class Meta:
        model = ObjectiveChoice
        fields = ("id", "site", "from_year", "objective_set", "reason")
        validators: list[Any] = []  # the service replaces a choice for the same year


class ObjectiveChoices(mixins.ListModelMixin, Resource):
    """The set that a site works to from a year on. Without a choice, the default set applies."""

    queryset = ObjectiveChoice.objects.select_related("site", "objective_set")
    serializer_class = ObjectiveChoiceSerializer
    site_path = "site"

    @extend_schema(responses={201: ObjectiveChoiceSerializer})
    def create(self, request: Request) -> Response:
        return self.answer(services.choose(self.user, **self.valid()), 201)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """The site's earlier choice then holds on, or else the default set."""
        services.withdraw_choice(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(status=204)
