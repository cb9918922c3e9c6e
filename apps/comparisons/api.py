from collections.abc import Callable
from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.comparisons import selectors
from apps.comparisons.models import CRITERIA_FIELDS, Comparison, Compound, Evaluation, Level, Participant, Result
from apps.comparisons.services import results, setup
from apps.comparisons.view_of import ViewOf
from apps.core.access import PEOPLE, STAFF
from apps.core.filters import by_code
from apps.core.rest.base import Resource, changed
from apps.core.rest.fields import (
    CodeField,
    InstantField,
    ListField,
    ModelSerializer,
    NumberField,
    ReasonSerializer,
)
from apps.core.way_back import Deletable
from apps.metrology.comparison.schema import MAX_REPLICATES, RESULT
from apps.metrology.errors import InputError

MAX_RESULTS = 2000


class _Part(ModelSerializer):
    reason = serializers.CharField(max_length=2000, write_only=True, required=False, help_text="For a change.")


class ComparisonSerializer(_Part):
    class Meta:
        model = Comparison
        fields = ("id", "code", "title", "organiser", "held_on", "replicates", "description", "source", "reason")


class ComparisonCompoundSerializer(_Part):
    comparison = CodeField(queryset=Comparison.objects.all())

    class Meta:
        model = Compound
        fields = ("id", "comparison", "name", "unit", "basis", *CRITERIA_FIELDS, "reason")


class ComparisonLevelSerializer(_Part):
    unit = serializers.CharField(source="compound.unit", read_only=True)

    class Meta:
        model = Level
        fields = ("id", "compound", "series", "name", "value", "standard_uncertainty", "unit", "reason")


class ComparisonParticipantSerializer(_Part):
    comparison = CodeField(queryset=Comparison.objects.all())
    analyser = CodeField(queryset=Analyser.objects.all(), required=False, allow_null=True)

    class Meta:
        model = Participant
        fields = ("id", "comparison", "name", "code", "analyser", "reason")

    @cached_property
    def _visible(self) -> set[int]:
        return set(analysers_for(self.context["request"].user).values_list("pk", flat=True))

    def to_representation(self, instance: Participant) -> dict[str, Any]:
        shown = super().to_representation(instance)
        hidden = self.context["request"].user.site_limited and instance.analyser_id not in self._visible
        return shown | {"analyser": None} if hidden else shown


class _Rows(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    read_roles = PEOPLE


class _SetUp(_Rows):
    store: Callable[..., Any]
    fixed: tuple[str, ...] = ("comparison",)

    def _save(self, instance: Any, values: dict[str, Any], fixed: tuple[str, ...] = ()) -> Any:
        reason = values.pop("reason", "")
        self.store(self.user, changed(instance, values, fixed), reason)
        return instance

    def create(self, request: Request) -> Response:
        return self.answer(self._save(self.get_queryset().model(), self.valid()), 201)

    def partial_update(self, request: Request, pk: str) -> Response:
        stored = self.get_object()
        return self.answer(self._save(stored, self.valid(instance=stored), self.fixed))


class RemovalSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True)


class _Removable(_SetUp):
    @extend_schema(request=RemovalSerializer, responses={204: None})
    @action(["post"], detail=True)
    def remove(self, request: Request, pk: str) -> Response:
        """For one that was set up by mistake. 409 once it has results on file."""
        setup.remove(self.user, self.get_object(), **self.valid(RemovalSerializer))
        return Response(status=204)


class ComparisonStateSerializer(serializers.Serializer[Any]):
    waiting = serializers.BooleanField(help_text="Inputs have changed, and a new evaluation is on its way.")
    failure = serializers.CharField()
    evaluation = serializers.IntegerField(allow_null=True, help_text="The newest one's id.")


class Comparisons(_SetUp, Deletable):
    """Inter-laboratory comparisons."""

    queryset = Comparison.objects.all()
    serializer_class = ComparisonSerializer
    deleter = setup.delete_comparison
    filterset_fields = ("code",)
    store = staticmethod(setup.save_comparison)

    @extend_schema(responses=ComparisonStateSerializer)
    @action(["get"], detail=True)
    def state(self, request: Request, pk: str) -> Response:
        one = self.get_object()
        return Response(selectors.work_on(one) | {"evaluation": one.evaluations.values_list("pk", flat=True).last()})


class Compounds(_Removable):
    """`basis` is `n37`, or `own` with the figures that follow it."""

    queryset = Compound.objects.select_related("comparison")
    serializer_class = ComparisonCompoundSerializer
    filterset_class = by_code(Compound, comparison="comparison")
    store = staticmethod(setup.save_compound)


