from typing import Any

from django.db.models import Max
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.models import Analyser, AnalyserModel
from apps.core.access import STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, ModelSerializer
from apps.metrology.errors import InputError
from apps.uncertainty import selectors, services
from apps.uncertainty.filters import BudgetApiFilter
from apps.uncertainty.models import Budget


class BudgetSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    requested_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    unit = serializers.CharField(help_text="Of levels, components, and combined and expanded uncertainties.")

    class Meta:
        model = Budget
        fields = (
            *("id", "stage", "standard", "analyser", "site", "installation", "model", "review_year", "year"),
            *("period_start", "period_end", "unit", "expanded_percent", "objective_percent", "meets", "results"),
            *("inputs", "sources", "missing", "notes", "outside", "formula_version", "made_at", "requested_by"),
        )


class BudgetWantedSerializer(serializers.Serializer[Any]):
    analyser = CodeField(queryset=Analyser.objects.all(), required=False)
    model = serializers.IntegerField(min_value=1, max_value=2**31, required=False)
    stage = serializers.ChoiceField(
        ["laboratory", "field"], required=False, help_text="Of a model; `field` by default."
    )


class Budgets(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Uncertainty budgets, newest first. `meets` is null while `missing` names an input."""

    queryset = Budget.objects.select_related("analyser", "site", "requested_by")
    serializer_class = BudgetSerializer
    filterset_class = BudgetApiFilter
    ordering = ("-pk",)
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.budgets_for(self.user)

    @extend_schema(request=BudgetWantedSerializer, responses={200: BudgetSerializer, 201: BudgetSerializer})
    def create(self, request: Request) -> Response:
        """The up-to-date budget of an analyser or a model: 201 if it is new, 200 if no input has changed."""
        wanted = self.valid(BudgetWantedSerializer)
        if ("analyser" in wanted) == ("model" in wanted):
            raise InputError("analyser", _("Give either an analyser or a model."))
        newest = Budget.objects.aggregate(pk=Max("pk"))["pk"] or 0
        budget = self._of_analyser(**wanted) if "analyser" in wanted else self._of_model(**wanted)
        return self.answer(budget, 201 if budget.pk > newest else 200)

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
