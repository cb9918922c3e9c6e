"""Figures for PDFs, as SVG. Each returns the address for an `<img>`."""

import base64
import io
import threading
from collections.abc import Callable, Sequence
from datetime import tzinfo
from itertools import cycle
from math import nan
from operator import attrgetter
from typing import Any

from django.utils.translation import gettext as _

from apps.calibrations.plots import Residuals
from apps.certificates.approvals.details import Plot
from apps.control_charts.data import Chart
from apps.reports.pdf import SVG_PREFIX

ACCENT, BAD, WARN, MUTED = "#0b6477", "#a8231b", "#b07400", "#52636c"
EWMA = "#5b3f99"
WIDTH_IN = 6.9
MAX_MARKERS = 150  # more would run together, and each costs time in a PDF
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's text is a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "airqa",
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_drawing = threading.Lock()  # Matplotlib's settings are global


_IN_ONE_ROW: dict[str, Any] = {
    "ncols": 8,
    "borderaxespad": 0,
    "columnspacing": 0.9,
    "handlelength": 1.4,
    "handletextpad": 0.4,
}


def draw(paint: Callable[[Any], None], height_in: float = 2.0, left_in: float = 0.7) -> str:
    """Calls `paint` with the axes of a figure as wide as the page. Labelled marks get a legend above it."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _drawing, rc_context(_STYLE):
        figure = Figure((WIDTH_IN, height_in))
        # Fixed margins: a layout engine would draw everything twice.
        figure.subplots_adjust(left_in / WIDTH_IN, 0.42 / height_in, 0.97, 1 - 0.25 / height_in)
        axes = figure.subplots()
        paint(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), **_IN_ONE_ROW)
        out = io.BytesIO()
        figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return SVG_PREFIX + base64.b64encode(out.getvalue()).decode()


def bars(rows: Sequence[tuple[str, float]], axis_label: str) -> str:
    def paint(axes: Any) -> None:
        drawn = axes.barh(range(len(rows)), [value for _label, value in rows], color=ACCENT)
        axes.bar_label(drawn, fmt="%.1f", padding=3)
        axes.set_yticks(range(len(rows)), [label for label, _value in rows])
        axes.tick_params(axis="y", length=0)
        axes.invert_yaxis()
        axes.margins(x=0.08, y=0.02)
        axes.set_xlabel(axis_label)

    return draw(paint, 0.7 + 0.16 * len(rows), left_in=2.3)


def residual_plot(points: Residuals, unit: str) -> str:
    def paint(axes: Any) -> None:
        limits = [*points.limits, *(-limit for limit in points.limits)]
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.plot(points.concentrations, points.residuals, "o", color=ACCENT, markersize=4, label=_("Residual"))
        axes.plot(points.concentrations * 2, limits, "_", color=BAD, markersize=14, label=_("Action limit"))
        axes.set_xlabel(_("Concentration applied (%s)") % unit)
        axes.set_ylabel(_("Residual (%s)") % unit)

    return draw(paint)


def type_test(plot: Plot) -> str:
    """Few ticks and no markers on lines: a report has a dozen of these, and each mark costs time twice."""

    def paint(axes: Any) -> None:
        colours = (ACCENT, WARN, EWMA, BAD, MUTED, "black")
        for (name, xs, ys), colour, marker in zip(plot.traces, cycle(colours), cycle("+x1234")):
            style = {"linewidth": 0.7} if plot.joined else {"linestyle": "", "marker": marker, "markersize": 4}
            axes.plot(xs, ys, color=colour, label=f" {name}", **style)  # a leading _ would hide the label
        axes.locator_params(nbins=4)
        axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
        if plot.ticks:
            axes.set_xticks(range(len(plot.ticks)), [label.replace(", ", "\n") for label in plot.ticks])
            axes.set_xlim(-0.5, len(plot.ticks) - 0.5)

    return draw(paint, 1.8)


def control_chart(chart: Chart, zone: tzinfo) -> str:
    """The Shewhart chart, with the EWMA and its limits drawn in."""
    from matplotlib.dates import AutoDateLocator, DateFormatter, date2num

    def line(*names: str) -> tuple[list[float], list[float]]:
        """One line for these attributes of the points, broken wherever the chart restarts."""
        runs = [(segment, attrgetter(name)) for name in names for segment in chart.segments]
        xs = [x for segment, _get in runs for x in (*(date2num(p.at) for p in segment), nan)]
        return xs, [y for segment, get in runs for y in (*map(get, segment), nan)]

    dense = len(chart.points) > MAX_MARKERS

    def paint(axes: Any) -> None:
        axes.plot(*line("limits.target"), color=MUTED, linewidth=0.6)
        axes.plot(*line("value"), "-" if dense else ".-", color=ACCENT, linewidth=0.7, markersize=4, label=_("Check"))
        axes.plot(*line("ewma"), color=EWMA, linewidth=1.1, label=_("EWMA"))
        for name, style, colour, label in (
            ("ewma", ":", EWMA, _("EWMA limit")),
            ("warning", "--", WARN, _("Warning")),
            ("alarm", "-", BAD, _("Alarm")),
        ):
            limits = line(f"limits.{name}_lower", f"limits.{name}_upper")
            axes.plot(*limits, style, color=colour, linewidth=0.7, label=label)
        for alerting, mark, colour, label in ((True, "x", BAD, _("Signal")), (False, "o", WARN, _("Close to target"))):
            if found := [(date2num(p.at), p.value) for p in chart.points if p.signals and p.alerting == alerting]:
                axes.plot(*zip(*found, strict=True), mark, color=colour, markersize=6, fillstyle="none", label=label)
        if days := [date2num(mark.at) for mark in chart.marks if mark.kind == "calibration"]:
            along = axes.get_xaxis_transform()
            axes.plot(days, [0.03] * len(days), "^", color=MUTED, markersize=4, transform=along, label=_("Calibration"))
        low, high = axes.dataLim.intervalx
        axes.set_xlim(low - 3, high + 3)
        axes.margins(y=0.12)
        axes.xaxis.set_major_locator(AutoDateLocator(zone, minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d", zone))
        axes.set_ylabel(f"{chart.label} ({chart.unit})")

    return draw(paint, 2.2)
