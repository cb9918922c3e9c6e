"""Random histories of a station, against the six invariants of docs/architecture.md.

Two analysers share a manifold, and a spare stands in for one of them for a while. Each step changes a fact or adds a
decision, and then goes on from a checkpoint as `refresh` does.
"""

import os
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from uuid import UUID

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from apps.metrology.consequences import derive
from apps.metrology.consequences.facts import CheckFact, Decisions, EntryFact, Facts, InstallationFact, RulingFact
from apps.metrology.consequences.spans import FOREVER, Span, hull, merged
from apps.metrology.methods import METHODS

KINDS = ("zero_span", "calibration", "sampling_line", "manifold_efficiency")
METHOD = replace(METHODS["en14626"], checks={kind: METHODS["en14626"].checks[kind] for kind in KINDS})
FIRST, NEIGHBOUR, SPARE = 1, 2, 3
ANALYSERS = (FIRST, NEIGHBOUR, SPARE)
LINE, OTHER_LINE = UUID(int=1), UUID(int=2)
START = datetime(2024, 3, 1, tzinfo=UTC)
NOW = START + timedelta(days=400)


def day(number):
    return START + timedelta(days=number)


def installations(leaves, returns):
    return [
        InstallationFact(1, FIRST, 1, Span(START, day(leaves)), LINE, 1),
        InstallationFact(2, SPARE, 1, Span(day(leaves), day(returns)), LINE, 1),
        InstallationFact(3, FIRST, 1, Span(day(returns)), LINE, 1),
        InstallationFact(4, NEIGHBOUR, 1, Span(day(2)), OTHER_LINE, 1),
    ]


def summary(outcome):
    """Return what `refresh` stores of a fault as a whole."""
    fault = outcome.fault
    return fault.part, fault.opened_at, fault.span, fault.state, fault.last_to_end.remedy, tuple(outcome.stretches)


def periods(outcome):
    return {(p.cause.key, p.installation): (p.span, tuple(p.in_doubt), p.ruling, p.cause.end) for p in outcome.periods}


class Stored:
    """One analyser's stored consequences, which each refresh changes only from its checkpoint on."""

    def __init__(self):
        self.checkpoints, self.faults, self.periods, self.dues, self.status = [], {}, {}, [], None

    def refresh(self, facts, decisions, since):
        self.checkpoints = [point for point in self.checkpoints if since and point.at < since]
        while True:
            start = self.checkpoints[-1] if self.checkpoints else None
            needed = [check for check in facts.checks if not start or check.at > start.at or check.id in start.checks]
            found = derive(replace(facts, checks=needed), decisions, NOW, start)
            if found.complete:
                break
            self.checkpoints.pop()
        self.faults = {key: row for key, row in self.faults.items() if start and row[2].end < start.at}
        self.faults |= {outcome.fault.causes[0].key: summary(outcome) for outcome in found.outcomes}
        self.periods = {
            key: (at, row)
            for key, (at, row) in self.periods.items()
            if start and at <= start.at and key[0] not in start.causes
        }
        for outcome in found.outcomes:
            times = {cause.key: cause.at for cause in outcome.fault.causes}
            self.periods |= {key: (times[key[0]], row) for key, row in periods(outcome).items()}
        self.dues, self.status = found.dues, found.status
        self.checkpoints = [point for point in self.checkpoints if not point.abridged]
        self.checkpoints += [found.checkpoint] if found.checkpoint else []


