"""Tests of release 0.1 that today's rules would treat otherwise. They change only if a manager says so."""

from collections.abc import Iterator, Sequence
from copy import copy

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.metrology.surveillance import failures, parallel
from apps.surveillance import selectors
from apps.surveillance.models import SurveillanceTest
from apps.surveillance.position import Failure, failures_of
from apps.surveillance.services import extensions, monitors, obligations, verdicts


def find() -> Iterator[tuple[SurveillanceTest, str]]:
    """Yield each such test, with what today's rules would change."""
    older = SurveillanceTest.objects.filter(state=selectors.CURRENT, formula_version=parallel.FIRST_VERSION)
    for analyser in Analyser.objects.filter(pk__in=older.values("analyser")):
        tests = list(analyser.surveillance_tests.filter(state=selectors.CURRENT).select_related("site", "function"))
        afresh = [_judged_afresh(test) if test.by_first_rules else test for test in tests]
        states = {failure.test: failure.state for failure in failures_of(analyser, tests)}
        failures_today = {failure.test: failure for failure in failures_of(analyser, afresh)}
        extended = {extension.extended_by: extension for extension in extensions.standing(analyser)}
        for stored, today in zip(selectors.wholes(tests), selectors.wholes(afresh), strict=True):
            test = stored.test
            if not test.by_first_rules:
                continue
            sentences = list(_verdict_changes(stored, today))
            if states.get(test) == failures.CLOSED:
                sentences += _closure_changes(failures_today[test])
            if test in extended and (today.confirms_up_to or float("-inf")) < extended[test].valid_max:
                sentences.append(_("Its extension of the valid range would be withdrawn."))
            if sentences:
                yield test, " ".join(sentences)


def _judged_afresh(test: SurveillanceTest) -> SurveillanceTest:
    afresh = copy(test)
    verdicts.judge(afresh, test.function, test.terms, ask=False)
    return afresh


def _verdict_changes(stored: selectors.Whole, today: selectors.Whole) -> Iterator[str]:
    if today.test.shows_nothing:
        yield _("It would show nothing, and not count as the annual test.")
        yield from today.test.results["shows_nothing"]
    elif today.test.verdict != stored.test.verdict:
        yield _("It has too few valid pairs, but their figures fail. It would have failed, and need a new calibration.")
    elif today.verdict != stored.verdict:
        names = {"stored": stored.badge, "today": today.badge}
        yield _("Its result would be “%(today)s” in place of “%(stored)s”.") % names
        if today.parts != stored.parts:
            yield _("A functional test or linearity test that was repeated afterwards would not count for it.")
        if not today.has_function:
            yield _("Its calibration function was withdrawn.")


def _closure_changes(today: Failure) -> list[str]:
    if today.state == failures.OPEN:
        return [_("Its failure would be open again, until its cause is recorded and a new calibration follows.")]
    return [_("Its cause and remedy would have to be recorded.")] if today.state == failures.CAUSE_MISSING else []


@transaction.atomic
def apply(manager: User, tests: Sequence[SurveillanceTest], reason: str) -> None:
    """Supersede each test by one that today's rules have judged, against the figures that it had."""
    why = _("Judged again by today's rules: %s") % reason if reason.strip() else ""
    for analyser_id in sorted({test.analyser_id for test in tests}):
        analyser = monitors.lock_monitor(manager, Analyser.objects.get(pk=analyser_id))
        extended = extensions.standing(analyser)
        chosen = analyser.surveillance_tests.filter(pk__in=[test.pk for test in tests], state=selectors.CURRENT)
        range_changed = False
        for old in chosen.filter(formula_version=parallel.FIRST_VERSION):
            new = verdicts.supersede(manager, old, old.function, parallel.FORMULA_VERSION, why)
            range_changed |= extensions.hand_over(manager, old, new)
        if range_changed:
            monitors.follow_functions(analyser, extended[0].performed_at)
        else:
            obligations.review(analyser)
