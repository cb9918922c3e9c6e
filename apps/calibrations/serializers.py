from functools import cached_property
from typing import Any
from uuid import UUID

from rest_framework import serializers

from apps.analysers.models import Analyser
from apps.calibrations.models import (
    MAX_DURATION_MIN,
    Adjustment,
    Attachment,
    Check,
    Evaluation,
    LogEntry,
    NonConformity,
)
from apps.certificates.gases.models import Gas
from apps.certificates.gases.selectors import by_id
from apps.core.fields import AttachmentsField
from apps.core.rest.fields import CodeField, DictField, IdField, InstantField, ModelSerializer, NumberField
from apps.sites.models import Site

_REVIEW = ("review", "reviewed_by", "reviewed_at", "review_note", "approved_by_rule")
_RECORD = ("performed_at", "received_at", "recorded_by", "state", "supersedes", "reason", "withdrawal_reason", *_REVIEW)


class _TextUUID(serializers.UUIDField):
    """DRF's own takes any integer, and two stations that count from 1 would then claim the same ids."""

    def to_internal_value(self, data: Any) -> UUID:
        if isinstance(data, int):
            self.fail("invalid")
        return super().to_internal_value(data)


class RecordInput(serializers.Serializer[Any]):
    id = _TextUUID(help_text="Chosen by the client, so that sending it again stores nothing twice.")
    performed_at = InstantField()
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True, help_text="For a correction.")


class CheckInput(RecordInput):
    analyser = CodeField(queryset=Analyser.objects.all())
    kind = serializers.CharField(max_length=40)
    data = DictField(help_text="Its fields depend on the kind; `GET methods/` lists them.")  # type: ignore[assignment]
    note = serializers.CharField(max_length=5000, required=False, allow_blank=True, allow_null=True)
    performed_by = serializers.CharField(max_length=200, required=False, allow_blank=True, allow_null=True)
    duration_min = serializers.IntegerField(
        min_value=0,
        max_value=MAX_DURATION_MIN,
        required=False,
        allow_null=True,
        help_text="Minutes from `performed_at` whose readings are left out. By default, what is usual for the kind.",
    )
    gas = CodeField(queryset=Gas.objects.all(), required=False, allow_null=True, help_text="Span or calibration gas.")
    zero_gas = CodeField(queryset=Gas.objects.all(), required=False, allow_null=True)
    calibrator = CodeField(queryset=Gas.objects.all(), required=False, allow_null=True)
    supersedes = IdField(
        queryset=Check.objects.all(), pk_field=serializers.UUIDField(), required=False, allow_null=True
    )


class RecordSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)


class CheckSerializer(RecordSerializer):
    unit = serializers.CharField(source="analyser.method.unit", help_text="Of the concentrations in the results.")
    results = serializers.JSONField(source="evaluation.results")
    gas = CodeField(read_only=True, allow_null=True)
    zero_gas = CodeField(read_only=True, allow_null=True)
    calibrator = CodeField(read_only=True, allow_null=True)
    certificates = serializers.SerializerMethodField(help_text="By role, the id of the certificate for its day.")
    warnings = serializers.ListField(child=serializers.CharField())
    findings = serializers.JSONField(source="evaluation.findings")
    action = serializers.CharField(source="evaluation.action", allow_blank=True)
    compared_with = serializers.JSONField(source="evaluation.context")
    follow_up = serializers.SerializerMethodField(help_text="For a check that passed: the faults that are still open.")
    shows_nothing = serializers.BooleanField(help_text="Its figures pass, but it does not count. `warnings` say why.")

    class Meta:
        model = Check
        fields = (
            *("id", "analyser", "site", "kind", "data", "note", "performed_by", "duration_min", *_RECORD),
            *("unit", "verdict", "results", "warnings", "findings", "action", "compared_with", "follow_up"),
            "shows_nothing",
            *("gas", "zero_gas", "calibrator", "certificates", "gas_flags"),
        )

    @cached_property
    def _gases(self) -> dict[int, Gas]:
        """Those of a whole list, read once."""
        many = self.parent.instance if self.parent else [self.instance]
        return by_id(pk for one in many or () if one for pk in one.gas_ids.values())

    def get_follow_up(self, check: Check) -> str:
        return " ".join(reason.text for reason in check.open_faults)

    def get_certificates(self, check: Check) -> dict[str, int | None]:
        found = {role: self._gases[pk].certificate_on(check.day) for role, pk in check.gas_ids.items()}
        return {role: one.pk if one else None for role, one in found.items()}


