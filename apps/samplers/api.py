from dataclasses import asdict
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.access import MANAGERS, PEOPLE, STAFF
from apps.core.filters import by_code
from apps.core.rest.base import Resource, changed
from apps.core.rest.fields import CodeField, DictField, IdField, ModelSerializer, ReasonSerializer
from apps.core.way_back import Deletable
from apps.metrology.numbers import plain
from apps.metrology.samplers.study import procedures
from apps.samplers import calculator, selectors, services
from apps.samplers.assessment import Assessment
from apps.samplers.forms import FOR_REPORT, LIMITS, MEMBERS, SUBJECT
from apps.samplers.models import SamplerResult, Study


class SamplerStudySerializer(ModelSerializer):
    lower = CodeField(queryset=Study.objects.all(), required=False, allow_null=True)
    upper = CodeField(queryset=Study.objects.all(), required=False, allow_null=True)
    verdict = serializers.SerializerMethodField()
    outdated = serializers.SerializerMethodField(help_text="Whether a result rests on a figure that has changed since.")
    units = serializers.SerializerMethodField()
    reason = serializers.CharField(max_length=2000, write_only=True, required=False, help_text="For a change.")

    class Meta:
        model = Study
        fields = ("id", *SUBJECT, *MEMBERS, *LIMITS, *FOR_REPORT, "units", "verdict", "outdated", "reason")

    def get_verdict(self, study: Study) -> str:
        return Assessment(study).verdict

    def get_outdated(self, study: Study) -> bool:
        return bool(Assessment(study).outdated)

    def get_units(self, study: Study) -> dict[str, str]:
        return {"limit_value": "mg/m³", "molar_mass": "g/mol", "uptake_rate": "cm³/min"}


class SamplerStudies(mixins.ListModelMixin, mixins.RetrieveModelMixin, Deletable):
    """Validation studies of diffusive samplers (EN 838)."""

    queryset = selectors.studies()
    serializer_class = SamplerStudySerializer
    filterset_fields = ("code", "type", "level")
    deleter = services.delete_study
    read_roles = PEOPLE

    def _save(self, study: Study, values: dict[str, Any]) -> Study:
        reason = values.pop("reason", "")
        return services.save_study(self.user, changed(study, values), reason)

    def create(self, request: Request) -> Response:
        return self.answer(self._save(Study(), self.valid()), 201)

    def partial_update(self, request: Request, pk: str) -> Response:
        study = self.get_object()
        return self.answer(self._save(study, self.valid(instance=study)))

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def procedures(self, request: Request, pk: str) -> Response:
        """By test, the fields of its `data`, with their units."""
        return Response(
            {
                key: {name: getattr(one, name) for name in ("label", "clause", "method", "omissible", "optional")}
                | {"data": [asdict(field) for field in one.fields]}
                for key, one in procedures(self.get_object().terms).items()
            }
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def assessment(self, request: Request, pk: str) -> Response:
        """The verdict, each test's state, the deviations and the budget."""
        return Response(Assessment(self.get_object()).as_data())

    @extend_schema(request=OpenApiTypes.OBJECT, responses=OpenApiTypes.OBJECT)
    @action(["post"], detail=True, write_roles=PEOPLE)
    def calculate(self, request: Request, pk: str) -> Response:
        """The sampler calculator with this study's figures, and with warnings about its scope. It stores nothing."""
        return Response(plain(calculator.calculate(Assessment(self.get_object()), request.data)))


class SamplerResultSerializer(ModelSerializer):
    study = CodeField(read_only=True)
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = SamplerResult
        fields = (
            *("id", "study", "test", "performed_on", "received_at", "recorded_by", "note"),
            *("state", "reason", "supersedes", "verdict", "evaluation", "data"),
        )


class SamplerEntrySerializer(serializers.Serializer[Any]):
    study = CodeField(queryset=Study.objects.all())
    test = serializers.CharField(max_length=40)
    performed_on = serializers.DateField()
    data = DictField(required=False)  # type: ignore[assignment]
    omitted = serializers.BooleanField(required=False, help_text="For a manager, in place of `data`.")
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)
    supersedes = IdField(queryset=SamplerResult.objects.all(), required=False)
    reason = serializers.CharField(max_length=2000, required=False)


class SamplerResults(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Sampler tests. A study's `procedures/` describes `data`. Deviations and omissions need a `note`."""

    queryset = SamplerResult.objects.select_related("study", "recorded_by")
    serializer_class = SamplerResultSerializer
    filterset_class = by_code(SamplerResult, "test", "state", "verdict", study="study")
    read_roles = PEOPLE
    write_roles = STAFF

    @extend_schema(request=SamplerEntrySerializer, responses={201: SamplerResultSerializer})
    def create(self, request: Request) -> Response:
        values = self.valid(SamplerEntrySerializer)
        return self.answer(services.record_result(self.user, values.pop("study"), services.Entry(**values)), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=MANAGERS)
    def withdraw(self, request: Request, pk: str) -> Response:
        reason = self.valid(ReasonSerializer)["reason"]
        return self.answer(services.withdraw_result(self.user, self.get_object(), reason))
