"""Checks that AirQA records itself. Every method has them, a network's own too, and nobody can enter one."""

from decimal import Decimal

from apps.metrology.comparison.scores import ACTION
from apps.metrology.comparison.verdicts import CAUSES, NEAR_ZERO, UNASSESSED, VERDICT_LABELS, VERDICTS
from apps.metrology.inputs import Field, Values
from apps.metrology.methods.spec import CheckSpec, Criterion, by_kind
from apps.metrology.text import gettext_noop as _

# A later comparison speaks for a failed level if one of its own lies within this factor of it.
SIMILAR_LEVELS = 3

COMPARISON = CheckSpec(
    kind="interlaboratory",
    label=_("Comparison"),
    clause="EUR 27012 Eq. 9",
    formula="comparison",
    fields=(
        Field("results", _("Results"), "count", required=False),
        Field("judged", _("Results that could be assessed"), "count", required=False),
        Field("bias_percent", _("Bias of the worst result"), unit="%", required=False),
        Field(
            "compounds",
            _("Compound"),
            "rows",
            at_most=10_000,
            fields=(
                Field("name", _("Name"), "text"),
                Field("state", _("Worst state"), "choice", choices=VERDICTS, choice_labels=VERDICT_LABELS),
                Field("levels", _("Levels"), "readings", required=False, at_most=10_000),
                Field("failed_levels", _("Failed at"), "readings", required=False, at_most=10_000),
                Field("unit", _("Unit"), "text", required=False),
            ),
        ),
        Field(
            "signals",
            _("Signal"),
            "rows",
            required=False,
            at_most=10_000,
            fields=(
                Field("level", _("Level"), "text"),
                Field("en", "En", "text", required=False),
                Field("z", "z", "text", required=False),
                Field("state", _("State"), "choice", choices=VERDICTS[1:], choice_labels=VERDICT_LABELS[1:]),
                Field(
                    "cause",
                    _("Cause"),
                    "choice",
                    required=False,
                    choices=tuple(CAUSES),
                    choice_labels=tuple(CAUSES.values()),
                ),
            ),
        ),
    ),
    criteria=(
        Criterion("actions", _("Number of results with |En| above 1.5"), "actions", ">", Decimal(0), "", "Eq. 9"),
        Criterion("z_actions", _("Number of other results that fail on z"), "z_actions", ">", Decimal(0), "", "Eq. 6"),
    ),
    # A calibration is no remedy: it would repeat the error of a faulty gas standard.
    action=_("Find the cause of the bias and remove it. A manager then closes this, saying what was done."),
    suspect_since=("calibration",),
)

DERIVED = by_kind(COMPARISON)


def rests_on_en_alone(data: Values) -> bool:
    """Tell whether this is the data of a check that release 0.1 filed."""
    return "results" not in data


def covers(later: Values, failure: Values) -> bool:
    """Tell whether a later comparison has tested every compound that failed, at about the levels where it did."""
    tested = {compound["name"]: compound for compound in later["compounds"] if compound["state"] != UNASSESSED}
    failed = [compound for compound in failure["compounds"] if compound["state"] == ACTION]
    return all(
        compound["name"] in tested and _repeats_levels(tested[compound["name"]], compound) for compound in failed
    )


def _repeats_levels(later: Values, failed: Values) -> bool:
    if "levels" not in later or "failed_levels" not in failed:
        return True  # Release 0.1 filed no levels.
    # No factor reaches zero, so the levels near it count as one.
    near_zero = NEAR_ZERO * Decimal(str(max(failed["levels"])))
    tested, wanted = (
        [max(Decimal(str(level)), near_zero) for level in levels]
        for levels in (later["levels"], failed["failed_levels"])
    )
    return later["unit"] == failed["unit"] and all(
        any(max(level, other) <= SIMILAR_LEVELS * min(level, other) for other in tested) for level in wanted
    )
