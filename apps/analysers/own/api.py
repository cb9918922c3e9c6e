from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.own import files, limit_values, services
from apps.analysers.own.models import MethodVersion, OwnMethod
from apps.core.rest.base import Resource
from apps.core.rest.fields import ModelSerializer, ReasonSerializer
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values

OBJECT = OpenApiTypes.OBJECT


class OwnMethodSerializer(ModelSerializer):
    name = serializers.CharField(source="__str__", read_only=True)
    missing = serializers.DictField(read_only=True, help_text="The limits still to be set, by kind of check.")

    class Meta:
        model = OwnMethod
        fields = ("code", "name", "version", "draft", "missing", "definition")


class MethodVersionSerializer(ModelSerializer):
    made_by = serializers.CharField(source="made_by.username", read_only=True, allow_null=True)

    class Meta:
        model = MethodVersion
        fields = ("number", "made_at", "made_by", "reason", "definition")


class MethodChangeSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000, default="", allow_blank=True)
    version = serializers.IntegerField(default=None, help_text="The one that you read. If it is outdated: 409.")


class RemoveCheckSerializer(MethodChangeSerializer):
    kind = serializers.CharField(max_length=40)


class ImportQuery(serializers.Serializer[Any]):
    replace = serializers.BooleanField(default=False)
    without_limit_values = serializers.BooleanField(default=False)
    reason = serializers.CharField(max_length=2000, default="")


class ExportQuery(serializers.Serializer[Any]):
    version = serializers.IntegerField(required=False, min_value=1, max_value=10**6)


class OwnMethods(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """The network's own methods. Each change makes a new version; once in use, it needs a `reason`."""

    queryset = OwnMethod.objects.all()
    serializer_class = OwnMethodSerializer
    lookup_field = "code"
    ordering = ("code",)

    def body(self, *without: str) -> Values:
        if not isinstance(self.request.data, dict):
            raise InputError("", "Give a JSON object.")
        return {name: value for name, value in self.request.data.items() if name not in without}

    @extend_schema(request=OBJECT, responses={201: OwnMethodSerializer})
    def create(self, request: Request) -> Response:
        """A draft copy of `copy_of`, with `code`, `name`, `reference`, `pollutant`, units, range and factors."""
        return self.answer(services.copy(self.user, str(self.body().get("copy_of")), self.body("copy_of")), 201)

    @extend_schema(request=OBJECT)
    def partial_update(self, request: Request, code: str) -> Response:
        """Changes fields of the definition other than its checks."""
        head, change = self.body("reason", "version"), self.valid(MethodChangeSerializer)
        return self.answer(services.change_head(self.user, self.get_object(), head, **change))

    @extend_schema(request=OBJECT)
    @action(["post"], detail=True)
    def checks(self, request: Request, code: str) -> Response:
        """Adds a check, or replaces the one of its `kind`. It is shaped as in the definition."""
        check, change = self.body("reason", "version"), self.valid(MethodChangeSerializer)
        return self.answer(services.save_check(self.user, self.get_object(), check, **change))

    @extend_schema(request=RemoveCheckSerializer)
    @action(["post"], detail=True, url_path="remove-check")
    def remove_check(self, request: Request, code: str) -> Response:
        """Only one that has no records. Any other can be saved with `retired`."""
        return self.answer(services.remove_check(self.user, self.get_object(), **self.valid(RemoveCheckSerializer)))

    @extend_schema(request=MethodChangeSerializer)
    @action(["post"], detail=True)
    def release(self, request: Request, code: str) -> Response:
        """Puts a draft into use. The `reason` says what its figures were checked against."""
        return self.answer(services.release(self.user, self.get_object(), **self.valid(MethodChangeSerializer)))

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True)
    def remove(self, request: Request, code: str) -> Response:
        """Deletes a method that nothing uses."""
        services.delete(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(status=204)

    @extend_schema(request=OBJECT, responses={201: OBJECT})
    @action(["post"], detail=True, url_path="limit-values")
    def limit_values(self, request: Request, code: str) -> Response:
        """Adds a limit value for its pollutant to a set of objectives. It is shaped as in the file."""
        return Response(limit_values.as_data(limit_values.add(self.user, self.get_object(), self.body())), 201)

    @extend_schema(responses=OBJECT)
    @action(["get"], detail=True)
    def versions(self, request: Request, code: str) -> Response:
        """Every version, the newest first."""
        rows = self.get_object().versions.select_related("made_by")
        return Response({"results": MethodVersionSerializer(rows, many=True).data, "next": None})

    @extend_schema(parameters=[ExportQuery], responses=OBJECT)
    @action(["get"], detail=True)
    def export(self, request: Request, code: str) -> HttpResponse:
        """The method as a file."""
        own = self.get_object()
        number = self.query(ExportQuery).get("version", own.version)
        return files.download(own, get_object_or_404(own.versions, number=number).number)

    @extend_schema(parameters=[ImportQuery], request=OBJECT, responses={201: OwnMethodSerializer})
    @action(["post"], detail=False, url_path="import")
    def take_in(self, request: Request) -> Response:
        """The body is the file. With `replace`, it becomes the next version of the method with its code."""
        given = self.query(ImportQuery)
        content = request.stream.read(files.MAX_KB * 1024 + 1) if request.stream else b""
        own = files.take_in(self.user, content, given["replace"], not given["without_limit_values"], given["reason"])
        return self.answer(own, 201)
