"""The type test of a CO analyser: EN 14626:2012, clause 8."""

from dataclasses import replace
from decimal import Decimal as D

from apps.metrology.inputs import ANY_VALUE, Field
from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval import common, field, laboratory, response
from apps.metrology.type_approval.common import GAS, column, group, readings, rows, span, zero
from apps.metrology.type_approval.spec import Impurity, Limit, Parameter, Procedure, Programme, by_key

RESPONSE_TIME = Procedure(
    "response_time",
    _("Response time"),
    "8.4.3",
    response.response_time,
    (
        GAS,
        Field("rise_s", _("Timed rises"), "readings", "s", False, "positive", 4, 50, help=_("Or give a trace.")),
        Field("fall_s", _("Timed falls"), "readings", "s", False, "positive", 4, 50, help=_("Or give a trace.")),
        Field(
            "switches",
            _("Trace: valve switched at"),
            "readings",
            "s",
            required=False,
            at_least=8,
            at_most=100,
            usual=ANY_VALUE,
            help=_("To span gas, back to zero, and so on. In a file, time counts from the first reading."),
        ),
        column("seconds", _("Trace: times"), "s", required=False),
        column("trace", _("Trace: readings"), C, required=False),
    ),
    (
        Limit("15", "rise_s", _("Response time, rise"), D(180), "s"),
        Limit("16", "fall_s", _("Response time, fall"), D(180), "s"),
        Limit("17", "difference_s", _("Difference between rise and fall"), D(10), "s"),
    ),
    _(
        "A valve steps between zero and span gas four times each way. A response time runs from the switch until the "
        "reading has made 90 % of the step; in a trace that instant is interpolated. Rises and falls are averaged."
    ),
    ("repeatability_zero", "repeatability"),
    series=("seconds", "trace"),
)

SHORT_TERM_DRIFT = Procedure(
    "short_term_drift",
    _("Short-term drift"),
    "8.4.4",
    laboratory.short_term_drift,
    common.drift_series(zero(20), span(20)),
    (
        Limit("13", "zero_drift", _("Short-term drift at zero"), D("0.1")),
        Limit("14", "span_drift", _("Short-term drift at span"), D("0.6")),
    ),
    _(
        "Twenty readings of zero and of span gas are taken, and again after 12 h on ambient air. A drift is the change "
        "of the mean; the zero drift is taken off the span drift."
    ),
)

REPEATABILITY = Procedure(
    "repeatability",
    _("Repeatability and detection limit"),
    "8.4.5",
    laboratory.repeatability,
    (GAS, readings("low", _("Zero gas"), 20), readings("readings", _("Gas at the limit value"), 20)),
    (
        Limit("1", "low_sd", _("Repeatability at zero"), D("0.3")),
        Limit("2", "sd", _("Repeatability at the limit value"), D("0.4")),
    ),
    _(
        "Twenty readings at zero and twenty near the limit value each give a standard deviation. The detection limit "
        "is 3.3 times the one at zero, over the slope from the lack-of-fit test."
    ),
    ("repeatability_zero", "repeatability"),
)

_STEP = common.setting("°C"), zero(3), span(3)
SURROUNDING = replace(
    common.sensitivity(
        "surrounding_temperature", _("Sensitivity to surrounding temperature"), "8.4.9", "6", "0.3", "°C"
    ),
    formula=laboratory.bracketed_temperature,
    fields=(
        GAS,
        group("before", _("Nominal, before"), *_STEP),
        group("low", _("Low"), *_STEP),
        group("between", _("Nominal, between"), *_STEP),
        group("again", _("Nominal, if read again"), *_STEP, required=False),
        group("high", _("High"), *_STEP),
        group("after", _("Nominal, after"), *_STEP),
    ),
    method=_(
        "In a climate chamber, zero and span are read at the nominal, low, nominal, high and nominal temperature. Each "
        "extreme is compared with the mean of the nominal series on its two sides, which cancels drift. The largest "
        "of the four coefficients counts."
    ),
)

_INTERFERENT_ROWS = {"h2o": ("8a", D(1)), "co2": ("8b", D("0.5")), "no": ("8c", D("0.5")), "n2o": ("8d", D("0.5"))}
_DILUTED = replace(GAS, label=_("CO, after dilution"))
INTERFERENTS = Procedure(
    "interferents",
    _("Interferents"),
    "8.4.11",
    laboratory.interferents,
    (
        common.MIXTURE,
        *(
            group(
                name, label, Field("tested", _("Interferent"), unit=unit, sign="positive"), _DILUTED, zero(3), span(3)
            )
            for name, (label, _nominal, unit) in laboratory.INTERFERENTS.items()
        ),
    ),
    tuple(
        Limit(row, f"{name}_{gas}", f"{laboratory.INTERFERENTS[name][0]} {where}", limit)
        for name, (row, limit) in _INTERFERENT_ROWS.items()
        for gas, where in (("zero", "at zero"), ("span", "at the limit value"))
    ),
    _(
        "Each interferent in turn is added to zero gas and to CO near the limit value, and read three times. Its "
        "effect is the mean less the CO applied, which is corrected for the dilution."
    ),
    ("water", "interferents"),
    interferents=True,
)

