"""From gathered inputs to an unsaved budget, held against every set of objectives."""

import hashlib
import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.methods import get_method
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain
from apps.metrology.uncertainty import budget as engine
from apps.sites.models import Site
from apps.sites.objectives.models import Objective, ObjectiveSet
from apps.uncertainty.gathering import Gathered
from apps.uncertainty.models import Budget

Result = dict[str, Any]


def evaluate(
    found: Gathered, objectives: Sequence[Objective], chosen: ObjectiveSet, site: Site | None = None, **subject: Any
) -> Budget:
    """Stores nothing, so it also serves to try other inputs."""
    results = _targets(found, objectives, chosen, site)
    budget = Budget(**vars(found), site=site, formula_version=engine.FORMULA_VERSION, results=results, **subject)
    budget.missing = list(found.missing)
    budget.digest = _digest(vars(found), results, engine.FORMULA_VERSION)
    binding = [result for result in results if result["chosen"] and result["in_force"]]
    if not binding:
        budget.missing.append({"label": _("A limit value in force for this pollutant"), "url": reverse("objectives")})
    if budget.missing:
        return budget
    try:
        _compute(found, results)
    except InputError as error:  # such as a recorded drift beyond any plausible size
        budget.missing.append({"label": _("A usable value for %s") % error, "url": ""})
        return budget
    main = max(binding, key=lambda result: (not result["meets"], _share_used(result)))
    main["main"] = True
    budget.expanded_percent, budget.objective_percent = main["expanded_percent"], main["objective_percent"]
    budget.meets = main["meets"]
    missed = sorted({result["set"] for result in results if not result["meets"]})
    budget.missed_sets = f" {' '.join(missed)} " if missed else ""
    return budget


def _share_used(result: Result) -> float:
    return result["expanded_percent"] / result["objective_percent"]


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _targets(found: Gathered, objectives: Sequence[Objective], chosen: ObjectiveSet, site: Site | None) -> list[Result]:
    method = get_method(found.standard)
    measurement = str(site.measurement if site else Site.Measurement.FIXED)
    return [
        {
            "set": objective.objective_set.code,
            "set_name": objective.objective_set.name,
            "set_note": objective.objective_set.note,
            "chosen": objective.objective_set == chosen,
            "period": limit.period,
            "limit_value": limit.value,
            "limit_unit": objective.unit,
            "from_year": limit.from_year,
            "in_force": (limit.from_year or 0) <= found.year,
            "level": float(Decimal(str(limit.budget_level)) * method.factor(objective.budget_unit, method.unit)),
            "measurement": measurement,
            "objective_percent": float(limit.uncertainty_for(measurement)),
            "main": False,
            "components": [],
            **dict.fromkeys(("combined", "expanded", "expanded_percent", "meets")),
        }
        for objective in objectives
        for limit in objective.limits_from(found.year)
    ]


def _compute(found: Gathered, results: list[Result]) -> None:
    at_level = {
        level: engine.compute(found.standard, found.stage, Decimal(str(level)), **found.inputs)
        for level in {result["level"] for result in results}
    }
    for result in results:
        budget = at_level[result["level"]]
        figures = {name: getattr(budget, name) for name in ("combined", "expanded", "expanded_percent")}
        result |= plain({**figures, "components": [vars(component) for component in budget.components]})
        result["meets"] = budget.meets(Decimal(str(result["objective_percent"])))
