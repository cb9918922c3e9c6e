"""Setting a comparison up. Each change asks for a new evaluation."""

import secrets
from collections.abc import Iterable, Sequence

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.comparisons import names, selectors, tasks
from apps.comparisons.models import CRITERIA_FIELDS, Comparison, Compound, Level, Participant, Result
from apps.comparisons.services import questions
from apps.comparisons.services.evaluation import lock
from apps.core import audit, removal
from apps.core.errors import Conflict
from apps.metrology import inputs, units
from apps.metrology.comparison import schema
from apps.metrology.errors import InputError, errors_under
from apps.metrology.text import quoted

MAX_COMPOUNDS = 20
MAX_LEVELS = 100  # of a compound


def _open(actor: User | None, pk: int) -> Comparison:
    """The set-up bears on the verdict of each of our analysers that takes part."""
    comparison = lock(pk)
    for analyser in Analyser.objects.filter(participations__comparison=pk):
        require_writable(actor, analyser)
    tasks.evaluate.enqueue(comparison=pk)
    return comparison


def _require_new(field: str, name: str, taken: Iterable[str]) -> None:
    if names.key(name) in map(names.key, taken):
        raise InputError(field, _("%s is in use already.") % quoted(name))


def _require_room(count: int, limit: int) -> None:
    if count >= limit:
        raise InputError("", _("There is room for %d of these.") % limit)


def _require_reason(reason: str, has_results: bool) -> None:
    if has_results and not reason.strip():
        raise InputError("reason", _("Results rest on this, so say why it changes."))


@transaction.atomic
def save_comparison(actor: User | None, comparison: Comparison, reason: str = "") -> Comparison:
    schema.check_replicates(comparison.replicates)
    if comparison.held_on.year < 1990:
        raise InputError("held_on", _("Give a day from 1990 on."))
    if comparison.pk:
        _open(actor, comparison.pk)
        if comparison.held_on > timezone.localdate() and selectors.current_results(comparison).exists():
            raise InputError("held_on", _("There are results, so this cannot be in the future."))
    questions.about_day(comparison)
    return audit.save(actor, comparison, reason)


@transaction.atomic
def save_compound(actor: User | None, compound: Compound, reason: str = "") -> Compound:
    others = list(_open(actor, compound.comparison_id).compounds.exclude(pk=compound.pk))
    _require_room(len(others), MAX_COMPOUNDS)
    _require_new("name", compound.name, map(str, others))
    with errors_under("unit"):
        compound.unit = units.parse_unit(compound.unit)
    stored = Compound.objects.filter(pk=compound.pk).first()
    has_results = bool(stored) and Result.objects.filter(level__compound=compound).exists()
    if stored and has_results and stored.unit != compound.unit:
        text = _(
            "Results were handed in as %s, so the unit stays. If it is wrong, withdraw them, rename this compound "
            "and add it again with the right unit."
        )
        raise InputError("unit", text % stored.unit)
    if compound.basis == Compound.Basis.N37:
        if compound.unit != units.UG_M3:
            raise InputError("basis", _("The N37 figures are in µg/m³. For another unit, give your own."))
        if any(getattr(compound, name) is not None for name in CRITERIA_FIELDS):
            raise InputError("basis", _("You gave figures of your own. Choose those, or clear them."))
    schema.read_criteria({name: getattr(compound, name) for name in CRITERIA_FIELDS})
    _require_reason(reason, has_results)
    questions.about_compound(compound, stored)
    return audit.save(actor, compound, reason)


@transaction.atomic
def save_levels(actor: User | None, compound: Compound, levels: Sequence[tuple[Level, str]], reason: str = "") -> None:
    """All or none. Each comes with the name for its errors."""
    _open(actor, compound.comparison_id)
    for level, path in levels:
        with errors_under(path):
            others = list(compound.levels.exclude(pk=level.pk))
            _require_room(len(others), MAX_LEVELS)
            series = [other for other in others if names.key(other.series) == names.key(level.series)]
            _require_new("name", level.name, [other.name for other in series])
            inputs.read(schema.REFERENCE, {field.name: getattr(level, field.name) for field in schema.REFERENCE})
            _require_reason(reason, bool(level.pk) and level.results.exists())
            level.series = series[0].series if series else level.series
            if _changes_reference(level):
                current = Result.State.CURRENT
                questions.about_failures(Participant.objects.filter(results__level=level, results__state=current))
            audit.save(actor, level, reason)
    questions.about_levels(compound, [level for level, _path in levels])


def _changes_reference(level: Level) -> bool:
    same = Level.objects.filter(pk=level.pk, value=level.value, standard_uncertainty=level.standard_uncertainty)
    return bool(level.pk) and not same.exists()


@transaction.atomic
def save_participant(actor: User | None, participant: Participant, reason: str = "") -> Participant:
    everyone = list(_open(actor, participant.comparison_id).participants.all())
    others = [one for one in everyone if one.pk != participant.pk]
    _require_room(len(others), schema.MAX_PARTICIPANTS)
    taken = [text for one in others for text in (one.name, one.code)]
    _require_new("name", participant.name, taken)
    concealer = names.Concealer(one.name for one in (*others, participant))
    if not participant.code:
        # At random, since codes in the order of entry would give the names away.
        free = [code for n in range(100, 1000) if (code := f"P{n}") not in taken and not concealer.find(code)]
        participant.code = secrets.choice(free)
    _require_new("code", participant.code, taken)
    if any(concealer.find(one.code) for one in (*others, participant)):
        raise InputError("code", _("No code may hold a participant's name."))
    if participant.analyser:
        require_writable(actor, participant.analyser)
        if participant.analyser_id in {one.analyser_id for one in others}:
            raise InputError("analyser", _("This analyser takes part already."))
    if stored := next((one for one in everyone if one.pk == participant.pk), None):
        participant.record_id = stored.record_id  # the worker may have filed it meanwhile
        _require_reason(reason, bool(stored.record_id) and stored.analyser_id != participant.analyser_id)
        if stored.analyser_id != participant.analyser_id:
            tasks.evaluate.enqueue(comparison=participant.comparison_id, afresh=[participant.pk])
    questions.about_analyser(participant, stored)
    return audit.save(actor, participant, reason)


@transaction.atomic
def remove(actor: User | None, part: Compound | Level | Participant, reason: str = "") -> None:
    """For a part that was set up by mistake."""
    _open(actor, part.comparison.pk)
    for level in part.levels.all() if isinstance(part, Compound) else ():
        remove(actor, level, reason)
    if not isinstance(part, Compound) and part.results.exists():
        raise Conflict("", _("%s has results on file, so it stays.") % part)
    audit.remove(actor, part, reason)


def delete_comparison(actor: User | None, comparison: Comparison, reason: str) -> None:
    """Delete a comparison that has no results and no report, with its set-up."""
    removal.remove(actor, comparison, reason)
