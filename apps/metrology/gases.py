"""What the standards ask of the gases of ongoing quality control (9.5.2, 9.6.1.1)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from apps.metrology import units
from apps.metrology.checks.calibration import MAX_GAS_UNCERTAINTY_PERCENT
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.text import gettext_noop as _


def _impurity(name: str, label: str, unit: str, help: str = "") -> Field:
    return Field(name, label, unit=unit, required=False, sign="not_negative", help=help)


INTERFERING = (
    _impurity("h2o", "H₂O", units.PPM),
    _impurity("co2", "CO₂", units.PPM),
    _impurity("no", "NO", units.PPB),
    _impurity("n2o", "N₂O", units.PPB),
    _impurity("organics", _("Other organic compounds"), units.UG_M3),
    _impurity(
        "organics_effect",
        _("Their effect on a benzene reading"),
        units.UG_M3,
        _("Your estimate, for a budget. Needed only where they exceed the purity tables."),
    ),
)
RESIDUAL = (_impurity("co", "CO", units.PPM), _impurity("benzene", _("Benzene"), units.UG_M3))


def impurity_fields(zero_gas: bool) -> tuple[Field, ...]:
    return (*RESIDUAL, *INTERFERING) if zero_gas else INTERFERING


@dataclass(frozen=True)
class GasRules:
    max_uncertainty_percent: int | None = None
    # The gases that a calibration and the zero and span checks must not share.
    separate: tuple[str, ...] = ()
    span_purity: Mapping[str, float] = field(default_factory=dict)
    zero_purity: Mapping[str, float] = field(default_factory=dict)
    residual: str = ""  # the measured pollutant, as an impurity of zero gas


_RULES = {
    # Tables 4a and 4c
    "en14626": GasRules(
        MAX_GAS_UNCERTAINTY_PERCENT,
        ("gas", "zero_gas"),
        {"h2o": 150, "co2": 4, "no": 1, "n2o": 0.5},
        {"h2o": 150, "co2": 400, "no": 1, "n2o": 0.5},
        "co",
    ),
    # Tables 4 and 6
    "en14662-3": GasRules(
        MAX_GAS_UNCERTAINTY_PERCENT, ("gas",), {"h2o": 150, "organics": 1}, {"h2o": 150, "organics": 10}, "benzene"
    ),
}


def rules_of(standard: str) -> GasRules:
    return _RULES.get(standard, GasRules())


def combined_percent(parts: Iterable[float]) -> Decimal:
    """The expanded uncertainty of a diluted gas, from those of its independent parts."""
    with localcontext(PRECISE):
        return settle(sum((Decimal(repr(part)) ** 2 for part in parts), Decimal(0)).sqrt())


def excess_impurities(standard: str, zero_gas: bool, impurities: Values) -> dict[str, float]:
    """By how much each impurity is above its table."""
    rules = rules_of(standard)
    excess = {
        name: float(Decimal(repr(impurities[name])) - Decimal(repr(limit)))
        for name, limit in (rules.zero_purity if zero_gas else rules.span_purity).items()
        if impurities.get(name, 0) > limit
    }
    if "organics" in excess and "organics_effect" in impurities:
        excess["organics_effect"] = impurities["organics_effect"]
    return excess