class Station(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.places, self.numbers, self.latest = installations(10, 20), count(1), 0
        self.checks, self.entries, self.rulings, self.closures = [], [], [], {}
        self.stored, self.fresh = {analyser: Stored() for analyser in ANALYSERS}, {}
        self.changed(None)

    def facts(self, analyser):
        def placed(check):
            there = (place for place in self.places if place.analyser == check.analyser and place.span.holds(check.at))
            return replace(check, installation=next((place.id for place in there), None))

        checks = [placed(check) for check in self.checks if check.analyser == analyser or check.bears_on != "channel"]
        return Facts(analyser, f"A{analyser}", analyser, METHOD, UTC, self.places, checks, self.entries)

    def decisions(self, analyser):
        own = {place.id for place in self.places if place.analyser == analyser}
        return Decisions([ruling for ruling in self.rulings if ruling.installation in own], self.closures)

    def changed(self, since):
        for analyser in ANALYSERS:
            facts, decisions = self.facts(analyser), self.decisions(analyser)
            self.stored[analyser].refresh(facts, decisions, since)
            dice = random.Random(len(self.checks))
            lists = {name: getattr(facts, name) for name in ("checks", "entries", "installations")}
            shuffled = replace(facts, **{name: dice.sample(rows, len(rows)) for name, rows in lists.items()})
            self.fresh[analyser] = derive(shuffled, replace(decisions, rulings=decisions.rulings[::-1]), NOW)

    def when(self, late):
        """Most records are the newest. A late one may fall on the very instant of another."""
        self.latest += 0 if late is not None else 2
        return day(self.latest if late is None else late % (self.latest + 1))

    def outcomes(self):
        return [(analyser, outcome) for analyser in ANALYSERS for outcome in self.fresh[analyser].outcomes]

    @rule(
        analyser=st.sampled_from([FIRST, FIRST, FIRST, NEIGHBOUR, SPARE]),
        kind=st.sampled_from(["zero_span", "zero_span", *KINDS]),
        results=st.lists(st.sampled_from(["pass", "fail", "fail", "dead"]), min_size=1, max_size=3),
        late=st.none() | st.none() | st.integers(0, 60),
    )
    def record(self, analyser, kind, results, late):
        for result in results:
            number, spec, at = next(self.numbers), METHOD.checks[kind], self.when(late)
            check = CheckFact(
                UUID(int=number), kind, at, NOW + timedelta(seconds=number), analyser, None, spec.bears_on
            )
            if result != "pass":
                figures = (
                    {"tripped": frozenset({"span_drift"})} if result == "fail" else {"results": {"no_response": True}}
                )
                check = replace(check, failure=number, remedy_kind=spec.remedy_kind, **figures)
            self.checks.append(check)
            self.changed(at)

    @precondition(lambda self: self.checks)
    @rule(which=st.integers(0, 60))
    def withdraw(self, which):
        self.changed(self.checks.pop(which % len(self.checks)).at)

    @rule(analyser=st.sampled_from([FIRST, SPARE, None]), late=st.none() | st.integers(0, 60), undo=st.booleans())
    def log_a_malfunction(self, analyser, late, undo):
        if undo and self.entries:
            return self.changed(self.entries.pop().at)
        self.entries.append(EntryFact("malfunction", self.when(late) + timedelta(hours=1), analyser, 1))
        return self.changed(self.entries[-1].at)

    @rule(leaves=st.integers(3, 25), stays=st.integers(1, 15))
    def correct_the_swap(self, leaves, stays):
        self.places = installations(leaves, leaves + stays)
        self.changed(None)

    @precondition(lambda self: any(outcome.fault.state == "open" for _analyser, outcome in self.outcomes()))
    @rule(which=st.integers(0, 20))
    def close(self, which):
        faults = [outcome.fault for _analyser, outcome in self.outcomes() if outcome.fault.state == "open"]
        self.latest += 1
        for cause in faults[which % len(faults)].causes:
            self.closures.setdefault(cause.key, day(self.latest))
        self.changed(None)

    @precondition(lambda self: any(outcome.periods for _analyser, outcome in self.outcomes()))
    @rule(
        which=st.integers(0, 20),
        decision=st.sampled_from(["keep", "reject", "correct", "follow"]),
        part=st.none() | st.tuples(st.integers(0, 10), st.integers(1, 10)),
    )
    def rule_on_data(self, which, decision, part):
        choices = [(outcome, period) for _analyser, outcome in self.outcomes() for period in outcome.periods]
        outcome, period = choices[which % len(choices)]
        here = [other for other in outcome.periods if other.installation == period.installation]
        span = hull(other.span for other in here)
        if part:
            start = span.start + timedelta(days=part[0])
            span = span.within(Span(start, start + timedelta(days=part[1])))
        if span.is_empty:
            return
        in_force = {stretch.ruling for stretch in outcome.stretches if stretch.installation == period.installation}
        ruling = RulingFact(
            id=next(self.numbers),
            installation=period.installation,
            decision="correct" if decision == "follow" else decision,
            span=span,
            causes=frozenset(other.cause.key for other in here),
            failed_at=here[-1].cause.at,
            bears_on=outcome.fault.part.bears_on,
            remedy_kind=outcome.fault.remedy_kind,
            follows_checks=decision == "follow",
            replaces=frozenset(in_force - {None}),
        )
        self.rulings.append(ruling)
        self.changed(None)

    @invariant()
    def step_by_step_gives_what_any_order_from_scratch_gives(self):
        for analyser, stored in self.stored.items():
            fresh = self.fresh[analyser]
            assert stored.faults == {outcome.fault.causes[0].key: summary(outcome) for outcome in fresh.outcomes}
            fresh_periods = {key: row for outcome in fresh.outcomes for key, row in periods(outcome).items()}
            assert {key: row for key, (_at, row) in stored.periods.items()} == fresh_periods
            assert (stored.dues, stored.status) == (fresh.dues, fresh.status)

    @invariant()
    def data_around_a_failure_are_in_doubt_unless_a_ruling_answers_for_them(self):
        """Whatever else is known, the hour before a failed check is not vouched for, unless a check passed in it."""
        for failure in (check for check in self.checks if check.failed):
            instant = failure.at - timedelta(minutes=30)
            there = [place for place in self.places if place.span.holds(instant) and place.span.holds(failure.at)]
            own = [place for place in there if place.analyser == failure.analyser]
            for place in there if own and failure.bears_on == "manifold" else own:
                outcomes = self.fresh[place.analyser].outcomes
                stretches = [row for outcome in outcomes for row in outcome.stretches if row.span.holds(instant)]
                rulings = [ruling for ruling in self.rulings if ruling.id in {row.ruling for row in stretches}]
                answered = any(self.may_answer(ruling, failure) for ruling in rulings)
                assert answered or any(row.ruling is None for row in stretches)

    @staticmethod
    def may_answer(ruling, failure):
        follows = ruling.follows_checks and failure.kind == "zero_span" and not failure.results
        return f"NC-{failure.failure}" in ruling.causes or ruling.decision == "reject" or follows

    @invariant()
    def a_ruling_holds_within_its_own_bounds_while_a_failure_that_it_saw_stands(self):
        stretches = [row for _analyser, outcome in self.outcomes() for row in outcome.stretches]
        for ruling in self.rulings:
            # A corrected swap can turn a line's failure into one in the laboratory, which no other analyser shares.
            ruled = next(place.analyser for place in self.places if place.id == ruling.installation)
            standing = {cause.key for outcome in self.fresh[ruled].outcomes for cause in outcome.fault.causes}
            own = [row.span for row in stretches if row.ruling == ruling.id]
            assert all(span == span.within(ruling.span) for span in own)
            replaced = any(ruling.id in later.replaces for later in self.rulings)
            by_check = any(key.startswith("NC") and key in standing for key in ruling.causes)
            if by_check and not replaced and ruling.span.ended_at and ruling.decision != "correct":
                assert merged(own) == [ruling.span]  # A late move may split it between installations.

    @invariant()
    def nothing_is_shown_as_in_order_while_a_fault_is_open(self):
        for analyser in (FIRST, NEIGHBOUR):
            fresh = self.fresh[analyser]
            open_now = [outcome.fault for outcome in fresh.outcomes if outcome.fault.span.end == FOREVER]
            assert (fresh.status == "failed") == bool(open_now)
            owed = {cause.remedy_kind for fault in open_now for cause in fault.causes if cause.ended_at is None}
            assert {due.kind for due in fresh.dues if due.remedies_fault} == owed

    @invariant()
    def all_who_share_a_part_see_the_same_faults(self):
        def seen_by(analyser, bears_on):
            faults = (outcome.fault for outcome in self.fresh[analyser].outcomes)
            own = (fault for fault in faults if fault.part.bears_on == bears_on)
            return [([cause.key for cause in fault.causes], fault.span, fault.state) for fault in own]

        assert seen_by(FIRST, "manifold") == seen_by(NEIGHBOUR, "manifold") == seen_by(SPARE, "manifold")
        assert seen_by(FIRST, "line") == seen_by(SPARE, "line")

    @invariant()
    def one_cause_has_one_fault(self):
        for analyser, fresh in self.fresh.items():
            faults = [outcome.fault for outcome in fresh.outcomes]
            keys = [cause.key for fault in faults for cause in fault.causes]
            own = {f"NC-{check.failure}" for check in self.checks if check.failed and check.analyser == analyser}
            assert len(keys) == len(set(keys)) and own <= set(keys)
            parts = [
                (fault.part, fault.remedy_kind) for fault in faults if fault.state == "open" and fault.part[0] != "site"
            ]
            assert len(parts) == len(set(parts))


def test_the_invariants_hold_for_random_histories():
    histories = 2000 if os.environ.get("CI") else 150
    run_state_machine_as_test(Station, settings=settings(max_examples=histories, stateful_step_count=12))
