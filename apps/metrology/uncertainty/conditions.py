"""A site's ranges: which of several weighs most in a budget, and which are probably slips."""

from collections.abc import Callable
from decimal import Decimal

from apps.metrology import plausible
from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.text import gettext_noop as _
from apps.metrology.uncertainty.budget import spread
from apps.metrology.uncertainty.schema import RANGES

PHYSICAL = tuple(name for name, field in RANGES.items() if len(field.fields) == 3)
# The weather moves the pressure by about 5 kPa, and a sampling line lowers it by a few more.
PRESSURE_MARGIN_KPA = 10
# The highest hourly means that outdoor air can be expected to reach. Beyond them lies another unit.
PEAKS = {"h2o": (1, 60), "co2": (300, 5000), "no": (0, 10), "n2o": (0, 5000)}

_OUTSIDE = _("%(label)s: %(value)s at calibration lies outside its own range, %(range)s. Check all three values.")
_CONSTANT = _("%(label)s: %(range)s means that it never varies, so it adds nothing to a budget. Give a year's range.")
_ALTITUDE = _("%(label)s: %(range)s does not fit an altitude of %(altitude)s m, where about %(usual)s kPa is usual.")
_PEAK = _("%(label)s: the highest value is %(value)s, where outdoor air reaches %(usual)s. Check the unit.")


def weight(name: str, ends: Values) -> Decimal:
    """Return the root mean square deviation that a range puts into a budget (EN 14626, E.12 and E.13)."""
    low, high = Decimal(str(ends["min"])), Decimal(str(ends["max"]))
    origin = Decimal(str(ends.get("at_calibration", low))) if name in PHYSICAL else 0
    return spread(low - origin, high - origin)


def standard_pressure_kpa(altitude_m: float) -> float:
    """Return the pressure of the standard atmosphere (ISO 2533) at an altitude."""
    return float(101.325 * (1 - 2.25577e-5 * altitude_m) ** 5.25588)


def doubts(conditions: Values, altitude_m: float | None, translate: Callable[[str], str] = str) -> dict[str, str]:
    """Return questions about values that do not fit each other, the site or outdoor air, by their paths."""
    found = {}
    for name, ends in conditions.items():
        if plausible.doubts(RANGES[name].fields, ends):
            continue  # Its unit alone rules a value out, and forms and REST ask about that already.
        field, low, high = RANGES[name], ends["min"], ends["max"]
        words = {"label": translate(field.label), "range": f"{show(low)} – {show(high)} {field.unit}"}
        if not low <= (at_calibration := ends.get("at_calibration", low)) <= high:
            value = f"{show(at_calibration)} {field.unit}"
            found[f"{name}.at_calibration"] = translate(_OUTSIDE) % {**words, "value": value}
        if name in PHYSICAL and low == high:
            found[f"{name}.max"] = translate(_CONSTANT) % words
        if name in PEAKS and not PEAKS[name][0] <= high <= PEAKS[name][1]:
            usual = f"{PEAKS[name][0]} – {PEAKS[name][1]} {field.unit}"
            found[f"{name}.max"] = translate(_PEAK) % {**words, "value": f"{show(high)} {field.unit}", "usual": usual}
        if name == "pressure" and altitude_m is not None:
            expected = standard_pressure_kpa(altitude_m)
            if not low - PRESSURE_MARGIN_KPA <= expected <= high + PRESSURE_MARGIN_KPA:
                found[name] = translate(_ALTITUDE) % {**words, "altitude": show(altitude_m), "usual": round(expected)}
    return found
