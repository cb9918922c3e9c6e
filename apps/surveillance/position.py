"""What a monitor's tests, calibrations and weeks add up to. Due dates, pages, the audit and the API all read this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise

from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.core.display import BAD, GOOD, WARN, Badge
from apps.metrology.surveillance import failures, weeks
from apps.metrology.surveillance.parallel import FAIL, INCOMPLETE
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, RangeWeek, Remedy, SurveillanceTest

BADGES = {
    failures.OPEN: Badge(BAD, _("Open")),
    failures.CAUSE_MISSING: Badge(WARN, _("Cause not recorded")),
    failures.CLOSED: Badge(GOOD, _("Made good")),
}


@dataclass(frozen=True)
class Failure:
    """Failed parallel measurements, and what has come of them."""

    test: SurveillanceTest
    state: str
    remedy: Remedy | None
    # The calibration that followed or, by the rules of release 0.1, the passed test.
    made_good_by: CalibrationFunction | SurveillanceTest | None

    @property
    def due_on(self) -> date:
        return weeks.GRACE.after(self.test.day)

    @property
    def badge(self) -> Badge:
        return BADGES[self.state]


@dataclass(frozen=True)
class Demand:
    """A week that called for a new calibration (6.7), and the calibration that followed."""

    week: RangeWeek
    made_good_by: CalibrationFunction | None

    @property
    def due_on(self) -> date:
        return weeks.GRACE.after(self.week.sunday)


@dataclass(frozen=True)
class Position:
    calibration: CalibrationFunction | None  # the last full one
    last_test: SurveillanceTest | None  # the last complete one since that calibration
    failures: list[Failure]  # all of them, oldest first
    demands: list[Demand]  # all of them, oldest first
    counted_weeks: int  # those over 5 % since the last test or calibration

    def first_failure(self, state: str) -> Failure | None:
        return next((failure for failure in self.failures if failure.state == state), None)

    def failure_of(self, test: SurveillanceTest) -> Failure | None:
        return next((failure for failure in self.failures if failure.test == test), None)

    @property
    def open_demand(self) -> Demand | None:
        return next((demand for demand in self.demands if demand.made_good_by is None), None)


def position(analyser: Analyser) -> Position:
    calibrations = _calibrations(analyser)
    tests = _tests(analyser)
    complete = [whole.test for whole in selectors.wholes(tests) if whole.is_complete]
    finished = list(analyser.range_weeks.filter(finished=True))
    demands, counted = [], 0
    for calibration, following in pairwise([None, *calibrations, None]):
        own_weeks = {week.monday: week for week in finished if _is_between(week.ends_at, calibration, following)}
        own_tests = [test for test in complete if _is_between(test.performed_at, calibration, following)]
        counted, trigger = weeks.standing([week.counts for week in own_weeks.values()], [t.day for t in own_tests])
        demands += [Demand(own_weeks[trigger.monday], following)] if trigger else []
    last_test = own_tests[-1] if own_tests else None
    return Position(calibration, last_test, list(_failures(analyser, tests, calibrations)), demands, counted)


def failures_of(analyser: Analyser, tests: Sequence[SurveillanceTest] | None = None) -> list[Failure]:
    """Return the monitor's failures. `tests` stands in for its current ones, to see what other verdicts would give."""
    return list(_failures(analyser, _tests(analyser) if tests is None else tests, _calibrations(analyser)))


def _calibrations(analyser: Analyser) -> list[CalibrationFunction]:
    return list(selectors.current_functions(analyser).filter(extended_by=None).select_related("site"))


def _tests(analyser: Analyser) -> list[SurveillanceTest]:
    return list(analyser.surveillance_tests.filter(state=selectors.CURRENT).select_related("site"))


def _is_between(at: datetime, first: CalibrationFunction | None, second: CalibrationFunction | None) -> bool:
    return (first is None or at > first.performed_at) and (second is None or at <= second.performed_at)


def _failures(
    analyser: Analyser, tests: Sequence[SurveillanceTest], calibrations: Sequence[CalibrationFunction]
) -> Iterator[Failure]:
    current = analyser.surveillance_remedies.filter(state=selectors.CURRENT).select_related("site", "recorded_by")
    remedies = {remedy.test_id: remedy for remedy in current}
    results = {
        test: failures.Result(
            test.performed_at,
            test.verdict == FAIL,
            remedies[test.pk].performed_at if test.pk in remedies else None,
            test.by_first_rules,
        )
        for test in tests
        if test.verdict != INCOMPLETE
    }
    calibration_at = {calibration.performed_at: calibration for calibration in calibrations}
    pass_at = {test.performed_at: test for test, result in results.items() if not result.failed}
    remedy_at = {remedies[test.pk].performed_at: remedies[test.pk] for test in results if test.pk in remedies}
    for number, (test, result) in enumerate(results.items(), 1):
        if result.failed:
            found = failures.follow_up(result, list(results.values())[number:], list(calibration_at))
            calibration = calibration_at[found.calibrated_at] if found.calibrated_at else None
            made_good_by = pass_at[found.passed_at] if found.passed_at else calibration
            remedy = remedies.get(test.pk, remedy_at[found.remedied_at]) if found.remedied_at else None
            yield Failure(test, found.state, remedy, made_good_by)


def unassessed_weeks(analyser: Analyser, found: Position, today: date) -> tuple[int, int]:
    """Count the finished weeks since the last test or calibration: those with too few values or none, and all."""
    if (since := found.last_test or found.calibration) is None:
        return 0, 0
    first, running = weeks.monday_of(since.day), weeks.monday_of(today)
    stored = analyser.range_weeks.filter(monday__gte=first, monday__lt=running)
    total = (running - first).days // 7
    return total - sum(week.counts.result != weeks.UNASSESSED for week in stored), total
