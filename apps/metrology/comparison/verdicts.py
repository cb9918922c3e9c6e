"""One verdict for each result, from all its scores, and the worst of several."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext

from apps.metrology.comparison.scores import ACTION, COVERAGE_FACTOR, EN_ACTION, OK, WARNING, Z_ACTION
from apps.metrology.inputs import Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.text import gettext_noop as _

UNASSESSED = "unassessed"
VERDICTS = (OK, WARNING, UNASSESSED, ACTION)  # from best to worst
VERDICT_LABELS = (_("OK"), _("Warning"), _("Cannot be assessed"), _("Action"))

# A score is evidence only if an error of this share of the level would have called for action.
GROSS_ERROR = Decimal("0.5")
# Near zero no score meets that, so a level counts as at least this share of the participant's highest.
NEAR_ZERO = Decimal("0.1")
# From fewer participants, s* is itself uncertain by about 30 % or more.
FEWEST_FOR_CONSENSUS = 8
# One reading for levels that differ by more than this factor is no measurement.
DISTINCT_LEVELS = Decimal("1.1")

# What a verdict other than OK goes back to.
CAUSES = {
    "en": _("The bias is more than the stated uncertainties explain (En)."),
    "z": _("The bias is large against the standard deviation (z)."),
    "repeatability": _("The spread or the stated uncertainty is large (repeatability score)."),
    "linearity": _("The result lies off the participant's own line (linearity residual)."),
    "constant": _("The same value is given for different levels. Enter what was measured."),
    "zero_only": _("Only zero gas was measured. Add a result at a higher level."),
    "wide_uncertainty": _("The uncertainties are so wide that an error of 50 % would not call for action. Check them."),
    "no_score": _("There is no En, no prescribed σ and no s* of eight participants. Give the uncertainty or σ."),
}


def worst(verdicts: Iterable[str]) -> str | None:
    return max(verdicts, key=VERDICTS.index, default=None)


def add_verdicts(references: Sequence[Values], levels: Sequence[Values]) -> None:
    """Give each row of a series' evaluated levels its `verdict` and its `cause`. The figures may be JSON numbers."""
    with localcontext(PRECISE):
        for key in dict.fromkeys(key for level in levels for key in level["participants"]):
            own = [pair for pair in zip(references, levels, strict=True) if key in pair[1]["participants"]]
            values = [_exact(reference["value"]) for reference, _level in own]
            means = {level["participants"][key]["mean"] for _reference, level in own}
            constant = len(means) == 1 and max(values) > DISTINCT_LEVELS * min(values)
            for value, (reference, level) in zip(values, own, strict=True):
                row, gross_error = level["participants"][key], GROSS_ERROR * max(value, NEAR_ZERO * max(values))
                uncertainty = _exact(reference["standard_uncertainty"])
                row["verdict"], row["cause"] = _verdict(row, level, uncertainty, gross_error, constant)


def _exact(number: Decimal | float) -> Decimal:
    return Decimal(str(number))


def _verdict(
    row: Values, level: Values, uncertainty: Decimal, gross_error: Decimal, constant: bool
) -> tuple[str, str | None]:
    """A score that calls for action does so however little the test could show. A pass needs evidence."""
    en_reach, z_reach = _en_reach(row, uncertainty), _z_reach(level, uncertainty)
    en_tells, z_tells = (reach is not None and reach < gross_error for reach in (en_reach, z_reach))
    if row["state"] == ACTION:
        return ACTION, "en"
    # A few participants can agree closely by chance, so their s* does not overrule an En that is evidence.
    if row["z_state"] == ACTION and (z_reach is not None or not en_tells):
        return ACTION, "z"
    if constant:
        return UNASSESSED, "constant"
    if not gross_error:
        return UNASSESSED, "zero_only"
    if not (en_tells or z_tells):
        return UNASSESSED, "no_score" if en_reach is None and z_reach is None else "wide_uncertainty"
    marks = {"en": "state", "z": "z_state", "repeatability": "repeatability_state", "linearity": "residual_state"}
    cause = next((cause for cause, key in marks.items() if row.get(key) in (WARNING, ACTION)), None)
    return WARNING if cause else OK, cause


def _en_reach(row: Values, uncertainty: Decimal) -> Decimal | None:
    """Return the bias from which En calls for action, if there is an En."""
    if row["en"] is None:
        return None
    return settle(EN_ACTION * (_exact(row["expanded_uncertainty"]) ** 2 + (COVERAGE_FACTOR * uncertainty) ** 2).sqrt())


def _z_reach(level: Values, uncertainty: Decimal) -> Decimal | None:
    """Return the error that z is sure to find, given that of the reference value, if its σ can be relied on."""
    sigma = level["sigma"] or (level["robust_sd"] if level["count"] >= FEWEST_FOR_CONSENSUS else None)
    return settle(Z_ACTION * (_exact(sigma) ** 2 + uncertainty**2).sqrt()) if sigma else None
