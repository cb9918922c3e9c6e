from collections.abc import Mapping
from functools import cached_property
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.filters import ByAnalyserAndSite, SpanSiteFilter
from apps.analysers.models import Analyser
from apps.analysers.part_serializer import PartSerializer
from apps.calibrations.selectors import visible
from apps.core.access import MANAGERS, STAFF
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, IdField, InstantField, ModelSerializer, ReasonSerializer
from apps.metrology.errors import InputError
from apps.metrology.surveillance import monitor
from apps.metrology.surveillance.parallel import FAIL
from apps.surveillance import parts, presentation, selectors
from apps.surveillance.models import CalibrationFunction, RangeWeek, Remedy, SurveillanceTest
from apps.surveillance.position import Failure, failures_of
from apps.surveillance.services import annual, monitors

_RECORD = ("id", "analyser", "site", "performed_at", "received_at", "supersedes", "reason", "withdrawal_reason")


class MonitorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(read_only=True)
    gas = serializers.CharField(allow_null=True, help_text="CO2, N2O or CH4.")
    unit = serializers.CharField(allow_null=True, help_text="mg/m3, ppm or, for CO2, % vol.")
    range_max = serializers.FloatField(allow_null=True)
    mounting = serializers.CharField(allow_null=True, help_text="extractive or in_situ.")
    maintenance_days = serializers.IntegerField(allow_null=True)
    sigma0 = serializers.FloatField(allow_null=True)
    reference_oxygen = serializers.FloatField(allow_null=True)
    reason = serializers.CharField(write_only=True, required=False, help_text="Needed to loosen a requirement.")

    def to_representation(self, instance: Analyser) -> dict[str, Any]:
        return {"code": instance.code, **monitors.details_of(instance)}


