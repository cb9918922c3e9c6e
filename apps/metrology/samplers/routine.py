"""From a desorbed mass to a concentration: Equations 6 to 8."""

from decimal import Decimal, localcontext

from apps.metrology import inputs
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import PRECISE
from apps.metrology.samplers import scope
from apps.metrology.text import gettext_noop as _

KELVIN = 273  # 8.3.3.1 equates 20 °C with 293 K
BLANK = Field("blank", _("Mass on the blank"), unit="ng", sign="not_negative")
RECOVERY = Field(
    "recovery_percent",
    _("Analytical recovery"),
    unit="%",
    sign="positive",
    help=_("100 leaves results uncorrected."),
    usual=(2, 200),
)
QUANTIFICATION_LIMIT = Field(
    "quantification_limit",
    _("Quantification limit"),
    unit="ng",
    required=False,
    sign="positive",
    help=_("In a study's calculator, its own limit applies as well."),
)
FIELDS = (
    Field("mass", _("Mass desorbed"), unit="ng", sign="not_negative"),
    BLANK,
    Field("uptake_rate", _("Uptake rate"), unit="cm³/min", sign="positive"),
    Field("minutes", _("Exposure time"), unit="min", sign="positive"),
    RECOVERY,
    Field("temperature", _("Air temperature"), unit="°C", required=False),
    Field("pressure", _("Air pressure"), unit="kPa", required=False),
    Field("molar_mass", _("Molar mass"), unit="g/mol", required=False, sign="positive"),
    QUANTIFICATION_LIMIT,
)


def recovery_fraction(data: Values) -> Decimal:
    if not 2 < data["recovery_percent"] <= 200:
        raise InputError("recovery_percent", "Is this in percent? Give over 2 and up to 200, such as 98.")
    return data["recovery_percent"] / 100


def concentration(net_mass: Decimal, uptake_rate: Decimal, minutes: Decimal, recovery: Decimal) -> Decimal:
    """Equation 6. One ng/cm³ is one mg/m³."""
    return net_mass / (uptake_rate * minutes * recovery)


def _to_reference(given: Values) -> Decimal:
    """The factor of Equation 7."""
    for name, low, high, unit in (("temperature", -60, 100, "°C"), ("pressure", 30, 200, "kPa")):
        if name not in given:
            raise InputError(name, "Give temperature and pressure together.")
        if not low <= given[name] <= high:
            raise InputError(name, f"Is this in {unit}? Give {low} to {high}.")
    return Decimal("101.3") / given["pressure"] * (given["temperature"] + KELVIN) / 293


def calculate(raw: object, validated: scope.Scope | None = None) -> Values:
    """Concentrations in mg/m³ and the volume fraction in µl/l; None where an input is lacking."""
    given = inputs.read(FIELDS, raw)
    corrected = fraction = None
    with localcontext(PRECISE):
        net = given["mass"] - given["blank"]
        found = concentration(net, given["uptake_rate"], given["minutes"], recovery_fraction(given))
        if "temperature" in given or "pressure" in given:
            corrected = found * _to_reference(given)
            if "molar_mass" in given:
                fraction = corrected * Decimal("24.1") / given["molar_mass"]
    warnings = [_("The mass is below the blank, so the concentration is negative.")] if net < 0 else []
    warnings += scope.warnings(validated or scope.Scope(), given | {"net_mass": net, "concentration": found})
    return {
        "concentration": found,
        "corrected_concentration": corrected,
        "volume_fraction": fraction,
        "warnings": warnings,
    }
