from dataclasses import asdict
from typing import Any

from django.utils.translation import gettext
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.analysers.selectors import analyser_or_404, analysers_for
from apps.control_charts.data import RULES, Chart, Limits, Point
from apps.control_charts.filters import SetUpFilter
from apps.control_charts.forms import FIGURES, PARAMETERS, PeriodForm
from apps.control_charts.models import Quantity, SetUp
from apps.control_charts.parts import set_ups_seen
from apps.control_charts.selectors import chart_data
from apps.control_charts.services import set_up_chart, withdraw_set_up
from apps.core import questions
from apps.core.rest.base import Resource
from apps.core.rest.fields import CodeField, DictField, InstantField, ModelSerializer, NumberField, ReasonSerializer
from apps.core.rest.renderers import PlainJSONRenderer
from apps.metrology import plausible
from apps.metrology.control_charts.run_lengths import IN_CONTROL, SHIFT, design_ewma
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field


class ChartLimitsSerializer(serializers.Serializer[Any]):
    target = serializers.FloatField()
    s_ams = serializers.FloatField()
    warning_lower = serializers.FloatField()
    warning_upper = serializers.FloatField()
    alarm_lower = serializers.FloatField()
    alarm_upper = serializers.FloatField()
    ewma_lower = serializers.FloatField()
    ewma_upper = serializers.FloatField()
    cusum = serializers.FloatField()
    set_up = serializers.IntegerField(allow_null=True)


class ChartPointSerializer(serializers.Serializer[Any]):
    record = serializers.UUIDField()
    performed_at = InstantField()
    value = serializers.FloatField()
    ewma = serializers.FloatField()
    cusum_high = serializers.FloatField()
    cusum_low = serializers.FloatField()
    limits = serializers.IntegerField(help_text="An index into the chart's `limits`.")
    signals = serializers.ListField(child=serializers.ChoiceField(list(RULES)))


class ChartSignalSerializer(serializers.Serializer[Any]):
    rule = serializers.ChoiceField(list(RULES))
    text = serializers.CharField()
    first = serializers.UUIDField(source="first.record")
    last = serializers.UUIDField(source="last.record")
    count = serializers.IntegerField()
    alerting = serializers.BooleanField()


class ChartMarkSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(["calibration", "cylinder", "no_response"])
    performed_at = InstantField(source="at")
    record = serializers.UUIDField()


class ChartSerializer(serializers.Serializer[Any]):
    out_of_control = serializers.BooleanField()
    limits = ChartLimitsSerializer(many=True)
    points = ChartPointSerializer(many=True)
    signals = ChartSignalSerializer(many=True)
    marks = ChartMarkSerializer(many=True)


class ChartsSerializer(serializers.Serializer[Any]):
    analyser = serializers.CharField()
    unit = serializers.CharField()
    zero = ChartSerializer(required=False)
    span = ChartSerializer(required=False)


def _point(point: Point, limits: int) -> dict[str, Any]:
    """Built by hand: a serializer would take longer than the chart itself."""
    return {
        "record": point.record,
        "performed_at": point.at,
        "value": point.value,
        "ewma": point.ewma,
        "cusum_high": point.cusum_high,
        "cusum_low": point.cusum_low,
        "limits": limits,
        "signals": point.signals,
    }


def _chart(chart: Chart) -> dict[str, Any]:
    segments = chart.segments
    return {
        "out_of_control": chart.out_of_control,
        "limits": [{name: getattr(segment[0].limits, name) for name in Limits.__slots__} for segment in segments],
        "points": [_point(point, index) for index, segment in enumerate(segments) for point in segment],
        "signals": ChartSignalSerializer(chart.signals, many=True).data,
        "marks": ChartMarkSerializer(chart.marks, many=True).data,
    }


class Charts(Resource):
    queryset = Analyser.objects.none()
    serializer_class = ChartsSerializer
    renderer_classes = [PlainJSONRenderer]

    @extend_schema(
        parameters=[
            OpenApiParameter(name, {"type": "string", "format": "date"}, description="A day at the site, included.")
            for name in ("since", "until")
        ]
    )
    def retrieve(self, request: Request, code: str) -> Response:
        """The analyser's zero and span charts, oldest point first."""
        analyser = analyser_or_404(self.user, code)
        period = PeriodForm(request.query_params)
        if not period.is_valid():
            raise InputError.of({name: str(errors[0]) for name, errors in period.errors.items()})
        instants = period.instants(analyser.zone) if period.has_changed() else (None, None)
        charts = chart_data(analyser, *instants, user=self.user)
        body = {chart.quantity: _chart(chart) for chart in charts}
        return Response({"analyser": code, "unit": analyser.method.unit} | body)


class ChartSetUpSerializer(ModelSerializer):
    analyser = CodeField(queryset=Analyser.objects.all())
    quantity = serializers.ChoiceField(Quantity.values)
    valid_from = InstantField(required=False)
    figures = DictField(child=NumberField(), required=False, help_text=f"Of {', '.join(FIGURES)}.")
    set_by = CodeField(slug_field="username", read_only=True, allow_null=True)

    class Meta:
        model = SetUp
        fields = (
            "id",
            "analyser",
            "quantity",
            "valid_from",
            *PARAMETERS,
            "figures",
            "s_ams",
            "reason",
            "set_by",
            "set_at",
        )


class EwmaDesignQuery(serializers.Serializer[Any]):
    shift = NumberField(min_value=SHIFT[0], max_value=SHIFT[1], help_text="To be found, in S_AMS.")
    in_control = NumberField(min_value=IN_CONTROL[0], max_value=IN_CONTROL[1], help_text="ARL(0), in checks.")
    n = serializers.IntegerField(min_value=1, max_value=100, default=1)


class EwmaDesignSerializer(serializers.Serializer[Any]):
    smoothing = serializers.FloatField()
    k = serializers.FloatField()
    in_control = serializers.FloatField(help_text="The average number of checks between false alarms.")
    shifted = serializers.FloatField(help_text="The average number of checks until the shift is found.")


class SetUps(mixins.ListModelMixin, mixins.RetrieveModelMixin, Resource):
    """Versions of chart parameters. Each applies to checks performed from `valid_from`, by default now."""

    queryset = SetUp.objects.select_related("analyser", "set_by")
    serializer_class = ChartSetUpSerializer
    filterset_class = SetUpFilter

    def visible(self, rows: Any) -> Any:
        of_analysers = SetUp.objects.filter(analyser__in=analysers_for(self.user).values("pk"))
        return rows.filter(pk__in=[set_up.pk for set_up in set_ups_seen(Viewpoint.of(self.user), list(of_analysers))])

    def create(self, request: Request) -> Response:
        set_up = SetUp(**self.valid())
        figures = [Field(name, str(label), unit=unit) for name, (label, unit) in FIGURES.items()]
        for name, text in plausible.doubts(figures, set_up.figures, gettext).items():
            questions.ask(f"figures.{name}", text)
        return self.answer(set_up_chart(self.user, set_up), 201)

    @extend_schema(parameters=[EwmaDesignQuery], responses=EwmaDesignSerializer)
    @action(["get"], detail=False)
    def design(self, request: Request) -> Response:
        """The EWMA's λ and K that find a shift soonest. It stores nothing."""
        return Response(asdict(design_ewma(**self.query(EwmaDesignQuery))))

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        """Takes back one under which no check has been charted; 409 otherwise."""
        withdraw_set_up(self.user, self.get_object(), **self.valid(ReasonSerializer))
        return Response(status=204)
