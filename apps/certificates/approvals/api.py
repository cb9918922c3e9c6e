from dataclasses import asdict
from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.certificates.approvals import mistakes, services
from apps.certificates.approvals.assessment import Assessment
from apps.certificates.approvals.forms import DESCRIPTION, GENERAL, TERMS, ResultForm
from apps.certificates.approvals.models import Campaign, Decision, DesignChange, TypeTest
from apps.core import files
from apps.core.access import MANAGERS, PEOPLE, STAFF
from apps.core.filters import by_code
from apps.core.rest.base import Resource, changed
from apps.core.rest.fields import CodeField, DictField, IdField, ListField, ModelSerializer, ReasonSerializer
from apps.core.way_back import Deletable
from apps.metrology.errors import InputError
from apps.metrology.type_approval import conditions


class SerialsField(ListField):
    child = serializers.CharField(max_length=100)

    def get_attribute(self, instance: Campaign) -> list[str]:
        return [one.serial_number for one in instance.specimens.all()]


class DecisionSerializer(ModelSerializer):
    by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = Decision
        fields = ("state", "at", "by", "reason", "figures")


class CampaignSerializer(ModelSerializer):
    analysers = SerialsField(max_length=services.MAX_ANALYSERS, help_text="Serial numbers.")
    standard = serializers.CharField(source="model.standard", read_only=True)
    unit = serializers.CharField(source="method.unit", read_only=True)
    follow_model_range = serializers.BooleanField(
        write_only=True, required=False, help_text="Takes over the model's range, and judges the results for it."
    )

    class Meta:
        model = Campaign
        fields = (
            *("id", *TERMS, "analysers", "standard", "unit", "range_max", "follow_model_range", "state"),
            *(*GENERAL, *DESCRIPTION),
        )


class ApprovalSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True, help_text="Needed with deviations.")


class SerialCorrectionSerializer(ReasonSerializer):
    analyser = serializers.CharField(max_length=100, help_text="The serial number as it was entered.")
    serial_number = serializers.CharField(max_length=100, allow_null=True, help_text="Null takes the analyser out.")