class Levels(_Removable):
    """A compound's levels, each in a series and with its reference value."""

    queryset = Level.objects.select_related("compound")
    serializer_class = ComparisonLevelSerializer
    filterset_class = by_code(Level, "compound", "series", comparison="compound__comparison")
    store = staticmethod(lambda actor, level, reason: setup.save_levels(actor, level.compound, [(level, "")], reason))
    fixed = ("compound",)


class Participants(_Removable):
    """Who takes part. `analyser` is the code of one of ours."""

    queryset = Participant.objects.select_related("comparison", "analyser")
    serializer_class = ComparisonParticipantSerializer
    filterset_class = by_code(Participant, comparison="comparison")
    store = staticmethod(setup.save_participant)


class ComparisonResultSerializer(ModelSerializer):
    unit = serializers.CharField(source="level.compound.unit")
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = Result
        fields = (
            *("id", "participant", "level", "replicates", "mean", "expanded_uncertainty", "unit"),
            *("received_at", "recorded_by", "state", "supersedes", "reason", "withdrawal_reason"),
        )
        validators: list[Any] = []


class ComparisonResultEntrySerializer(serializers.Serializer[Any]):
    participant = serializers.IntegerField()
    level = serializers.IntegerField()
    replicates = ListField(child=NumberField(), max_length=MAX_REPLICATES, required=False)
    mean = NumberField(required=False, allow_null=True)
    expanded_uncertainty = NumberField(required=False, allow_null=True)


class ComparisonResultsSerializer(serializers.Serializer[Any]):
    comparison = CodeField(queryset=Comparison.objects.all())
    results = ListField(child=ComparisonResultEntrySerializer(), min_length=1, max_length=MAX_RESULTS)
    reason = serializers.CharField(max_length=2000, default="", help_text="Needed to replace a stored result.")


class ComparisonResultsStoredSerializer(serializers.Serializer[Any]):
    results = ComparisonResultSerializer(many=True)


class Results(_Rows):
    """Participants' results, in the compound's unit."""

    queryset = Result.objects.select_related("level__compound", "recorded_by")
    serializer_class = ComparisonResultSerializer
    filterset_class = by_code(Result, "participant", "level", "state", comparison="participant__comparison")
    write_roles = STAFF

    @extend_schema(
        request=ComparisonResultsSerializer, responses=dict.fromkeys((200, 201), ComparisonResultsStoredSerializer)
    )
    def create(self, request: Request) -> Response:
        """All or nothing. Answers with those that are new: 201, or 200 for none. 409 for a change without `reason`."""
        given = self.valid(ComparisonResultsSerializer)
        comparison = given["comparison"]
        known = {"participant": comparison.participants.in_bulk(), "level": selectors.levels_of(comparison).in_bulk()}
        entries = []
        for index, item in enumerate(given["results"]):
            path = f"results[{index}]"
            if name := next((name for name in known if item[name] not in known[name]), None):
                raise InputError(f"{path}.{name}", f"{comparison} has none with this id.")
            values = {field.name: item.get(field.name) for field in RESULT}
            entries.append(
                results.Entry(known["participant"][item["participant"]], known["level"][item["level"]], values, path)
            )
        new = results.record_results(self.user, comparison, entries, given["reason"])
        return Response({"results": self.get_serializer(new, many=True).data}, 201 if new else 200)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """It stays on file but no longer counts."""
        results.withdraw(self.user, self.get_object(), self.valid(ReasonSerializer)["reason"])
        return self.answer(self.get_object())


class ComparisonEvaluationSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    comparison = serializers.CharField(source="comparison.code")
    number = serializers.IntegerField()
    made_at = InstantField()
    formula_version = serializers.IntegerField()


class ComparisonEvaluationInFullSerializer(ComparisonEvaluationSerializer):
    series = serializers.SerializerMethodField(help_text="Each level is shaped as the calculator's answer.")
    summary = serializers.SerializerMethodField(
        help_text="The worst `verdict` and the `counts`: of all results, and under `participants` and `compounds`."
    )

    @extend_schema_field(serializers.DictField())
    def get_summary(self, evaluation: Evaluation) -> dict[str, Any]:
        return ViewOf(evaluation).summary()

    @extend_schema_field(serializers.ListField(child=serializers.DictField()))
    def get_series(self, evaluation: Evaluation) -> list[Any]:
        return ViewOf(evaluation).series


class Evaluations(_Rows):
    """A worker adds one whenever a comparison's inputs have changed. The list leaves the figures out."""

    queryset = Evaluation.objects.select_related("comparison").defer("inputs", "results")
    filterset_class = by_code(Evaluation, comparison="comparison")

    def get_serializer_class(self) -> Any:
        return ComparisonEvaluationSerializer if self.action == "list" else ComparisonEvaluationInFullSerializer
