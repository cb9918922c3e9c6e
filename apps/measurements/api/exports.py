from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from apps.measurements.api.aggregates import AggregatesQuery, SeriesRoute
from apps.measurements.exports import download

_TYPES = ("text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")


class ExportQuery(AggregatesQuery):
    type = serializers.ChoiceField(["csv", "xlsx"], default="csv")


class Export(SeriesRoute):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(parameters=[ExportQuery], responses={(200, name): OpenApiTypes.BINARY for name in _TYPES})
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """Averages as a file, with EEA validity and verification codes."""
        query = self.query(ExportQuery)
        series = self.series(code, query.get("standard"))
        return download(series, code, query["period"], query["from"], query["to"], query["type"])
