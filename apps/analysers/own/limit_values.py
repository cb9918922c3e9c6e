"""A method's limit values. They are kept with the objectives, where aggregates look for them."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from apps.accounts.models import User
from apps.analysers.own.models import OwnMethod
from apps.metrology import inputs
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.methods.own.schema import UNITS
from apps.metrology.numbers import plain
from apps.sites.objectives import services
from apps.sites.objectives.forms import QUALITY, UNCERTAINTY
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveSet

_OWN = ("period", "from_year", "allowed_exceedances", *UNCERTAINTY)
FIELDS = (
    Field("set", gettext_noop("Set of objectives"), "text"),
    Field("period", gettext_noop("Averaging period"), "choice", choices=tuple(LimitValue.Period.values)),
    Field("value", gettext_noop("Limit value"), sign="positive"),
    Field("unit", gettext_noop("Its unit"), "choice", choices=UNITS),
    Field("allowed_exceedances", gettext_noop("Exceedances allowed in a year"), required=False, sign="not_negative"),
    Field("from_year", gettext_noop("Applies from the year"), "count", required=False),
    Field("uncertainty_fixed_percent", gettext_noop("Uncertainty, fixed"), unit="%"),
    Field("uncertainty_indicative_percent", gettext_noop("Uncertainty, indicative"), unit="%"),
    Field("capture_percent", gettext_noop("Data capture"), unit="%"),
    Field("coverage_percent", gettext_noop("Time coverage"), unit="%"),
    Field("coverage_industrial_percent", gettext_noop("Time coverage at industrial sites"), unit="%"),
)


def of(own: OwnMethod) -> QuerySet[LimitValue]:
    limits = LimitValue.objects.filter(objective__pollutant=own.definition["pollutant"])
    return limits.select_related("objective__objective_set")


def as_data(limit: LimitValue) -> Values:
    objective = limit.objective
    data = {"set": objective.objective_set.code, "value": limit.value, "unit": objective.unit}
    data |= {name: getattr(limit, name) for name in _OWN} | {name: getattr(objective, name) for name in QUALITY}
    return {name: value for name, value in data.items() if value is not None}


def _validate(row: LimitValue | Objective) -> None:
    try:
        row.clean_fields(exclude=["budget_level"])
    except ValidationError as error:
        raise InputError.of({name: " ".join(texts) for name, texts in error.message_dict.items()}) from None


def _objective(actor: User | None, own: OwnMethod, given: Values, reason: str) -> Objective:
    chosen, method = ObjectiveSet.objects.filter(code__known_as=given["set"]).first(), own.method
    if chosen is None:
        raise InputError("set", _("Use one of: %s.") % ", ".join(ObjectiveSet.objects.values_list("code", flat=True)))
    stated = {name: given[name] for name in ("unit", *QUALITY)}
    objective = chosen.objectives.filter(pollutant=method.pollutant).first()
    if objective is None:
        objective = Objective(objective_set=chosen, pollutant=method.pollutant, budget_unit=method.unit, **stated)
        _validate(objective)
        return services.save_objective(actor, objective, reason)
    for name, value in stated.items():
        if value != getattr(objective, name):
            raise InputError(name, _("This set has %s for the pollutant already.") % getattr(objective, name))
    return objective


@transaction.atomic
def add(actor: User | None, own: OwnMethod, raw: object, reason: str = "") -> LimitValue:
    """One that is there already is left alone."""
    given = plain(inputs.read(FIELDS, raw))
    allowed = given.get("allowed_exceedances", 0)
    if allowed != int(allowed) or allowed > 366 * 24:
        raise InputError("allowed_exceedances", _("Give a whole number, up to the hours of a year."))
    given["allowed_exceedances"] = int(allowed)
    if same := next((limit for limit in of(own) if as_data(limit) == given), None):
        return same
    objective = _objective(actor, own, given, reason)
    level = Decimal(repr(given["value"])) * own.method.factor(objective.unit, objective.budget_unit)
    values = {name: given.get(name) for name in (*_OWN, "value")}
    limit = LimitValue(objective=objective, budget_level=float(level), **values)
    _validate(limit)
    return services.save_limit(actor, limit, reason)
