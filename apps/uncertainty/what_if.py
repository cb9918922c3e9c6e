"""A stored budget worked out again with other conditions or another gas. Nothing is stored."""

from copy import deepcopy
from dataclasses import fields, replace
from typing import Any

from django.utils.translation import gettext as _

from apps.analysers.methods import get_method
from apps.certificates.gases.models import Gas
from apps.core.display import quantity
from apps.core.questions import ask
from apps.metrology import inputs
from apps.metrology.checks.calibration import MAX_GAS_UNCERTAINTY_PERCENT
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain
from apps.metrology.uncertainty import schema
from apps.sites.objectives.selectors import objectives_of, set_for
from apps.sites.services import ask_about
from apps.uncertainty import gases
from apps.uncertainty.evaluation import evaluate
from apps.uncertainty.gathered import Gathered, source
from apps.uncertainty.models import Budget

# No certified gas is better than this, so a smaller figure is probably a fraction.
LEAST_GAS_PERCENT = 0.1


def tried(
    budget: Budget,
    conditions: object = None,
    gas: Gas | None = None,
    calibrator: Gas | None = None,
    gas_uncertainty_percent: float | None = None,
) -> Budget:
    """`conditions` replace the ranges that they name."""
    if budget.main is None:
        raise InputError("", _("This budget is incomplete, so nothing can be tried on it."))
    found = Gathered(**{one.name: deepcopy(getattr(budget, one.name)) for one in fields(Gathered)})
    origin = source("assumption", _("Tried"))
    known = [replace(one, required=False) for one in schema.CONDITIONS[budget.standard]]
    ranges = inputs.read_part("conditions", known, conditions or {})
    schema.check_ranges(ranges, "conditions")
    ask_about(
        {name: ends for name, ends in plain(ranges).items() if ends != budget.inputs["conditions"].get(name)},
        budget.site,
    )
    for name, ends in plain(ranges).items():
        found.put(f"conditions.{name}", ends, origin)
    if gas or calibrator:
        if gas_uncertainty_percent is not None:
            raise InputError("gas_uncertainty_percent", _("Choose a gas or give an uncertainty, not both."))
        gas_uncertainty_percent = _certified(budget, gas, calibrator)
    if gas_uncertainty_percent is not None:
        if not 0 < gas_uncertainty_percent <= 100:
            raise InputError("gas_uncertainty_percent", _("Give a value above 0 and up to 100."))
        if not LEAST_GAS_PERCENT <= gas_uncertainty_percent <= MAX_GAS_UNCERTAINTY_PERCENT:
            text = _(
                "A gas uncertainty of %s is below 0.1 %% or above the 5 %% of 9.5.2. Check that it is in per cent."
            )
            ask("gas_uncertainty_percent", text % quantity(gas_uncertainty_percent, "%"))
        found.put("characteristics.calibration_gas_percent", gas_uncertainty_percent, origin)
    objectives = objectives_of(get_method(budget.standard).pollutant)
    result = evaluate(found, objectives, set_for(budget.site, budget.year), budget.site)
    if result.missing_inputs:
        raise InputError("", _("This cannot be worked out. It needs: %s") % result.missing_inputs[0]["label"])
    return result


def _certified(budget: Budget, gas: Gas | None, calibrator: Gas | None) -> float:
    if gas is None or (gas.kind, gas.standard) != (Gas.Kind.CYLINDER, budget.standard):
        raise InputError("gas", _("Choose a cylinder for this method."))
    if calibrator and calibrator.kind != Gas.Kind.CALIBRATOR:
        raise InputError("calibrator", _("Choose a dilution calibrator."))
    named = {role: one.certificate for role, one in (("gas", gas), ("calibrator", calibrator)) if one}
    if (found := gases.certified_percent(named)) is None:
        raise InputError("gas", _("A certificate is missing or withdrawn."))
    return found[0]


def outcome_pairs(before: Budget, after: Budget) -> list[tuple[dict[str, Any] | None, dict[str, Any]]]:
    """Each result of `after` beside its match, which is missing where the objectives have changed since."""
    known = {(one["set"], one["period"], one["level"]): one for one in before.results}
    return [(known.get((one["set"], one["period"], one["level"])), one) for one in after.results]
