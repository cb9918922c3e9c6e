"""The residual plot of a lack-of-fit test."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from apps.calibrations.models import Evaluation


@dataclass(frozen=True)
class Residuals:
    """In the method's unit, with each level's action limit in that unit too."""

    concentrations: list[float]
    residuals: list[float]
    limits: list[float]


def residuals(evaluation: Evaluation) -> Residuals | None:
    levels = evaluation.results.get("levels")
    if not levels:
        return None
    findings = {finding["key"]: finding for finding in evaluation.findings}
    relative = findings["residual"]
    floor = relative["allowance"]["limit"] if relative["allowance"] else 0
    applied = [level["concentration"] for level in levels]
    limits = [max(c * relative["limit"] / 100, floor) if c else findings["zero_residual"]["limit"] for c in applied]
    return Residuals(applied, [level["residual"] for level in levels], limits)


def residual_figure(points: Residuals, unit: str) -> dict[str, Any]:
    limit_marks = {"symbol": "line-ew", "size": 26, "line": {"width": 2, "color": "#a8231b"}}
    return {
        "data": [
            {
                "name": _("Residual"),
                "x": points.concentrations,
                "y": points.residuals,
                "mode": "markers",
                "marker": {"size": 10},
            },
            {
                "name": _("Action limit"),
                "x": points.concentrations * 2,
                "y": [*points.limits, *(-limit for limit in points.limits)],
                "mode": "markers",
                "marker": limit_marks,
            },
        ],
        "layout": {
            "xaxis": {"title": {"text": _("Concentration applied (%s)") % unit}, "zeroline": False},
            "yaxis": {"title": {"text": _("Residual (%s)") % unit}},
        },
    }
