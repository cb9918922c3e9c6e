from typing import Any

from django.http import Http404
from django.http.response import HttpResponseBase
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.certificates.gases import mistakes, selectors, services
from apps.certificates.gases.filters import CertificateFilter, GasFilter
from apps.certificates.gases.forms import CONTENT, ScanField
from apps.certificates.gases.models import GAS_STATES, Gas, GasCertificate, GasMove
from apps.core import files
from apps.core.access import MANAGERS, STAFF
from apps.core.rest.base import Resource, changed
from apps.core.rest.fields import (
    CodeField,
    DictField,
    IdField,
    InstantField,
    ModelSerializer,
    ReasonSerializer,
)
from apps.core.way_back import Deletable, Renamable
from apps.sites.models import Site


class GasCertificateSerializer(ModelSerializer):
    gas = CodeField(queryset=Gas.objects.all())
    impurities = DictField(required=False)
    supersedes = IdField(
        queryset=GasCertificate.objects.all(),
        pk_field=serializers.IntegerField(min_value=1, max_value=2**31),
        required=False,
        allow_null=True,
    )
    reason = serializers.CharField(max_length=2000, required=False, allow_blank=True, help_text="For a correction.")
    recorded_by = CodeField(slug_field="username", read_only=True, allow_null=True)
    state = serializers.CharField(read_only=True, help_text=", ".join(GasCertificate.State.values))

    class Meta:
        model = GasCertificate
        read_only_fields = ("sha256", "received_at", "ended_at", "end_reason", "assessment")
        fields = (
            *("id", "gas", *CONTENT, "impurities", "supersedes", "reason", "state", "recorded_by"),
            *read_only_fields,
        )


class GasSerializer(ModelSerializer):
    site = CodeField(
        queryset=Site.objects.all(),
        required=False,
        allow_null=True,
        help_text="Null: in the store, or beyond your limit.",
    )
    state = serializers.CharField(read_only=True, help_text=", ".join(GAS_STATES))
    certificate = GasCertificateSerializer(read_only=True, allow_null=True, help_text="That speaks for today.")

    class Meta:
        model = Gas
        fields = ("code", "kind", "standard", "description", "retired", "site", "state", "certificate")

    def to_representation(self, instance: Gas) -> dict[str, Any]:
        return super().to_representation(instance) | ({"site": None} if instance.elsewhere else {})


class GasMoveSerializer(ModelSerializer):
    site = CodeField(queryset=Site.objects.all(), allow_null=True, help_text="Null: to the store.")
    moved_at = InstantField(default=timezone.now)

    class Meta:
        model = GasMove
        fields = ("id", "site", "moved_at", "note")


class GasScanSerializer(serializers.Serializer[Any]):
    file = serializers.FileField()

    def validate_file(self, upload: Any) -> Any:
        return ScanField().clean(upload)


class Gases(mixins.ListModelMixin, mixins.RetrieveModelMixin, Renamable, Deletable):
    """Cylinders, zero-air sources and dilution calibrators."""

    queryset = Gas.objects.select_related("site").prefetch_related("certificates__recorded_by")
    serializer_class = GasSerializer
    filterset_class = GasFilter
    renamer, deleter = mistakes.rename_gas, mistakes.delete_gas
    lookup_field = "code"
    ordering = ("code",)
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.gases_for(self.user).prefetch_related("certificates__recorded_by")

    def create(self, request: Request) -> Response:
        given = self.valid()
        site = given.pop("site", None)
        return self.answer(services.register_gas(self.user, Gas(**given), site), 201)

    def partial_update(self, request: Request, code: str) -> Response:
        """Only `description` and `retired`. Use `moves/` for its site."""
        gas = self.get_object()
        changed(gas, self.valid(instance=gas), fixed=["code", "kind", "standard", "site"])
        return self.answer(services.edit_gas(self.user, gas, gas.description, gas.retired))

    @extend_schema(methods=["GET"], responses=GasMoveSerializer(many=True))
    @extend_schema(methods=["POST"], request=GasMoveSerializer, responses={201: GasMoveSerializer})
    @action(["get", "post"], detail=True, pagination_class=None, filter_backends=[])
    def moves(self, request: Request, code: str) -> Response:
        """Where it has been, newest first; or records a move."""
        gas = self.get_object()
        if request.method == "POST":
            move = services.move_gas(self.user, gas, **self.valid(GasMoveSerializer))
            return Response(GasMoveSerializer(move).data, 201)
        return Response(GasMoveSerializer(selectors.moves_for(self.user, gas), many=True).data)


class GasMoves(Resource):
    queryset = GasMove.objects.all()
    serializer_class = GasMoveSerializer
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.all_moves_for(self.user)

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """The gas is then wherever the latest of its other moves took it."""
        mistakes.withdraw_move(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(status=204)


class GasCertificates(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Never edited: to correct one, post another with `supersedes` and `reason`."""

    queryset = GasCertificate.objects.select_related("gas", "recorded_by")
    serializer_class = GasCertificateSerializer
    filterset_class = CertificateFilter
    write_roles = STAFF

    def visible(self, rows: Any) -> Any:
        return selectors.certificates_for(self.user)

    def create(self, request: Request) -> Response:
        return self.answer(services.add_certificate(self.user, GasCertificate(**self.valid())), 201)

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Flags all that rests on it, and raises an alert."""
        return self.answer(services.withdraw_certificate(self.user, self.get_object(), **self.valid(ReasonSerializer)))

    @extend_schema(request=ReasonSerializer)
    @action(["post"], detail=True, write_roles=MANAGERS)
    def assess(self, request: Request, pk: str) -> Response:
        """Records what its correction or withdrawal means, which clears the alerts."""
        return self.answer(services.assess_change(self.user, self.get_object(), **self.valid(ReasonSerializer)))

    @extend_schema(methods=["GET"], responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @extend_schema(methods=["POST"], request=GasScanSerializer)
    @action(["get", "post"], detail=True, parser_classes=[MultiPartParser])
    def file(self, request: Request, pk: str) -> HttpResponseBase:
        """Downloads its scan, or attaches it."""
        found = self.get_object()
        if request.method == "POST":
            return self.answer(services.attach_scan(self.user, found, self.valid(GasScanSerializer)["file"]))
        if found.file is None:
            raise Http404
        return files.download(found.file)
