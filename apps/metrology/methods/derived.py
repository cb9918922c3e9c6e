"""Checks that AirQA records itself. Every method has them, a network's own too, and nobody can enter one."""

from decimal import Decimal

from apps.metrology.inputs import Field
from apps.metrology.methods.spec import CheckSpec, Criterion, by_kind
from apps.metrology.text import gettext_noop as _

COMPARISON = CheckSpec(
    kind="interlaboratory",
    label=_("Comparison"),
    clause="EUR 27012 Eq. 9",
    formula="comparison",
    fields=(
        Field("judged", _("Results with an En number"), "count"),
        Field("bias_percent", _("Bias at the largest En"), unit="%", required=False),
        Field(
            "signals",
            _("Signal"),
            "rows",
            required=False,
            at_most=10_000,
            fields=(
                Field("level", _("Level"), "text"),
                Field("en", "En", "text"),
                Field("state", _("State"), "choice", choices=("warning", "action")),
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
