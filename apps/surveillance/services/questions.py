"""What a form asks, and REST warns of, about a monitor's records."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from apps.core.display import quantity
from apps.core.questions import ask
from apps.core.times import ask_if_long_ago
from apps.metrology.inputs import Values
from apps.metrology.surveillance import doubts, failures
from apps.metrology.surveillance.parallel import FAIL
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, Remedy, SurveillanceTest
from apps.surveillance.position import failures_of
from apps.surveillance.services import verdicts


def _ask_all(found: Iterable[doubts.Doubt]) -> None:
    for field, text in found:
        ask(field, text)


def about_details(old: Values, new: Values) -> None:
    if any(old[name] != new.get(name) for name in ("range_max", "sigma0", "reference_oxygen")):
        _ask_all(doubts.of_details(new))


def about_function(function: CalibrationFunction) -> None:
    """Ask about a function that has just been stored."""
    analyser = function.analyser
    content = {name: getattr(function, name) for name in function.CONTENT}
    _ask_all(doubts.of_function(content, float(analyser.range_in_use), analyser.method.unit))
    if not (function.supersedes and function.supersedes.performed_at == function.performed_at):
        ask_if_long_ago("performed_at", function.performed_at, function.zone)
        if function.site is None:
            text = _("%(code)s was not installed on %(day)s, and a calibration is made in the stack. Check the date.")
            ask("performed_at", text % {"code": analyser, "day": function.day})
    earlier = selectors.current_functions(analyser).filter(performed_at__lt=function.performed_at).last()
    if earlier and (earlier.intercept, earlier.slope) == (function.intercept, function.slope):
        text = _("%s is the function that was in force before. Enter it only if a new calibration gave it again.")
        ask("slope", text % function.formula)
    for failure in failures_of(analyser):
        if failure.state == failures.CAUSE_MISSING and failure.made_good_by == function:
            text = _("The failed surveillance test of %s is not closed until its cause and remedy are recorded too.")
            ask("", text % failure.test.day)


def about_test(test: SurveillanceTest, given: Values) -> None:
    """Ask about parallel measurements that have just been judged. `given` is as `pairs.read_data` gives it."""
    _ask_all(doubts.of_measurements(given, verdicts.terms_of(test.terms, test.function)))
    _ask_if_recorded_before(test)
    old = test.supersedes
    if not (old and old.day == test.day):
        ask_if_long_ago("data.pairs", test.performed_at, test.zone)
    if old is None:
        return
    if old.terms["sigma0"] != test.terms["sigma0"]:
        now, then = (quantity(version.terms["sigma0"], test.terms["unit"]) for version in (test, old))
        text = _("The correction is judged by the monitor's present σ0 of %(now)s. The test was judged by %(then)s.")
        ask("", text % {"now": now, "then": then})
    if old.verdict == FAIL and test.verdict != FAIL:
        text = _(
            "This correction takes away the failure of %s, and what is owed for it. Correct only what was mistyped: "
            "new measurements are a test of their own."
        )
        ask("", text % old.day)


def _ask_if_recorded_before(test: SurveillanceTest) -> None:
    """Ask if a test that counts has pairs of the same times, or just the same figures under other times."""
    others = SurveillanceTest.objects.filter(analyser=test.analyser, state=selectors.CURRENT).exclude(pk=test.pk)
    for other in others.order_by("performed_at"):
        names = {"day": other.day, "total": len(test.data["pairs"])}
        if shared := doubts.count_shared_starts(test.data["pairs"], other.data["pairs"]):
            text = _(
                "The parallel measurements of %(day)s are on record already, with the same start as %(shared)d of "
                "these %(total)d pairs. Saving would record them twice. To change them, correct that test."
            )
            ask("data.pairs", text % (names | {"shared": shared}))
        elif doubts.have_same_figures(test.data["pairs"], other.data["pairs"]):
            text = _("These %(total)d pairs have the same figures as those of %(day)s. Check that they are new ones.")
            ask("data.pairs", text % names)


def about_remedy(remedy: Remedy) -> None:
    calibrations = selectors.current_functions(remedy.analyser).filter(extended_by=None)
    last = calibrations.filter(performed_at__gte=remedy.test.performed_at).last()
    if last and last.performed_at < remedy.performed_at and not remedy.test.by_first_rules:
        text = _(
            "The calibration of %(calibrated)s is older than this remedy of %(remedied)s, so it does not close the "
            "failure and another is needed. Check when the cause was put right."
        )
        ask("performed_at", text % {"calibrated": last.day, "remedied": remedy.day})