class Monitors(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """The details of analysers of ISO 14385-2. The first PATCH gives all but `reference_oxygen`."""

    queryset = Analyser.objects.filter(standard__in=monitor.STANDARDS)
    serializer_class = MonitorSerializer
    lookup_field = "code"
    ordering = ("code",)

    def visible(self, rows: Any) -> Any:
        return selectors.monitors_for(self.user)

    def partial_update(self, request: Request, code: str) -> Response:
        analyser = self.get_object()
        if not isinstance(request.data, Mapping):
            raise InputError("", "Give a JSON object.")
        given = monitors.details_of(analyser) | dict(request.data)
        if given.pop("code", code) != code:
            raise InputError("code", "This cannot be changed.")
        reason = self.valid(ReasonSerializer)["reason"] if given.pop("reason", None) else ""
        return self.answer(monitors.set_details(self.user, analyser, given, reason))


class _OfMonitor(ModelSerializer):
    analyser = CodeField(queryset=Analyser.objects.all())
    site = CodeField(read_only=True, allow_null=True)


class _Records(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    filterset_class = ByAnalyserAndSite
    ordering = ("received_at",)

    def visible(self, rows: Any) -> Any:
        return visible(self.user, rows)


class CalibrationFunctionSerializer(_OfMonitor, PartSerializer):
    as_seen = parts.function_as_seen
    performed_at = InstantField(help_text="In force from.")
    state = serializers.CharField(read_only=True)
    supersedes = IdField(
        queryset=CalibrationFunction.objects.all(), pk_field=serializers.UUIDField(), required=False, allow_null=True
    )

    class Meta:
        model = CalibrationFunction
        fields = (*_RECORD, "state", *CalibrationFunction.CONTENT, "extended_by")
        read_only_fields = ("id", "received_at", "withdrawal_reason", "extended_by")


class CalibrationFunctionFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.functions_at)


class CalibrationFunctions(_Records):
    """Each version of a monitor's y = intercept + slope·x, with its valid range at standard conditions."""

    queryset = CalibrationFunction.objects.select_related("analyser", "site")
    serializer_class = CalibrationFunctionSerializer
    filterset_class = CalibrationFunctionFilter

    def visible(self, rows: Any) -> Any:
        return parts.functions_for(self.user)

    def create(self, request: Request) -> Response:
        return self.answer(monitors.add_function(self.user, CalibrationFunction(**self.valid())), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """It stays on file but no longer counts."""
        monitors.withdraw_function(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())


class SurveillanceRemedySerializer(ModelSerializer):
    performed_at = InstantField(help_text="When the cause was put right.")

    class Meta:
        model = Remedy
        fields = ("performed_at", "cause", "action", "reason")
        extra_kwargs = {"reason": {"help_text": "Needed to correct what is on record."}}


class SurveillanceFailureSerializer(serializers.Serializer[Any]):
    state = serializers.CharField(help_text="open, cause_missing or closed.")
    due_on = serializers.DateField(help_text="The last day for the new calibration.")
    remedy = SurveillanceRemedySerializer(allow_null=True)


class _TestList(serializers.ListSerializer[Any]):
    def to_representation(self, data: Any) -> list[Any]:
        return super().to_representation(selectors.wholes(data))


class SurveillanceTestSerializer(_OfMonitor):
    id = serializers.UUIDField(required=False)
    state = serializers.CharField(read_only=True)
    verdict = serializers.CharField(read_only=True, help_text="Of the parallel measurements: pass, fail, incomplete.")
    overall = serializers.CharField(read_only=True, help_text="The same, with the functional test and linearity.")
    checks = serializers.DictField(read_only=True, help_text="The ids of those two checks, by kind.")
    shows_nothing = serializers.BooleanField(read_only=True, help_text="Its figures pass, but are no evidence.")
    warnings = serializers.ListField(read_only=True, help_text="Why it shows nothing, and its deviations.")
    failure = serializers.SerializerMethodField(help_text="What has come of failed parallel measurements.")
    supersedes = IdField(
        queryset=SurveillanceTest.objects.all(), pk_field=serializers.UUIDField(), required=False, allow_null=True
    )

    class Meta:
        model = SurveillanceTest
        fields = (
            *(*_RECORD, "state", "function", "data", "terms", "results", "verdict", "overall", "checks"),
            *("shows_nothing", "warnings", "failure"),
        )
        read_only_fields = ("performed_at", "received_at", "withdrawal_reason", "function", "terms", "results")
        list_serializer_class = _TestList

    def to_representation(self, instance: Any) -> dict[str, Any]:
        whole = instance if isinstance(instance, selectors.Whole) else selectors.wholes([instance])[0]
        checks = {kind: str(check.pk) for kind, check in whole.parts.items()}
        warnings = [*whole.test.results.get("shows_nothing", ()), *presentation.deviations(whole)]
        found = {"overall": whole.verdict, "checks": checks, "warnings": warnings}
        return super().to_representation(whole.test) | found

    @cached_property
    def _failures(self) -> dict[int, list[Failure]]:
        """One serializer writes every row of a list, so each monitor's failures are worked out once."""
        return {}

    @extend_schema_field(SurveillanceFailureSerializer(allow_null=True))
    def get_failure(self, test: SurveillanceTest) -> dict[str, Any] | None:
        if not (test.is_current and test.verdict == FAIL):
            return None
        if test.analyser_id not in self._failures:
            self._failures[test.analyser_id] = failures_of(test.analyser)
        failure = next((failure for failure in self._failures[test.analyser_id] if failure.test == test), None)
        return SurveillanceFailureSerializer(failure).data if failure else None


class SurveillanceTests(_Records):
    """Annual surveillance tests. Their functional test and linearity are checks."""

    queryset = SurveillanceTest.objects.select_related("analyser", "site")
    serializer_class = SurveillanceTestSerializer
    write_roles = STAFF

    def create(self, request: Request) -> Response:
        """201; the same again under its `id`, 200; that `id` with other content, 409."""
        test, is_new = annual.record_test(self.user, **self.valid())
        return self.answer(test, 201 if is_new else 200)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """It stays on file but no longer counts."""
        annual.withdraw_test(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=SurveillanceRemedySerializer)
    @action(["post"], detail=True)
    def remedy(self, request: Request, pk: str) -> Response:
        """Records why the parallel measurements failed, and what was done. A new calibration must follow."""
        annual.record_remedy(self.user, self.get_object(), **self.valid(SurveillanceRemedySerializer))
        return self.answer(self.get_object())

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, url_path="withdraw-remedy")
    def withdraw_remedy(self, request: Request, pk: str) -> Response:
        """Sets its cause and remedy aside, so that they are owed again."""
        annual.withdraw_remedy(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=ReasonSerializer, responses={201: CalibrationFunctionSerializer})
    @action(["post"], detail=True, write_roles=MANAGERS)
    def extend(self, request: Request, pk: str) -> Response:
        """Extends the valid range to `results.extends_to`, as a new version of the function."""
        function = annual.extend_range(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(CalibrationFunctionSerializer(function, context=self.get_serializer_context()).data, 201)


class RangeWeekSerializer(_OfMonitor, PartSerializer):
    as_seen = parts.week_as_seen
    sunday = serializers.DateField()
    percent = serializers.FloatField()
    hours = serializers.FloatField(allow_null=True, help_text="The time that the values cover.")
    result = serializers.CharField(help_text="running, within, over_5, over_40 or cannot_be_assessed.")

    class Meta:
        model = RangeWeek
        fields = ("analyser", "site", "monday", "sunday", "total", "outside", "percent", "finished", "hours", "result")


class RangeWeekFilter(ByAnalyserAndSite):
    site = SpanSiteFilter(parts.weeks_at)


class RangeWeeks(mixins.ListModelMixin, Resource):
    """For each week with readings, how many were outside the valid calibration range."""

    queryset = RangeWeek.objects.select_related("analyser", "site")
    serializer_class = RangeWeekSerializer
    filterset_class = RangeWeekFilter
    ordering = ("monday", "analyser_id")

    def visible(self, rows: Any) -> Any:
        return parts.weeks_for(self.user)
