"""Averages as CSV and xlsx, with the EEA's validity and verification codes."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta, tzinfo
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.http import content_disposition_header

from apps.analysers.models import Installation
from apps.core.exports import csv_response
from apps.measurements.aggregates import Row, Series, aggregate
from apps.measurements.clock import standard_time
from apps.measurements.ratifications.runs import days_from
from apps.measurements.ratifications.selectors import RatifiedDays
from apps.measurements.services.freshness import ensure_fresh
from apps.measurements.statistics import Shortfall, judged
from apps.metrology.series.flags import Flag, names

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
HEADER = (
    *("Samplingpoint", "Pollutant", "Start", "End", "Value", "Unit", "AggType"),
    *("Validity", "Verification", "DataCapture (%)", "Flags"),
)
VALID, INVALID, MAINTENANCE = 1, -1, -99
VERIFIED, PRELIMINARY, NOT_VERIFIED = 1, 2, 3


def begun(series: Series, period: str, first: date, last: date) -> list[Row]:
    """Without the periods that still lie ahead, which are not missing."""
    now, lead = timezone.now(), timedelta(hours=7 if period == "running_8h" else 0)
    return [row for row in aggregate(series, period, first, last) if row.start + lead < now]


class Codes:
    def __init__(self, series: Series) -> None:
        self.series = series
        self.zones: dict[int, tzinfo] = {}
        for analyser in series.analysers:
            ensure_fresh(analyser)
        self.ratified = RatifiedDays(series.analysers)

    def _shortfalls(self, row: Row) -> list[Shortfall]:
        return judged(self.series, row).shortfalls if row.tally else []

    def flags(self, row: Row) -> str:
        return " ".join([*names(row.flags), *self._shortfalls(row)])

    def validity(self, row: Row) -> int:
        """An annual mean that does not represent its year keeps its value, but is not valid."""
        if self._shortfalls(row):
            return INVALID
        return VALID if row.value is not None else MAINTENANCE if row.flags & Flag.MAINTENANCE else INVALID

    def verification(self, row: Row) -> int:
        if row.flags & Flag.SUSPECT:
            return NOT_VERIFIED
        if row.value is None:
            return VERIFIED if self._gap_is_ratified(row) else NOT_VERIFIED
        if row.flags & Flag.UNRATIFIED:
            return NOT_VERIFIED if row.flags & Flag.UNCALIBRATED else PRELIMINARY
        return VERIFIED

    def _gap_is_ratified(self, row: Row) -> bool:
        """A period without a value may hold no reading that could carry the flag."""
        stays = self.series.stays_in(row.start, row.end)
        return bool(stays) and all(self._is_ratified(stay, row) for stay in stays)

    def _is_ratified(self, stay: Installation, row: Row) -> bool:
        """Say whether every day that the stay has in the row's period is ratified."""
        start, end = max(row.start, stay.installed_at), min(row.end, stay.removed_at or row.end)
        if stay.site_id not in self.zones:
            self.zones[stay.site_id] = standard_time(stay.site)
        first, last = (edge.astimezone(self.zones[stay.site_id]).date() for edge in (start, end - timedelta.resolution))
        return all(self.ratified.covers(stay.analyser_id, day, stay.site_id) for day in days_from(first, last))


def lines(series: Series, code: str, period: str, rows: list[Row]) -> Iterator[list[Any]]:
    codes, method = Codes(series), series.method
    for row in rows:
        yield [
            *(code, method.pollutant, row.start.isoformat(), row.end.isoformat(), row.value, method.report_unit),
            *(period, codes.validity(row), codes.verification(row), row.capture_percent),
            codes.flags(row),
        ]


def _workbook(lines: Iterable[Sequence[Any]]) -> bytes:
    from xlsxwriter import Workbook

    out = io.BytesIO()
    with Workbook(out, {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}) as book:
        sheet = book.add_worksheet("Data")
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(HEADER) - 1, 15)
        sheet.set_column(2, 3, 26)
        sheet.write_row(0, 0, HEADER, book.add_format({"bold": True}))
        for number, line in enumerate(lines, 1):
            for column, value in enumerate(line):
                # Not `write`, which takes "{=...}" for a formula whatever the options say.
                if isinstance(value, str):
                    sheet.write_string(number, column, value)
                elif value is not None:
                    sheet.write_number(number, column, value)
    return out.getvalue()


def download(series: Series, code: str, period: str, first: date, last: date, kind: str) -> HttpResponseBase:
    """`kind` is "csv" or "xlsx". Values are unrounded."""
    rows = lines(series, code, period, begun(series, period, first, last))
    name = f"{code}-{series.method.pollutant}-{period}-{first}-{last}"
    if kind == "csv":
        return csv_response(name, HEADER, rows)
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.xlsx")}
    return HttpResponse(_workbook(rows), content_type=XLSX, headers=headers)
