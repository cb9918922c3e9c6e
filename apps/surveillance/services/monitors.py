"""A monitor's details and its calibration functions."""

from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.analysers.services import announce, lock_one
from apps.calibrations.services import records
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import check_past
from apps.measurements.services.freshness import mark_stale
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.methods.iso14385_2 import EXTRACTIVE
from apps.metrology.numbers import plain
from apps.metrology.surveillance import monitor
from apps.metrology.surveillance.pairs import MAX_MINUTES
from apps.sites.models import Site
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, Remedy, SurveillanceTest
from apps.surveillance.services import extensions, obligations, questions, range_weeks, verdicts


def details_of(analyser: Analyser) -> Values:
    known = analyser.details | {"range_max": analyser.range_max}
    return {field.name: known.get(field.name) for field in monitor.DETAILS}


def lock_monitor(
    actor: User | None, analyser: Analyser, with_details: bool = True, site_id: int | None = None
) -> Analyser:
    """For work on a record, give its `site_id`: it stays that site's to change after the monitor has left."""
    analyser = lock_one(analyser)
    if actor and site_id:
        actor.require_site(site_id)
    else:
        require_writable(actor, analyser)
    if not analyser.method.stack:
        raise InputError("analyser", _("%s is no stack monitor.") % analyser)
    if with_details and "gas" not in analyser.details:
        raise InputError("analyser", _("Give the details of %s first: its gas, unit, range and σ0.") % analyser)
    return analyser


def site_at(actor: User | None, analyser: Analyser, at: datetime) -> Site | None:
    stay = records.stay_at(list(analyser.installations.select_related("site")), at)
    if actor and stay:
        actor.require_site(stay.site_id)
    return stay.site if stay else None


@transaction.atomic
def set_details(actor: User | None, analyser: Analyser, raw: object, reason: str = "") -> Analyser:
    """Verdicts and tests on record keep the figures that they were judged by."""
    analyser = lock_monitor(actor, analyser, with_details=False)
    details = plain(monitor.read_details(raw))
    _check_records_keep_their_meaning(analyser, details)
    _check_loosening(details_of(analyser), details, reason)
    questions.about_details(details_of(analyser), details)
    range_max = details.pop("range_max")
    details |= {key: value for key, value in analyser.details.items() if key == "alarm_limits"}
    if (details, range_max) != (analyser.details, analyser.range_max):
        audit.change(actor, "analyser.changed", analyser, reason, details=details, range_max=range_max)
        announce(actor, [analyser := lock_one(analyser)])
    return analyser


def _check_loosening(old: Values, new: Values, reason: str) -> None:
    """Limits and the longest interval rise with these figures."""
    raised = old["gas"] and any(new[name] > (old[name] or 0) for name in ("range_max", "sigma0", "maintenance_days"))
    if raised and not reason.strip():
        raise InputError("reason", _("A larger range, σ0 or maintenance interval loosens a requirement. Say why."))


def _check_records_keep_their_meaning(analyser: Analyser, new: Values) -> None:
    before = {"gas": new["gas"], "unit": analyser.method.unit, "mounting": EXTRACTIVE} | analyser.details
    figures = (analyser.checks, analyser.functions, analyser.chart_set_ups)
    resting = {
        "gas": (*figures, analyser.batch_set),
        "unit": figures,
        "mounting": (analyser.checks.filter(kind="functional_test"),),
    }
    for name, rows in resting.items():
        if new[name] != before[name] and any(some.exists() for some in rows):
            raise InputError(name, _("Records rest on “%s”. For another, register a new monitor.") % before[name])