class EvaluationSerializer(ModelSerializer):
    compared_with = serializers.JSONField(source="context")

    class Meta:
        model = Evaluation
        fields = (
            *("id", "made_at", "cause", "formula_version", "limits", "compared_with"),
            *("verdict", "results", "warnings", "findings", "action"),
        )


class LogEntryInput(RecordInput):
    analyser = CodeField(queryset=Analyser.objects.all(), required=False, allow_null=True)
    site = CodeField(queryset=Site.objects.all(), required=False, allow_null=True)
    kind = serializers.ChoiceField(LogEntry.Kind.choices)
    text = serializers.CharField(max_length=10_000)
    supersedes = IdField(
        queryset=LogEntry.objects.all(), pk_field=serializers.UUIDField(), required=False, allow_null=True
    )


class LogEntrySerializer(RecordSerializer):
    class Meta:
        model = LogEntry
        fields = ("id", "analyser", "site", "kind", "text", *_RECORD)


class UploadSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()

    def validate_file(self, upload: Any) -> Any:
        return AttachmentsField().clean([upload])[0]


class AttachmentSerializer(ModelSerializer):
    name = serializers.CharField(source="file.name")
    size = serializers.IntegerField(source="file.size")

    class Meta:
        model = Attachment
        fields = ("id", "name", "size", "sha256", "added_at")


class DataDecisionSerializer(serializers.Serializer[Any]):
    """The data in doubt (9.6.4) of the stay in which the check failed. The decision is empty until one is made."""

    id = serializers.IntegerField()
    start = InstantField()
    end = InstantField(allow_null=True)
    void = serializers.BooleanField()
    decision = serializers.CharField()
    reason = serializers.CharField()
    decided_by = serializers.CharField(source="decided_by.username", allow_null=True)
    decided_at = InstantField(allow_null=True)
    zero_offset = NumberField(help_text="In the method's unit.")
    span_error_percent = NumberField()
    gradual = serializers.BooleanField()


class NonConformitySerializer(ModelSerializer):
    suspect_period = DataDecisionSerializer(read_only=True, allow_null=True)
    analyser = CodeField(read_only=True)
    site = CodeField(read_only=True, allow_null=True)
    check = serializers.UUIDField(source="record_id")
    decision = serializers.CharField(allow_blank=True, help_text="Why a manager closed it without a remedy.")

    class Meta:
        model = NonConformity
        fields = (
            *("id", "analyser", "site", "check", "opened_at", "state"),
            *("remedy_kind", "remedy", "closed_at", "decision", "suspect_period", "fault"),
        )


class AdjustmentSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)

    class Meta:
        model = Adjustment
        fields = (
            *("id", "standard", "analyser", "kind", "criterion", "limit", "days", "months", "reason"),
            *("is_deviation", "rests_on_stability", "set_at", "ended_at"),
        )


class AdjustmentInput(serializers.Serializer[Any]):
    standard = serializers.CharField(max_length=40, required=False, help_text="For every analyser of this method.")
    analyser = CodeField(queryset=Analyser.objects.all(), required=False)
    kind = serializers.CharField(max_length=40)
    days = serializers.IntegerField(min_value=0, max_value=3660, default=0)
    months = serializers.IntegerField(min_value=0, max_value=120, default=0)
    limits = DictField(child=NumberField(), default=dict)
    reason = serializers.CharField(max_length=2000, allow_blank=True, default="")
