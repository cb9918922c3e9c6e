from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.selectors import analysers_for
from apps.core import files
from apps.core.access import STAFF
from apps.core.errors import Conflict
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, DictField, ModelSerializer
from apps.metrology.errors import InputError
from apps.reports import selectors, services
from apps.reports.filters import ApiReportFilter
from apps.reports.kinds import KINDS
from apps.reports.kinds.base import IssueForm, Kind
from apps.reports.models import Report
from apps.reports.outdated import Standings
from apps.sites.models import Site


class ReportSerializer(ModelSerializer):
    analyser = CodeField(read_only=True, allow_null=True)
    site = CodeField(read_only=True, allow_null=True)
    issued_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    subject = serializers.CharField(source="subject_id")
    progress = serializers.IntegerField(help_text="In %.")
    outdated = serializers.SerializerMethodField(help_text="Whether its inputs have changed since it was issued.")
    outdated_reasons = serializers.SerializerMethodField(help_text="What has changed, in plain words.")

    class Meta:
        model = Report
        fields = (
            *("id", "kind", "number", "state", "progress", "error", "sha256", "conclusion", "draft", "subject"),
            *("subject_name", "analyser", "site", "parameters", "remarks", "replaces", "issued_by"),
            *("requested_at", "issued_at", "outdated", "outdated_reasons"),
        )

    @cached_property
    def standings(self) -> Standings:
        """One serializer writes every row of a list, so they share this."""
        return Standings()

    def get_outdated(self, report: Report) -> bool:
        return bool(self.standings.changes(report))

    def get_outdated_reasons(self, report: Report) -> list[str]:
        return [change.text for change in self.standings.changes(report)]


class ParameterField(serializers.CharField):
    """Text, as the kind's form takes it. A tick may be given as true or false."""

    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(str(data) if isinstance(data, bool) else data)


class IssueSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(list(KINDS))
    analyser = serializers.CharField(required=False, max_length=40, help_text="Its code, in place of `subject`.")
    site = serializers.CharField(required=False, max_length=40, help_text="Its code, for a data report.")
    subject = serializers.CharField(required=False, max_length=64, help_text="For suitability, an installation's id.")
    parameters = DictField(child=ParameterField(allow_blank=True), required=False)
    remarks = serializers.CharField(required=False, allow_blank=True, max_length=2000)
    draft = serializers.BooleanField(default=False)


class Reports(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Reports, newest first."""

    queryset = Report.objects.none()
    serializer_class = ReportSerializer
    filterset_class = ApiReportFilter
    ordering = ("-requested_at",)
    write_roles = STAFF

    def get_queryset(self) -> QuerySet[Report]:
        return self.queryset if getattr(self, "swagger_fake_view", False) else selectors.reports_for(self.user)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force or self.action == "pdf")

    def _subject(self, kind: Kind, body: dict[str, Any]) -> Any:
        if kind.model is Site and "subject" not in body:
            if (site := kind.subjects(self.user).filter(code__known_as=body.get("site", "")).first()) is None:
                raise InputError("site", "Give the code of a site that has had a CO or benzene analyser.")
            return site
        if ("subject" in body) == ("analyser" in body):
            raise InputError("analyser", "Give either analyser or subject.")
        name, key = ("subject", body["subject"]) if "subject" in body else ("analyser", None)
        if key is None:
            if (analyser := analysers_for(self.user).filter(code__known_as=body["analyser"]).first()) is None:
                raise InputError(name, "No analyser has this code.")
            key = getattr(kind.of_analyser and kind.of_analyser(analyser), "pk", None)
        if key is None or (subject := selectors.find_subject(self.user, kind, key)) is None:
            raise InputError(name, f"This report cannot be issued for it. {kind.intro}")
        return subject

    @extend_schema(request=IssueSerializer, responses={201: ReportSerializer})
    def create(self, request: Request) -> Response:
        """Has a report made. Read it until its `state` is `ready`, then fetch its `pdf/`."""
        body = self.valid(IssueSerializer)
        kind, parameters = KINDS[body["kind"]], body.get("parameters", {})
        subject = self._subject(kind, body)
        form = kind.form({**parameters, "remarks": body.get("remarks"), "draft": body["draft"]}, subject=subject)
        if unknown := parameters.keys() - (form.fields.keys() - IssueForm.base_fields.keys()):
            raise InputError(f"parameters.{min(unknown)[:50]}", "This kind of report has no such parameter.")
        if not form.is_valid():
            raise ValidationError(
                {f"parameters.{name}": [str(e) for e in errors] for name, errors in form.errors.items()}
            )
        return self.answer(services.request_report(self.user, kind, subject, **form.cleaned_data), 201)

    @extend_schema(
        responses={(200, "application/pdf"): OpenApiTypes.BINARY, 409: OpenApiResponse(description="Not issued.")}
    )
    @action(["get"], detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponseBase:
        """The file, whatever the Accept header."""
        report = self.get_object()
        if report.file is None:
            raise Conflict("state", f"There is no file: the state is {report.state}. {report.error}".strip())
        return files.download(report.file, "application/pdf")

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        """Makes a failed report again, under its number."""
        return self.answer(services.retry(self.user, self.get_object()))
