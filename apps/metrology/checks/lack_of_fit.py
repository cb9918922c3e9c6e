"""Lack of fit (9.6.2 and Annex A of both ambient standards)."""

from collections.abc import Sequence
from decimal import Decimal

from apps.metrology.checks.working import Working
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, regression

YEARLY_ABOVE_PERCENT = 2
# A dilution system does not hit a nominal level exactly; this many % of the range counts as at it.
NO_LEVEL = "No level is near"
LEVEL_SLACK_PERCENT = 5


def fit(levels: Sequence[Values]) -> Values:
    """The line through every reading, and the residual of each level's mean (A.1 to A.7)."""
    applied = [level["concentration"] for level in levels]
    if 0 not in applied:
        raise InputError("levels", "One level must be zero.")
    for index, concentration in enumerate(applied):
        if concentration in applied[:index]:
            raise InputError(f"levels[{index}].concentration", "This level is listed twice.")
    line = regression([(level["concentration"], y) for level in levels for y in level["readings"]])
    rows = []
    for level in sorted(levels, key=lambda level: level["concentration"]):
        concentration, average = level["concentration"], mean(level["readings"])
        row = {"concentration": concentration, "mean": average, "residual": average - line.at(concentration)}
        if concentration:
            row["residual_percent"] = 100 * row["residual"] / concentration
        rows.append(row)
    return {
        "slope": line.slope,
        "intercept": line.intercept,
        "zero_residual": rows[0]["residual"],
        "max_residual_percent": max(abs(row["residual_percent"]) for row in rows[1:]),
        "levels": rows,
    }


def lack_of_fit(w: Working) -> None:
    w.results |= fit(w.data["levels"])
    # A dead analyser gives a perfectly straight line, which must not pass.
    if settle(w.results["slope"]) <= 0:
        raise InputError("levels", "The readings do not rise with the concentration. Are the levels mixed up?")
    yearly = w.context.get("initial") or settle(w.results["max_residual_percent"]) > YEARLY_ABOVE_PERCENT
    if not w.spec.own:  # an own method's interval is the one that it states
        w.results["repeat_within_months"] = 12 if yearly else 36
    if not Decimal("0.8") <= w.results["slope"] <= Decimal("1.25"):
        w.warnings.append(f"The slope is {show(w.results['slope'], 3)}. Check the concentrations and their unit.")
    _warn_of_coverage(w)


def _warn_of_coverage(w: Working) -> None:
    levels, range_max = w.data["levels"], w.context["range_max"]
    applied = [100 * level["concentration"] / range_max for level in levels]
    missing = [p for p in sorted(w.spec.levels_percent) if all(abs(a - p) > LEVEL_SLACK_PERCENT for a in applied)]
    if missing:
        clause = w.spec.clause if w.spec.own else "9.6.2"
        w.warnings.append(
            f"{NO_LEVEL} {', '.join(map(str, missing))} % of the range of {show(range_max)} {w.unit} ({clause})."
        )
    if w.context.get("initial") and w.spec.initial_readings:
        level_count, reading_count = len(w.spec.initial_levels_percent), w.spec.initial_readings
        if len(levels) < level_count or any(len(level["readings"]) < reading_count for level in levels):
            w.warnings.append(
                f"The test at installation needs {level_count} levels of {reading_count} readings (9.3, 8.4.6)."
            )
