from typing import Any

from django.db.models import Max
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.models import Analyser, AnalyserModel
from apps.certificates.gases.models import Gas
from apps.core.access import EVERYONE, STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, DictField, ModelSerializer, NumberField
from apps.metrology.errors import InputError
from apps.uncertainty import selectors, services, what_if
from apps.uncertainty.filters import BudgetApiFilter
from apps.uncertainty.models import Budget


class BudgetSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    requested_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    unit = serializers.CharField(help_text="Of levels, components, and combined and expanded uncertainties.")
    changed_certificates = serializers.SerializerMethodField(
        help_text="Of `certificate_ids`, those now corrected or withdrawn."
    )

    class Meta:
        model = Budget
        fields = (
            *("id", "stage", "standard", "analyser", "site", "installation", "model", "review_year", "year"),
            *("period_start", "period_end", "unit", "expanded_percent", "objective_percent", "meets", "results"),
            *("inputs", "sources", "missing", "notes", "outside", "formula_version", "made_at", "requested_by"),
            *("certificate_ids", "changed_certificates"),
        )

    def get_changed_certificates(self, budget: Budget) -> list[int]:
        return [one.pk for one in budget.changed_certificates]


class BudgetWantedSerializer(serializers.Serializer[Any]):
    analyser = CodeField(queryset=Analyser.objects.all(), required=False)
    model = serializers.IntegerField(min_value=1, max_value=2**31, required=False)
    stage = serializers.ChoiceField(
        ["laboratory", "field"], required=False, help_text="Of a model; `field` by default."
    )


class WhatIfSerializer(serializers.Serializer[Any]):
    conditions = DictField(required=False, help_text="Ranges in place of the budget's own.")
    gas = CodeField(queryset=Gas.objects.all(), required=False)
    calibrator = CodeField(queryset=Gas.objects.all(), required=False)
    gas_uncertainty_percent = NumberField(required=False)


class TriedSerializer(ModelSerializer):
    class Meta:
        model = Budget
        fields = ("expanded_percent", "objective_percent", "meets", "results", "inputs")


class Budgets(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Uncertainty budgets, newest first. Where `meets` is null it cannot be assessed, and `missing` says why."""

    queryset = Budget.objects.select_related("analyser", "site", "requested_by").prefetch_related("certificates")
    serializer_class = BudgetSerializer
    filterset_class = BudgetApiFilter
    ordering = ("-pk",)
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.budgets_for(self.user).prefetch_related("certificates")

    @extend_schema(request=BudgetWantedSerializer, responses={200: BudgetSerializer, 201: BudgetSerializer})
    def create(self, request: Request) -> Response:
        """The up-to-date budget of an analyser or a model: 201 if it is new, 200 if no input has changed."""
        wanted = self.valid(BudgetWantedSerializer)
        if ("analyser" in wanted) == ("model" in wanted):
            raise InputError("analyser", _("Give either an analyser or a model."))
        newest = Budget.objects.aggregate(pk=Max("pk"))["pk"] or 0
        budget = self._of_analyser(**wanted) if "analyser" in wanted else self._of_model(**wanted)
        return self.answer(budget, 201 if budget.pk > newest else 200)

    @extend_schema(request=WhatIfSerializer, responses=TriedSerializer)
    @action(["post"], detail=True, url_path="what-if", write_roles=EVERYONE)
    def try_changes(self, request: Request, pk: str) -> Response:
        """The budget with other conditions or another calibration gas. It stores nothing."""
        return Response(TriedSerializer(what_if.tried(self.get_object(), **self.valid(WhatIfSerializer))).data)

    def _of_analyser(self, analyser: Analyser, stage: str = "") -> Budget:
        self.user.require_site(analyser.site_id)
        if stage:
            raise InputError("stage", _("Only a model's budget has a stage to choose."))
        if analyser.installation is None:
            raise InputError("analyser", _("%s is not installed anywhere.") % analyser.code)
        return services.site_budget(analyser.installation, self.user)

    def _of_model(self, model: int, stage: str = "field") -> Budget:
        found = AnalyserModel.objects.filter(pk=model).first()
        if found is None:
            raise InputError("model", _("No model has this id."))
        return next(budget for budget in services.model_budgets(found, self.user) if budget.stage == stage)
