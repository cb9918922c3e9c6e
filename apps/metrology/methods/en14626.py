"""EN 14626:2012, carbon monoxide: Table 6 and the checks of 9.3."""

from decimal import Decimal

from apps.metrology import units
from apps.metrology.inputs import Field
from apps.metrology.intervals import Interval
from apps.metrology.methods import common
from apps.metrology.methods.common import AT_ONCE, C
from apps.metrology.methods.spec import CheckSpec, Criterion, Extension, Method, by_kind
from apps.metrology.text import gettext_noop as _

HALF = Decimal("0.5")

ZERO_SPAN = CheckSpec(
    "zero_span",
    _("Zero and span check"),
    "9.6.1",
    "zero_span",
    (common.ZERO, common.SPAN, *common.SPAN_GAS),
    _("Recalibrate the analyser."),
    (
        Criterion("zero_drift", _("Zero drift"), "zero_drift", ">=", HALF, C, "Table 6, 9.6.1.2"),
        # Formula 21 can come out negative, and then it passes.
        Criterion(
            "span_drift",
            _("Span drift"),
            "span_drift_percent",
            ">=",
            Decimal(5),
            "%",
            "Table 6, 9.6.1.2",
            absolute=False,
        ),
    ),
    Interval(days=14),
    remedy="calibration",
    minutes=15,
    span_percent=common.SPAN_PERCENT,
)

CALIBRATION = CheckSpec(
    "calibration",
    _("Calibration"),
    "9.5.1",
    "calibration",
    common.calibration_fields(10, 10),
    _("Service the analyser, then calibrate it again."),
    (
        Criterion(
            "zero_sd",
            _("Repeatability at zero"),
            "zero_sd",
            ">=",
            HALF,
            C,
            "Table 6, 9.5.1",
            also=(("zero_sd_after", _("Repeatability at zero, after adjustment")),),
        ),
        Criterion(
            "span_sd",
            _("Repeatability at span"),
            "span_sd_percent",
            ">=",
            Decimal(3),
            "%",
            "Table 6, 9.5.1",
            also=(("span_sd_percent_after", _("Repeatability at span, after adjustment")),),
        ),
        *common.DRIFT_TOLERANCES,
    ),
    Interval(months=3),
    Extension(Interval(months=6), Interval(months=3), Decimal(2), "9.5.1"),
    at_installation=AT_ONCE,
    after=("repair",),
    guide=_("Apply the gases before the filter, and let each reading settle."),
    minutes=60,
    span_percent=common.SPAN_PERCENT,
    zero_clause="9.5.2",
)

REPEATABILITY = CheckSpec(
    "repeatability",
    _("Repeatability and detection limit"),
    "9.3",
    "repeatability",
    (Field("readings", _("Readings of zero gas"), "readings", C, at_least=10),),
    _("Service the analyser, then test it again."),
    (Criterion("sd", _("Repeatability at zero"), "sd", ">=", HALF, C, "Table 6, 9.3"),),
    at_installation=AT_ONCE,
    satisfied_by=("calibration",),
    guide=_("Every calibration includes this test."),
    minutes=20,
    level=Decimal(0),
)

GAS_VERIFICATION = CheckSpec(
    "gas_verification",
    _("Verification of check gases"),
    "9.5.2, 9.6.1.1",
    "gas_verification",
    common.verification_fields(zero_required=True),
    _("Service or replace the source of zero or span gas, then verify again."),
    (
        Criterion(
            "zero_detection",
            _("Zero gas against the detection limit"),
            "zero",
            ">=",
            None,
            C,
            "Table 6",
            limit_from="detection_limit",
            absolute=False,
        ),
        Criterion("zero", _("Zero gas"), "zero", ">=", HALF, C, "9.6.1.1"),
        Criterion(
            "span",
            _("Span gas against its last verification"),
            "span_change_percent",
            ">=",
            Decimal(5),
            "%",
            "Table 6, 9.6.1.1",
        ),
        Criterion(
            "certified",
            _("Span gas against its certificate"),
            "certified_change_percent",
            ">",
            Decimal(5),
            "%",
            "9.6.1.1",
        ),
    ),
    Interval(months=6),
    minutes=30,
)

LACK_OF_FIT = CheckSpec(
    "lack_of_fit",
    _("Lack of fit"),
    "9.6.2, Annex A",
    "lack_of_fit",
    common.level_fields(2),
    _("Take the analyser out of service for further tests and repair, then test it again."),
    (
        Criterion("zero_residual", _("Residual at zero"), "zero_residual", ">", HALF, C, "Table 6"),
        Criterion("residual", _("Residual"), "residual_percent", ">", Decimal(4), "%", "Table 6, 9.6.2", each="levels"),
    ),
    Interval(months=36),
    at_installation=AT_ONCE,
    after=("repair",),
    levels_percent=(0, 60, 20, 95),
    initial_levels_percent=(80, 40, 0, 60, 20, 95),
    initial_readings=5,
    guide=_(
        "Wait four response times after each change. The test at installation takes six levels "
        "(80, 40, 0, 60, 20 and 95 % of the range) of five readings."
    ),
    minutes=120,
)

METHOD = Method(
    code="en14626",
    name="EN 14626:2012",
    pollutant="CO",
    unit=units.PPM,
    report_unit=units.MG_M3,
    range_max=Decimal(86),
    to_mass=Decimal("1.16"),
    to_mole=Decimal("0.86"),
    checks=by_kind(
        ZERO_SPAN,
        CALIBRATION,
        REPEATABILITY,
        GAS_VERIFICATION,
        LACK_OF_FIT,
        *common.sampling_checks("Table 6", Interval(months=3), Interval(months=6)),
        *common.UPKEEP,
        *common.INSTALLATION,
    ),
)
