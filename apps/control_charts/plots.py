"""Plotly figures, as plain dicts."""

from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo
from typing import Any
from uuid import UUID

from django.urls import reverse
from django.utils.html import escape
from django.utils.translation import gettext as _

from apps.control_charts.data import RULES, Chart, Limits, Point

Trace = dict[str, Any]
INK, WARN, BAD, MUTED, INFO = "#0b6477", "#b87400", "#a8231b", "#7d8d96", "#1d5296"
MARKERS_UP_TO = 400
_OVERHANG = timedelta(hours=12)  # so that the limits of a lone point show


class Figures:
    def __init__(self, chart: Chart, zone: tzinfo) -> None:
        self.chart, self.zone, self.unit = chart, zone, escape(chart.unit)
        self._before, self._after = reverse("check", args=[UUID(int=0)]).split(str(UUID(int=0)))
        self.places = {point.record: (self._clock(point.at), self._path(point.record)) for point in chart.points}
        self.segments = chart.segments
        starts = [segment[0].at for segment in self.segments]
        edges = [starts[0] - _OVERHANG, *starts[1:], chart.points[-1].at + _OVERHANG]
        self.edges = [self._clock(edge) for edge in edges]

    def shewhart(self) -> dict[str, Any]:
        traces = [
            self._levels(_("Target"), MUTED, "solid", lambda limits: [limits.target]),
            self._levels(_("Warning"), WARN, "dot", lambda limits: [limits.warning_lower, limits.warning_upper]),
            self._levels(_("Alarm"), BAD, "dash", lambda limits: [limits.alarm_lower, limits.alarm_upper]),
            self._line(_("Reading"), lambda point: point.value),
        ]
        return self._figure(traces, set(RULES) - {"ewma", "cusum"}, lambda point: point.value)

    def ewma(self) -> dict[str, Any]:
        traces = [
            self._levels(_("Target"), MUTED, "solid", lambda limits: [limits.target]),
            self._levels(_("Limit"), BAD, "dash", lambda limits: [limits.ewma_lower, limits.ewma_upper]),
            self._line("EWMA", lambda point: point.ewma),
        ]
        return self._figure(traces, {"ewma"}, lambda point: point.ewma)

    def cusum(self) -> dict[str, Any]:
        traces = [
            self._levels(_("Limit"), BAD, "dash", lambda limits: [-limits.cusum, limits.cusum]),
            self._line(_("Upward"), lambda point: point.cusum_high),
            self._line(_("Downward"), lambda point: point.cusum_low, "#6b4c9a"),
        ]
        return self._figure(traces, {"cusum"}, lambda point: max(point.cusum_high, point.cusum_low, key=abs))

    def _clock(self, instant: datetime) -> str:
        return instant.astimezone(self.zone).isoformat(" ")[:19]

    def _path(self, record: UUID) -> str:
        return f"{self._before}{record}{self._after}"

    def _levels(self, name: str, colour: str, dash: str, of: Callable[[Limits], list[float]]) -> Trace:
        x: list[str | None] = []
        y: list[float | None] = []
        for segment, start, end in zip(self.segments, self.edges, self.edges[1:], strict=False):
            for level in of(segment[0].limits):
                x += [start, end, None]
                y += [level, level, None]
        line = {"color": colour, "dash": dash, "width": 1.3}
        return {"name": name, "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}

    def _points(self, name: str, points: list[Point | None], of: Callable[[Point], float]) -> Trace:
        return {
            "name": name,
            "x": [point and self.places[point.record][0] for point in points],
            "y": [point and round(of(point), 6) for point in points],
            "customdata": [point and self.places[point.record][1] for point in points],
            "hovertemplate": f"%{{x|%Y-%m-%d %H:%M}}<br>%{{y:.5~g}} {self.unit}<extra></extra>",
        }

    def _line(self, name: str, of: Callable[[Point], float], colour: str = INK) -> Trace:
        """Broken at each restart. A dense line has no markers, unless a lone point needs one."""
        points = [one for point in self.chart.points for one in ([None, point] if point.restarts else [point])]
        dense = len(points) > MARKERS_UP_TO
        style = {"line": {"color": colour, "width": 1.2}, "marker": {"size": 3 if dense else 6}}
        lone = any(len(segment) == 1 for segment in self.segments)
        return self._points(name, points, of) | style | {"mode": "lines" if dense and not lone else "lines+markers"}

    def _signals(self, rules: set[str], of: Callable[[Point], float], alerting: bool) -> Trace:
        points = [p for p in self.chart.points if p.alerting == alerting and not rules.isdisjoint(p.signals)]
        trace = self._points(_("Signal") if alerting else _("Signal close to target"), [*points], of)
        texts = {rule: str(RULES[rule]) for rule in rules}
        marker = {"symbol": "diamond", "color": BAD} if alerting else {"symbol": "circle-open", "color": WARN}
        return trace | {
            "mode": "markers",
            "marker": marker | {"size": 5 if len(points) > MARKERS_UP_TO else 11},
            "text": ["<br>".join(texts[rule] for rule in point.signals if rule in rules) for point in points],
            "hovertemplate": trace["hovertemplate"].replace("<extra>", "<br>%{text}<extra>"),
        }

    def _marks(self, kind: str, symbol: str, colour: str = INFO) -> Trace:
        marks = [mark for mark in self.chart.marks if mark.kind == kind]
        return {
            "name": marks[0].label if marks else "",
            "x": [self._clock(mark.at) for mark in marks],
            "y": [0.97] * len(marks),
            "yaxis": "y2",
            "customdata": [self._path(mark.record) for mark in marks],
            "mode": "markers",
            "marker": {"symbol": symbol, "size": 10, "color": colour},
            "hovertemplate": "%{fullData.name}<br>%{x|%Y-%m-%d %H:%M}<extra></extra>",
        }

    def _figure(self, traces: list[Trace], rules: set[str], of: Callable[[Point], float]) -> dict[str, Any]:
        traces += [self._signals(rules, of, False), self._signals(rules, of, True)]
        traces += [self._marks("calibration", "triangle-down"), self._marks("cylinder", "square")]
        traces.append(self._marks("no_response", "x", BAD))
        return {
            "data": [trace for trace in traces if trace["x"]],
            "layout": {
                "xaxis": {"type": "date", "anchor": "y"},
                "yaxis": {
                    "title": {"text": f"{self.chart.label} ({self.unit})"},
                    "zeroline": False,
                    "domain": [0, 0.93],
                },
                "yaxis2": {"domain": [0.93, 1], "range": [0.9, 1.04], "visible": False, "fixedrange": True},
            },
        }
