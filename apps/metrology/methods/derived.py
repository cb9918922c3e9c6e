"""Checks that AirQA records itself. Every method has them, a network's own too, and nobody can enter one."""

from decimal import Decimal

from apps.metrology.inputs import Field, Values
from apps.metrology.methods.spec import CheckSpec, Criterion, by_kind
from apps.metrology.text import gettext_noop as _

STATES = ("ok", "warning", "action")  # from best to worst

COMPARISON = CheckSpec(
    kind="interlaboratory",
    label=_("Comparison"),
    clause="EUR 27012 Eq. 9",
    formula="comparison",
    fields=(
        Field("judged", _("Results with an En number"), "count"),
        Field("bias_percent", _("Bias at the largest En"), unit="%", required=False),
        Field(
            "compounds",
            _("Compound"),
            "rows",
            at_most=10_000,
            fields=(Field("name", _("Name"), "text"), Field("state", _("Worst state"), "choice", choices=STATES)),
        ),
        Field(
            "signals",
            _("Signal"),
            "rows",
            required=False,
            at_most=10_000,
            fields=(
                Field("level", _("Level"), "text"),
                Field("en", "En", "text"),
                Field("state", _("State"), "choice", choices=STATES[1:]),
            ),
        ),
    ),
    criteria=(
        Criterion("actions", _("Number of results with |En| above 1.5"), "actions", ">", Decimal(0), "", "Eq. 9"),
    ),
    # A calibration is no remedy: it would repeat the error of a faulty gas standard.
    action=_("Find the cause of the bias and remove it. A manager then closes this, saying what was done."),
    suspect_since=("calibration",),
)

DERIVED = by_kind(COMPARISON)


def covers(later: Values, failure: Values) -> bool:
    """Whether a later comparison has judged every compound that had an action state in the failed one."""
    failed = {one["name"] for one in failure["compounds"] if one["state"] == "action"}
    return failed <= {one["name"] for one in later["compounds"]}
