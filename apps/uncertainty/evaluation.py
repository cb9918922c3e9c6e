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
from apps.metrology.uncertainty.evidence import NO_CALIBRATION
from apps.sites.models import Site
from apps.sites.objectives.models import Objective, ObjectiveSet
from apps.sites.objectives.selectors import objectives_of, sets_for
from apps.uncertainty.gathered import Gathered
from apps.uncertainty.gathering import for_installation
from apps.uncertainty.models import Budget
from apps.uncertainty.records import Records

Result = dict[str, Any]


def evaluate(
    found: Gathered, objectives: Sequence[Objective], chosen: ObjectiveSet, site: Site | None = None, **subject: Any
) -> Budget:
    """Stores nothing, so it also serves to try other inputs."""
    results = _targets(found, objectives, chosen, site)
    budget = Budget(**vars(found), site=site, formula_version=engine.FORMULA_VERSION, results=results, **subject)
    budget.missing = list(found.missing)
    # Without the day where there is none, a model's budget has the digest that it had in release 0.1.
    content = {name: value for name, value in vars(found).items() if value or name != "recheck_on"}
    budget.digest = _digest(content, results, engine.FORMULA_VERSION)
    binding = [result for result in results if result["chosen"] and result["in_force"]]
    if not binding:
        budget.missing.append({"label": _("A limit value in force for this pollutant"), "url": reverse("objectives")})
    if budget.missing_inputs:
        return budget
    try:
        _compute(found, results)
    except InputError as error:  # such as a recorded drift beyond any plausible size
        budget.missing.append({"label": _("A usable value for %s") % error, "url": ""})
        return budget
    main = max(binding, key=lambda result: (not result["meets"], _share_used(result)))
    main["main"] = True
    if budget.gaps:
        # Figures that miss an objective have missed it. Figures that meet it need the records behind them.
        # A year without a calibration has only stand-ins, which show neither.
        is_empty_year = budget.review_year and any(gap["code"] == NO_CALIBRATION for gap in budget.gaps)
        for result in results:
            result["meets"] = None if result["meets"] or is_empty_year else False
    budget.meets, budget.objective_percent = main["meets"], main["objective_percent"]
    # A running budget is an estimate in any case (9.2.2). A year's figure stands only on the year's records.
    if not (budget.review_year and budget.meets is None):
        budget.expanded_percent = main["expanded_percent"]
    missed = sorted({result["set"] for result in results if result["meets"] is False})
    budget.missed_sets = f" {' '.join(missed)} " if missed else ""
    return budget


def evaluate_all(loaded: Sequence[Records], review_year: int | None) -> list[Budget]:
    """Return an unsaved site budget from each installation's records, in the same few queries for one or many."""
    stays = [records.installation for records in loaded]
    objectives = {name: objectives_of(name) for name in {stay.analyser.method.pollutant for stay in stays}}
    gathered = [for_installation(records, review_year) for records in loaded]
    sets = sets_for([(stay.site_id, found.year) for stay, found in zip(stays, gathered, strict=True)])
    return [
        evaluate(
            found,
            objectives[stay.analyser.method.pollutant],
            chosen,
            stay.site,
            installation=stay,
            analyser=stay.analyser,
            model=stay.analyser.model,
            review_year=review_year,
        )
        for stay, found, chosen in zip(stays, gathered, sets, strict=True)
    ]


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
