from dataclasses import asdict
from typing import Any

from django.db.models import Q
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, PolymorphicProxySerializer, extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.methods import all_methods, get_method
from apps.analysers.selectors import analysers_for
from apps.calibrations import selectors, serializers
from apps.calibrations.filters import CheckFilter, LogFilter, NonConformityFilter
from apps.calibrations.models import GAS_ROLES, Adjustment, Attachment, Check, LogEntry, NonConformity
from apps.calibrations.requirements import adjustments_for
from apps.calibrations.review.services import send_back
from apps.calibrations.services import adjustments, checks, logbook, nonconformities, records, refusals
from apps.core.access import MANAGERS, RECORDERS, STAFF
from apps.core.rest.base import Resource, Route
from apps.core.rest.fields import ReasonSerializer
from apps.metrology.errors import InputError
from apps.metrology.intervals import Interval
from apps.metrology.numbers import plain

MAX_CHECKS = 10_000
EXAMPLE = OpenApiExample(
    "A zero and span check",
    {
        "id": "0b6f3c1e-5d0a-4a57-9c55-0d5f7f6f1a01",
        "analyser": "SQ-CO",
        "kind": "zero_span",
        "performed_at": "2026-01-06T02:00:00Z",
        "data": {"zero": 0.1, "span": 65.0},
    },
    description="Give each check a new UUID, and your own analyser's code.",
    request_only=True,
)


class Records(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    write_roles = RECORDERS
    ordering = ("-performed_at", "id")

    def visible(self, rows: Any) -> Any:
        return selectors.visible(self.user, rows)

    @extend_schema(request=serializers.UploadSerializer, responses=serializers.AttachmentSerializer(many=True))
    @action(["get", "post"], detail=True, parser_classes=[MultiPartParser], pagination_class=None, filter_backends=[])
    def attachments(self, request: Request, pk: str) -> Response:
        """Lists its files, or attaches one. The same file is attached only once."""
        record = self.get_object()
        if request.method == "POST":
            records.attach(self.user, record, [self.valid(serializers.UploadSerializer)["file"]])
        return Response(serializers.AttachmentSerializer(record.attachments.select_related("file"), many=True).data)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, url_path="return", url_name="return", write_roles=MANAGERS)
    def send_back(self, request: Request, pk: str) -> Response:
        """Returns it to its author. It still counts until it is corrected or withdrawn."""
        send_back(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())


def _one_or_many(name: str, serializer: Any) -> PolymorphicProxySerializer:
    return PolymorphicProxySerializer(name, [serializer(), serializer(many=True)], None, many=False)


class Checks(Records):
    """Checks, each with the verdict of its newest evaluation."""

    queryset = Check.objects.select_related("analyser__stored_status", "site", "evaluation", "recorded_by", *GAS_ROLES)
    serializer_class = serializers.CheckSerializer
    filterset_class = CheckFilter
    large_bodies = True

    @extend_schema(
        request=_one_or_many("CheckInputs", serializers.CheckInput),
        responses=dict.fromkeys((200, 201), _one_or_many("Checks", serializers.CheckSerializer)),
        examples=[EXAMPLE],
    )
    def create(self, request: Request) -> Response:
        """One check or a list, stored all or nothing. 201 when any is new; 409 for a known id with other content."""
        many = isinstance(request.data, list)
        if many and not 0 < len(request.data) <= MAX_CHECKS:
            raise InputError("", f"A list takes from 1 to {MAX_CHECKS} checks.")
        items = self.valid_list(serializers.CheckInput) if many else [self.valid(serializers.CheckInput)]
        entries = [
            checks.Entry(**{k: v for k, v in item.items() if v is not None}, path=f"[{index}]" if many else "")
            for index, item in enumerate(items)
        ]
        try:
            stored = checks.record_checks(self.user, entries)
        except InputError as error:
            refusals.announce(self.user, entries, error)
            raise
        body = self.get_serializer([check for check, _new in stored], many=True).data
        return Response(body if many else body[0], 201 if any(new for _check, new in stored) else 200)

    @extend_schema(responses=serializers.EvaluationSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=[])
    def evaluations(self, request: Request, pk: str) -> Response:
        """Every evaluation that it has had, oldest first."""
        return Response(serializers.EvaluationSerializer(self.get_object().evaluations.all(), many=True).data)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def withdraw(self, request: Request, pk: str) -> Response:
        """It stays on file but no longer counts."""
        checks.withdraw_checks(self.user, [self.get_object()], **self.valid(ReasonSerializer))
        return self.answer(self.get_object())


class Log(Records):
    """The log book. An entry names an analyser or, for the site and its sampling system, a site."""

    queryset = LogEntry.objects.select_related("analyser", "site", "recorded_by")
    serializer_class = serializers.LogEntrySerializer
    filterset_class = LogFilter

    @extend_schema(request=serializers.LogEntryInput, responses=dict.fromkeys((200, 201), serializer_class))
    def create(self, request: Request) -> Response:
        entry, new = logbook.add_entry(self.user, LogEntry(**self.valid(serializers.LogEntryInput)))
        return self.answer(entry, 201 if new else 200)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def withdraw(self, request: Request, pk: str) -> Response:
        """It stays on file but no longer counts."""
        logbook.withdraw_entry(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return self.answer(self.get_object())


class Attachments(Resource):
    queryset = Attachment.objects.all()
    serializer_class = serializers.AttachmentSerializer
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.attachments_for(self.user)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Takes a file off its check or log entry."""
        records.withdraw_attachment(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(status=204)


class NonConformities(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    queryset = NonConformity.objects.select_related("analyser", "site", "closure").prefetch_related(
        "suspect_periods__ruling__decided_by"
    )
    serializer_class = serializers.NonConformitySerializer
    filterset_class = NonConformityFilter
    ordering = ("-pk",)

    def visible(self, rows: Any) -> Any:
        return selectors.visible(self.user, rows)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def close(self, request: Request, pk: str) -> Response:
        """A manager's reasoned decision that no remedy is needed."""
        return self.answer(
            nonconformities.close_by_decision(self.user, self.get_object(), **self.valid(ReasonSerializer))
        )


class Adjustments(mixins.ListModelMixin, Resource):
    """The network's own limits and intervals, past and present."""

    queryset = Adjustment.objects.select_related("analyser")
    serializer_class = serializers.AdjustmentSerializer

    def visible(self, rows: Any) -> Any:
        return rows.filter(Q(analyser=None) | Q(analyser__in=analysers_for(self.user).values("pk")))

    @extend_schema(request=serializers.AdjustmentInput, responses={201: OpenApiTypes.OBJECT})
    def create(self, request: Request) -> Response:
        """Replaces all adjustments of one kind of check, and answers with those now in force."""
        given = self.valid(serializers.AdjustmentInput)
        analyser = given.get("analyser")
        standard = analyser.standard if analyser else get_method(given.get("standard", "")).code
        interval = Interval(given["days"], given["months"]) if given["days"] or given["months"] else None
        wanted = adjustments.Wanted(interval, given["limits"], given["reason"])
        adjustments.adjust(self.user, standard, analyser, given["kind"], wanted)
        in_force = adjustments_for(standard, analyser).filter(kind=given["kind"])
        return Response({"results": self.get_serializer(in_force, many=True).data, "next": None}, 201)


class Methods(Route):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request) -> Response:
        """Each method's checks with their `data` fields, intervals and criteria. `{c}` stands for its unit."""
        return Response({"results": [plain(asdict(method)) for method in all_methods().values()], "next": None})
