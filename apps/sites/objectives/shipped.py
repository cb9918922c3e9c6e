"""The two sets that every installation starts with."""

from django.db import transaction

from apps.core import audit
from apps.metrology.units import MG_M3, PPM, UG_M3
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveSet

CAVEAT = (
    "These figures come from secondary transcriptions of the directive, and AirQA has not established when its "
    "uncertainty figures start to bind. Check them against the Official Journal before you rely on them."
)
_POLLUTANT = ("unit", "budget_unit", "coverage_percent", "coverage_industrial_percent")
_POLLUTANTS = {"CO": (MG_M3, PPM, 100, 100), "benzene": (UG_M3, UG_M3, 35, 90)}
_LIMIT = (
    *("period", "value", "allowed_exceedances", "from_year", "budget_level"),
    *("uncertainty_fixed_percent", "uncertainty_indicative_percent"),
)
_Limits = dict[str, list[tuple[object, ...]]]
_SETS: list[tuple[dict[str, object], int, _Limits]] = [
    (
        {"code": "2008-50", "name": "Directive 2008/50/EC", "is_default": True},
        90,
        {"CO": [("day_max_8h", 10, 0, None, 8.6, 15, 25)], "benzene": [("year", 5, 0, None, 5, 25, 30)]},
    ),
    (
        {"code": "2024-2881", "name": "Directive (EU) 2024/2881", "note": CAVEAT},
        85,
        {
            "CO": [("day_max_8h", 10, 0, None, 8.6, 10, 20), ("day", 4, 18, 2030, 3.44, 15, 25)],
            "benzene": [("year", 5, 0, None, 5, 25, 35), ("year", 3.4, 0, 2030, 3.4, 25, 35)],
        },
    ),
]


@transaction.atomic
def seed() -> None:
    """Only into an empty table, so that a manager's edits stay."""
    if ObjectiveSet.objects.exists():
        return
    for fields, capture, pollutants in _SETS:
        shipped = audit.save(None, ObjectiveSet(**fields))
        for pollutant, limits in pollutants.items():
            common = dict(zip(_POLLUTANT, _POLLUTANTS[pollutant], strict=True))
            objective = Objective(objective_set=shipped, pollutant=pollutant, capture_percent=capture, **common)
            audit.save(None, objective)
            for limit in limits:
                audit.save(None, LimitValue(objective=objective, **dict(zip(_LIMIT, limit, strict=True))))
