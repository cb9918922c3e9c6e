"""Recording the parallel measurements of an annual surveillance test, and what follows from them."""

from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.services import records
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.core.times import check_past, show_time
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain
from apps.metrology.surveillance import pairs, parallel
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, Remedy, SurveillanceTest
from apps.surveillance.services import extensions, monitors, obligations, questions, verdicts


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
    # A technician may have worked at any of its sites. The times of the pairs say which, further down.
    own_stay = actor.limit(analyser.installations.all()).last() if actor and actor.site_limited else None
    analyser = monitors.lock_monitor(actor, analyser, site_id=own_stay.site_id if own_stay else None)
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
    last_site = monitors.site_at(actor, analyser, end - timedelta.resolution)
    if stored := SurveillanceTest.objects.filter(pk=test.pk).first():
        records.require_same(stored, test, ("analyser_id", "data", "supersedes_id", "reason"))
        return stored, False
    if last_site and last_site != test.site:
        text = _("%(code)s moved to %(site)s before the last pair. A test is of one site, so check the dates.")
        ask("data.pairs", text % {"code": analyser, "site": last_site.code})
    if supersedes and supersedes.analyser_id != analyser.pk:
        raise InputError("supersedes", _("That test is of another monitor."))
    extended = extensions.standing(analyser)
    # An extension begins where its test ends, so it could otherwise be in force for the test's own correction.
    range_changed = supersedes is not None and _end(
        actor, supersedes, test.State.SUPERSEDED, reason, with_extension=supersedes.performed_at != end
    )
    _judge(test, given)
    audit.save(actor, test, reason)
    if supersedes:
        verdicts.hand_over_remedy(actor, supersedes, test)
        range_changed |= extensions.hand_over(actor, supersedes, test)
    if supersedes and range_changed:
        extensions.restore(actor, extended)
        monitors.follow_functions(analyser, min(supersedes.performed_at, end))
    else:
        obligations.review(analyser)
    return test, True


def _judge(test: SurveillanceTest, given: Values) -> None:
    analyser, old = test.analyser, test.supersedes
    if old and _differ_only_in_words(old.data, test.data):
        for name in ("function", "terms", "results", "verdict", "formula_version"):
            setattr(test, name, getattr(old, name))
        return
    function = selectors.function_at(analyser, test.started_at)
    later = selectors.current_functions(analyser).filter(performed_at__gt=test.started_at)
    if function is None or later.filter(performed_at__lt=test.performed_at):
        raise InputError("data.pairs", _("One calibration function must be in force from the first pair to the last."))
    with errors_under("data"):
        verdicts.judge(test, function, analyser.details | {"range_max": analyser.range_in_use})
    questions.about_test(test, given)


def _differ_only_in_words(old: Values, new: Values) -> bool:
    differing = {name for name in (*old, *new) if old.get(name) != new.get(name)}
    return bool(differing) and differing <= {field.name for field in pairs.DESCRIPTIONS}


def _end(actor: User | None, test: SurveillanceTest, state: str, reason: str, with_extension: bool = True) -> bool:
    """Supersede or withdraw a test, and say whether an extension of the valid range has fallen with it."""
    records.end(actor, test, state, reason)
    extension = test.extensions.filter(state=selectors.CURRENT).first() if with_extension else None
    if extension:
        extensions.end_function(actor, extension, extension.State.WITHDRAWN, reason)
    return extension is not None


@transaction.atomic
def withdraw_test(actor: User | None, test: SurveillanceTest, reason: str) -> None:
    analyser = monitors.lock_monitor(actor, test.analyser, site_id=test.site_id)
    extended = extensions.standing(analyser)
    if _end(actor, test, test.State.WITHDRAWN, reason):
        extensions.tell_of_fallen(extended)
        monitors.follow_functions(analyser, test.performed_at)
    else:
        obligations.review(analyser)


@transaction.atomic
def extend_range(actor: User | None, test: SurveillanceTest, reason: str) -> CalibrationFunction:
    """7.2: up to the highest value that a passed test has confirmed, from the end of that test."""
    analyser = monitors.lock_monitor(actor, test.analyser)
    test.refresh_from_db()
    if (top := selectors.extension_of(selectors.wholes([test])[0])) is None:
        text = _("Only a passed test of the function now in force, with values above its range, can extend it.")
        raise InputError("", text)
    function = extensions.add(actor, test, top, reason)
    monitors.follow_functions(analyser, test.performed_at)
    return function


@transaction.atomic
def record_remedy(
    actor: User | None, test: SurveillanceTest, performed_at: datetime, cause: str, action: str, reason: str = ""
) -> Remedy:
    """Record why a test failed and what was done. With a `reason`, this corrects what is on record."""
    analyser = monitors.lock_monitor(actor, test.analyser, site_id=test.site_id)
    test.refresh_from_db()
    if actor and test.site_id:
        actor.require_site(test.site_id)
    if not (test.is_current and test.verdict == parallel.FAIL):
        raise InputError("", _("Only failed parallel measurements that still count have a cause and remedy."))
    check_past("performed_at", performed_at)
    if performed_at < test.performed_at:
        text = _("Give a time after the failed measurements, which ended at %s.")
        raise InputError("performed_at", text % show_time(test.performed_at, test.zone))
    old = test.remedies.filter(state=selectors.CURRENT).first()
    if old and (old.performed_at, old.cause, old.action) == (performed_at, cause, action):
        return old
    if old:
        records.end(actor, old, old.State.SUPERSEDED, reason)
    content = {"performed_at": performed_at, "cause": cause, "action": action, "reason": reason}
    remedy = Remedy(analyser=analyser, test=test, site=test.site, recorded_by=actor, supersedes=old, **content)
    audit.save(actor, remedy, reason)
    obligations.review(analyser)
    questions.about_remedy(remedy)
    return remedy


@transaction.atomic
def withdraw_remedy(actor: User | None, test: SurveillanceTest, reason: str) -> None:
    """Set the test's cause and remedy aside, so that they are owed again."""
    analyser = monitors.lock_monitor(actor, test.analyser)
    if (remedy := test.remedies.filter(state=selectors.CURRENT).first()) is None:
        raise Conflict("", _("This test has no cause and remedy on record."))
    records.end(actor, remedy, remedy.State.WITHDRAWN, reason)
    obligations.review(analyser)