AVERAGING = Procedure(
    "averaging",
    _("Averaging effect"),
    "8.4.12",
    laboratory.averaging,
    (GAS, rows("runs", _("Run"), 3, readings("constant", _("Steady gas"), 4), readings("varying", _("Pulsed gas"), 4))),
    (Limit("9", "effect_percent", _("Averaging effect"), D(7), "%"),),
    _(
        "The gas is applied steadily, then in pulses of 45 s with 45 s of zero between them. The effect is the steady "
        "mean less twice the pulsed mean, in % of the steady mean, averaged over three or more runs."
    ),
    ("averaging",),
)

LONG_TERM_DRIFT = Procedure(
    "long_term_drift",
    _("Long-term drift and unattended operation"),
    "8.5.4, 8.5.6",
    field.drift_over_three_months,
    common.drift_checks((zero(5), span(5)), 5),
    (
        Limit("11", "zero_drift", _("Long-term drift at zero"), D("0.5")),
        Limit("12", "span_drift_percent", _("Long-term drift at span"), D(5), "%"),
        Limit("19", "unattended_days", _("Period of unattended operation"), D(field.FIELD_DAYS), "d", "≥"),
    ),
    common.DRIFT_METHOD,
    ("zero_drift", "span_drift"),
    in_field=True,
)

REPRODUCIBILITY = Procedure(
    "reproducibility",
    _("Reproducibility in the field"),
    "8.5.5",
    field.reproducibility_8h,
    common.parallel_series(_("Hourly means. Leave out an hour unless both analysers have a valid one.")),
    (Limit("10", "sd_percent", _("Reproducibility in the field"), D(5), "%"),),
    _(
        "Two analysers sample the same air for three months. Their running 8-hour means are compared: the root of "
        "half the mean squared difference is given in % of the mean concentration."
    ),
    ("repeatability",),
    in_field=True,
    paired=True,
    uses_gas=False,
    series=("hours", "first", "second"),
    hourly=True,
)

PROGRAMME = Programme(
    standard="en14626",
    limit_value=D("8.6"),
    objectives={"fixed": D(15), "indicative": D(25)},
    procedures=by_key(
        RESPONSE_TIME,
        SHORT_TERM_DRIFT,
        REPEATABILITY,
        common.lack_of_fit("8.4.6", "4", 5, 0, _("In the order applied: 80, 40, 0, 60, 20 and 95 % of the range.")),
        common.sensitivity("pressure", _("Sensitivity to sample gas pressure"), "8.4.7", "4", "0.7", "kPa", span(3)),
        common.sensitivity(
            "gas_temperature", _("Sensitivity to sample gas temperature"), "8.4.8", "5", "0.3", "°C", span(3)
        ),
        SURROUNDING,
        common.sensitivity("voltage", _("Sensitivity to voltage"), "8.4.10", "7", "0.3", "V", zero(3), span(3)),
        INTERFERENTS,
        AVERAGING,
        common.port_difference("8.4.13", "18", 3, 0),
        LONG_TERM_DRIFT,
        REPRODUCIBILITY,
        common.availability("20"),
    ),
    parameters=(
        common.PRESSURE,
        replace(common.SURROUNDING, name="gas_temperature", label=_("Sample gas temperature")),
        common.SURROUNDING,
        common.VOLTAGE,
        Parameter("flow", _("Sample flow"), "l/min", D(1), relative=True),
    ),
    impurities=(
        Impurity("co2", "CO₂", "µmol/mol", D(4), D(400), D(4)),
        Impurity("no", "NO", "nmol/mol", D(1), D(1), D(1)),
        Impurity("n2o", "N₂O", "nmol/mol", D("0.5"), D("0.5"), D("0.5")),
        Impurity("h2o", "H₂O", "µmol/mol", D(150), D(150), D(150)),
        Impurity("co", "CO", "µmol/mol", None, D("0.1"), D("0.1")),
    ),
    laboratory_rules=(
        *common.LABORATORY_RULES,
        Field("self_correction_off", _("Automatic zero and span correction was off"), "flag"),
    ),
    gas_percent=D(3),
    mixture_percent=D(5),
    span_percent=(D(70), D(80)),
    level_tolerance=D("0.2"),
    lack_of_fit_percent=(80, 40, 0, 60, 20, 95),
)
