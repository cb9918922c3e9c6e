from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.calibrations.models import Check, Record, Verdict
from apps.calibrations.selectors import visible
from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge
from apps.metrology.consequences.facts import FIRST_RULES
from apps.metrology.surveillance import monitor
from apps.metrology.surveillance.comparison import MIN_PAIRS
from apps.metrology.surveillance.parallel import FAIL, INCOMPLETE, PASS
from apps.surveillance.models import CalibrationFunction, SurveillanceTest

CURRENT = Record.State.CURRENT
# The checks that make up the functional test, and how near to the parallel measurements they must be.
PARTS = ("functional_test", "linearity")
WINDOW = timedelta(days=31)
_BADGES = {
    PASS: Badge(GOOD, _("Passed")),
    FAIL: Badge(BAD, _("Failed")),
    INCOMPLETE: Badge(WARN, _("Cannot be assessed")),
}


def monitors_for(user: User) -> QuerySet[Analyser]:
    return analysers_for(user).filter(standard__in=monitor.STANDARDS)


def tests_for(user: User) -> QuerySet[SurveillanceTest]:
    related = ("analyser", "site", "recorded_by", "function__analyser", "function__site")
    return visible(user, SurveillanceTest.objects.select_related(*related).reverse())


def current_functions(analyser: Analyser) -> QuerySet[CalibrationFunction]:
    return analyser.functions.filter(state=CURRENT)


def function_at(analyser: Analyser, at: datetime) -> CalibrationFunction | None:
    return current_functions(analyser).filter(performed_at__lte=at).last()


@dataclass(frozen=True)
class Whole:
    """An annual surveillance test: its parallel measurements, and the checks of its functional test."""

    test: SurveillanceTest
    parts: dict[str, Check]
    # For a part that is missing, the check that would have been it but shows nothing.
    idle_parts: dict[str, Check] = field(default_factory=dict)
    has_function: bool = True  # whether the function that it was held against still counts

    @property
    def missing(self) -> list[str]:
        return [kind for kind in PARTS if kind not in self.parts]

    @property
    def has_measurements(self) -> bool:
        """Tell whether the parallel measurements are those that 7.2 asks for, be they passed or failed."""
        test = self.test
        enough = test.results["in_range"] >= MIN_PAIRS and not test.shows_nothing
        return enough and (self.has_function or test.by_first_rules)

    @property
    def is_complete(self) -> bool:
        return not self.missing and self.has_measurements

    @property
    def verdict(self) -> str:
        if self.test.verdict == FAIL or any(check.verdict == Verdict.ACTION for check in self.parts.values()):
            return FAIL
        return PASS if self.is_complete else INCOMPLETE

    @property
    def badge(self) -> Badge:
        if not self.test.is_current:
            return Badge(PLAIN, self.test.get_state_display())
        if self.verdict == INCOMPLETE and self.test.shows_nothing:
            return Badge(WARN, _("Shows nothing"))
        return _BADGES[self.verdict]

    @property
    def confirms_up_to(self) -> float | None:
        """Return the highest value above the valid range that the test has confirmed, if it has."""
        counts = self.test.is_current and self.verdict == PASS
        return self.test.results.get("extends_to") if counts else None


def wholes(tests: Iterable[SurveillanceTest]) -> list[Whole]:
    """Return each test with its parts. They are looked up, so that a corrected or late check counts at once."""
    tests = list(tests)
    analyser_ids = {test.analyser_id for test in tests}
    found = Check.objects.filter(analyser__in=analyser_ids, kind__in=PARTS, state=CURRENT)
    checks = list(found.select_related("analyser", "evaluation", "site"))
    functions = CalibrationFunction.objects.filter(analyser__in=analyser_ids, state=CURRENT)
    function_ids = set(functions.values_list("pk", flat=True))
    return [_whole(test, checks, test.function_id in function_ids) for test in tests]


def _whole(test: SurveillanceTest, checks: list[Check], has_function: bool) -> Whole:
    parts, idle_parts = {}, {}
    for kind in PARTS:
        near = [check for check in checks if check.kind == kind and _is_near(check, test)]
        if counting := [check for check in near if not check.shows_nothing]:
            parts[kind] = _part(test, counting)
        elif near:
            idle_parts[kind] = near[-1]
    return Whole(test, parts, idle_parts, has_function)


def _is_near(check: Check, test: SurveillanceTest) -> bool:
    same = (check.analyser_id, check.site_id) == (test.analyser_id, test.site_id)
    return same and abs(check.performed_at - test.performed_at) <= WINDOW


def _part(test: SurveillanceTest, checks: list[Check]) -> Check:
    """Choose the last check up to the end of the measurements, or else the first after them.

    That one says in what state the monitor was measured. A later repair or breakdown does not change it.
    """
    before = [check for check in checks if check.performed_at <= test.performed_at]
    chosen = before[-1] if before else checks[0]
    if test.by_first_rules:
        # Release 0.1 took the last of all, and what it took stays.
        return [check for check in checks if check is chosen or check.rules == FIRST_RULES][-1]
    return chosen


def extension_of(whole: Whole) -> float | None:
    """Return the new top of the valid range, if this test can still give one."""
    top = whole.confirms_up_to
    return top if top and current_functions(whole.test.analyser).last() == whole.test.function else None