class Campaigns(mixins.ListModelMixin, mixins.RetrieveModelMixin, Deletable):
    """Type-approval campaigns."""

    queryset = Campaign.objects.select_related("model").prefetch_related("specimens")
    serializer_class = CampaignSerializer
    filterset_fields = ("code", "model", "state")
    read_roles = PEOPLE
    deleter = mistakes.delete_campaign

    def create(self, request: Request) -> Response:
        values = self.valid()
        serials = values.pop("analysers")
        values.pop("follow_model_range", None)  # A new campaign always does.
        return self.answer(services.save_campaign(self.user, Campaign(**values), serials), 201)

    def partial_update(self, request: Request, pk: str) -> Response:
        campaign = self.get_object()
        values = self.valid(instance=campaign)
        serials = values.pop("analysers", [str(one) for one in campaign.specimens.all()])
        follow_model_range = values.pop("follow_model_range", False)
        services.save_campaign(self.user, changed(campaign, values, ["model"]), serials, follow_model_range)
        return self.answer(self.get_object())

    @extend_schema(request=SerialCorrectionSerializer)
    @action(["post"], detail=True, url_path="correct-serial")
    def correct_serial(self, request: Request, pk: str) -> Response:
        """Corrects a serial number, or takes out an analyser that has no results. An approval is suspended."""
        mistakes.correct_serial(self.user, self.get_object(), **self.valid(SerialCorrectionSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def suspend(self, request: Request, pk: str) -> Response:
        """Takes an approval back."""
        mistakes.suspend_approval(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def procedures(self, request: Request, pk: str) -> Response:
        """By test, the fields of its `data` and `conditions`. `{c}` stands for the campaign's unit."""
        campaign = self.get_object()
        return Response(
            {
                one.key: {
                    **{name: getattr(one, name) for name in ("label", "clause", "method", "paired")},
                    "data": [asdict(field) for field in one.fields],
                    "conditions": [asdict(field) for field in conditions.fields(campaign.programme, one)],
                }
                for one in campaign.terms.procedures
            }
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def assessment(self, request: Request, pk: str) -> Response:
        """For each analyser Table 1, requirements a) to d) and both budgets; the deviations; the decisions so far."""
        campaign = self.get_object()
        decisions = DecisionSerializer(campaign.decisions.select_related("by"), many=True).data
        return Response(Assessment(campaign).as_data() | {"state": campaign.state, "decisions": decisions})

    @extend_schema(request=ApprovalSerializer)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        """409 unless every analyser meets every requirement."""
        return self.answer(services.approve(self.user, self.get_object(), self.valid(ApprovalSerializer)["reason"]))


class SourceFileSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    sha256 = serializers.CharField()


class TypeTestSerializer(ModelSerializer):
    source_files = SourceFileSerializer(many=True)
    campaign = CodeField(read_only=True)
    analyser = serializers.CharField(source="specimen")
    partner = serializers.CharField(allow_null=True)
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = TypeTest
        fields = (
            *("id", "campaign", "test", "analyser", "partner", "performed_on", "received_at", "recorded_by"),
            *("state", "reason", "supersedes", "verdict", "evaluation", "data", "conditions"),
            *("source_files", "understood"),
        )


class TypeTestEntrySerializer(serializers.Serializer[Any]):
    campaign = CodeField(queryset=Campaign.objects.select_related("model"))
    test = serializers.CharField(max_length=40)
    analyser = serializers.CharField(max_length=100, help_text="Its serial number.")
    partner = serializers.CharField(max_length=100, required=False, help_text="For `reproducibility`.")
    performed_on = serializers.DateField()
    data = DictField()  # type: ignore[assignment]
    conditions = DictField()
    supersedes = IdField(queryset=TypeTest.objects.all(), required=False)
    reason = serializers.CharField(max_length=2000, required=False)


class TypeTestImportSerializer(serializers.Serializer[Any]):
    """With the other fields of the test's form, such as `analyser`, `file`, `column` and `conditions.equipment`."""

    campaign = CodeField(queryset=Campaign.objects.select_related("model"))
    test = serializers.CharField(max_length=40)
    supersedes = IdField(queryset=TypeTest.objects.all(), required=False)


class SourceFileQuery(serializers.Serializer[Any]):
    index = serializers.IntegerField(min_value=0, default=0, help_text="In `source_files`.")


class TypeTests(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """The results of type tests. A campaign's `procedures/` describes `data` and `conditions`."""

    queryset = TypeTest.objects.select_related("campaign", "specimen", "partner", "recorded_by", "file", "second_file")
    serializer_class = TypeTestSerializer
    filterset_class = by_code(TypeTest, "test", "state", "verdict", campaign="campaign")
    large_bodies = True
    read_roles = PEOPLE
    write_roles = STAFF

    @extend_schema(request=TypeTestEntrySerializer, responses={201: TypeTestSerializer})
    def create(self, request: Request) -> Response:
        values = self.valid(TypeTestEntrySerializer)
        return self.answer(services.record_test(self.user, values.pop("campaign"), services.Entry(**values)), 201)

    @extend_schema(request=TypeTestImportSerializer, responses={201: TypeTestSerializer})
    @action(["post"], detail=False, url_path="import", parser_classes=[MultiPartParser])
    def from_files(self, request: Request) -> Response:
        """A result whose readings are in files, which are kept with it."""
        given = self.valid(TypeTestImportSerializer)
        campaign, earlier = given["campaign"], given.get("supersedes")
        procedure = campaign.programme.procedure(given["test"])
        services.check_supersedes(campaign, procedure.key, earlier)
        form = ResultForm(campaign, procedure, earlier, data=request.POST, files=request.FILES)
        form.can_ask = False
        if not form.is_valid():
            raise InputError.of({name: str(messages[0]) for name, messages in form.errors.items()})
        return self.answer(services.record_test(self.user, campaign, form.entry()), 201)

    @extend_schema(parameters=[SourceFileQuery], responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """A file that its readings came from."""
        stored, index = self.get_object().source_files, self.query(SourceFileQuery)["index"]
        if index >= len(stored):
            raise Http404
        return files.download(stored[index])

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=MANAGERS)
    def withdraw(self, request: Request, pk: str) -> Response:
        return self.answer(services.withdraw_test(self.user, self.get_object(), self.valid(ReasonSerializer)["reason"]))


class DesignChangeSerializer(ModelSerializer):
    retests = ListField(child=serializers.CharField(max_length=40), max_length=20, required=False)

    class Meta:
        model = DesignChange
        fields = (
            "id",
            "model",
            "type",
            "changed_on",
            "description",
            "assessment",
            "retests",
            "received_at",
            "withdrawn",
        )


class DesignChanges(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Changes to a model's design (8.3). Type 2 voids earlier results of the tests in `retests`, by default all."""

    queryset = DesignChange.objects.all()
    serializer_class = DesignChangeSerializer
    filterset_fields = ("model", "type")
    read_roles = PEOPLE

    def create(self, request: Request) -> Response:
        return self.answer(services.record_change(self.user, DesignChange(**self.valid())), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        return self.answer(
            services.withdraw_change(self.user, self.get_object(), self.valid(ReasonSerializer)["reason"])
        )
