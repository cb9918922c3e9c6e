from math import isclose

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, codes, removal
from apps.core.display import quantity
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS
from apps.sites.models import Site
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveChoice, ObjectiveSet
from apps.sites.signals import objectives_changed

LEVEL_ROUNDING = 0.02


def _lock() -> list[ObjectiveSet]:
    return list(ObjectiveSet.objects.select_for_update(no_key=True))


def _announce(actor: User | None, site: Site | None = None) -> None:
    objectives_changed.send(ObjectiveSet, site=site, actor=actor)


@transaction.atomic
def save_set(actor: User | None, objective_set: ObjectiveSet, reason: str = "") -> ObjectiveSet:
    default = next((one for one in _lock() if one.is_default and one.pk != objective_set.pk), None)
    if default and objective_set.is_default:
        audit.change(actor, "objectiveset.changed", default, reason, is_default=False)
    elif not default and not objective_set.is_default:
        raise InputError("is_default", _("One set must be the default. Make another set the default instead."))
    stored = ObjectiveSet.objects.filter(pk=objective_set.pk).first()
    if stored and stored.code != objective_set.code:
        codes.change_code(actor, stored, objective_set.code, reason)
        ask("code", _("Budgets name the set by its code. They are worked out again, and signed reviews reopen."))
    codes.refuse_former(objective_set)
    audit.save(actor, objective_set, reason)
    _announce(actor)
    return objective_set


@transaction.atomic
def save_objective(actor: User | None, objective: Objective, reason: str = "") -> Objective:
    _lock()
    if objective.objective_set.objectives.filter(pollutant__iexact=objective.pollutant).exclude(pk=objective.pk):
        raise InputError("pollutant", _("This set has that pollutant already."))
    audit.save(actor, objective, reason)
    _announce(actor)
    return objective


def _check_level(limit: LimitValue) -> None:
    """A limit value that was edited without its level would leave budgets at the old one."""
    objective = limit.objective
    method = next((one for one in METHODS.values() if one.pollutant == objective.pollutant), None)
    if method and method.to_mass:
        expected = limit.value * float(method.factor(objective.unit, objective.budget_unit))
        if not isclose(limit.budget_level, expected, rel_tol=LEVEL_ROUNDING):
            message = _("The limit value corresponds to %s.") % quantity(expected, objective.budget_unit, 3)
            raise InputError("budget_level", message)


@transaction.atomic
def save_limit(actor: User | None, limit: LimitValue, reason: str = "") -> LimitValue:
    _lock()
    if limit.objective.limits.filter(period=limit.period, from_year=limit.from_year).exclude(pk=limit.pk):
        raise InputError("from_year", _("A limit value for this averaging period starts then already."))
    _check_level(limit)
    audit.save(actor, limit, reason)
    _announce(actor)
    return limit


@transaction.atomic
def remove_limit(actor: User | None, limit: LimitValue, reason: str) -> None:
    """Budgets keep their own copy of it."""
    audit.remove(actor, limit, reason)
    _announce(actor)


@transaction.atomic
def choose(
    actor: User | None, site: Site, from_year: int, objective_set: ObjectiveSet, reason: str = ""
) -> ObjectiveChoice:
    """A second choice for the same year replaces the first."""
    if actor:
        actor.require_site(site.pk)
    _lock()
    choice = site.objective_choices.filter(from_year=from_year).first() or ObjectiveChoice(site=site)
    choice.from_year, choice.objective_set = from_year, objective_set
    audit.save(actor, choice, reason)
    _announce(actor, site)
    return choice


@transaction.atomic
def withdraw_choice(actor: User | None, choice: ObjectiveChoice, reason: str) -> None:
    """Take a site's choice back, so that its earlier choice or the default set applies."""
    _lock()
    site = choice.site
    removal.remove(actor, choice, reason)
    _announce(actor, site)


@transaction.atomic
def delete(actor: User | None, entry: ObjectiveSet | Objective, reason: str) -> None:
    """Delete a set that no site has chosen, or one pollutant of a set. Budgets keep their own copy of the figures."""
    if any(locked == entry and locked.is_default for locked in _lock()):
        raise Conflict("", _("This is the default set. Make another set the default first."))
    removal.remove(actor, entry, reason)
    _announce(actor)
