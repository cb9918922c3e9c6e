"""From failed checks and logged malfunctions to faults (9.6.4 of both ambient standards)."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from itertools import islice
from operator import attrgetter

from apps.metrology.consequences.facts import (
    CHECKED_AT_REMOVAL,
    FIRST_RULES,
    LOGGED_AT_REMOVAL,
    MALFUNCTION,
    CheckFact,
    EntryFact,
    Facts,
    InstallationFact,
    Position,
    failure_key,
)
from apps.metrology.consequences.parts import bears_on_analyser, draws_through, part_at, speaks_for
from apps.metrology.consequences.results import Cause, Fault, Part
from apps.metrology.consequences.spans import FOREVER, Span
from apps.metrology.methods import DERIVED
from apps.metrology.methods.derived import covers, rests_on_en_alone
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, LINE, MANIFOLD, SITE

NEVER: Position = (FOREVER, FOREVER)


def starts_afresh(check: CheckFact) -> bool:
    """Tell whether later errors of its kind are measured from this check, even if it failed itself."""
    return check.kind == "calibration" or (check.kind == "filter" and check.data.get("changed") is True)


def _is_measured_from_a_fresh_start(failure: CheckFact) -> bool:
    drifted = failure.kind == "calibration" and bool(failure.tripped & {"zero_drift", "span_drift"})
    return drifted or failure.kind == "filter"


def _closing(closed_at: datetime | None, remedy: CheckFact | None, rules: int) -> datetime | None:
    """A closure gives way to an earlier remedy that is entered late."""
    return None if closed_at and remedy and remedy.at < closed_at and rules != FIRST_RULES else closed_at


def _ending(remedy: CheckFact | None, closed_at: datetime | None) -> Position:
    if closed_at:
        return closed_at, FOREVER
    return remedy.position if remedy else NEVER


class Causes:
    """Finds where each failure began and ended. It sorts each kind of check once, however many have failed."""

    def __init__(self, facts: Facts, closures: Mapping[str, datetime]) -> None:
        self.facts, self.closures = facts, closures
        self._good: dict[tuple[Part, tuple[str, ...], str], list[CheckFact]] = {}

    def all(self) -> list[Cause]:
        failures = [check for check in self.facts.checks if check.failed and bears_on_analyser(self.facts, check)]
        entries = {entry.key: entry for entry in self.facts.entries if self._puts_data_in_doubt(entry)}
        causes = [*map(self._of_check, failures), *map(self._of_malfunction, entries.values())]
        return sorted(causes, key=lambda cause: (cause.position, cause.key))

    def _good_checks(self, part: Part, kinds: tuple[str, ...], fresh_kind: str = "") -> list[CheckFact]:
        """Return the part's passed checks of these kinds, with any of `fresh_kind` that start afresh."""
        if (key := (part, kinds, fresh_kind)) not in self._good:
            self._good[key] = [
                check
                for check in self.facts.checks_of(*kinds)
                if (not check.failed or (check.kind == fresh_kind and starts_afresh(check)))
                and speaks_for(self.facts, check, part)
            ]
        return self._good[key]

    def _of_check(self, failure: CheckFact) -> Cause:
        facts, key = self.facts, failure_key(failure.failure or 0)
        part = part_at(facts, failure.bears_on, facts.place_of(failure))
        # A neighbour's method may have a kind of check that this analyser's lacks.
        specs = {**facts.method.checks, **DERIVED}
        suspect_since = specs[failure.kind].suspect_since if failure.kind in specs else ()
        satisfied_by = specs[failure.remedy_kind].satisfied_by if failure.remedy_kind in specs else ()

        fresh_kind = failure.kind if _is_measured_from_a_fresh_start(failure) else ""
        good = self._good_checks(part, (failure.kind, failure.remedy_kind, *suspect_since), fresh_kind)
        if failure.kind in DERIVED and not rests_on_en_alone(failure.data):
            # An earlier comparison of other compounds or levels does not show that this error was absent.
            good = [check for check in good if check.kind not in DERIVED or covers(check.data, failure.data)]
        after_removal = timedelta() if failure.rules == FIRST_RULES or failure.kind in DERIVED else CHECKED_AT_REMOVAL
        last_good, onset = self._onset(part, failure.at, good, after_removal)

        remedies = self._good_checks(part, (failure.remedy_kind, *satisfied_by))
        later = islice(remedies, bisect_right(remedies, failure.position, key=attrgetter("position")), None)
        remedy = next(
            (check for check in later if failure.kind not in DERIVED or covers(check.data, failure.data)), None
        )

        end = _ending(remedy, closed_at := _closing(self.closures.get(key), remedy, failure.rules))
        # A line or manifold that failed in the laboratory is none that the analyser measures through.
        in_laboratory = failure.bears_on in (LINE, MANIFOLD) and part.bears_on == CHANNEL
        windows = {} if in_laboratory else self._windows(part, failure.at, Span(onset, end[0]))
        remedy = None if closed_at else remedy
        return Cause(
            key, failure.position, part, failure.remedy_kind, failure, last_good, onset, remedy, closed_at, end, windows
        )

    def _puts_data_in_doubt(self, entry: EntryFact) -> bool:
        if entry.kind != MALFUNCTION or entry.rules == FIRST_RULES:
            return False
        if entry.analyser:
            return entry.analyser == self.facts.analyser or entry.analyser in self.facts.other_channels
        place = self.facts.installed_at(entry.at)
        return place is not None and place.site == entry.site

    def _of_malfunction(self, entry: EntryFact) -> Cause:
        """A malfunction puts the data in doubt from the last passed zero and span check to the next."""
        facts, channel = self.facts, Part(CHANNEL, self.facts.analyser)
        routine = facts.method.routine_check
        remedy_kind = routine.kind if routine else ""
        passed = self._good_checks(channel, (remedy_kind,))
        last_good, onset = self._onset(channel, entry.at, passed, LOGGED_AT_REMOVAL if entry.analyser else timedelta())
        # A check of the very instant of the entry may have come before the malfunction, so it shows nothing.
        remedy = next(islice(passed, bisect_right(passed, entry.at, key=attrgetter("at")), None), None)
        end = _ending(remedy, closed_at := _closing(self.closures.get(entry.key), remedy, entry.rules))
        place = facts.installed_at(entry.at)
        if entry.analyser:
            part = Part(INSTRUMENT, facts.instrument) if facts.other_channels else channel
        else:
            part = Part(SITE, entry.site or 0)
            if place and place.span.end < end[0]:  # The analyser has left the site's trouble behind.
                remedy, end = None, (place.span.end, FOREVER)
        windows = self._windows(channel, entry.at, Span(onset, end[0]))
        remedy = None if closed_at else remedy
        return Cause(
            entry.key, (entry.at, entry.at), part, remedy_kind, None, last_good, onset, remedy, closed_at, end, windows
        )

    def _onset(
        self, part: Part, at: datetime, good: list[CheckFact], after_removal: timedelta
    ) -> tuple[CheckFact | None, datetime]:
        """Return the last good check before `at`, and its time or else that at which the part came into use."""
        if part.bears_on in (LINE, MANIFOLD):
            in_use_since = min(place.span.start for place in self.facts.installations if draws_through(place, part))
        elif place := self.facts.just_left(self.facts.analyser, at, after_removal) or self.facts.installed_at(at):
            in_use_since = place.span.start
        else:  # A failure in the laboratory says nothing about the data before it.
            return None, at
        earlier = bisect_left(good, at, key=attrgetter("at"))
        if earlier and good[earlier - 1].at >= in_use_since:
            return good[earlier - 1], good[earlier - 1].at
        return None, in_use_since

    def _windows(self, part: Part, at: datetime, span: Span) -> dict[int, Span]:
        """A fault goes wherever the analyser goes, unless it is one of a line or a manifold."""
        places: Iterable[InstallationFact] = self.facts.own_installations
        if part.bears_on in (LINE, MANIFOLD):
            places = (place for place in places if draws_through(place, part))
        windows = ((place, span.within(place.span)) for place in places)
        return {place.id: window for place, window in windows if not window.is_empty}


def faults_of(facts: Facts, causes: Iterable[Cause]) -> list[Fault]:
    """Join each cause, oldest first, to the fault that its part still had and that has the same remedy."""
    routine = facts.method.routine_check
    groups: list[tuple[str, list[Cause]]] = []
    latest: dict[tuple[Part, str, bool], tuple[list[Cause], Position]] = {}
    for cause in causes:
        remedy_kind = cause.remedy_kind
        if cause.check is None and cause.part.bears_on != CHANNEL:
            # Each channel sees it end at another time, so the channels would not agree on what it joins.
            groups.append((remedy_kind, [cause]))
            continue
        if cause.check is None and routine:  # A malfunction is what the failed zero and span checks have found.
            remedy_kind = routine.remedy_kind
        key = (cause.part, remedy_kind, cause.closed_at is not None)
        group, end = latest.get(key, ([], cause.position))
        if cause.position >= end:
            groups.append((remedy_kind, group := []))
        group.append(cause)
        latest[key] = group, max(end, cause.end)
    return [Fault(group[0].part, remedy_kind, group) for remedy_kind, group in groups]
