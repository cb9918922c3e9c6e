"""Checks of stack monitors (ISO 14385-2:2014)."""

from decimal import Decimal

from apps.metrology.checks.criteria import NO_RESPONSE, judge_response, refuse_missing_values
from apps.metrology.checks.drift import against_range
from apps.metrology.checks.inspections import checklist
from apps.metrology.checks.working import Working
from apps.metrology.errors import InputError
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, regression

# A.8 asks for approximate levels. We take that as this many % of the range either way.
NEAR_PERCENT = 10


def bottle_change(w: Working) -> None:
    """6.5.6: drift is judged on the old bottle alone, so the step between bottles is no part of it."""
    refuse_missing_values(w, "old_readings", "new_readings")
    for age in ("old", "new"):
        if readings := w.data.get(f"{age}_readings"):
            w.results[f"{age}_mean"] = mean(readings)
            judge_response(w, f"{age}_readings", mean(readings))
    if "baseline_span" in w.context:
        w.results["span_drift"] = abs(w.results["old_mean"] - w.context["baseline_span"])
        against_range(w)
    if "new_mean" not in w.results:
        w.warnings.append("There are no readings of a new bottle, so the span baseline stays as it is.")
        return
    if NO_RESPONSE in w.results:
        return  # A step between the bottles needs a response to both.
    w.sets_baseline = "baseline_span" not in w.context
    w.results["step"] = w.results["new_mean"] - w.results["old_mean"]
    if len(w.data["new_readings"]) != len(w.data["old_readings"]):
        w.warnings.append("6.5.6 takes the same number of readings from each bottle.")


def functional_test(w: Working) -> None:
    checklist(w)
    w.results["response_excess"] = w.data["response_time_s"] - w.data["certified_response_time_s"]


def linearity(w: Working) -> None:
    """Annex B. Rows of one concentration are one level."""
    levels: dict[Decimal, list[Decimal]] = {}
    for row in w.data["levels"]:
        levels.setdefault(row["concentration"], []).extend(row["readings"])
    if len(levels) < 5 or len(levels.get(Decimal(0), ())) < 6:
        raise InputError("levels", "Needs six readings at zero, and four other concentrations (B.2).")
    line, top = regression([(c, y) for c, readings in levels.items() for y in readings]), w.context["range_max"]
    if settle(line.slope) <= 0 or max(levels) > top:
        raise InputError("levels", f"The readings must rise with the concentration, up to {show(top)} {w.unit}.")
    points = [{"concentration": c, "mean": mean(levels[c])} for c in sorted(levels)]
    for point in points:
        point["residual"] = point["mean"] - line.at(point["concentration"])
        point["residual_of_range"] = 100 * point["residual"] / top
    w.results |= {"slope": line.slope, "intercept": line.intercept, "points": points}
    for percent in filter(None, sorted(w.spec.levels_percent)):
        if all(abs(100 * c / top - percent) > NEAR_PERCENT for c in levels):
            w.warnings.append(f"No concentration is near {percent} % of the range (A.8).")
