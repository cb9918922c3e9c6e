"""Finding the few records that stand for all that has happened so far.

They let the next derivation cost the same however old the analyser is, and however long its fault has lasted.
"""

from collections.abc import Iterator, Sequence
from uuid import UUID

from apps.metrology.consequences.causes import starts_afresh
from apps.metrology.consequences.dues import counts_as_done, sets_lifetime
from apps.metrology.consequences.facts import MALFUNCTION, Checkpoint, Decisions, Facts
from apps.metrology.consequences.results import Cause, Outcome
from apps.metrology.consequences.spans import Span, merged, without
from apps.metrology.methods import DERIVED


def _latest_of_each_sort(facts: Facts) -> set[UUID]:
    """Of checks that are alike in all that a due date or a later failure asks of them, only the last matters."""
    latest = {}
    for check in sorted(facts.checks, key=lambda check: (check.position, check.id)):
        place = check.kind, check.analyser, facts.place_of(check), check.bears_on
        latest[place, check.failed, counts_as_done(facts, check), starts_afresh(check), sets_lifetime(check)] = check
    # Comparisons are not alike: each speaks only for its own compounds and levels.
    return {check.id for check in (*latest.values(), *facts.checks_of(*DERIVED))}


def _telling_causes(outcome: Outcome, decisions: Decisions) -> Iterator[Cause]:
    """Yield the causes from which the same fault, the same doubt and the same rulings follow as from all."""
    causes = outcome.fault.causes
    newest_seen = set()
    for ruling in decisions.rulings:
        newest_seen.add(next((cause.key for cause in reversed(causes) if cause.key in ruling.causes), None))
    doubt_of: dict[str, list[Span]] = {}
    for period in outcome.periods:
        doubt_of.setdefault(period.cause.key, []).extend(period.in_doubt)
    in_doubt: list[Span] = []
    open_since: dict[str, Cause] = {}
    for cause in causes:
        doubt = doubt_of.get(cause.key, [])
        if cause.check and cause.ended_at is None and cause.check.kind not in DERIVED:
            first = open_since.setdefault(cause.check.kind, cause)
            repeats = cause is not first and cause.onset >= first.onset and not without(doubt, in_doubt)
            if repeats and cause.key not in newest_seen:
                continue
        in_doubt = merged([*in_doubt, *doubt])
        yield cause


def checkpoint_after(
    facts: Facts, decisions: Decisions, outcomes: Sequence[Outcome], earlier: Checkpoint | None
) -> Checkpoint | None:
    """Return the checkpoint at the newest record."""
    times = [*(check.at for check in facts.checks), *(entry.at for entry in facts.entries if entry.kind == MALFUNCTION)]
    if not times:
        return None
    at = max(times)
    over = [outcome for outcome in outcomes if outcome.fault.span.end < at]
    going_on = [outcome for outcome in outcomes if outcome.fault.span.end >= at]
    causes = [cause for outcome in going_on for cause in _telling_causes(outcome, decisions)]
    bounding = {check.id for cause in causes for check in (cause.check, cause.last_good, cause.remedy) if check}
    settled = frozenset(ruling for outcome in over for ruling in outcome.rulings)
    return Checkpoint(
        at=at,
        checks=frozenset(bounding | _latest_of_each_sort(facts)),
        causes=frozenset(cause.key for cause in causes),
        settled_rulings=settled | earlier.settled_rulings if earlier else settled,
        live_rulings=frozenset(ruling for outcome in going_on for ruling in outcome.rulings),
        abridged=bool(earlier and earlier.abridged)
        or len(causes) < sum(len(outcome.fault.causes) for outcome in going_on),
    )


def still_stands_for_all(checkpoint: Checkpoint, outcomes: Sequence[Outcome]) -> bool:
    """Tell whether the failures that a checkpoint left out are as they were: nothing has ended or been ruled anew."""
    if not checkpoint.abridged:
        return True
    carried = (cause for outcome in outcomes for cause in outcome.fault.causes if cause.key in checkpoint.causes)
    ended = any(cause.remedy and cause.remedy.at > checkpoint.at for cause in carried)
    return not ended and {ruling for outcome in outcomes for ruling in outcome.rulings} == checkpoint.live_rulings
