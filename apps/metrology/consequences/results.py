"""`derive` returns these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from apps.metrology.consequences.facts import CheckFact, Checkpoint, Position
from apps.metrology.consequences.spans import FOREVER, Span

OPEN, REMEDIED, CLOSED = "open", "remedied", "closed"


class Part(NamedTuple):
    """A channel, an instrument, a line, a manifold or a site."""

    bears_on: str
    id: int | UUID

    def __str__(self) -> str:
        return f"{self.bears_on}-{self.id}"


@dataclass(frozen=True)
class Cause:
    """A failed check or a logged malfunction, with the data of this analyser that it puts in doubt."""

    key: str
    position: Position
    part: Part
    remedy_kind: str  # empty when no check can remedy it
    check: CheckFact | None
    last_good: CheckFact | None
    onset: datetime  # the earliest that it can have begun
    remedy: CheckFact | None
    closed_at: datetime | None  # by a manager's decision, which stands even if a remedy follows
    end: Position  # FOREVER while it is open
    windows: Mapping[int, Span]  # by installation

    @property
    def at(self) -> datetime:
        return self.position[0]

    @property
    def ended_at(self) -> datetime | None:
        return None if self.end[0] == FOREVER else self.end[0]

    @property
    def state(self) -> str:
        if self.closed_at:
            return CLOSED
        return REMEDIED if self.ended_at else OPEN


@dataclass(frozen=True)
class Fault:
    """The failures of one part, from the first to their remedy."""

    part: Part
    remedy_kind: str
    causes: Sequence[Cause]  # oldest first

    @property
    def opened_at(self) -> datetime:
        return self.causes[0].at

    @property
    def last_to_end(self) -> Cause:
        return max(self.causes, key=lambda cause: cause.end)

    @property
    def span(self) -> Span:
        return Span(min(cause.onset for cause in self.causes), self.last_to_end.end[0])

    @property
    def state(self) -> str:
        return self.last_to_end.state


class Stretch(NamedTuple):
    """Data of one installation under a ruling or, without one, in doubt."""

    installation: int
    span: Span
    ruling: int | None


class Period(NamedTuple):
    """The data of one installation that one cause bears on, and how far they have been ruled on."""

    cause: Cause
    installation: int
    span: Span
    in_doubt: Sequence[Span]
    ruling: int | None  # the newest that answers for any of it


@dataclass(frozen=True)
class Outcome:
    """A fault with what has become of the analyser's data."""

    fault: Fault
    periods: Sequence[Period]
    stretches: Sequence[Stretch]
    rulings: frozenset[int]


@dataclass(frozen=True)
class Due:
    kind: str
    day: date
    reason: str
    soon_at: datetime
    overdue_at: datetime
    at_once: bool  # it was called for without notice
    last_check: UUID | None
    last_on: date | None
    remedies_fault: bool  # which it may do though it was due earlier for another reason
    part: Part


class Reason(NamedTuple):
    """Why an analyser is not simply in order. It counts from `since`, or at once."""

    status: str
    cause: Fault | Due | None  # None: no zero and span check is on record
    since: datetime | None = None


@dataclass(frozen=True)
class Consequences:
    """With a checkpoint, `outcomes` leaves out the faults that were over by then."""

    outcomes: Sequence[Outcome]
    dues: Sequence[Due]
    reasons: Sequence[Reason]
    status: str
    checkpoint: Checkpoint | None  # None while nothing is on record
    # False: failures that the given checkpoint left out have changed, so derive again from an earlier point.
    complete: bool = True
