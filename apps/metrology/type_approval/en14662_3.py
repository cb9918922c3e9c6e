"""The type test of a benzene analyser: EN 14662-3:2015, clause 8. Most series leave out their first reading."""

from dataclasses import replace
from decimal import Decimal as D

from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.inputs import Field
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval import common, field, laboratory
from apps.metrology.type_approval.common import GAS, readings, rows, span, zero
from apps.metrology.type_approval.spec import Impurity, Limit, Parameter, Procedure, Programme, by_key

_FIVE = span(5, discard=1)

SHORT_TERM_DRIFT = Procedure(
    "short_term_drift",
    _("Short-term drift"),
    "8.4.3",
    laboratory.short_term_drift,
    common.drift_series(_FIVE),
    (Limit("11", "span_drift", _("Short-term drift at span"), D(2)),),
    _("Span gas is read five times, and again 12 h later. The drift is the change in the mean of the last four."),
)

REPEATABILITY = Procedure(
    "repeatability",
    _("Repeatability and detection limit"),
    "8.4.4",
    laboratory.repeatability,
    (
        replace(GAS, name="low_concentration", label=_("Low concentration applied")),
        GAS,
        readings("low", _("Gas at a tenth of the limit value"), 11, 1),
        readings("readings", _("Gas at the limit value"), 11, 1),
    ),
    (
        Limit("1", "low_sd", _("Repeatability at a tenth of the limit value"), D("0.2")),
        Limit("2", "sd", _("Repeatability at the limit value"), D("0.25")),
    ),
    _(
        "Each of two levels is read eleven times, and the last ten give its standard deviation. The detection limit "
        "is 3.3 times the one at the low level, over the slope from the lack-of-fit test."
    ),
    ("repeatability",),
)

_TEMPERATURE = common.sensitivity(
    "surrounding_temperature", _("Sensitivity to surrounding temperature"), "8.4.7", "5", "0.08", "°C", _FIVE
)
SURROUNDING = replace(
    _TEMPERATURE,
    fields=(Field("adjusted", _("Reading when adjusted, at the nominal temperature"), unit=C), *_TEMPERATURE.fields),
    limits=(*_TEMPERATURE.limits, Limit("5", "departure", _("Largest departure from the adjusted level"), D("2.5"))),
)

_COMPARED = readings("without", _("Without the interferent"), 3, 1), readings("with", _("With the interferent"), 3, 1)
WATER = Procedure(
    "water",
    _("Water vapour"),
    "8.4.9.2",
    laboratory.water,
    (GAS, Field("tested", _("Water vapour applied"), unit="mmol/mol", sign="positive"), common.MIXTURE, *_COMPARED),
    (Limit("7a", "coefficient", _("Sensitivity to water vapour"), D("0.015"), C + "/(mmol/mol)"),),
    _(
        "Benzene near the limit value is read three times dry and three times humid, corrected for the dilution. The "
        "change in the mean of the last two is divided by the water vapour applied."
    ),
    ("water",),
    interferents=True,
)

_COMPOUNDS = Field(
    "tested",
    _("Each compound applied"),
    unit=C,
    required=False,
    sign="positive",
    help=_("Table 7 asks for 5. If they differ, give the lowest."),
)
ORGANICS = Procedure(
    "organic_compounds",
    _("Organic compounds"),
    "8.4.9.3",
    laboratory.organic_compounds,
    (GAS, _COMPOUNDS, common.MIXTURE, *_COMPARED),
    (Limit("7b", "effect", _("Effect of the organic compounds"), D("0.25")),),
    _(
        "Benzene near the limit value is read three times alone and three times with the mixture of Table 7. The "
        "effect is the change in the mean of the last two."
    ),
    interferents=True,
)

CARRY_OVER = Procedure(
    "carry_over",
    _("Carry-over"),
    "8.4.10",
    laboratory.carry_over,
    (
        GAS,
        rows("runs", _("Run"), 3, readings("high", _("High level"), 2), Field("zero", _("First zero reading"), unit=C)),
    ),
    (Limit("8", "carry_over", _("Carry-over"), D(1)),),
    _("Two readings near 90 % of the range are followed by one of zero air, averaged over three or more runs."),
    ("carry_over",),
)

LONG_TERM_DRIFT = Procedure(
    "long_term_drift",
    _("Long-term drift and unattended operation"),
    "8.5.4, 8.5.6",
    field.drift_over_two_weeks,
    common.drift_checks((zero(4), _FIVE), 4),
    (
        Limit("10a", "zero_drift", _("Long-term drift at zero"), D("0.5")),
        Limit("10b", "span_drift_percent", _("Long-term drift at span"), D(10), "%"),
        Limit("13", "unattended_days", _("Period of unattended operation"), D(field.FORTNIGHT), "d", "≥"),
    ),
    common.DRIFT_METHOD,
    ("span_drift",),
    in_field=True,
)

REPRODUCIBILITY = Procedure(
    "reproducibility",
    _("Reproducibility in the field"),
    "8.5.5",
    field.reproducibility,
    common.parallel_series(_("Leave out a time unless both analysers have a valid value.")),
    (Limit("9", "sd", _("Reproducibility in the field"), D("0.25")),),
    _("Two analysers sample the same air for three months. The root of half the mean squared difference counts."),
    ("repeatability",),
    in_field=True,
    paired=True,
    uses_gas=False,
    series=("hours", "first", "second"),
)

PROGRAMME = Programme(
    standard="en14662-3",
    limit_value=D(5),
    objectives={"fixed": D(25), "indicative": D(30)},
    procedures=by_key(
        SHORT_TERM_DRIFT,
        REPEATABILITY,
        common.lack_of_fit("8.4.5", "5", 4, 1, _("In the order applied: 50, 10, 30, 5, 90 and 0 % of the range.")),
        common.sensitivity("pressure", _("Sensitivity to sample gas pressure"), "8.4.6", "4", "0.1", "kPa", _FIVE),
        SURROUNDING,
        common.sensitivity("voltage", _("Sensitivity to voltage"), "8.4.8", "6", "0.08", "V", _FIVE),
        WATER,
        ORGANICS,
        CARRY_OVER,
        common.port_difference("8.4.11", "12", 5, 1),
        LONG_TERM_DRIFT,
        REPRODUCIBILITY,
        common.availability("14"),
    ),
    parameters=(
        common.PRESSURE,
        common.SURROUNDING,
        common.VOLTAGE,
        Parameter("volume", _("Sample volume"), "ml", D(1), relative=True),
    ),
    impurities=(
        Impurity("organics", _("Other organics"), "µg/m³", D(1), D(10), D(1)),
        Impurity("h2o", "H₂O", "µmol/mol", D(150), D(150), D(150)),
        Impurity("benzene", _("Benzene"), "µg/m³", None, D("0.1"), D("0.1")),
    ),
    laboratory_rules=common.LABORATORY_RULES,
    gas_percent=D(5),
    mixture_percent=D(10),
    span_percent=(D(63), D(88)),  # 70 to 80 %, with the 10 % tolerance of 8.4.2.3
    level_tolerance=D("0.1"),
    lack_of_fit_percent=(50, 10, 30, 5, 90, 0),
)
