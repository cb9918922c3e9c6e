from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.selectors import analyser_or_404
from apps.core.rest.base import Route
from apps.measurements import wording
from apps.measurements.aggregates import Row, Series, aggregate
from apps.measurements.statistics import Shortfall, Year, judged, year_of
from apps.metrology.errors import InputError
from apps.metrology.series import flags
from apps.sites.selectors import site_or_404

PERIODS = ("hour", "running_8h", "day", "day_max_8h", "year")


class SeriesQuery(serializers.Serializer[Any]):
    standard = serializers.CharField(required=False, help_text="For a site that measures more than one pollutant.")


class AggregatesQuery(SeriesQuery):
    period = serializers.ChoiceField(PERIODS)

    def get_fields(self) -> dict[str, Any]:
        return {**super().get_fields(), "from": serializers.DateField(), "to": serializers.DateField()}


class YearQuery(SeriesQuery):
    year = serializers.IntegerField(min_value=1980, max_value=2199)


class RowSerializer(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    value = serializers.FloatField(allow_null=True)
    capture_percent = serializers.FloatField()
    flags = serializers.ListField(child=serializers.CharField())
    coverage_percent = serializers.FloatField(required=False, help_text="For a year.")
    measuring_capture_percent = serializers.FloatField(
        required=False, help_text="For a year: of the measuring time, which for benzene may be less than the year."
    )
    meets_capture = serializers.BooleanField(required=False, allow_null=True, help_text="Judges that figure.")
    shortfalls = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text=f"For a year: why its figures do not represent it. Any of {', '.join(Shortfall)}.",
    )
    hours_in_doubt = serializers.IntegerField(required=False, help_text="For a year: valid hours that are suspect.")


class RowsSerializer(serializers.Serializer[Any]):
    unit = serializers.CharField()
    results = RowSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class LimitSerializer(serializers.Serializer[Any]):
    period = serializers.CharField()
    limit_value = serializers.FloatField()
    allowed_exceedances = serializers.IntegerField()
    valid = serializers.IntegerField()
    highest = RowSerializer(allow_null=True)
    exceedances = RowSerializer(many=True)
    complies = serializers.BooleanField(
        allow_null=True, help_text="Null for a year with `shortfalls`, unless the limit is exceeded already."
    )
    in_doubt = serializers.BooleanField(help_text="Whether `complies` rests on hours in doubt.")
    statement = serializers.CharField(help_text="The result in words, as pages and reports give it.")


class YearSerializer(RowSerializer):
    unit = serializers.CharField()
    objectives = serializers.CharField(allow_null=True)
    meets_coverage = serializers.BooleanField(allow_null=True)
    limits = LimitSerializer(many=True)


def _row(row: Row) -> dict[str, Any]:
    shown = {
        "start": row.start.isoformat(),
        "end": row.end.isoformat(),
        "value": row.value,
        "capture_percent": row.capture_percent,
        "flags": flags.names(row.flags),
    }
    return shown if row.coverage_percent is None else {**shown, "coverage_percent": row.coverage_percent}


def _year(year: Year) -> dict[str, Any]:
    return {
        **_row(year.mean),
        "measuring_capture_percent": year.capture_percent,
        "meets_capture": year.meets_capture,
        "shortfalls": [shortfall.value for shortfall in year.shortfalls],
        "hours_in_doubt": year.tally.in_doubt,
    }


class SeriesRoute(Route):
    of = "analyser"

    def series(self, code: str, standard: str | None) -> Series:
        if self.of == "analyser":
            return Series.of_analyser(analyser_or_404(self.user, code), self.user)
        site = site_or_404(self.user, code)
        present = sorted(set(site.installations.values_list("analyser__standard", flat=True)))
        if standard is None and len(present) != 1:
            raise InputError("standard", f"Say which method's values: {', '.join(present) or 'none is installed'}.")
        series = Series.of_site(site, standard or present[0])
        if series.method.stack:
            raise InputError("standard", "Stack monitors differ in gas and unit. Ask for one monitor's values.")
        return series


class Aggregates(SeriesRoute):
    @extend_schema(parameters=[AggregatesQuery], responses=RowsSerializer)
    def get(self, request: Request, code: str) -> Response:
        """A row for every period, in the site's standard time. The value is unrounded, and null when invalid."""
        query = self.query(AggregatesQuery)
        series = self.series(code, query.get("standard"))
        rows = aggregate(series, query["period"], query["from"], query["to"])
        results = [_row(row) for row in rows]
        if query["period"] == "year":
            results = [_year(judged(series, row)) for row in rows]
        return Response({"unit": series.method.report_unit, "results": results, "next": None})


class Statistics(SeriesRoute):
    @extend_schema(parameters=[YearQuery], responses=YearSerializer)
    def get(self, request: Request, code: str) -> Response:
        """A year's mean, data capture, time coverage and exceedances, against the site's objectives."""
        query = self.query(YearQuery)
        series = self.series(code, query.get("standard"))
        year = year_of(series, query["year"])
        limits = [
            {
                "period": outcome.limit.period,
                "limit_value": outcome.limit.value,
                "allowed_exceedances": outcome.limit.allowed_exceedances,
                "valid": outcome.valid,
                "highest": outcome.highest and _row(outcome.highest),
                "exceedances": [_row(row) for row in outcome.exceedances],
                "complies": outcome.complies,
                "in_doubt": outcome.in_doubt,
                "statement": wording.limit_statement(outcome, year),
            }
            for outcome in year.limits
        ]
        judged = {"meets_coverage": year.meets_coverage, "limits": limits}
        objectives = year.objective and year.objective.objective_set.code
        return Response({**_year(year), "unit": series.method.report_unit, "objectives": objectives, **judged})
