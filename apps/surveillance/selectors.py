from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.calibrations.models import Check, Record, Verdict
from apps.calibrations.selectors import visible
from apps.core.display import PLAIN, Badge
from apps.metrology.surveillance import monitor, weeks
from apps.metrology.surveillance.parallel import FAIL, INCOMPLETE, PASS
from apps.surveillance.models import CalibrationFunction, RangeWeek, SurveillanceTest, verdict_badge

CURRENT = Record.State.CURRENT
# The checks that make up the functional test, and how near to the parallel measurements they must be.
PARTS = ("functional_test", "linearity")
WINDOW = timedelta(days=31)


def monitors_for(user: User) -> QuerySet[Analyser]:
    return analysers_for(user).filter(standard__in=monitor.STANDARDS)


def functions_for(user: User) -> QuerySet[CalibrationFunction]:
    return visible(user, CalibrationFunction.objects.select_related("analyser", "site", "recorded_by").reverse())


def tests_for(user: User) -> QuerySet[SurveillanceTest]:
    related = ("analyser", "site", "recorded_by", "function__analyser", "function__site")
    return visible(user, SurveillanceTest.objects.select_related(*related).reverse())


def weeks_for(user: User) -> QuerySet[RangeWeek]:
    return user.limit(RangeWeek.objects.select_related("analyser", "site").reverse())


def current_functions(analyser: Analyser) -> QuerySet[CalibrationFunction]:
    return analyser.functions.filter(state=CURRENT)


def function_at(analyser: Analyser, at: datetime) -> CalibrationFunction | None:
    return current_functions(analyser).filter(performed_at__lte=at).last()


@dataclass(frozen=True)
class Whole:
    """An annual surveillance test: its parallel measurements, and the checks of its functional test."""

    test: SurveillanceTest
    parts: dict[str, Check]

    @property
    def missing(self) -> list[str]:
        return [kind for kind in PARTS if kind not in self.parts]

    @property
    def is_complete(self) -> bool:
        return not self.missing and self.test.verdict != INCOMPLETE

    @property
    def verdict(self) -> str:
        if self.test.verdict == FAIL or any(check.verdict == Verdict.ACTION for check in self.parts.values()):
            return FAIL
        return PASS if self.is_complete else INCOMPLETE

    @property
    def badge(self) -> Badge:
        return verdict_badge(self.verdict) if self.test.is_current else Badge(PLAIN, self.test.get_state_display())


def wholes(tests: Iterable[SurveillanceTest]) -> list[Whole]:
    """Each with the latest check of each part near it, so that a corrected or repeated one counts at once."""
    tests = list(tests)
    found = Check.objects.filter(analyser__in={test.analyser_id for test in tests}, kind__in=PARTS, state=CURRENT)
    checks = list(found.select_related("analyser", "evaluation", "site"))
    return [Whole(test, {check.kind: check for check in checks if _belongs(check, test)}) for test in tests]


def _belongs(check: Check, test: SurveillanceTest) -> bool:
    same = (check.analyser_id, check.site_id) == (test.analyser_id, test.site_id)
    return same and abs(check.performed_at - test.performed_at) <= WINDOW


@dataclass(frozen=True)
class Position:
    """What a monitor's records add up to."""

    calibration: CalibrationFunction | None  # the last full one
    last_test: SurveillanceTest | None  # the last complete one
    failure: SurveillanceTest | None  # the first that nothing has made good
    weeks: weeks.Standing


def position(analyser: Analyser) -> Position:
    calibration = current_functions(analyser).filter(extended_by=None).select_related("site").last()
    tests = analyser.surveillance_tests.filter(state=CURRENT).select_related("site")
    finished = analyser.range_weeks.filter(finished=True)
    if calibration:
        tests = tests.filter(performed_at__gt=calibration.performed_at)
        finished = finished.filter(ends_at__gt=calibration.performed_at)
    failure, found = None, wholes(tests)
    for test in (whole.test for whole in found if whole.test.verdict != INCOMPLETE):
        failure = (failure or test) if test.verdict == FAIL else None
    complete = [whole.test for whole in found if whole.is_complete]
    standing = weeks.standing([week.counts for week in finished], [test.day for test in complete])
    return Position(calibration, complete[-1] if complete else None, failure, standing)


def extension_of(whole: Whole) -> float | None:
    """The new top of the valid range, if this test can still give one."""
    test = whole.test
    if not (test.is_current and whole.verdict == PASS and "extends_to" in test.results):
        return None
    return test.results["extends_to"] if current_functions(test.analyser).last() == test.function else None
