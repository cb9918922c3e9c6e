"""Storing results. The grid, imports and the API all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.comparisons import selectors, tasks
from apps.comparisons.models import Comparison, Level, Participant, Result
from apps.comparisons.services import questions
from apps.comparisons.services.evaluation import lock
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.metrology.comparison.schema import read_result
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain


@dataclass(frozen=True)
class Entry:
    participant: Participant
    level: Level
    values: Values | None  # raw; None withdraws the result
    path: str = ""  # what its errors are named under
    # Where given: the id of the result that its author saw in this place, 0 for none.
    seen: int | None = None


@transaction.atomic
def record_results(
    actor: User | None, comparison: Comparison, entries: Sequence[Entry], reason: str = ""
) -> list[Result]:
    """Stores all or none, and returns those that are new. A result that is on file already changes nothing."""
    comparison = lock(comparison.pk)
    if comparison.held_on > timezone.localdate():
        raise InputError("", _("The comparison begins on %s, so it has no results yet.") % comparison.held_on)
    current = {(one.participant_id, one.level_id): one for one in selectors.current_results(comparison)}
    changes = []
    for entry, new in zip(entries, _build_all(actor, comparison, entries), strict=True):
        old = current.get((entry.participant.pk, entry.level.pk))
        if (old and old.values) != (new and new.values):
            _require_may_replace(entry, old, reason)
            changes.append((entry, old, new))
    ours = {entry.participant.pk for entry, _old, _new in changes}
    for analyser in Analyser.objects.filter(participations__in=ours):
        require_writable(actor, analyser)
    questions.about_results(comparison, [new for _entry, _old, new in changes if new])
    questions.about_failures(
        comparison.participants.filter(pk__in={old.participant_id for _e, old, _n in changes if old})
    )
    if (replaced := sum(1 for _entry, old, _new in changes if old)) > 1:
        ask("", _("This replaces %d results that are on file.") % replaced)
    for entry, old, new in changes:
        if old:
            old.participant, old.level = entry.participant, entry.level
            _end(actor, old, new, reason)
    fresh = Result.objects.bulk_create([new for _entry, _old, new in changes if new], batch_size=500)
    audit.record_all(audit.event(actor, "result.recorded", one, reason=one.reason) for one in fresh)
    if changes:
        tasks.evaluate.enqueue(comparison=comparison.pk)
    return fresh


def _build_all(actor: User | None, comparison: Comparison, entries: Sequence[Entry]) -> list[Result | None]:
    built: list[Result | None] = []
    places: set[tuple[int, int]] = set()
    errors: dict[str, str] = {}
    for entry in entries:
        try:
            with errors_under(entry.path):
                if {entry.participant.comparison_id, entry.level.compound.comparison_id} != {comparison.pk}:
                    raise InputError("level", _("The level and the participant must be of one comparison."))
                if (place := (entry.participant.pk, entry.level.pk)) in places:
                    raise InputError("level", _("This participant has two results for this level."))
                places.add(place)
                values = None if entry.values is None else plain(read_result(entry.values))
            built.append(
                values and Result(participant=entry.participant, level=entry.level, recorded_by=actor, **values)
            )
        except InputError as error:
            errors |= error.errors
    if errors:
        raise InputError.of(dict(list(errors.items())[:50]))
    return built


def _require_may_replace(entry: Entry, old: Result | None, reason: str) -> None:
    place = f"{entry.participant}, {entry.level}"
    if entry.seen is not None and entry.seen != (old.pk if old else 0):
        raise Conflict("", _("The result of %s has changed meanwhile. Look at it again first.") % place)
    if old and not reason.strip():
        raise Conflict("reason", _("Another result is on file for %s. Say why it is replaced.") % place)


def _end(actor: User | None, old: Result, new: Result | None, reason: str) -> None:
    if new:
        new.supersedes, new.reason = old, reason
        audit.change(actor, "result.superseded", old, reason, state=Result.State.SUPERSEDED)
    else:
        audit.change(actor, "result.withdrawn", old, reason, state=Result.State.WITHDRAWN, withdrawal_reason=reason)


def withdraw(actor: User | None, result: Result, reason: str) -> None:
    entry = Entry(result.participant, result.level, None, seen=result.pk)
    record_results(actor, result.participant.comparison, [entry], reason)
