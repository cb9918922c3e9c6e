"""Ways to S_AMS (6.4 and Annex F), all in the method's unit."""

from collections.abc import Mapping
from decimal import Decimal, localcontext

from apps.metrology.errors import InputError
from apps.metrology.numbers import PRECISE

FLOOR = Decimal("0.03")  # of the range (6.4.3)
COMPONENTS = ("u_noise", "u_drift", "u_temp", "u_volt", "u_pres", "u_others")
TEMPERATURES = ("temp_coefficient", "temp_min", "temp_max", "temp_adjusted")
# The figures that each basis takes.
FIGURES = {
    "action": (),
    "components": COMPONENTS,
    "performance": (*(name for name in COMPONENTS if name != "u_temp"), *TEMPERATURES),
    "fixed": ("alarm_limit",),
    "stated": ("stated",),
}


def from_alarm_limit(limit: Decimal, n: int) -> Decimal:
    """Formula D.2, solved for S_AMS."""
    with localcontext(PRECISE):
        return limit * Decimal(n).sqrt() / 3


def _temperature(figures: Mapping[str, Decimal]) -> Decimal:
    if not figures.keys() & set(TEMPERATURES):
        return Decimal(0)
    if missing := [name for name in TEMPERATURES if name not in figures]:
        raise InputError.of(dict.fromkeys(missing, "Give all four temperature figures, or none."))
    if figures["temp_max"] < figures["temp_min"]:
        raise InputError("temp_max", "Must not be below the lowest temperature.")
    up, down = (figures[name] - figures["temp_adjusted"] for name in ("temp_max", "temp_min"))
    return abs(figures["temp_coefficient"]) * ((up**2 + up * down + down**2) / 3).sqrt()


def s_ams(basis: str, figures: Mapping[str, Decimal], n: int = 1, floor_of: Decimal | None = None) -> Decimal | None:
    """None where it follows the action limits. `floor_of` is the range, when the floor applies."""
    if unused := [name for name in figures if name not in FIGURES[basis]]:
        raise InputError.of(dict.fromkeys(unused, "The chosen basis does not use this. Empty it, or choose another."))
    if negative := [name for name, value in figures.items() if value < 0 and name not in TEMPERATURES]:
        raise InputError.of(dict.fromkeys(negative, "Must not be negative."))
    if basis == "action":
        return None
    with localcontext(PRECISE):
        if basis == "fixed":
            found = from_alarm_limit(figures.get("alarm_limit", Decimal(0)), n)
        else:
            parts = [figures[name] for name in (*COMPONENTS, "stated") if name in figures]
            found = sum((part**2 for part in parts), _temperature(figures) ** 2).sqrt()
        if found < Decimal("1e-9"):
            raise InputError(FIGURES[basis][0], "This basis needs a figure above zero.")
        return max(found, FLOOR * floor_of) if floor_of else found
