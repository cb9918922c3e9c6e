"""A monitor's own details, and what they make of its method."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from apps.metrology import inputs, units
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.intervals import Interval
from apps.metrology.methods import METHODS, Method
from apps.metrology.methods.iso14385_2 import EXTRACTIVE, IN_SITU, functional_test
from apps.metrology.text import gettext_noop as _

MOLAR_MASS = {"CO2": Decimal("44.009"), "N2O": Decimal("44.013"), "CH4": Decimal("16.043")}
MOLAR_VOLUME = Decimal("22.414")  # l/mol at 273.15 K and 101.325 kPa
AIR_OXYGEN = Decimal(21)
RECOMMENDED_DAYS = 14  # 6.2
MAX_MAINTENANCE_DAYS = 366
STANDARDS = [code for code, method in METHODS.items() if method.stack]

DETAILS = (
    Field("gas", _("Gas"), "choice", choices=tuple(MOLAR_MASS)),
    Field("unit", _("Unit"), "text"),
    Field("range_max", _("Top of the measuring range"), unit=CONCENTRATION, sign="positive"),
    Field("mounting", _("Type"), "choice", choices=(EXTRACTIVE, IN_SITU)),
    Field("maintenance_days", _("Maintenance interval"), "count", _("days")),
    Field("sigma0", _("Required uncertainty, σ0"), unit=CONCENTRATION, sign="positive"),
    Field("reference_oxygen", _("Reference oxygen"), unit="%", required=False, sign="not_negative"),
)


def read_details(raw: object) -> Values:
    details = inputs.read(DETAILS, raw)
    with errors_under("unit"):
        details["unit"] = units.parse_unit("% vol" if details["unit"] == "%" else details["unit"])
    if details["unit"] not in (units.MG_M3, units.PPM, *([units.PERCENT] if details["gas"] == "CO2" else [])):
        raise InputError("unit", "Use mg/m3 or ppm; for CO2 also % vol.")
    if details["unit"] == units.PERCENT and details["range_max"] > 100:
        raise InputError("range_max", "Must not be above 100 %.")
    if details["maintenance_days"] > MAX_MAINTENANCE_DAYS:
        raise InputError("maintenance_days", f"Must not be above {MAX_MAINTENANCE_DAYS} days.")
    if details["sigma0"] >= details["range_max"]:
        raise InputError("sigma0", "Must be below the top of the range, and in the same unit.")
    if details.get("reference_oxygen", 0) >= AIR_OXYGEN:
        raise InputError("reference_oxygen", f"Must be below {AIR_OXYGEN} %.")
    return details


def tailored(method: Method, details: Values, range_max: float | None) -> Method:
    """The method as it applies to an analyser with these details."""
    if not (method.stack and "gas" in details):
        return method
    unit, to_mass = details["unit"], MOLAR_MASS[details["gas"]] / MOLAR_VOLUME
    cap = details["maintenance_days"]
    routine = Interval(days=min(cap, RECOMMENDED_DAYS))
    own = {
        "zero_span": replace(method.checks["zero_span"], interval=routine, longest=Interval(days=cap)),
        "functional_test": _functional_test(details["mounting"]),
    }
    return replace(
        method,
        pollutant=details["gas"],
        unit=unit,
        report_unit=unit,
        range_max=Decimal(str(range_max)) if range_max else method.range_max,
        checks={**method.checks, **own},
        to_mass=to_mass,
        to_mole=1 / to_mass,
    )


_functional_test = lru_cache(functional_test)


def with_alarm_limit(details: Values, quantity: str, since: datetime, limit: Decimal | None) -> Values:
    """Notes a chart's alarm limit, by which checks from `since` are judged. None goes back to the method's."""
    version = [since.timestamp(), quantity, None if limit is None else float(limit)]
    return details | {"alarm_limits": sorted([*details.get("alarm_limits", ()), version], key=lambda row: row[0])}


def without_alarm_limit(details: Values, quantity: str, since: datetime, place: int = 0) -> Values:
    """Drop a noted alarm limit. `place` counts among those that were noted for the same chart and instant."""
    rows = details.get("alarm_limits", [])
    dropped = [index for index, row in enumerate(rows) if row[:2] == [since.timestamp(), quantity]][place : place + 1]
    return details | {"alarm_limits": [row for index, row in enumerate(rows) if index not in dropped]}


def alarm_limits(details: Values, at: datetime) -> Values:
    """Those in force at an instant, as a check's context."""
    latest = {name: limit for since, name, limit in details.get("alarm_limits", ()) if since <= at.timestamp()}
    return {f"{name}_alarm": limit for name, limit in latest.items() if limit}