@transaction.atomic
def add_function(actor: User | None, function: CalibrationFunction) -> CalibrationFunction:
    """A new calibration or, with `supersedes`, the correction of a mistyped one."""
    analyser = function.analyser = lock_monitor(actor, function.analyser)
    _check_function(function)
    function.site, function.recorded_by = site_at(actor, analyser, function.performed_at), actor
    since, extended = function.performed_at, extensions.standing(analyser)
    if old := function.supersedes:
        if old.analyser_id != analyser.pk or old.extended_by_id:
            raise InputError("supersedes", _("Only a calibration of this monitor can be corrected, and no extension."))
        extensions.end_function(actor, old, old.State.SUPERSEDED, function.reason)
        since = min(since, old.performed_at)
    if selectors.current_functions(analyser).filter(performed_at=function.performed_at).exists():
        raise Conflict("performed_at", _("A function is in force from this very time. Correct that one."))
    _end_overtaken_extensions(actor, function)
    audit.save(actor, function, function.reason)
    if function.supersedes:
        extensions.restore(actor, extended)
    else:
        extensions.tell_of_fallen(extended)
    follow_functions(analyser, since)
    questions.about_function(function)
    return function


def _end_overtaken_extensions(actor: User | None, new: CalibrationFunction) -> None:
    """After a calibration that is entered late, an extension must not bring the older function back."""
    later = selectors.current_functions(new.analyser).filter(performed_at__gt=new.performed_at)
    reason = _("A calibration before its test was entered later.")
    for extension in later.filter(extended_by__function__performed_at__lt=new.performed_at):
        extensions.end_function(actor, extension, extension.State.WITHDRAWN, reason)


def _check_function(function: CalibrationFunction) -> None:
    check_past("performed_at", function.performed_at)
    for name in ("slope", "standard_factor"):
        if getattr(function, name) <= 0:
            raise InputError(name, _("Must be above zero."))
    if function.valid_max <= function.valid_min:
        raise InputError("valid_max", _("Must be above the start of the valid range."))
    if not 30 <= function.sampling_minutes <= MAX_MINUTES:
        raise InputError("sampling_minutes", _("Give from 30 to %d minutes (7.2).") % MAX_MINUTES)


@transaction.atomic
def withdraw_function(actor: User | None, function: CalibrationFunction, reason: str) -> None:
    analyser = lock_monitor(actor, function.analyser)
    others = [extension for extension in extensions.standing(analyser) if extension != function]
    extensions.end_function(actor, function, function.State.WITHDRAWN, reason)
    extensions.tell_of_fallen(others)
    follow_functions(analyser, function.performed_at)


def follow_installations(actor: User | None, analyser: Analyser, since: datetime) -> None:
    """Puts functions and tests at the site where the monitor is now known to have been."""
    stays = list(analyser.installations.select_related("site"))
    tests = analyser.surveillance_tests.filter(performed_at__gte=since)
    functions = analyser.functions.filter(performed_at__gte=since).select_related("extended_by")
    remedies = analyser.surveillance_remedies.filter(test__performed_at__gte=since).select_related("test")
    found: list[CalibrationFunction | SurveillanceTest | Remedy] = [*tests, *functions, *remedies]
    for record in found:
        # A test is of the site where it began, and so are its remedy and the extension that rests on it.
        if isinstance(record, CalibrationFunction):
            test = record.extended_by
        else:
            test = record.test if isinstance(record, Remedy) else record
        stay = records.stay_at(stays, test.started_at if test else record.performed_at)
        if record.site_id != (stay.site_id if stay else None):
            cause = _("The analyser's installation history changed.")
            audit.change(actor, f"{record._meta.model_name}.placed", record, cause, site=stay.site if stay else None)


def follow_parts(analyser: Analyser) -> None:
    """Take in a change to the checks that make up the functional test."""
    if fallen := extensions.withdraw_unsupported(analyser):
        follow_functions(analyser, fallen[0].performed_at)
    else:
        obligations.review(analyser)


def follow_functions(analyser: Analyser, since: datetime) -> None:
    verdicts.judge_again(analyser)
    if hasattr(analyser, "feed"):
        mark_stale(analyser, [(since, None)])
        range_weeks.ask(analyser, since.date())
    obligations.review(analyser)
