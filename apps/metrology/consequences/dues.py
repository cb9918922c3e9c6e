"""This module works out what an analyser owes. The due board, the audit and the reports all start from `past_of`."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from operator import attrgetter

from apps.metrology.checks.evaluate import ACTION, PASS
from apps.metrology.consequences.facts import FIRST_RULES, LOGGER_CHANGE, CheckFact, Facts, InstallationFact
from apps.metrology.consequences.parts import draws_through, part_at, speaks_for
from apps.metrology.consequences.results import Cause, Due, Part
from apps.metrology.due import BASELINE, INTERVAL, REMEDY, settles_lifetime
from apps.metrology.methods import CheckSpec
from apps.metrology.methods.common import PRESSURE_TEST
from apps.metrology.methods.spec import LINE, MANIFOLD, SITE
from apps.metrology.timeliness import Call, Done, Past, due_now

# 9.3 allows its tests in the laboratory directly before installation; we take that as this long.
DIRECTLY_BEFORE = timedelta(days=30)


def tests_count_from(installed_at: datetime, removals: Iterable[datetime | None]) -> datetime:
    """Return the earliest instant at which a test counts as the one at an installation."""
    return max([installed_at - DIRECTLY_BEFORE, *(at for at in removals if at and at <= installed_at)])


def _midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def counts_as_done(facts: Facts, check: CheckFact) -> bool:
    """A manifold's pressure drop counts on the line where it was measured, and for those that it was judged for."""
    if check.kind != PRESSURE_TEST or check.analyser == facts.analyser:
        return check.moves_due_date
    place = facts.place_of(check)
    on_its_line = any(place and own.line == place.line for own in facts.own_installations)
    return check.moves_due_date and (on_its_line or facts.code in check.results.get("also_judged", ()))


def sets_lifetime(check: CheckFact) -> bool:
    return settles_lifetime(ACTION if check.failed else PASS, check.results)


def done_at(facts: Facts, place: InstallationFact, spec: CheckSpec, *kinds: str) -> list[CheckFact]:
    """Return the checks of `kinds` that count towards `spec` at an installation, up to its end."""
    # A test under the first rules counted for its own line alone, and `speaks_for` adds the manifold's to that.
    part = Part(LINE, place.line) if spec.sampling_system else part_at(facts, spec.bears_on, place)
    return [
        check
        for check in facts.checks_of(*kinds)
        if check.at < place.span.end and counts_as_done(facts, check) and speaks_for(facts, check, part)
    ]


def bears_on_place(cause: Cause, place: InstallationFact) -> bool:
    if cause.part.bears_on == SITE:
        return place.span.holds(cause.at)
    return cause.part.bears_on not in (LINE, MANIFOLD) or draws_through(place, cause.part)


def _calls(
    facts: Facts, causes: Sequence[Cause], place: InstallationFact, spec: CheckSpec, done: list[CheckFact]
) -> Iterator[tuple[datetime, str, datetime | None]]:
    """Yield each event that made the check due at once: its time, the reason, and when it was answered."""
    for cause in causes:
        if cause.remedy_kind == spec.kind and bears_on_place(cause, place):
            yield cause.at, REMEDY, cause.ended_at
    installed_at = place.span.start
    for entry in (entry for entry in facts.entries if entry.kind in spec.after):
        if entry.kind == LOGGER_CHANGE:  # A logger serves the whole site, whichever analyser it was noted on.
            applies = entry.site == place.site and entry.at >= installed_at
        else:
            applies = entry.analyser == facts.analyser or entry.analyser in facts.other_channels
        if applies:
            answer = bisect_left(done, entry.at, key=attrgetter("at"))
            yield max(entry.at, installed_at), entry.kind, done[answer].at if answer < len(done) else None
    routine = facts.method.routine_check
    if routine and routine.kind == spec.kind and not spec.retired:
        yield from _baseline_calls(facts, installed_at, done)


def _baseline_calls(
    facts: Facts, installed_at: datetime, done: list[CheckFact]
) -> Iterator[tuple[datetime, str, datetime | None]]:
    """A calibration ends the baseline, and until there is a new one no drift can be seen."""
    calibrations = [check for check in facts.checks_of("calibration") if check.analyser == facts.analyser]
    for calibration, following in zip(calibrations, [*calibrations[1:], None], strict=False):
        if not calibration.failed and calibration.rules != FIRST_RULES:
            answer = bisect_right(done, calibration.position, key=attrgetter("position"))
            ends = [check.at for check in (*done[answer : answer + 1], following) if check]
            yield max(calibration.at, installed_at), BASELINE, min(ends, default=None)


def past_of(
    facts: Facts, causes: Sequence[Cause], place: InstallationFact, spec: CheckSpec, zone: tzinfo
) -> tuple[Past, list[CheckFact]]:
    """Return what has happened to one kind of check at an installation, and the checks that counted."""

    def day(instant: datetime) -> date:
        return instant.astimezone(zone).date()

    first = place
    if spec.sampling_system:  # Its clock runs on when the analyser is swapped.
        first = min((other for other in facts.installations if other.line == place.line), key=attrgetter("span", "id"))
    removals = (other.span.ended_at for other in facts.installations if other.analyser == first.analyser)
    installed_on = day(first.span.start)
    counts_from = _midnight(installed_on, zone) if spec.on_site else tests_count_from(first.span.start, removals)
    done = done_at(facts, place, spec, spec.kind, *spec.satisfied_by)
    lifetimes = filter(sets_lifetime, done_at(facts, place, spec, spec.capped_by))
    calls = _calls(facts, causes, place, spec, done)
    past = Past(
        installed_on=installed_on,
        done=[Done(day(check.at), check.results, check.at >= counts_from) for check in done],
        calls=[Call(day(at), reason, day(answered) if answered else None) for at, reason, answered in calls],
        lifetimes=[(day(check.at), check.results.get("lifetime_days")) for check in lifetimes],
        outages=[(day(outage.start), day(outage.end) if outage.ended_at else None) for outage in facts.outages],
    )
    return past, done


def dues_of(facts: Facts, causes: Sequence[Cause]) -> Iterator[Due]:
    """Yield when each check is next due. A spare and an analyser out of service owe nothing."""
    if (place := facts.present) is None:
        return
    for spec in facts.method.checks.values():
        if spec.needs_manifold and not (facts.site_has_manifold and place.manifold):
            continue
        past, done = past_of(facts, causes, place, spec, facts.zone)
        if due := due_now(spec, past):
            yield Due(
                kind=spec.kind,
                day=due.day,
                reason=due.reason,
                soon_at=_midnight(due.day - timedelta(days=due.notice_days), facts.zone),
                overdue_at=_midnight(due.day + timedelta(days=1), facts.zone),
                at_once=due.reason != INTERVAL and not due.notice_days,
                last_check=done[-1].id if done else None,
                last_on=past.done[-1].day if done else None,
                remedies_fault=any(call.reason == REMEDY and call.answered_on is None for call in past.calls),
                part=part_at(facts, spec.bears_on, place),
            )
