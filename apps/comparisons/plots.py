"""A series' plots as plain data, and as Plotly takes them. The PDF draws the same data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

from django.utils.translation import gettext as _

from apps.comparisons.view_of import Line, lines_in
from apps.metrology.comparison.scores import COVERAGE_FACTOR
from apps.metrology.inputs import Values

ACCENT, WARN, BAD, MUTED = "#0b6477", "#b07400", "#a8231b", "#52636c"
GROUP_WIDTH = 0.8
EN_SHOWN = 4


@dataclass(frozen=True)
class Trace:
    name: str
    style: Literal["bars", "points", "line", "dashes"]
    colour: str
    xs: list[Any]  # None breaks a line
    ys: list[Any]
    errors: list[float] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    hollow: bool = False


@dataclass(frozen=True)
class Plot:
    title: str
    y_label: str
    traces: list[Trace]
    caption: str = ""
    groups: list[str] = field(default_factory=list)  # named along x; without them x is a concentration
    x_label: str = ""
    step: float = 0  # between neighbouring bars
    y_range: tuple[float, float] | None = None


class _Grouped:
    """A group for each participant, and in it a place for each level."""

    def __init__(self, series: Values) -> None:
        self.lines, self.levels, self.unit = lines_in(series), series["levels"], series["unit"]
        self.groups = sorted({line.participant for line in self.lines}, key=str.casefold)
        self.step = GROUP_WIDTH / len(self.levels)
        self.places = {id(level): index for index, level in enumerate(self.levels)}

    def left(self, group: int, place: float) -> float:
        return round(group - GROUP_WIDTH / 2 + place * self.step, 4)

    def marks(self, lines: list[Line], value: Callable[[Line], float]) -> dict[str, Any]:
        return {
            "xs": [self.left(self.groups.index(one.participant), self.places[id(one.level)] + 0.5) for one in lines],
            "ys": [value(one) for one in lines],
            "texts": [f"{one.participant}, {one.level['name']}" for one in lines],
        }

    def limit(self, heights: list[float | None], signs: tuple[int, ...]) -> tuple[list[Any], list[Any]]:
        """A line over each level's place, as the levels' limits may differ."""
        if len(set(heights)) == 1:
            runs = [(-0.5, len(self.groups) - 0.5, heights[0])]
        else:
            starts = [n for n, height in enumerate(heights) if n == 0 or height != heights[n - 1]]
            spans = list(zip(starts, [*starts[1:], len(heights)], strict=True))
            runs = [(self.left(g, a), self.left(g, b), heights[a]) for g in range(len(self.groups)) for a, b in spans]
        points = [p for s in signs for a, b, y in runs if y for p in ((a, s * y), (b, s * y), (None, None))]
        return [x for x, _y in points], [y for _x, y in points]

    def bars(self, key: str, state: str, warning: str, action: str) -> Iterator[Trace]:
        colours = {warning: WARN, action: BAD}
        for colour in (ACCENT, WARN, BAD):
            own = [x for x in self.lines if x.row[key] is not None and colours.get(x.row[state], ACCENT) == colour]
            if own:
                yield Trace("", "bars", colour, **self.marks(own, lambda line: line.row[key]))

    def plot(self, title: str, y_label: str, traces: list[Trace], **more: Any) -> Plot | None:
        shown = any(trace.texts for trace in traces)
        return Plot(title, y_label, traces, groups=self.groups, step=self.step, **more) if shown else None

    def mandel(self, name: str, title: str, signs: tuple[int, ...]) -> Plot | None:
        def heights(kind: str) -> list[float | None]:
            return [(level[f"{name}_indicators"] or {}).get(kind) for level in self.levels]

        traces = [
            *self.bars(f"mandel_{name}", f"{name}_flag", "straggler", "outlier"),
            Trace(_("5 % indicator"), "dashes", WARN, *self.limit(heights("straggler"), signs)),
            Trace(_("1 % indicator"), "line", BAD, *self.limit(heights("outlier"), signs)),
        ]
        return self.plot(title, name, traces)

    def en(self) -> Plot | None:
        traces = [
            *self.bars("en", "state", "warning", "action"),
            Trace(_("Warning"), "dashes", WARN, *self.limit([1], (1, -1))),
            Trace(_("Action"), "line", BAD, *self.limit([1.5], (1, -1))),
        ]
        cut = any(abs(line.row["en"] or 0) > EN_SHOWN for line in self.lines)
        caption = _("Bars beyond ±%d are cut off.") % EN_SHOWN if cut else ""
        return self.plot(_("En numbers"), "En", traces, caption=caption, y_range=(-EN_SHOWN, EN_SHOWN))

    def deviations(self) -> Plot | None:
        relative = all(level["reference"]["value"] for level in self.levels)

        def scaled(value: float | None, level: Values) -> float:
            return (value or 0) * (100 / level["reference"]["value"] if relative else 1)

        errors = [scaled(line.row["expanded_uncertainty"], line.level) for line in self.lines]
        marks = self.marks(self.lines, lambda line: scaled(line.row["bias"], line.level))
        band: list[float | None] = [
            scaled(COVERAGE_FACTOR * level["reference"]["standard_uncertainty"], level) for level in self.levels
        ]
        traces = [
            Trace(_("U of the reference value"), "line", WARN, *self.limit(band, (1, -1))),
            Trace(_("Deviation ± U"), "points", ACCENT, errors=errors, **marks),
        ]
        label = _("Deviation (%s)") % ("%" if relative else self.unit)
        return self.plot(_("Deviations from the reference value"), label, traces)


def _precision(series: Values) -> Plot | None:
    levels = [level for level in series["levels"] if level["reference"]["value"] and level["count"]]
    levels.sort(key=lambda level: level["reference"]["value"])

    def trace(name: str, style: Any, colour: str, key: str, hollow: bool = False) -> Trace:
        own = [level for level in levels if level[key] is not None]
        xs = [level["reference"]["value"] for level in own]
        ys = [100 * level[key] / x for level, x in zip(own, xs, strict=True)]
        return Trace(name, style, colour, xs, ys, texts=[level["name"] for level in own], hollow=hollow)

    traces = [
        trace(_("Repeatability"), "points", ACCENT, "repeatability_sd", hollow=True),
        trace(_("Reproducibility"), "points", BAD, "reproducibility_sd"),
        trace(_("σ minimum"), "dashes", WARN, "sigma_minimum"),
        trace(_("σ prescribed"), "line", MUTED, "sigma"),
    ]
    if not traces[0].xs:
        return None
    x_label = _("Reference value (%s)") % series["unit"]
    shown = [one for one in traces if one.xs]
    return Plot(_("Precision against concentration"), _("Standard deviation (%)"), shown, x_label=x_label)


def plots_of(series: Values) -> list[Plot]:
    """Those that have something to show."""
    grouped = _Grouped(series)
    found = [
        grouped.en(),
        grouped.deviations(),
        grouped.mandel("h", _("Mandel's h: between participants"), (1, -1)),
        grouped.mandel("k", _("Mandel's k: within participants"), (1,)),
        _precision(series),
    ]
    return [plot for plot in found if plot]


def _plotly_trace(trace: Trace, step: float) -> dict[str, Any]:
    drawn: dict[str, Any] = {"name": trace.name, "showlegend": bool(trace.name), "x": trace.xs, "y": trace.ys}
    if trace.texts:
        # Plotly reads markup in any text.
        drawn["hovertext"] = [escape(text, quote=False) for text in trace.texts]
        drawn["hovertemplate"] = "%{hovertext}: %{y:.2f}<extra></extra>"
    if trace.style == "bars":
        return drawn | {"type": "bar", "width": 0.8 * step, "marker": {"color": trace.colour}}
    if trace.style == "points":
        marker = {
            "color": trace.colour,
            "size": 5 if step else 8,
            "symbol": "circle-open" if trace.hollow else "circle",
        }
        errors = {"array": trace.errors, "color": trace.colour, "thickness": 1, "width": 0}
        return drawn | {"mode": "markers", "marker": marker} | ({"error_y": errors} if trace.errors else {})
    line = {"color": trace.colour, "width": 1.3, "dash": "dot" if trace.style == "dashes" else "solid"}
    return drawn | {"mode": "lines", "line": line} | ({} if trace.texts else {"hoverinfo": "y+name"})


def figure(plot: Plot) -> dict[str, Any]:
    xaxis: dict[str, Any] = {"title": {"text": plot.x_label}, "rangemode": "tozero"}
    yaxis: dict[str, Any] = {"title": {"text": plot.y_label}, "rangemode": "tozero"}
    if plot.groups:
        ticks = {"tickvals": [*range(len(plot.groups))], "ticktext": [escape(one, quote=False) for one in plot.groups]}
        xaxis = ticks | {"range": [-0.5, len(plot.groups) - 0.5], "showgrid": False, "zeroline": False}
    if plot.y_range:
        yaxis["range"] = plot.y_range
    layout = {"xaxis": xaxis, "yaxis": yaxis, "barmode": "overlay"}
    return {"data": [_plotly_trace(trace, plot.step) for trace in plot.traces], "layout": layout}
