"""The routes for data in doubt, and for ruling on them."""

from dataclasses import asdict
from typing import Any

from django.db.models import Prefetch
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.calibrations.models import Check
from apps.core.rest.fields import CodeField, IdField, InstantField, NumberField, ReasonSerializer
from apps.faults import following
from apps.faults.models import Ruling, Stretch, SuspectPeriod
from apps.faults.services import rulings
from apps.measurements import selectors
from apps.measurements.api.review import Judgements, OfAnalyserSerializer
from apps.measurements.stakes import at_stake
from apps.measurements.suggestion import suggested_correction
from apps.metrology.consequences.facts import CORRECT
from apps.metrology.consequences.spans import Span
from apps.metrology.errors import InputError


class DoubtSerializer(serializers.Serializer[Any]):
    start = InstantField()
    end = InstantField(source="ended_at", allow_null=True)


class SuspectPeriodSerializer(OfAnalyserSerializer):
    decision = serializers.CharField(allow_blank=True, help_text="The newest ruling; empty while any part is in doubt.")
    reason = serializers.CharField(allow_blank=True)
    decided_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    decided_at = InstantField(allow_null=True)
    zero_offset = NumberField()
    span_error_percent = NumberField()
    gradual = serializers.BooleanField()
    follow_checks = serializers.BooleanField(source="ruling.follow_checks", default=False)
    version = serializers.SerializerMethodField(help_text="Send it with a ruling, to get 409 if another came between.")
    in_doubt = serializers.SerializerMethodField(help_text="The parts that still need a ruling.")

    class Meta:
        model = SuspectPeriod
        fields = (
            *("id", "analyser", "site", "nonconformity", "start", "failed_at", "end", "void", "decision", "reason"),
            *("decided_by", "decided_at", "zero_offset", "span_error_percent", "gradual"),
            *("fault", "follow_checks", "version", "in_doubt"),
        )

    def _stretches(self, period: SuspectPeriod) -> list[Stretch]:
        stretches = period.fault.stretches.all() if period.fault else ()
        return [stretch for stretch in stretches if stretch.installation_id == period.installation_id]

    def get_version(self, period: SuspectPeriod) -> int:
        return max((stretch.ruling_id or 0 for stretch in self._stretches(period)), default=0)

    @extend_schema_field(DoubtSerializer(many=True))
    def get_in_doubt(self, period: SuspectPeriod) -> Any:
        doubted = () if period.void or period.ruling_id else self._stretches(period)
        parts = (stretch.span.within(period.span) for stretch in doubted if stretch.ruling_id is None)
        return DoubtSerializer([part for part in parts if not part.is_empty], many=True).data


class RuledPeriodSerializer(SuspectPeriodSerializer):
    warnings = serializers.SerializerMethodField()

    class Meta(SuspectPeriodSerializer.Meta):
        fields = (*SuspectPeriodSerializer.Meta.fields, "warnings")  # type: ignore[assignment]

    def get_warnings(self, period: SuspectPeriod) -> list[str]:
        return self.context["warnings"]


class CorrectionSerializer(serializers.Serializer[Any]):
    zero_offset = NumberField(default=0, help_text="How far the analyser read high at zero, in the method's unit.")
    span_error_percent = NumberField(default=0, help_text="How far it read high at span.")
    follow_checks = serializers.BooleanField(
        required=False, help_text="Correct by the recorded zero and span checks, in place of the two errors."
    )


class DecisionSerializer(CorrectionSerializer, ReasonSerializer):
    decision = serializers.ChoiceField(Ruling.Decision.choices)
    gradual = serializers.BooleanField(
        default=True, help_text="The error built up since the last good check. False, with an error, means a step."
    )
    start = InstantField(required=False, help_text="As you read it. If the period has grown since, the answer is 409.")
    end = InstantField(required=False, allow_null=True, help_text="As you read it, with `start`.")
    version = serializers.IntegerField(required=False, help_text="As you read it. After another ruling, 409.")
    to = InstantField(required=False, allow_null=True, help_text="To rule on a part, which ends here.")
    ends_at_check = IdField(
        queryset=Check.objects.all(),
        pk_field=serializers.UUIDField(),
        required=False,
        help_text="A later passed check. The ruling holds up to it, and the data after it are kept.",
    )

    def get_fields(self) -> dict[str, Any]:
        """Python allows no attribute that is called `from`."""
        start = InstantField(required=False, allow_null=True, help_text="To rule on a part, which begins here.")
        return super().get_fields() | {"from": start}


