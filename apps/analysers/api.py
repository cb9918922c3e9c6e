from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers import mistakes, selectors, services
from apps.analysers.filters import AnalyserFilter, ModelFilter
from apps.analysers.forms import CERTIFICATE, IDENTITY, UPKEEP
from apps.analysers.models import STATUS_BADGES, Analyser, AnalyserModel, Instrument
from apps.core.access import STAFF
from apps.core.rest.base import Resource, changed
from apps.core.rest.fields import CodeField, InstantField, ModelSerializer, ReasonSerializer
from apps.core.way_back import Deletable, Renamable
from apps.metrology.errors import InputError
from apps.sites.models import Site


class AnalyserModelSerializer(ModelSerializer):
    class Meta:
        model = AnalyserModel
        fields = ("id", "standard", *IDENTITY, *CERTIFICATE, *UPKEEP, "characteristics", "tested_ranges")


class AnalyserModels(mixins.ListModelMixin, mixins.RetrieveModelMixin, Deletable):
    """Models. `characteristics` is shaped as in the `uncertainty` calculator, and may be incomplete."""

    queryset = AnalyserModel.objects.all()
    serializer_class = AnalyserModelSerializer
    filterset_class = ModelFilter
    deleter = mistakes.delete_model

    def create(self, request: Request) -> Response:
        return self.answer(services.save_model(self.user, AnalyserModel(**self.valid())), 201)

    def partial_update(self, request: Request, **kwargs: Any) -> Response:
        model = self.get_object()
        return self.answer(services.save_model(self.user, changed(model, self.valid(instance=model), ["standard"])))


class AnalyserSerializer(ModelSerializer):
    site = CodeField(queryset=Site.objects.all(), required=False, allow_null=True)
    installed_at = InstantField(source="installation.installed_at", required=False, allow_null=True)
    unit = serializers.CharField(source="method.unit", read_only=True)
    in_service = serializers.BooleanField(read_only=True)
    instrument = CodeField(read_only=True)
    status = serializers.ChoiceField(list(STATUS_BADGES), read_only=True, allow_null=True)
    status_reasons = serializers.SerializerMethodField()

    class Meta:
        model = Analyser
        fields = (
            *("code", "standard", "site", "installed_at", "model", "serial_number", "range_max", "notes"),
            "without_filter",
            *("unit", "in_service", "instrument", "status", "status_reasons"),
        )

    def get_status_reasons(self, analyser: Analyser) -> list[str]:
        return [reason.text for reason in analyser.status_reasons]

    def to_representation(self, instance: Analyser) -> dict[str, Any]:
        hidden = {"site": None, "installed_at": None, "status": None} if instance.elsewhere else {}
        return super().to_representation(instance) | hidden


class InstallSerializer(serializers.Serializer[Any]):
    site = CodeField(queryset=Site.objects.all())
    installed_at = InstantField()
    replaces = CodeField(queryset=Analyser.objects.all(), required=False)
    note = serializers.CharField(max_length=2000, required=False, allow_blank=True)
    return_to_service = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="For one that is out of service. If left out, it is returned, with a warning.",
    )


class RemoveSerializer(ReasonSerializer):
    removed_at = InstantField()


class ServiceSerializer(ReasonSerializer):
    in_service = serializers.BooleanField()
    at = InstantField()


class Analysers(mixins.ListModelMixin, mixins.RetrieveModelMixin, Renamable, Deletable):
    """Analysers. One without a `site` is a spare, or has moved to a site beyond your limit."""

    queryset = Analyser.objects.select_related("site", "installation", "instrument", "stored_status")
    serializer_class = AnalyserSerializer
    filterset_class = AnalyserFilter
    renamer, deleter = mistakes.rename_analyser, mistakes.delete_analyser
    lookup_field = "code"
    ordering = ("code",)

    def visible(self, rows: Any) -> Any:
        return selectors.analysers_for(self.user).select_related("instrument")

    def create(self, request: Request) -> Response:
        values = self.valid()
        site, installed_at = values.pop("site", None), values.pop("installation", {}).get("installed_at")
        return self.answer(services.save_analyser(self.user, Analyser(**values), site, installed_at), 201)

    def partial_update(self, request: Request, **kwargs: Any) -> Response:
        analyser = self.get_object()
        values = self.valid(instance=analyser)
        if "installation" in values:
            raise InputError("installed_at", "Use the install route to move an analyser.")
        return self.answer(services.save_analyser(self.user, changed(analyser, values, ["code", "standard", "site"])))

    @extend_schema(request=InstallSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def install(self, request: Request, code: str) -> Response:
        """Installs or moves it. The analyser that it `replaces` is removed at the same instant."""
        services.install(self.user, self.get_object(), **self.valid(InstallSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=RemoveSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def remove(self, request: Request, code: str) -> Response:
        """Removes it from its site."""
        services.remove(self.user, self.get_object(), **self.valid(RemoveSerializer))
        return self.answer(self.get_object())

    @extend_schema(request=ServiceSerializer)
    @action(["post"], detail=True, write_roles=STAFF)
    def service(self, request: Request, code: str) -> Response:
        """Takes it out of service, or returns it."""
        analyser, values = self.get_object(), self.valid(ServiceSerializer)
        selectors.require_writable(self.user, analyser)
        change = services.set_in_service if values.pop("in_service") else services.set_out_of_service
        change(self.user, analyser, **values)
        return self.answer(self.get_object())


class InstrumentSerializer(ModelSerializer):
    analysers = CodeField(source="channels", many=True, read_only=True)

    class Meta:
        model = Instrument
        fields = ("code", "model", "serial_number", "analysers")


class Instruments(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """The boxes. A move, an outage, a log entry or upkeep on any of an instrument's analysers counts for them all."""

    queryset = Instrument.objects.prefetch_related("channels")
    serializer_class = InstrumentSerializer
    lookup_field = "code"
    ordering = ("code",)

    def visible(self, rows: Any) -> Any:
        return rows.filter(pk__in=selectors.analysers_for(self.user).values("instrument"))
