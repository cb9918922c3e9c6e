"""What a station sends and asks."""

from datetime import datetime, timedelta
from math import isnan
from typing import Any

import numpy as np
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404
from apps.calibrations.selectors import visible
from apps.core.access import RECORDERS
from apps.core.rest.base import Route
from apps.core.rest.fields import InstantField, ListField, NumberField, parse_instant, warn_if_unclear
from apps.core.times import CLOCK_SLACK, EARLIEST, check_past
from apps.measurements import selectors
from apps.measurements.batch_parts import synced_to
from apps.measurements.clock import instant
from apps.measurements.services.batches import Delivery
from apps.measurements.services.intake import take_in
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Field
from apps.metrology.numbers import LARGEST, parse_number
from apps.metrology.series import flags
from apps.metrology.series.readings import Readings

MAX_READINGS = 100_000
PAGE = 10_000
CODES = {
    None: flags.USABLE,
    "ok": flags.USABLE,
    "invalid": flags.SOURCE_INVALID,
    "maintenance": flags.SOURCE_MAINTENANCE,
}


class ReadingInput(serializers.Serializer[Any]):
    """Describes a reading for the schema. `_columns` reads them, since a serializer would take seconds."""

    end = InstantField()
    value = NumberField(allow_null=True)
    status = serializers.ChoiceField(["ok", "invalid", "maintenance"], required=False)


class DeliveryHead(serializers.Serializer[Any]):
    interval_s = serializers.IntegerField(min_value=1, max_value=3600)
    unit = serializers.CharField(max_length=20)
    adjusted = serializers.BooleanField(default=False, help_text="True: already scaled, so no calibration is applied.")


EXAMPLE = OpenApiExample(
    "One raw minute",
    {"interval_s": 60, "unit": "ppm", "adjusted": False, "readings": [{"end": "2026-01-06T10:01:00Z", "value": 0.42}]},
    request_only=True,
)


class DeliveryInput(DeliveryHead):
    readings = ListField(child=ReadingInput(), min_length=1, max_length=MAX_READINGS)


class ConflictSerializer(serializers.Serializer[Any]):
    end = InstantField()
    value = serializers.FloatField(allow_null=True)
    stored_value = serializers.FloatField(allow_null=True)
    stored_unit = serializers.CharField()
    stored_interval_s = serializers.IntegerField()
    stored_batch = serializers.IntegerField(allow_null=True)


class ReceiptSerializer(serializers.Serializer[Any]):
    batch = serializers.IntegerField(source="batch.pk", allow_null=True)
    received = serializers.IntegerField()
    stored = serializers.IntegerField(help_text="New readings.")
    duplicates = serializers.IntegerField()
    conflicts = serializers.IntegerField(help_text="Kept on file, but the value that was stored first stands.")
    empty = serializers.IntegerField()
    conflicting = ConflictSerializer(many=True, help_text="The first 100.")
    warnings = serializers.ListField(child=serializers.CharField())


class ReadingsQuery(serializers.Serializer[Any]):
    after = InstantField(required=False, help_text="Readings that end after this time.")
    until = InstantField(required=False)


class ReadingSerializer(serializers.Serializer[Any]):
    start = InstantField()
    end = InstantField()
    raw = serializers.FloatField(allow_null=True)
    value = serializers.FloatField(allow_null=True, help_text="Adjusted; null when it is left out.")
    flags = serializers.ListField(child=serializers.CharField())
    batch = serializers.IntegerField()


class ReadingPage(serializers.Serializer[Any]):
    unit = serializers.CharField()
    results = ReadingSerializer(many=True)
    next = serializers.URLField(allow_null=True)


def _one_reading(item: Any) -> tuple[datetime, float, int]:
    if not isinstance(item, dict) or not {"end", "value"} <= item.keys() <= {"end", "value", "status"}:
        raise InputError("", "Give an object with end, value and, if needed, status.")
    with errors_under("end"):
        end = parse_instant(item["end"])
        check_past("", end)
    with errors_under("value"):
        value = float("nan") if item["value"] is None else float(parse_number(item["value"]))
    if not isinstance(status := item.get("status"), str | None) or status not in CODES:
        raise InputError("status", "Use ok, invalid or maintenance.")
    return end, value, CODES[status]


