"""The characteristics and conditions that each standard's budget takes."""

from dataclasses import replace
from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.gases import INTERFERING
from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.inputs import Field, Values
from apps.metrology.text import gettext_noop as _

ZERO_GAS_IMPURITY = Decimal("0.1")  # Table 4 of each standard, in its own unit

_AT = Field("at", _("Tested at"), unit=C, sign="positive")


def _tested(name: str, label: str, unit: str) -> Field:
    return Field(name, label, "group", fields=(Field("value", _("Value"), unit=unit), _AT))


def _interferent(name: str, label: str, unit: str) -> Field:
    fields = (
        Field("zero", _("Effect at zero"), unit=C),
        Field("span", _("Effect at the test level"), unit=C),
        _AT,
        Field("tested", _("Interferent applied"), unit=unit, sign="positive"),
    )
    return Field(name, label, "group", fields=fields)


def _range(name: str, label: str, unit: str, physical: bool = False) -> Field:
    ends = Field("min", _("Lowest"), unit=unit), Field("max", _("Highest"), unit=unit)
    if not physical:
        return Field(name, label, "group", unit, fields=tuple(replace(end, sign="not_negative") for end in ends))
    at_calibration = Field("at_calibration", _("At calibration"), unit=unit, required=False)
    return Field(name, label, "group", unit, fields=(*ends, at_calibration))


_REPEATABILITY = _tested("repeatability", _("Repeatability"), C)
_LACK_OF_FIT = Field("lack_of_fit_percent", _("Lack of fit, largest residual"), unit="%")
_PRESSURE = _tested("pressure", _("Sensitivity to sample gas pressure"), C + "/kPa")
_SURROUNDING = _tested("surrounding_temperature", _("Sensitivity to surrounding temperature"), C + "/K")
_VOLTAGE = _tested("voltage", _("Sensitivity to voltage"), C + "/V")
_PORT = Field("port_difference_percent", _("Difference between sample and calibration port"), unit="%")
_GAS = Field("calibration_gas_percent", _("Expanded uncertainty of the calibration gas"), unit="%")
_SPAN_DRIFT = Field("span_drift_percent", _("Long-term drift at span"), unit="%")

CHARACTERISTICS = {
    "en14626": (
        Field("repeatability_zero", _("Repeatability at zero"), unit=C, sign="not_negative"),
        Field("rise_time_s", _("Response time, rise"), unit="s", sign="positive"),
        Field("fall_time_s", _("Response time, fall"), unit="s", sign="positive"),
        _LACK_OF_FIT,
        Field("averaging_percent", _("Averaging effect"), unit="%"),
        _PORT,
        _GAS,
        Field("reproducibility_percent", _("Reproducibility in the field"), unit="%"),
        Field("zero_drift", _("Long-term drift at zero"), unit=C),
        _SPAN_DRIFT,
        _REPEATABILITY,
        _PRESSURE,
        _tested("gas_temperature", _("Sensitivity to sample gas temperature"), C + "/K"),
        _SURROUNDING,
        _VOLTAGE,
        Field(
            "interferents",
            _("Interferents"),
            "group",
            fields=(
                _interferent("h2o", "H₂O", "mmol/mol"),
                _interferent("co2", "CO₂", "µmol/mol"),
                _interferent("no", "NO", "µmol/mol"),
                _interferent("n2o", "N₂O", "nmol/mol"),
            ),
        ),
    ),
    "en14662-3": (
        Field(
            "repeatability_zero",
            _("Repeatability at a tenth of the limit value"),
            unit=C,
            required=False,
            sign="not_negative",
        ),
        Field("repeatability_count", _("Measurements behind the repeatability"), "count"),
        _LACK_OF_FIT,
        _PORT,
        _GAS,
        Field("reproducibility", _("Reproducibility in the field"), unit=C),
        _SPAN_DRIFT,
        _REPEATABILITY,
        _PRESSURE,
        _SURROUNDING,
        _VOLTAGE,
        _tested("water", _("Sensitivity to water vapour"), C + "/(mmol/mol)"),
        _tested("carry_over", _("Carry-over"), C),
    ),
}

# Known only after the field test, so a laboratory budget does without them.
FIELD_CHARACTERISTICS = ("reproducibility_percent", "reproducibility", "zero_drift", "span_drift_percent")

# EN 14626 Table 5; EN 14662-3 Table 8 takes four of them.
RANGES = {
    field.name: field
    for field in (
        _range("pressure", _("Sample gas pressure"), "kPa", physical=True),
        _range("gas_temperature", _("Sample gas temperature"), "°C", physical=True),
        _range("surrounding_temperature", _("Surrounding temperature"), "°C", physical=True),
        _range("voltage", _("Line voltage"), "V", physical=True),
        _range("h2o", "H₂O", "mmol/mol"),
        _range("co2", "CO₂", "µmol/mol"),
        _range("no", "NO", "µmol/mol"),
        _range("n2o", "N₂O", "nmol/mol"),
    )
}
CONDITIONS = {
    "en14626": tuple(RANGES.values()),
    "en14662-3": tuple(RANGES[name] for name in ("pressure", "surrounding_temperature", "voltage", "h2o")),
}

# Of the gases used at a site: what exceeds the purity tables (9.6.1.1), and the pollutant in a zero gas that does.
GAS_CONDITIONS = (
    Field("excess_impurities", _("Above the purity tables"), "group", required=False, fields=INTERFERING),
    Field("zero_gas_impurity", _("Residue in the zero gas"), unit=C, required=False, sign="not_negative"),
)

# The extremes that Annex E's budgets take; a certificate may state others.
TYPE_TEST_RANGES = {
    "pressure": {"min": 80, "max": 110},
    "gas_temperature": {"min": 0, "max": 30},
    "surrounding_temperature": {"min": 0, "max": 30},
    "voltage": {"min": 210, "max": 240},
    "h2o": {"min": 6, "max": 21},
    "co2": {"min": 0, "max": 500},
    "no": {"min": 0, "max": 1},
    "n2o": {"min": 0, "max": 50},
}


def check_ranges(conditions: Values, under: str) -> None:
    """Refuses a range that runs backwards."""
    backwards = [name for name in RANGES if name in conditions and conditions[name]["min"] > conditions[name]["max"]]
    if backwards:
        raise InputError.of({f"{under}.{name}.max": "Must not be below the lowest value." for name in backwards})


def is_outside(site: Values, approved: Values) -> bool:
    """Whether a site's range reaches beyond that of the type test (9.2.2)."""
    return site["min"] < approved["min"] or site["max"] > approved["max"]
