"""Recording the parallel measurements of an annual surveillance test."""

from uuid import UUID, uuid4

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.services import records
from apps.core import audit
from apps.core.times import check_past
from apps.metrology.errors import InputError, errors_under
from apps.metrology.numbers import plain
from apps.metrology.surveillance import pairs, parallel
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest
from apps.surveillance.services import monitors, obligations, verdicts


@transaction.atomic
def record_test(
    actor: User | None,
    analyser: Analyser,
    data: object,
    id: UUID | None = None,
    supersedes: SurveillanceTest | None = None,
    reason: str = "",
) -> tuple[SurveillanceTest, bool]:
    """The test, and whether it is new: sending one twice under its id is harmless."""
    analyser = monitors.lock_monitor(actor, analyser)
    with errors_under("data"):
        given = pairs.read_data(data, analyser.method.unit, "reference_oxygen" in analyser.details)
    start, end = min(map(pairs.start_of, given["pairs"])), max(map(parallel.end_of, given["pairs"]))
    for instant in (start, end):
        check_past("data.pairs", instant)
    if end - start > selectors.WINDOW:
        raise InputError("data.pairs", _("The pairs are over %d days apart. Check the dates.") % selectors.WINDOW.days)
    test = SurveillanceTest(id=id or uuid4(), analyser=analyser, performed_at=end, data=plain(given), reason=reason)
    test.site, test.recorded_by, test.supersedes = monitors.site_at(actor, analyser, start), actor, supersedes
    if test.site is None:
        raise InputError("data.pairs", _("%s was not installed at that time. Check the dates.") % analyser)
    if stored := SurveillanceTest.objects.filter(pk=test.pk).first():
        records.require_same(stored, test, ("analyser_id", "data", "supersedes_id", "reason"))
        return stored, False
    if supersedes:
        if supersedes.analyser_id != analyser.pk:
            raise InputError("supersedes", _("That test is of another monitor."))
        _end(actor, supersedes, test.State.SUPERSEDED, reason)
    function = selectors.function_at(analyser, start)
    if function is None or selectors.current_functions(analyser).filter(performed_at__gt=start, performed_at__lt=end):
        raise InputError("data.pairs", _("One calibration function must be in force from the first pair to the last."))
    with errors_under("data"):
        verdicts.judge(test, function, analyser.details | {"range_max": analyser.range_in_use})
    audit.save(actor, test, reason)
    obligations.review(analyser)
    return test, True


def _end(actor: User | None, test: SurveillanceTest, state: str, reason: str) -> None:
    """An extension of the valid range falls with the test that it rests on."""
    records.end(actor, test, state, reason)
    for extension in test.extensions.filter(state=selectors.CURRENT):
        monitors.withdraw_function(actor, extension, reason)


@transaction.atomic
def withdraw_test(actor: User | None, test: SurveillanceTest, reason: str) -> None:
    analyser = monitors.lock_monitor(actor, test.analyser)
    _end(actor, test, test.State.WITHDRAWN, reason)
    obligations.review(analyser)


@transaction.atomic
def extend_range(actor: User | None, test: SurveillanceTest, reason: str) -> CalibrationFunction:
    """7.2: up to the highest value that a passed test has confirmed, from the end of that test."""
    analyser = monitors.lock_monitor(actor, test.analyser)
    test.refresh_from_db()
    if (top := selectors.extension_of(selectors.wholes([test])[0])) is None:
        text = _("Only a passed test of the function now in force, with values above its range, can extend it.")
        raise InputError("", text)
    kept = {name: getattr(test.function, name) for name in monitors.CONTENT} | {"valid_max": top}
    place = {"analyser": analyser, "site": test.site, "performed_at": test.performed_at}
    function = CalibrationFunction(**kept, **place, extended_by=test, recorded_by=actor, reason=reason)
    audit.save(actor, function, reason)
    monitors.follow_functions(analyser, test.performed_at)
    return function
