"""The rows that stand for a derived fault. `storing` writes them, and `verifying` compares with them."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from apps.calibrations.models import LogEntry, NonConformity
from apps.faults.models import Stretch
from apps.metrology.consequences.facts import Facts
from apps.metrology.consequences.results import CLOSED, Cause, Fault, Outcome
from apps.metrology.methods.spec import CHANNEL, LINE, MANIFOLD

Columns = dict[str, Any]


def reaches(facts: Facts, outcome: Outcome) -> bool:
    """A fault of a line or a manifold is none of an analyser that came after its remedy, or left before it began."""
    if outcome.fault.part.bears_on not in (LINE, MANIFOLD) or outcome.periods or outcome.stretches:
        return True
    return any(cause.check and cause.check.analyser == facts.analyser for cause in outcome.fault.causes)


def ends_for_each_channel(fault: Fault) -> bool:
    return fault.causes[0].check is None and fault.part.bears_on != CHANNEL


def _site_of(facts: Facts, cause: Cause) -> int | None:
    place = facts.place_of(cause.check) if cause.check else facts.installed_at(cause.at)
    return place.site if place else None


def fault_columns(facts: Facts, malfunctions: Mapping[str, list[LogEntry]], fault: Fault) -> Columns:
    first, last = fault.causes[0], fault.last_to_end
    # While it is open, name the remedy of a failed check before that of a malfunction: it has to come first.
    owed = next((cause for cause in fault.causes if cause.check and cause.ended_at is None), last)
    return {
        "bears_on": fault.part.bears_on,
        "kind": first.check.kind if first.check else "",
        "analyser_id": first.check.analyser if first.check else malfunctions[first.key][0].analyser_id,
        "site_id": _site_of(facts, first),
        "state": fault.state,
        "opened_at": fault.opened_at,
        "closed_at": last.ended_at,
        "remedy_kind": owed.remedy_kind,
        "remedy_id": last.remedy.id if last.remedy else None,
        "merged_into_id": None,
    }


def failure_columns(facts: Facts, cause: Cause, fault_id: int) -> Columns:
    return {
        "state": NonConformity.State.DECIDED.value if cause.state == CLOSED else cause.state,
        "closed_at": cause.ended_at,
        "remedy_id": cause.remedy.id if cause.remedy else None,
        "site_id": _site_of(facts, cause),
        "fault_id": fault_id,
    }


def periods(facts: Facts, outcome: Outcome, fault_id: int) -> Iterator[tuple[tuple[str, int | None], Columns]]:
    """Yield the columns of each suspect period, by its cause and the installation that it was carried to."""

    def row(cause: Cause, carried_to: int | None, **columns: Any) -> tuple[tuple[str, int | None], Columns]:
        columns |= {"fault_id": fault_id, "cause": cause.key, "carried_to_id": carried_to}
        columns |= {"nonconformity_id": cause.check and cause.check.failure, "failed_at": cause.at}
        return (cause.key, carried_to), columns | {"onset": cause.onset}

    for cause in outcome.fault.causes:
        check = cause.check
        # Every non-conformity names a period. That of a failure in the laboratory holds no data.
        if check and check.analyser == facts.analyser and check.installation not in cause.windows:
            yield row(cause, None, installation_id=None, site_id=None, start=cause.at, end=cause.ended_at, void=True)
    # After a move that was recorded late, a ruling may hold where no failure reaches. It needs one to be replaced by.
    reached = {period.installation for period in outcome.periods}
    for place, stretch in {stretch.installation: stretch for stretch in outcome.stretches}.items():
        if place not in reached:
            where = {"installation_id": place, "site_id": facts.installation_by_id[place].site}
            yield row(
                outcome.fault.causes[0], place, start=stretch.span.start, end=stretch.span.ended_at, void=True, **where
            )
    for cause, installation, span, in_doubt, ruling in outcome.periods:
        yield row(
            cause,
            None if cause.check and cause.check.installation == installation else installation,
            installation_id=installation,
            site_id=facts.installation_by_id[installation].site,
            start=span.start,
            end=span.ended_at,
            void=False,
            ruling_id=None if in_doubt else ruling,
        )


class StretchRow(NamedTuple):
    fault_id: int
    installation_id: int
    start: datetime
    end: datetime | None
    ruling_id: int | None


def stretches(outcome: Outcome, fault_id: int) -> Iterator[StretchRow]:
    for installation, span, ruling in outcome.stretches:
        yield StretchRow(fault_id, installation, span.start, span.ended_at, ruling)


def stretch_row(stretch: Stretch) -> StretchRow:
    return StretchRow(*(getattr(stretch, name) for name in StretchRow._fields))
