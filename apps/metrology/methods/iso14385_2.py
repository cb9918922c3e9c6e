"""ISO 14385-2:2014, stack monitors: the checks of clause 6 and the functional test of Annex A."""

from dataclasses import replace
from decimal import Decimal

from apps.metrology import units
from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.inputs import Field
from apps.metrology.intervals import Interval
from apps.metrology.methods import common
from apps.metrology.methods.spec import CheckSpec, Criterion, Method, by_kind
from apps.metrology.text import gettext_noop as _

# Until a chart is set up: Annex D's alarm limit of 3 S_AMS, with S_AMS at the floor of 3 % of the range (6.4.3).
ALARM = Decimal(9)
EXTRACTIVE, IN_SITU = "extractive", "in_situ"


def _drift(quantity: str, label: str, charted: str) -> tuple[Criterion, Criterion]:
    """The formula gives one of the two quantities, as the chart has an S_AMS of its own or not."""
    key, alarm = f"{quantity}_drift", f"{quantity}_alarm"
    return (
        Criterion(key, label, f"{key}_of_range", ">", ALARM, "% of range", "6.4.3, Annex D"),
        Criterion(alarm, charted, f"{key}_charted", ">", None, C, "6.4.2, Annex D", limit_from=alarm),
    )


_ZERO_DRIFT = _drift("zero", _("Zero drift"), _("Zero drift, by the chart's Sₐₘₛ"))
_SPAN_DRIFT = _drift("span", _("Span drift"), _("Span drift, by the chart's Sₐₘₛ"))

ZERO_SPAN = CheckSpec(
    "zero_span",
    _("Zero and span check"),
    "6.5",
    "range_drift",
    (common.ZERO, common.SPAN, *common.SPAN_GAS),
    _("Service and adjust the monitor."),
    (*_ZERO_DRIFT, *_SPAN_DRIFT),
    Interval(days=8),  # until its own is known, the short end of the maintenance intervals of 6.5.2
    remedy="calibration",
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
    minutes=30,
)

BOTTLE_CHANGE = CheckSpec(
    "bottle_change",
    _("Gas bottle change"),
    "6.5.6",
    "bottle_change",
    (
        Field("old_readings", _("Step 1: span readings with the old bottle"), "readings", C, at_least=3),
        Field(
            "new_readings",
            _("Step 2: span readings with the new bottle"),
            "readings",
            C,
            required=False,
            at_least=3,
            help=_("As many as in step 1. Leave empty if the monitor has drifted."),
        ),
        Field("span_gas", _("Number of the new bottle"), "text", required=False),
    ),
    _("The old bottle shows drift, so the baseline stays. Record an adjustment, then the bottle change again."),
    _SPAN_DRIFT,
    remedy="calibration",
    suspect_since=("zero_span",),
    minutes=30,
    guide=_(
        "Read the old bottle first: it shows whether the monitor has drifted. If it has, save, record an "
        "adjustment and begin again. If not, connect the new bottle. Its mean becomes the span baseline."
    ),
)

# Table A.1, with the type that a row is confined to. Linearity and response time are measured, not ticked.
_ACTIVITIES = (
    ("alignment", _("Alignment and cleanliness: optics clean and aligned, path free, purge air on (A.2)"), IN_SITU),
    ("sampling_system", _("Sampling system: sound from probe to analyser (A.3)"), EXTRACTIVE),
    ("documentation", _("Documentation and records: at hand and current (A.4)"), ""),
    ("serviceability", _("Serviceability: safe access, spares, and ports for test gas (A.5)"), ""),
    ("leak_test", _("Leak test: the whole sampling system is tight (A.6)"), EXTRACTIVE),
    ("zero_span", _("Zero and span: both read their reference materials correctly (A.7)"), ""),
    ("interferences", _("Interferences: tested and acceptable, or none is known in this gas (A.9)"), ""),
    ("drift_audit", _("Zero and span drift: the routine checks were audited and are in order"), ""),
    ("report", _("Report: every fault found is written down (A.11)"), ""),
)


def functional_test(mounting: str) -> CheckSpec:
    return CheckSpec(
        "functional_test",
        _("Functional test"),
        "7.1, Annex A",
        "functional_test",
        (
            *(Field(name, label, "flag") for name, label, only in _ACTIVITIES if only in ("", mounting)),
            Field("response_time_s", _("Response time, as measured"), unit="s", sign="positive"),
            Field("certified_response_time_s", _("Response time in the performance test"), unit="s", sign="positive"),
            Field("faults", _("Faults found, and what was done"), "text", required=False),
        ),
        _("Put right each point that is not met, then test again."),
        (
            Criterion("unmet", _("Points not met"), "unmet", ">", Decimal(0), "", "Table A.1"),
            Criterion(
                "response_time",
                _("Response time over that of the performance test"),
                "response_excess",
                ">",
                Decimal(0),
                "s",
                "A.10",
                absolute=False,
            ),
        ),
        guide=_("The first part of the annual surveillance test. Linearity is a check of its own."),
    )


LINEARITY = CheckSpec(
    "linearity",
    _("Linearity test"),
    "A.8, Annex B",
    "linearity",
    (replace(common.level_fields(3)[0], at_least=6),),
    _("Find and remove the cause, then test again."),
    (Criterion("residual", _("Residual"), "residual_of_range", ">=", Decimal(5), "% of range", "B.4", each="points"),),
    minutes=120,
    levels_percent=(0, 60, 20, 80, 40, 0),
    guide=_(
        "Apply about 20, 40, 60 and 80 % of the range in random order, and zero twice. Wait three response times "
        "after each change, and four between readings."
    ),
)

METHOD = Method(
    code="iso14385-2",
    name="ISO 14385-2:2014",
    pollutant="stack gas",
    unit=units.MG_M3,
    report_unit=units.MG_M3,
    range_max=Decimal(100),
    checks=by_kind(
        ZERO_SPAN,
        ADJUSTMENT,
        BOTTLE_CHANGE,
        functional_test(EXTRACTIVE),
        LINEARITY,
        replace(common.work("maintenance", _("Routine maintenance"), "8"), upkeep=True),
    ),
    stack=True,
)
