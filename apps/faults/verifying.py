"""For `airqa verify`: holding the stored consequences against ones that are derived afresh."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Model
from django.utils import timezone

from apps.analysers.models import Analyser, StatusReason
from apps.analysers.selectors import with_relations
from apps.calibrations.models import NonConformity
from apps.core.trail.verify import Problem
from apps.faults import alerts, rows, status
from apps.faults.loading import load
from apps.faults.models import Fault
from apps.metrology.consequences import derive
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import concerns, dues


def problems() -> Iterator[Problem]:
    for analyser in with_relations().iterator(chunk_size=200):
        try:
            differing = list(dict.fromkeys(differences(analyser)))
        except (LookupError, ValueError, TypeError, ArithmeticError, AttributeError):
            differing = ["consequences"]  # A record that was edited by hand may hold anything.
        if differing:
            text = f"The stored {', '.join(differing)} of {analyser.code} do not follow from its records."
            yield Problem(f"{text} `airqa refresh` works them out again.", analyser.site_id)


def _has(row: Model | None, columns: dict[str, Any]) -> bool:
    return row is not None and all(getattr(row, name) == value for name, value in columns.items())


def differences(analyser: Analyser) -> Iterator[str]:
    """Yield the name of each sort of consequence that is not stored as it follows from the records."""
    loaded = load(analyser)
    facts, consequences = loaded.facts, derive(loaded.facts, loaded.decisions, timezone.now())
    outcomes = [outcome for outcome in consequences.outcomes if rows.reaches(facts, outcome)]
    stored = {fault.pk: fault for fault in analyser.faults.exclude(state=Fault.State.VOID)}
    numbers = [loaded.fault_ids.get(outcome.fault.causes[0].key, 0) for outcome in outcomes]
    if sorted(numbers) != sorted(stored):
        yield "faults"
        return

    failures = {failure.pk: failure for failure in NonConformity.objects.filter(fault__analysers=analyser)}
    periods = {(period.cause, period.carried_to_id): period for period in analyser.suspectperiod_set.all()}
    stretches = set()
    for number, outcome in zip(numbers, outcomes, strict=True):
        columns = rows.fault_columns(facts, loaded.malfunctions, outcome.fault)
        if rows.ends_for_each_channel(outcome.fault):
            columns = {"state": Fault.State.OPEN} if outcome.fault.span.ended_at is None else {}
        if not _has(stored[number], columns):
            yield "faults"
        for cause in (cause for cause in outcome.fault.causes if cause.check):
            failure = failures.pop(cause.check.failure or 0, None) if cause.check else None
            if not _has(failure, rows.failure_columns(facts, cause, number)):
                yield "non-conformities"
        if not all([_has(periods.pop(key, None), columns) for key, columns in rows.periods(facts, outcome, number)]):  # noqa: C419
            yield "suspect periods"
        stretches |= set(rows.stretches(outcome, number))
    if any(failure.state != NonConformity.State.VOID for failure in failures.values()):
        yield "non-conformities"
    if not all(period.void for period in periods.values()):
        yield "suspect periods"
    if stretches != set(map(rows.stretch_row, analyser.stretches.all())):
        yield "data in doubt and rulings in force"

    stored_dues = {due.kind: due for due in analyser.dues.all()}
    if stored_dues.keys() != {due.kind for due in consequences.dues} or not all(
        _has(stored_dues[due.kind], dues.columns_of(analyser, due)) for due in consequences.dues
    ):
        yield "due dates"

    waiting = status.waiting_faults(analyser)
    by_key = {outcome.fault.causes[0].key: stored[number] for number, outcome in zip(numbers, outcomes, strict=True)}
    reasons = [*status.reasons_in_words(analyser, consequences, by_key, waiting)]
    reasons += map(StatusReason.from_json, concerns.concerns_of(analyser.pk))
    # Their words are left out, since those change with the installation's language.
    if _levels(reasons) != _levels(analyser.stored_status.all_reasons):
        yield "reasons for the status"

    needed = {alerts.key_of(fault) for fault in stored.values() if fault.is_open or fault.pk in waiting}
    if Alert.objects.filter(kind=AlertKind.ACTION, key__in=needed, cleared_at=None).count() != len(needed):
        yield "alerts"


def _levels(reasons: list[StatusReason]) -> list[tuple[Any, ...]]:
    return [(reason.status, reason.path, reason.since) for reason in reasons]
