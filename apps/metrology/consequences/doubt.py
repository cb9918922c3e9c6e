"""Rulings answer for some of a fault's data, and the rest stay in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from apps.metrology.consequences.facts import CORRECT, FIRST_RULES, REJECT, Facts, InstallationFact, RulingFact
from apps.metrology.consequences.results import Cause, Fault, Outcome, Period, Stretch
from apps.metrology.consequences.spans import FOREVER, Span, merged, without
from apps.metrology.series.drift import can_follow


@dataclass(frozen=True)
class _InForce:
    """A ruling whose fault is still on record."""

    ruling: RulingFact
    fault: Fault
    spans: list[Span]  # its own, less those of the rulings that replace it
    seen_to: datetime | None  # the time of the newest of its causes that still stands

    def answers(self, cause: Cause, fault: Fault) -> list[Span]:
        """Return the time for which the ruling settles the doubt that this cause raises."""
        ruling = self.ruling
        if cause.key in ruling.causes:
            return self.spans
        if fault is not self.fault or ruling.rules == FIRST_RULES:
            return []
        # No further failure can make rejected data worse, and a correction that follows the checks takes it in.
        followed = ruling.follows_checks and cause.check and can_follow(cause.check.kind, cause.check.results)
        if ruling.decision == REJECT or followed:
            return self.spans
        if self.seen_to is None or cause.at <= self.seen_to:
            return []
        # The manager knew how things stood at the last failure that they saw, but not how they went on.
        return without(self.spans, [Span(self.seen_to)])


def _fault_ruled_on(ruling: RulingFact, faults: Sequence[Fault], by_cause: dict[str, Fault]) -> Fault | None:
    """Return None if the fault turns out never to have been."""
    if seen := [by_cause[key] for key in ruling.causes if key in by_cause]:
        return max(seen, key=lambda fault: (fault.span.end, fault.causes[0].position, fault.causes[0].key))
    # The failures that it saw were corrected or withdrawn, but others may show the same fault at that time.
    alike = (
        fault for fault in faults if (fault.part.bears_on, fault.remedy_kind) == (ruling.bears_on, ruling.remedy_kind)
    )
    there = (fault for fault in alike if any(ruling.installation in cause.windows for cause in fault.causes))
    return next((fault for fault in there if fault.span.holds(ruling.failed_at)), None)


def _in_force(facts: Facts, ruling: RulingFact, fault: Fault, seen: list[Cause], replaced: list[Span]) -> _InForce:
    end = ruling.span.end
    # Past its remedy the error is gone, and a correction would add one.
    if end == FOREVER or ruling.decision == CORRECT:
        end = min(end, fault.span.end)
    if ruling.span.end == FOREVER:
        end = min(end, facts.installation_by_id[ruling.installation].span.end)
    seen_to = max((cause.at for cause in seen), default=None)
    return _InForce(ruling, fault, without([Span(ruling.span.start, end)], replaced), seen_to)


def _period(cause: Cause, fault: Fault, installation: int, in_force: Sequence[_InForce]) -> Period:
    window = cause.windows[installation]
    answers = [(held.ruling, span) for held in in_force for span in held.answers(cause, fault) if span.overlaps(window)]
    ranked = [(cause.key in ruling.causes, ruling.id) for ruling, _span in answers]
    in_doubt = without([window], (span for _ruling, span in answers))
    return Period(cause, installation, window, in_doubt, max(ranked)[1] if ranked else None)


def outcomes_of(
    facts: Facts, faults: Sequence[Fault], rulings: Sequence[RulingFact], settled: frozenset[int]
) -> list[Outcome]:
    """Apply the rulings to each fault. The `settled` ones belong to faults that are not among these."""
    by_cause = {cause.key: fault for fault in faults for cause in fault.causes}
    causes = {cause.key: cause for fault in faults for cause in fault.causes}
    in_force = []
    for ruling in sorted(rulings, key=lambda ruling: ruling.id):
        if ruling.id not in settled and (fault := _fault_ruled_on(ruling, faults, by_cause)):
            replaced = [later.span for later in rulings if ruling.id in later.replaces]
            seen = [causes[key] for key in ruling.causes if key in causes]
            in_force.append(_in_force(facts, ruling, fault, seen, replaced))
    return [_outcome(facts, fault, in_force) for fault in faults]


def _under(held: _InForce, places: Sequence[InstallationFact]) -> Iterator[Stretch]:
    """A move that is recorded late takes part of a ruling's time to another installation, where it can be replaced."""
    ruling = held.ruling
    others = [place for place in places if place.id != ruling.installation]
    for place in others:
        parts = (span.within(place.span) for span in held.spans)
        yield from (Stretch(place.id, part, ruling.id) for part in parts if not part.is_empty)
    for span in without(held.spans, [place.span for place in others]):
        yield Stretch(ruling.installation, span, ruling.id)


def _outcome(facts: Facts, fault: Fault, in_force: Sequence[_InForce]) -> Outcome:
    keys = {cause.key for cause in fault.causes}
    bearing = [held for held in in_force if held.fault is fault or not keys.isdisjoint(held.ruling.causes)]
    own = [held for held in bearing if held.fault is fault]
    periods = [_period(cause, fault, place, bearing) for cause in fault.causes for place in cause.windows]
    reached = {period.installation for period in periods}
    stretches = [part for held in own for part in _under(held, [facts.installation_by_id[pk] for pk in reached])]
    for place in reached:
        in_doubt = merged(span for period in periods if period.installation == place for span in period.in_doubt)
        stretches += [Stretch(place, span, None) for span in in_doubt]
    stretches.sort(key=lambda stretch: (stretch.span, stretch.ruling or 0))
    return Outcome(fault, periods, stretches, frozenset(held.ruling.id for held in own))
