"""Every change of an own method is a new version, with its reason."""

from collections.abc import Mapping
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import methods
from apps.analysers.models import Analyser
from apps.analysers.own.models import MethodVersion, OwnMethod
from apps.analysers.services import announce_edit, inputs_of, lock
from apps.analysers.signals import recorded_kinds_asked
from apps.core import audit
from apps.core.errors import Conflict
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.methods.own import copying
from apps.metrology.methods.own.definition import read_check, read_definition, read_head, require_complete, shape
from apps.metrology.methods.own.schema import PATTERNS
from apps.metrology.text import quoted
from apps.sites.objectives.models import Objective

MAX_METHODS = 100
MEASURAND = ("pollutant", "unit")
CONVERSION = ("report_unit", "to_mass", "to_mole")


def sources() -> dict[str, tuple[str, Values]]:
    """What can be copied, by code: its name and its definition."""
    built_in = {m.code: (f"{m.name}, {m.pollutant}", copying.from_pattern(name)) for name, m in PATTERNS.items()}
    return built_in | {own.code: (str(own), own.definition) for own in OwnMethod.objects.all()}


def is_used(own: OwnMethod) -> bool:
    """Whether an analyser, a model, a gas or anything else names it."""
    naming = (m for m in apps.get_models() if any(f.name == "standard" for f in m._meta.concrete_fields))
    return not own.draft and any(model._base_manager.filter(standard=own.code).exists() for model in naming)


def recorded_kinds(own: OwnMethod) -> set[str]:
    """The kinds of check that records rest on, and "" if there are readings."""
    answers: list[Any] = recorded_kinds_asked.send(OwnMethod, standard=own.code)
    return {kind for _receiver, kinds in answers for kind in kinds}


def _analysers(own: OwnMethod) -> QuerySet[Analyser]:
    return Analyser.objects.filter(standard=own.code)


def locked(own: OwnMethod, version: int | None = None) -> OwnMethod:
    """With its analysers, so that no record comes in between a look at the records and the change."""
    now = OwnMethod.objects.select_for_update(no_key=True).filter(pk=own.pk).first()
    if now is None or version not in (None, now.version):
        raise Conflict("version", _("Someone else has changed this method since you opened it. Open it again."))
    lock(_analysers(now))
    return now


def _store(actor: User | None, own: OwnMethod, definition: Values, reason: str) -> OwnMethod:
    if not reason.strip() and not own.draft:
        raise InputError("reason", _("Say why the method changes."))
    before = inputs_of(_analysers(own))
    own.definition, own.version = definition, own.version + 1
    audit.save(actor, own, reason)
    version = MethodVersion(method=own, number=own.version, definition=definition, reason=reason, made_by=actor)
    audit.save(actor, version, reason)
    try:
        announce_edit(actor, lock(_analysers(own)), before)
    finally:
        methods.forget()  # also when this is rolled back
    return own


def _check_head(own: OwnMethod, head: Values) -> None:
    others = OwnMethod.objects.exclude(code=own.code).values_list("definition", flat=True)
    if any(other["name"].casefold() == head["name"].casefold() for other in others):
        raise InputError("name", _("Another method has this name."))
    known = {*Objective.objects.values_list("pollutant", flat=True), *(other["pollutant"] for other in others)}
    twin = next((name for name in known if name.casefold() == head["pollutant"].casefold()), None)
    if twin and head["pollutant"] not in known:
        raise InputError("pollutant", _("Spell it %s, as it is spelled elsewhere.") % twin)


@transaction.atomic
def create(actor: User | None, raw: object, reason: str) -> OwnMethod:
    definition = read_definition(raw)
    if OwnMethod.objects.filter(code=definition["code"]).exists():
        raise Conflict("code", _("A method with this code exists already."))
    if OwnMethod.objects.count() >= MAX_METHODS:
        raise InputError("", _("A network can have at most %d methods of its own.") % MAX_METHODS)
    own = OwnMethod(code=definition["code"])
    _check_head(own, definition)
    return _store(actor, own, definition, reason)


def copy(actor: User | None, source: str, head: Mapping[str, Any]) -> OwnMethod:
    offered = sources()
    if source not in offered:
        raise InputError("copy_of", _("Use one of: %s.") % ", ".join(offered))
    name, original = offered[source]
    definition = copying.with_head(original, read_head({**head, "pattern": original["pattern"]}))
    return create(actor, definition, _("Started as a copy of %s.") % name)


def _differ(old: Values, new: Values, names: Any) -> list[str]:
    return [name for name in names if old.get(name) != new.get(name)]


def _refuse(names: list[str], message: str) -> None:
    if names:
        raise InputError.of(dict.fromkeys(names, message))


