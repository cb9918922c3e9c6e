"""Conversion to standard conditions: 273.15 K, 101.325 kPa, dry gas and the reference oxygen."""

from collections.abc import Mapping
from decimal import Decimal

from apps.metrology.surveillance.monitor import AIR_OXYGEN
from apps.metrology.text import gettext_noop as _

KELVIN, KPA = Decimal("273.15"), Decimal("101.325")
# Label, unit, and the values between which a figure is believable. The upper one is left out.
CONDITIONS = {
    "temperature": (_("Temperature"), "°C", -50, 1200),
    "pressure": (_("Absolute pressure"), "kPa", 50, 200),
    "moisture": (_("Moisture"), "% vol", 0, 100),
    "oxygen": (_("Oxygen, dry"), "% vol", 0, 21),
}
# A fraction by volume does not depend on these.
OF_MASS_ONLY = ("temperature", "pressure")


def to_standard(given: Mapping[str, Decimal], reference_oxygen: Decimal | None) -> Decimal:
    """What to multiply by. A condition that is not given is standard already."""
    factor = (given.get("temperature", 0) + KELVIN) / KELVIN * KPA / given.get("pressure", KPA)
    factor *= 100 / (100 - given.get("moisture", Decimal(0)))
    if reference_oxygen is not None:
        factor *= (AIR_OXYGEN - reference_oxygen) / (AIR_OXYGEN - given["oxygen"])
    return factor
