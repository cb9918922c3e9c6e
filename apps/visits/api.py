"""The route by which a tablet's queue registers, changes and moves gases."""

import hashlib
import json
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.certificates.gases.api import GasScanSerializer
from apps.certificates.gases.forms import CONTENT
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core.access import STAFF
from apps.core.fields import validate_code
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, DictField, InstantField, ModelSerializer
from apps.metrology.errors import InputError
from apps.sites.models import Site
from apps.visits import services
from apps.visits.models import GasReceipt

_COMMON = {"id", "action", "performed_at", "gas"}
# For each action, the fields that it needs and those that it may have besides.
_FIELDS: dict[str, tuple[set[str], set[str]]] = {
    "register": ({"kind"}, {"standard", "site", "description", "certificate", "replaces", "replaced_is_empty"}),
    "certify": ({"certificate"}, set()),
    "change": (set(), {"description", "retired"}),
    "move": ({"site"}, {"note"}),
    "exchange": ({"site", "replaces"}, {"replaced_is_empty"}),
}


class EnteredCertificateSerializer(ModelSerializer):
    impurities = DictField(required=False)

    class Meta:
        model = GasCertificate
        fields = (*CONTENT, "impurities")


class GasEntrySerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField(help_text="Chosen by the client.")
    action = serializers.CharField(help_text=", ".join(_FIELDS))
    performed_at = InstantField()
    gas = serializers.CharField(max_length=40, validators=[validate_code], help_text="Its code.")
    kind = serializers.CharField(required=False, help_text=", ".join(Gas.Kind.values))
    standard = serializers.CharField(max_length=40, required=False, allow_blank=True)
    site = CodeField(queryset=Site.objects.all(), required=False, allow_null=True, help_text="Null: the store.")
    description = serializers.CharField(max_length=200, required=False, allow_blank=True)
    retired = serializers.BooleanField(required=False)
    note = serializers.CharField(max_length=500, required=False, allow_blank=True)
    certificate = EnteredCertificateSerializer(required=False)
    replaces = CodeField(queryset=Gas.objects.all(), required=False, help_text="The gas whose place it takes.")
    replaced_is_empty = serializers.BooleanField(required=False, help_text="True retires it; false stores it.")

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        for name, known in (("action", list(_FIELDS)), ("kind", Gas.Kind.values)):
            if name in given and given[name] not in known:
                raise InputError(name, _("Use one of: %s.") % ", ".join(known))
        needed, optional = _FIELDS[given["action"]]
        if missing := needed - given.keys():
            raise InputError(min(missing), _("This field is required."))
        if unused := given.keys() - _COMMON - needed - optional:
            raise InputError(min(unused), _("This action does not take this field."))
        return given


class GasReceiptSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    gas = serializers.CharField(source="gas.code")
    certificate = serializers.IntegerField(source="certificate_id", allow_null=True)
    page = serializers.CharField(source="gas.get_absolute_url", help_text="The path of the gas's page.")


class CertificatePhotoSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    size = serializers.IntegerField()
    sha256 = serializers.CharField()


def _entry(given: dict[str, Any]) -> services.GasEntry:
    if given["action"] == "register":
        given["gas"] = Gas(code=given["gas"], kind=given.pop("kind"), standard=given.pop("standard", ""))
    else:
        try:
            given["gas"] = CodeField(queryset=Gas.objects.all()).run_validation(given["gas"])
        except serializers.ValidationError as error:
            raise serializers.ValidationError({"gas": error.detail}) from None
    if "certificate" in given:
        given["certificate"] = GasCertificate(**given["certificate"])
    return services.GasEntry(**given)


class GasEntries(Resource):
    """What was done to a gas on site, under an id that the client chooses."""

    queryset = GasReceipt.objects.all()
    serializer_class = GasReceiptSerializer
    write_roles = STAFF

    def get_queryset(self) -> Any:
        return GasReceipt.objects.filter(sent_by=self.user.pk)

    @extend_schema(request=GasEntrySerializer, responses={200: GasReceiptSerializer, 201: GasReceiptSerializer})
    def create(self, request: Request) -> Response:
        """Stores all of it or nothing. The same again gives 200, and the same `id` with other content 409."""
        given = self.valid(GasEntrySerializer)
        digest = hashlib.sha256(json.dumps(request.data, sort_keys=True, default=str).encode()).hexdigest()
        if receipt := services.earlier_receipt(self.user, given["id"], digest):
            return self.answer(receipt)
        return self.answer(services.carry_out(self.user, _entry(given), digest), 201)

    @extend_schema(request=GasScanSerializer, responses=CertificatePhotoSerializer(many=True))
    @action(["post"], detail=True, parser_classes=[MultiPartParser], pagination_class=None, filter_backends=[])
    def attachments(self, request: Request, pk: str) -> Response:
        """Attaches the scan of its certificate. The same file is attached only once."""
        certificate = services.attach_photo(self.user, self.get_object(), self.valid(GasScanSerializer)["file"])
        return Response([CertificatePhotoSerializer(certificate.file).data])
