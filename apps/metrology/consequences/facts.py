"""`derive` is given the facts about one analyser, and the decisions that people have made on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from functools import cached_property
from uuid import UUID

from apps.metrology.consequences.spans import Span
from apps.metrology.inputs import Values
from apps.metrology.methods import Method
from apps.metrology.methods.spec import LINE, MANIFOLD

KEEP, CORRECT, REJECT = "keep", "correct", "reject"
MALFUNCTION, REPAIR, LOGGER_CHANGE = "malfunction", "repair", "logger_change"

# Each record keeps the number of the rules under which it was stored, so that no new rule reaches back by itself.
# Under the first rules a malfunction put no data in doubt, a calibration called for no new baseline, and a manifold
# test counted only for the analyser on which it was recorded.
FIRST_RULES, CURRENT_RULES = 1, 2

Position = tuple[datetime, datetime]
# A broken analyser is swapped first and written up afterwards. What is recorded this soon after was found at the site.
CHECKED_AT_REMOVAL, LOGGED_AT_REMOVAL = timedelta(hours=1), timedelta(days=1)


def failure_key(number: int) -> str:
    """Name a failed check by the number of its non-conformity, which outlives a correction of its note."""
    return f"NC-{number}"


@dataclass(frozen=True, slots=True)
class InstallationFact:
    id: int
    analyser: int
    site: int
    span: Span
    line: UUID
    manifold: int | None = None


@dataclass(frozen=True, slots=True)
class CheckFact:
    """A check that counts, with its newest evaluation."""

    id: UUID
    kind: str
    at: datetime
    received_at: datetime  # orders the checks of one instant
    analyser: int
    installation: int | None
    bears_on: str
    failure: int | None = None  # the number of its non-conformity, if it failed
    remedy_kind: str = ""  # of the check that remedies its failure
    tripped: frozenset[str] = frozenset()  # the keys of the criteria that it failed
    data: Values = field(default_factory=dict)
    results: Values = field(default_factory=dict)
    moves_due_date: bool = True
    rules: int = CURRENT_RULES

    @property
    def failed(self) -> bool:
        return self.failure is not None

    @property
    def position(self) -> Position:
        return self.at, self.received_at


@dataclass(frozen=True, slots=True)
class EntryFact:
    """An entry in the log book of the instrument or, without an analyser, of the site."""

    kind: str
    at: datetime
    analyser: int | None
    site: int | None
    rules: int = CURRENT_RULES

    @property
    def key(self) -> str:
        """Name the entry by its subject and time, which outlive a correction of its text."""
        subject = f"analyser-{self.analyser}" if self.analyser else f"site-{self.site}"
        return f"{self.kind}:{subject}:{self.at.timestamp()}"


@dataclass(frozen=True)
class Facts:
    """All that bears on one analyser. The order within each sequence makes no difference."""

    analyser: int
    code: str
    instrument: int
    method: Method  # as it is in force, with the network's own intervals
    zone: tzinfo  # of its present site
    # Its own, and those of every other analyser that has shared its instrument, a line or a manifold.
    installations: Sequence[InstallationFact] = ()
    # Its own, and those made on its instrument, lines and manifolds by way of another analyser.
    checks: Sequence[CheckFact] = ()
    entries: Sequence[EntryFact] = ()
    outages: Sequence[Span] = ()
    other_channels: frozenset[int] = frozenset()
    site_has_manifold: bool = True

    @cached_property
    def installation_by_id(self) -> dict[int, InstallationFact]:
        return {installation.id: installation for installation in self.installations}

    @cached_property
    def own_installations(self) -> list[InstallationFact]:
        own = (installation for installation in self.installations if installation.analyser == self.analyser)
        return sorted(own, key=lambda installation: installation.span)

    @cached_property
    def present(self) -> InstallationFact | None:
        """Return the installation that has not ended. A spare has none."""
        return next((place for place in self.own_installations if place.span.ended_at is None), None)

    @cached_property
    def _checks_by_kind(self) -> dict[str, list[CheckFact]]:
        by_kind: dict[str, list[CheckFact]] = {}
        for check in self.checks:
            by_kind.setdefault(check.kind, []).append(check)
        return by_kind

    @property
    def out_of_service(self) -> bool:
        return any(outage.ended_at is None for outage in self.outages)

    def checks_of(self, *kinds: str) -> list[CheckFact]:
        """Return the checks of these kinds, oldest first."""
        found = (check for kind in set(kinds) for check in self._checks_by_kind.get(kind, ()))
        return sorted(found, key=lambda check: (check.position, check.id))

    def place_of(self, check: CheckFact) -> InstallationFact | None:
        """Return the installation in which a check was made. One made in the laboratory has none."""
        if check.installation is None and check.bears_on in (LINE, MANIFOLD) and check.rules != FIRST_RULES:
            return self.just_left(check.analyser, check.at, CHECKED_AT_REMOVAL)
        return self.installation_by_id.get(check.installation or 0)

    def just_left(self, analyser: int, instant: datetime, within: timedelta) -> InstallationFact | None:
        """Return the installation from which the analyser had been removed only so long before."""
        ended = (place for place in self.installations if place.analyser == analyser and place.span.end <= instant)
        recent = (place for place in ended if instant - place.span.end < within)
        return min(recent, key=lambda place: place.span, default=None)

    def installed_at(self, instant: datetime) -> InstallationFact | None:
        return next((place for place in self.own_installations if place.span.holds(instant)), None)


@dataclass(frozen=True)
class RulingFact:
    """A manager's ruling on data. One without an end holds until the fault is put right or the analyser leaves."""

    id: int  # a later ruling has a higher one
    installation: int
    decision: str
    span: Span
    # What it rested on: the keys of the failures that the manager saw, and the fault that they made up.
    causes: frozenset[str]
    failed_at: datetime
    bears_on: str
    remedy_kind: str
    follows_checks: bool = False
    replaces: frozenset[int] = frozenset()  # the rulings that it sets aside, within its own span
    rules: int = CURRENT_RULES


@dataclass(frozen=True)
class Decisions:
    rulings: Sequence[RulingFact] = ()
    # By a failure's key, when a manager decided that it needs no remedy.
    closures: Mapping[str, datetime] = field(default_factory=dict)


@dataclass(frozen=True)
class Checkpoint:
    """All that `derive` must know of the time up to `at`, to go on without reading that time again."""

    at: datetime
    checks: frozenset[UUID]  # the few that later consequences can still rest on
    causes: frozenset[str]  # the failures among them, and the malfunctions, whose faults were not over
    settled_rulings: frozenset[int]  # of faults that were over
    live_rulings: frozenset[int]  # of the other faults
    # Failures were left out because an earlier one of the same fault stands for them, as long as it stays open.
    abridged: bool