def _columns(items: Any) -> tuple[list[int], list[float], list[int]]:
    if not isinstance(items, list) or not 0 < len(items) <= MAX_READINGS:
        raise InputError("readings", f"Give a list of 1 to {MAX_READINGS} readings.")
    ends, values, codes = [], [], []
    latest, largest = timezone.now() + CLOCK_SLACK, float(LARGEST)
    for index, item in enumerate(items):
        try:
            # The usual shape, checked at a fraction of the cost. Anything else goes the long way.
            end, value, code = datetime.fromisoformat(item["end"]), item["value"], CODES[item.get("status")]
            sound = type(value) in (float, int) and abs(value) < largest and EARLIEST <= end <= latest
            plain = sound and len(item) == 2 + ("status" in item)
        except (TypeError, KeyError, ValueError, OverflowError):
            plain = False
        if not plain:
            with errors_under(f"readings[{index}]"):
                end, value, code = _one_reading(item)
        ends.append(round(end.timestamp()))
        values.append(value)
        codes.append(code)
    return ends, values, codes


class AnalyserReadings(Route):
    write_roles = RECORDERS
    large_bodies = True

    @extend_schema(
        request=DeliveryInput, responses={200: ReceiptSerializer, 201: ReceiptSerializer}, examples=[EXAMPLE]
    )
    def post(self, request: Request, code: str) -> Response:
        """Stores each reading once, however often it is sent. 201 when anything was new."""
        analyser, head = get_object_or_404(Analyser, code=code), DeliveryHead(data=request.data)
        head.is_valid(raise_exception=True)
        readings = Readings(*map(np.array, _columns(head.initial_data.get("readings")), ("i8", "f8", "u1")))
        warn_if_unclear(Field("value", "value", "readings"), [item["value"] for item in head.initial_data["readings"]])
        head.initial_data["readings"].clear()  # As objects they take twenty times the memory.
        receipt = take_in(self.user, analyser, Delivery(readings, **head.validated_data))
        return Response(ReceiptSerializer(receipt).data, 201 if receipt.is_new else 200)

    @extend_schema(parameters=[ReadingsQuery], responses=ReadingPage)
    def get(self, request: Request, code: str) -> Response:
        """The readings that count, oldest first, 10,000 a page."""
        analyser, query = analyser_or_404(self.user, code), self.query(ReadingsQuery)
        latest = timezone.now() + timedelta(days=1)
        asked = query.get("after", EARLIEST), query.get("until", latest)
        after, until = (min(max(edge, EARLIEST), latest) for edge in asked)
        rows: list[dict[str, Any]] = []
        for stretch in selectors.readings_for(self.user, analyser, after, until):
            columns = (column.tolist() for column in vars(stretch[: PAGE + 1 - len(rows)]).values())
            rows += [_reading(*row) for row in zip(*columns, strict=True)]
            if len(rows) > PAGE:
                break
        more = (
            replace_query_param(request.build_absolute_uri(), "after", rows[PAGE - 1]["end"]) if rows[PAGE:] else None
        )
        return Response({"unit": analyser.method.report_unit, "results": rows[:PAGE], "next": more})


def _reading(start: int, end: int, raw: float, adjusted: float, flagged: int, batch: int) -> dict[str, Any]:
    return {
        "start": f"{instant(start):%Y-%m-%dT%H:%M:%SZ}",
        "end": f"{instant(end):%Y-%m-%dT%H:%M:%SZ}",
        "raw": None if isnan(raw) else raw,
        "value": None if flagged & flags.LEFT_OUT else adjusted,
        "flags": flags.names(flagged),
        "batch": batch,
    }


class PositionSerializer(serializers.Serializer[Any]):
    last_end = InstantField(allow_null=True, help_text="Of the newest reading that a station has sent.")
    last_zero_span_at = InstantField(allow_null=True)
    server_time = InstantField()


class SyncPosition(Route):
    @extend_schema(responses=PositionSerializer)
    def get(self, request: Request, code: str) -> Response:
        """How far the station got, so that it can go on from there."""
        analyser = analyser_or_404(self.user, code)
        checks = visible(self.user, analyser.checks.filter(kind="zero_span"))
        position = {
            "last_end": synced_to(self.user, analyser),
            "last_zero_span_at": checks.values_list("performed_at", flat=True).last(),
            "server_time": timezone.now(),
        }
        return Response(PositionSerializer(position).data)
