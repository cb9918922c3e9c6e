"""ISO 14385-2:2014, stack monitors: the routine zero and span checks of clause 6."""

from decimal import Decimal

from apps.metrology import units
from apps.metrology.intervals import Interval
from apps.metrology.methods import common
from apps.metrology.methods.spec import CheckSpec, Criterion, Method, by_kind
from apps.metrology.text import gettext_noop as _

# Annex D's alarm limit of 3 S_AMS, with S_AMS at the floor of 3 % of the range (6.4.3).
ALARM = Decimal(9)
CLAUSE = "6.4.3, Annex D"

ZERO_SPAN = CheckSpec(
    "zero_span",
    _("Zero and span check"),
    "6.5",
    "range_drift",
    (common.ZERO, common.SPAN, *common.SPAN_GAS),
    _("Service and adjust the monitor."),
    (
        Criterion("zero_drift", _("Zero drift"), "zero_drift_of_range", ">", ALARM, "% of range", CLAUSE),
        Criterion("span_drift", _("Span drift"), "span_drift_of_range", ">", ALARM, "% of range", CLAUSE),
    ),
    Interval(days=8),
    remedy="calibration",  # the short end of the maintenance intervals of 6.5.2
    minutes=15,
)

ADJUSTMENT = CheckSpec(
    "calibration",
    _("Zero and span adjustment"),
    "6.5",
    "calibration",
    common.calibration_fields(1, 1),
    _("Service the monitor, then adjust it again."),
    after=("repair",),
)

METHOD = Method(
    code="iso14385-2",
    name="ISO 14385-2:2014",
    pollutant="stack gas",
    unit=units.MG_M3,
    report_unit=units.MG_M3,
    range_max=Decimal(100),
    checks=by_kind(ZERO_SPAN, ADJUSTMENT, common.work("maintenance", _("Routine maintenance"), "8")),
)