def _guard_head(own: OwnMethod, head: Values) -> None:
    _refuse(_differ(own.definition, head, ("code", "pattern")), _("This cannot be changed."))
    _check_head(own, head)
    if measurand := _differ(own.definition, head, MEASURAND):
        if is_used(own):
            _refuse(measurand, _("Analysers, models or gases use the method, so this is fixed. Copy the method."))
        own.draft = True
    if (conversion := _differ(own.definition, head, CONVERSION)) and recorded_kinds(own):
        _refuse(conversion, _("Records rest on this, so it is fixed. Copy the method."))


def _guard_check(own: OwnMethod, check: Values, recorded: set[str]) -> None:
    if not own.draft:
        require_complete(own.definition["pattern"], check)
    if check["kind"] in recorded:
        old, new = shape(own.checks[check["kind"]]), shape(check)
        _refuse(_differ(old, new, old), _("Records rest on this, so it is fixed. Retire the check and add another."))


def _guard_removals(own: OwnMethod, kept: list[Values], recorded: set[str]) -> None:
    if gone := sorted(recorded & set(own.checks) - {check["kind"] for check in kept}):
        raise InputError("checks", _("Records rest on %s. Retire it instead of removing it.") % ", ".join(gone))


@transaction.atomic
def change_head(
    actor: User | None, own: OwnMethod, raw: Mapping[str, Any], reason: str = "", version: int | None = None
) -> OwnMethod:
    """A new pollutant or unit empties the concentrations, and makes the method a draft again."""
    own = locked(own, version)
    old = {name: value for name, value in own.definition.items() if name != "checks"}
    head = read_head({**old, **raw})
    _guard_head(own, head)
    if "pollutant" in _differ(old, head, MEASURAND) and "to_mass" not in raw:
        raise InputError("to_mass", _("Give or confirm the factor of the new pollutant."))
    if _differ(old, head, MEASURAND) and "range_max" not in raw:
        raise InputError("range_max", _("Give or confirm the range for the new pollutant or unit."))
    return own if head == old else _store(actor, own, copying.with_head(own.definition, head), reason)


@transaction.atomic
def save_check(
    actor: User | None, own: OwnMethod, raw: Mapping[str, Any], reason: str = "", version: int | None = None
) -> OwnMethod:
    """Adds the check, or replaces the one of its kind."""
    own = locked(own, version)
    others = [one for one in own.definition["checks"] if one["kind"] != raw.get("kind")]
    check = read_check(own.definition["pattern"], raw, others)
    _guard_check(own, check, recorded_kinds(own))
    definition = read_definition({**own.definition, "checks": list((own.checks | {check["kind"]: check}).values())})
    return own if definition == own.definition else _store(actor, own, definition, reason)


@transaction.atomic
def remove_check(
    actor: User | None, own: OwnMethod, kind: str, reason: str = "", version: int | None = None
) -> OwnMethod:
    own = locked(own, version)
    if kind not in own.checks:
        raise InputError("kind", _("The method has no check %s.") % quoted(kind))
    kept = [one for one in own.definition["checks"] if one["kind"] != kind]
    _guard_removals(own, kept, recorded_kinds(own))
    return _store(actor, own, read_definition({**own.definition, "checks": kept}), reason)


@transaction.atomic
def replace(actor: User | None, own: OwnMethod, raw: object, reason: str) -> OwnMethod:
    """A whole definition as the next version, under the same rules as an edit."""
    own, definition = locked(own), read_definition(raw)
    recorded = recorded_kinds(own)
    _guard_head(own, definition)
    _guard_removals(own, definition["checks"], recorded)
    for index, check in enumerate(definition["checks"]):
        with errors_under(f"checks[{index}]"):
            _guard_check(own, check, recorded)
    return own if definition == own.definition else _store(actor, own, definition, reason)


@transaction.atomic
def release(actor: User | None, own: OwnMethod, reason: str, version: int | None = None) -> OwnMethod:
    """The manager's word that every figure is the network's. From now on analysers can take the method."""
    own = locked(own, version)
    if not own.draft:
        raise Conflict("", _("The method is in use already."))
    if missing := own.missing:
        raise InputError.of({f"{kind}.{path}": _("Set a limit.") for kind in missing for path in missing[kind]})
    own.draft = False
    return _store(actor, own, own.definition, reason)


@transaction.atomic
def delete(actor: User | None, own: OwnMethod, reason: str) -> None:
    own = locked(own)
    if is_used(own):
        raise Conflict("", _("Analysers, models or gases use the method, so it stays."))
    for version in own.versions.all():
        audit.remove(actor, version, reason)
    audit.remove(actor, own, reason)
    methods.forget()
