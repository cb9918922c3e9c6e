"""Stretches of time, and their sums and differences."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

# The end of a stretch that has not ended. Tables store it as NULL.
FOREVER = datetime.max.replace(tzinfo=UTC)


class Span(NamedTuple):
    """The time from `start` up to but not including `end`."""

    start: datetime
    end: datetime = FOREVER

    @classmethod
    def of(cls, start: datetime, end: datetime | None) -> "Span":
        return cls(start, end or FOREVER)

    @property
    def is_empty(self) -> bool:
        return self.start >= self.end

    @property
    def ended_at(self) -> datetime | None:
        return None if self.end == FOREVER else self.end

    def holds(self, instant: datetime) -> bool:
        return self.start <= instant < self.end

    def within(self, other: "Span") -> "Span":
        """Return the time that the two share, which may be empty."""
        return Span(max(self.start, other.start), min(self.end, other.end))

    def overlaps(self, other: "Span") -> bool:
        return not self.within(other).is_empty


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same time as the fewest spans, in order."""
    joined: list[Span] = []
    for span in sorted(span for span in spans if not span.is_empty):
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    """Return the time of `spans` that lies in none of the `holes`."""
    left = merged(spans)
    for hole in merged(holes):
        sides = ((Span(start, min(end, hole.start)), Span(max(start, hole.end), end)) for start, end in left)
        left = [side for pair in sides for side in pair if not side.is_empty]
    return left


def hull(spans: Iterable[Span]) -> Span:
    """Return the shortest span that holds all of these, of which there must be at least one."""
    starts, ends = zip(*spans, strict=True)
    return Span(min(starts), max(ends))
