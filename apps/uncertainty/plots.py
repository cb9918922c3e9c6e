"""The plot of contributions against the objectives."""

from dataclasses import dataclass
from html import escape
from typing import Any

from django.utils.translation import gettext as _

from apps.metrology.uncertainty.budget import COVERAGE_FACTOR, LABELS
from apps.uncertainty.models import Budget


@dataclass(frozen=True)
class Contributions:
    """Expanded, in % of the limit value. The parts, largest first, add in squares to the total."""

    parts: list[tuple[str, float]]
    total: float
    objectives: list[tuple[str, float]]  # of each set that has this limit value in force


def contributions(budget: Budget) -> Contributions | None:
    if (main := budget.main) is None:
        return None
    scale = 100 * COVERAGE_FACTOR / main["level"]
    parts = [(_(LABELS[one["key"]]), scale * one["uncertainty"]) for one in main["components"]]
    alike = [
        r for r in budget.results if r["in_force"] and (r["period"], r["level"]) == (main["period"], main["level"])
    ]
    objectives = [(result["set_name"], result["objective_percent"]) for result in alike]
    return Contributions(sorted(parts, key=lambda part: -part[1]), main["expanded_percent"], objectives)


def figure(found: Contributions) -> dict[str, Any]:
    labels, values = zip((_("All together"), found.total), *found.parts, strict=True)
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": labels,
        "x": values,
        "marker": {"color": ["#12262e", *["#0b6477"] * len(found.parts)]},
        "hovertemplate": "%{y}: %{x:.2f} %<extra></extra>",
        "showlegend": False,
    }
    lines = [
        {
            # Plotly reads markup in names.
            "name": f"{escape(name, quote=False)}: {percent:g} %",
            "x": [percent, percent],
            "y": [0, 1],
            "yaxis": "y2",
            "mode": "lines",
            "line": {"color": ("#a8231b", "#7d4e00")[index % 2], "dash": ("dash", "dot", "dashdot")[index % 3]},
            "hoverinfo": "name",
        }
        for index, (name, percent) in enumerate(found.objectives)
    ]
    widest = max(found.total, *(percent for _name, percent in found.objectives))
    layout = {
        "xaxis": {"title": {"text": _("Expanded uncertainty (% of the limit value)")}, "range": [0, 1.08 * widest]},
        "yaxis": {"autorange": "reversed", "dtick": 1, "tickfont": {"size": 12}, "ticksuffix": " "},
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
    }
    return {"data": [bars, *lines], "layout": layout}