class OutcomeSerializer(serializers.Serializer[Any]):
    mean = serializers.FloatField(allow_null=True)
    capture_percent = serializers.FloatField()
    meets_capture = serializers.BooleanField(allow_null=True)


class StakeSerializer(serializers.Serializer[Any]):
    year = serializers.IntegerField()
    hours = serializers.IntegerField(help_text="Valid hours that rejecting would lose.")
    capture_needed = serializers.FloatField(allow_null=True)
    kept = OutcomeSerializer()
    rejected = OutcomeSerializer()
    standing = OutcomeSerializer()


class StakesSerializer(serializers.Serializer[Any]):
    unit = serializers.CharField(help_text="Of the means.")
    suggested = CorrectionSerializer()
    years = StakeSerializer(many=True)


def _order(given: dict[str, Any]) -> rulings.Order:
    has_figures = given["zero_offset"] or given["span_error_percent"]
    # A program may send the whole suggestion back and add that the error was a step, which no track describes.
    follow_checks = given.get("follow_checks", False) and (given["gradual"] or not has_figures)
    if given.get("to") and given.get("ends_at_check"):
        raise InputError("to", "Give either `to` or `ends_at_check`.")
    return rulings.Order(
        **{name: given[name] for name in ("decision", "reason", "zero_offset", "span_error_percent", "gradual")},
        follow_checks=follow_checks,
        start=given.get("from"),
        end=given.get("to"),
        ends_at_check=given.get("ends_at_check"),
    )


class SuspectPeriods(Judgements):
    """The data that each failed check or malfunction puts in doubt (9.6.4), for each installation that it reaches."""

    queryset = SuspectPeriod.objects.select_related("analyser", "site", "ruling__decided_by").prefetch_related(
        Prefetch("fault__stretches")
    )
    serializer_class = SuspectPeriodSerializer

    @extend_schema(responses=StakesSerializer)
    @action(["get"], detail=True)
    def stakes(self, request: Request, pk: str) -> Response:
        """Each year's mean and data capture if the data is kept or rejected, and the suggested correction."""
        period = self.get_object()
        shown = not period.void and selectors.sees_failure(self.user, period)
        zero, span = suggested_correction(period) if shown else (0, 0)
        suggested = {"zero_offset": zero, "span_error_percent": span}
        if shown and following.is_suggested(
            period, rulings.periods_with(period), rulings.extent_of(period) or period.span
        ):
            suggested["follow_checks"] = True
        years = [] if period.void else [asdict(stake) for stake in at_stake(period)]
        return Response({"unit": period.analyser.method.report_unit, "suggested": suggested, "years": years})

    @extend_schema(request=DecisionSerializer, responses=RuledPeriodSerializer)
    @action(["post"], detail=True)
    def decide(self, request: Request, pk: str) -> Response:
        """Keeps, corrects or rejects the data, in place of any earlier ruling on the same time.

        A part, and a correction that follows the checks, are of the whole fault's data at this installation.
        """
        given, period = self.valid(DecisionSerializer), self.get_object()
        order = _order(given)
        span = Span.of(given["start"], given.get("end")) if "start" in given else None
        follows = order.decision == CORRECT and order.follow_checks
        whole_fault = bool(follows or order.start or order.end or order.ends_at_check)
        ruling = rulings.decide(self.user, period, order, rulings.Seen(given.get("version"), span), whole_fault)
        warnings = [text] if follows and (text := following.unconfirmed_drift(period, ruling.span)) else []
        return Response(RuledPeriodSerializer(self.get_object(), context={"warnings": warnings}).data)
