"""Concentration units and the standards' conversion factors."""

import unicodedata
from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.text import quoted

PPM, PPB, MG_M3, UG_M3 = "µmol/mol", "nmol/mol", "mg/m³", "µg/m³"
PERCENT = "% vol"

_SPELLINGS = {
    PPM: ("umol/mol", "umolmol-1", "ppm", "ppmv"),
    PPB: ("nmol/mol", "nmolmol-1", "ppb", "ppbv"),
    # Not a bare %, which in a file is more often a humidity.
    PERCENT: ("%vol", "vol%", "vol-%", "%v/v", "%byvolume"),
    MG_M3: ("mg/m3", "mgm-3", "mgm3"),
    UG_M3: ("ug/m3", "ugm-3", "ugm3"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_SCALE = {PERCENT: Decimal(10_000_000), PPM: Decimal(1000), MG_M3: Decimal(1000), PPB: Decimal(1), UG_M3: Decimal(1)}
_FOLD = str.maketrans({"μ": "u", "−": "-", " ": None, ".": None, "·": None, "^": None})


def parse_unit(text: object) -> str:
    """The proper spelling of a concentration unit."""
    key = unicodedata.normalize("NFKC", str(text)).lower().translate(_FOLD)
    if key not in _UNITS:
        raise InputError("", f"{quoted(text)} is not a known unit. Use mg/m3, ug/m3, ppm, ppb or %vol.")
    return _UNITS[key]


def factor(source: str, target: str, to_mass: Decimal | None, to_mole: Decimal | None) -> Decimal:
    """What to multiply by. Clause 10 prints a factor for each direction, and they are not exact inverses."""
    scale = _SCALE[source] / _SCALE[target]
    from_mass, into_mass = source in (MG_M3, UG_M3), target in (MG_M3, UG_M3)
    if from_mass == into_mass:
        return scale
    across = to_mass if into_mass else to_mole
    if across is None:
        raise InputError("", f"This method has no factor from {source} to {target}.")
    return scale * across
