"""EN 14662-3:2015, benzene: Table 9 and the checks of 9.3."""

from dataclasses import replace
from decimal import Decimal

from apps.metrology import units
from apps.metrology.inputs import Field
from apps.metrology.intervals import Interval
from apps.metrology.methods import common
from apps.metrology.methods.common import AT_ONCE, C
from apps.metrology.methods.spec import Allowance, CheckSpec, Criterion, Method, by_kind
from apps.metrology.text import gettext_noop as _

HALF = Decimal("0.5")
YEAR = Interval(months=12)

SPAN = CheckSpec(
    "zero_span",
    _("Span check"),
    "9.6.1",
    "span",
    (common.SPAN, replace(common.ZERO, required=False, help=_("Charted, but not judged.")), *common.SPAN_GAS),
    _("Recalibrate the analyser."),
    (
        Criterion(
            "span_drift",
            _("Span drift"),
            "span_drift_percent",
            ">=",
            Decimal(5),
            "%",
            "Table 9, 9.6.1.2",
            allowance=Allowance("span_drift", HALF),
        ),
    ),
    Interval(days=14),
    remedy="calibration",
    minutes=30,
    span_percent=common.SPAN_PERCENT,
)

CALIBRATION = CheckSpec(
    "calibration",
    _("Calibration"),
    "9.5.1",
    "calibration",
    common.calibration_fields(1, 5, discard=1),
    _("Service the analyser, then calibrate it again."),
    (
        Criterion(
            "zero",
            _("Zero against the detection limit"),
            "zero_mean",
            ">",
            None,
            C,
            "Table 9, 9.5.1",
            limit_from="detection_limit",
            absolute=False,
            also=(("zero_mean_after", _("Zero against the detection limit, after adjustment")),),
        ),
        Criterion(
            "span_sd",
            _("Repeatability at span"),
            "span_sd",
            ">",
            Decimal("0.25"),
            C,
            "Table 9, 9.5.1",
            also=(("span_sd_after", _("Repeatability at span, after adjustment")),),
        ),
        Criterion(
            "range", _("Span response against the range"), "span_mean", ">", None, C, "9.5.1", limit_from="range_max"
        ),
        *common.DRIFT_TOLERANCES,
    ),
    YEAR,
    at_installation=AT_ONCE,
    after=("repair",),
    guide=_("Apply the gases before the filter."),
    minutes=120,
    span_percent=common.SPAN_PERCENT,
)

REPEATABILITY = CheckSpec(
    "repeatability",
    _("Repeatability and detection limit"),
    "9.3",
    "repeatability",
    (Field("readings", _("Readings at a tenth of the annual limit value"), "readings", C, at_least=11, discard=1),),
    _("Service the analyser, then test it again."),
    (Criterion("sd", _("Repeatability at a tenth of the limit value"), "sd", ">", Decimal("0.2"), C, "Table 9, 9.3"),),
    YEAR,
    at_installation=AT_ONCE,
    after=("repair",),
    minutes=180,
    level=HALF,  # a tenth of the annual limit value of 5 µg/m³
    guide=_("Apply about 0.5 µg/m³."),
)

GAS_VERIFICATION = CheckSpec(
    "gas_verification",
    _("Verification of check gases"),
    "9.5.2, 9.6.1.1",
    "gas_verification",
    common.verification_fields(zero_required=False),
    _("Service or replace the source of zero or span gas, then verify again."),
    (
        Criterion("zero", _("Zero gas"), "zero", ">=", HALF, C, "9.6.1.1"),
        Criterion(
            "span",
            _("Span gas against its last verification"),
            "span_change_percent",
            ">",
            Decimal(5),
            "%",
            "9.6.1.1",
            allowance=Allowance("span_change", HALF),
        ),
        Criterion(
            "certified",
            _("Span gas against its certificate"),
            "certified_change_percent",
            ">",
            Decimal(5),
            "%",
            "Table 9",
        ),
    ),
    YEAR,
    minutes=60,
)


def with_certificate_allowance(verification: CheckSpec) -> CheckSpec:
    """Allow 0.5 µg/m³ against the certificate too, as release 0.1 did and as a network's own method may."""
    allowance = Allowance("certified_change", HALF)
    criteria = (replace(c, allowance=allowance) if c.key == "certified" else c for c in verification.criteria)
    return replace(verification, criteria=tuple(criteria))


LACK_OF_FIT = CheckSpec(
    "lack_of_fit",
    _("Lack of fit"),
    "9.6.2, Annex A",
    "lack_of_fit",
    common.level_fields(3, discard=1),
    _("Take the analyser out of service for further tests and repair, then test it again."),
    (
        Criterion("zero_residual", _("Residual at zero"), "zero_residual", ">", HALF, C, "Table 9, 9.6.2"),
        Criterion(
            "residual",
            _("Residual"),
            "residual_percent",
            ">",
            Decimal(5),
            "%",
            "Table 9, 9.6.2",
            allowance=Allowance("residual", HALF),
            each="levels",
        ),
    ),
    Interval(months=36),
    at_installation=AT_ONCE,
    after=("repair",),
    levels_percent=(0, 10, 50, 90),
    minutes=240,
)

METHOD = Method(
    code="en14662-3",
    name="EN 14662-3:2015",
    pollutant="benzene",
    unit=units.UG_M3,
    report_unit=units.UG_M3,
    range_max=Decimal(50),
    to_mass=Decimal("3.25"),
    to_mole=Decimal("0.308"),
    checks=by_kind(
        SPAN,
        CALIBRATION,
        REPEATABILITY,
        GAS_VERIFICATION,
        LACK_OF_FIT,
        *common.sampling_checks("Table 9", YEAR, YEAR, Allowance("influence", HALF)),
        *common.UPKEEP,
        *common.INSTALLATION,
    ),
    filter_optional=True,  # Table 9, note b
)
