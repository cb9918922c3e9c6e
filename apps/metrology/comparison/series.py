"""A series of levels: each level's statistics, and each participant's linearity over them (Eq. 1)."""

from collections.abc import Sequence
from decimal import localcontext

from apps.metrology.comparison.level import evaluate_level
from apps.metrology.comparison.scores import Criteria, percent, state_above
from apps.metrology.comparison.verdicts import add_verdicts
from apps.metrology.inputs import Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.statistics import regression

FEWEST_CONCENTRATIONS = 3


def evaluate_series(levels: Sequence[Values], criteria: Criteria, replicates: int) -> Values:
    """Each level has `reference`, and `results` by participant."""
    judged = [evaluate_level(level["reference"], level["results"], criteria, replicates) for level in levels]
    references = [level["reference"]["value"] for level in levels]
    lines = {}
    with localcontext(PRECISE):
        for key in dict.fromkeys(key for level in levels for key in level["results"]):
            rows = [
                (x, row) for x, one in zip(references, judged, strict=True) if (row := one["participants"].get(key))
            ]
            if len({x for x, _row in rows}) < FEWEST_CONCENTRATIONS:
                continue
            line = regression([(x, row["mean"]) for x, row in rows])
            lines[key] = {"slope": settle(line.slope), "intercept": settle(line.intercept)}
            for x, row in rows:
                residual = settle(row["mean"] - line.at(x))
                relative = percent(residual, x)
                state = None if relative is None else state_above(relative, 5, 10)
                row |= {"residual": residual, "residual_percent": relative, "residual_state": state}
    add_verdicts([level["reference"] for level in levels], judged)
    return {"levels": judged, "lines": lines}
