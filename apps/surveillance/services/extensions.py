"""Extensions of the valid range stand as long as their test supports them, and never fall without a word.

The caller holds the monitor's lock, and calls `monitors.follow_functions` if a function was added or ended here.
"""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.services import records
from apps.core import audit
from apps.core.display import quantity
from apps.core.questions import ask
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest
from apps.surveillance.services import verdicts


def standing(analyser: Analyser) -> list[CalibrationFunction]:
    return list(selectors.current_functions(analyser).exclude(extended_by=None).select_related("extended_by"))


def add(actor: User | None, test: SurveillanceTest, top: float, reason: str) -> CalibrationFunction:
    kept = {name: getattr(test.function, name) for name in CalibrationFunction.CONTENT} | {"valid_max": top}
    place = {"analyser": test.analyser, "site": test.site, "performed_at": test.performed_at}
    extension = CalibrationFunction(**kept, **place, extended_by=test, recorded_by=actor, reason=reason)
    return audit.save(actor, extension, reason)


def end_function(actor: User | None, function: CalibrationFunction, state: str, reason: str) -> None:
    """Supersede or withdraw a function. The extensions that were built on it go with it."""
    records.end(actor, function, state, reason)
    for extension in selectors.current_functions(function.analyser).filter(extended_by__function=function):
        end_function(actor, extension, function.State.WITHDRAWN, reason)


def supports(test: SurveillanceTest, extension: CalibrationFunction) -> bool:
    (whole,) = selectors.wholes([test])
    return (whole.confirms_up_to or float("-inf")) >= extension.valid_max


def hand_over(actor: User | None, old: SurveillanceTest, new: SurveillanceTest) -> bool:
    """Let an extension rest on the correction of its test, or withdraw it. Say whether it was withdrawn."""
    extension = old.extensions.filter(state=selectors.CURRENT).first()
    if extension is None:
        return False
    if (new.function_id, new.performed_at) == (old.function_id, old.performed_at) and supports(new, extension):
        audit.change(actor, "calibrationfunction.moved", extension, new.reason, extended_by=new)
        return False
    end_function(actor, extension, extension.State.WITHDRAWN, new.reason)
    return True


def _fallen(earlier: Iterable[CalibrationFunction]) -> list[CalibrationFunction]:
    ended = CalibrationFunction.objects.filter(pk__in=[extension.pk for extension in earlier])
    return list(ended.exclude(state=selectors.CURRENT))


def restore(actor: User | None, earlier: Iterable[CalibrationFunction]) -> None:
    """After a correction, put back those of the `earlier` extensions that their tests still support."""
    for extension in _fallen(earlier):
        verdicts.judge_again(extension.analyser, until=extension.performed_at)
        test = SurveillanceTest.objects.get(extensions=extension)
        while correction := getattr(test, "correction", None):
            test = correction
        if supports(test, extension):
            add(actor, test, extension.valid_max, extension.reason)
        else:
            _tell(extension)


def tell_of_fallen(earlier: Iterable[CalibrationFunction]) -> None:
    for extension in _fallen(earlier):
        _tell(extension)


def _tell(extension: CalibrationFunction) -> None:
    names = {"top": quantity(extension.valid_max, extension.analyser.method.unit, 5), "day": extension.day}
    text = _(
        "This withdraws the extension of the valid range to %(top)s, which rests on the surveillance test of %(day)s. "
        "The weeks since then are counted again."
    )
    ask("", text % names)


def _is_being_moved(test: SurveillanceTest) -> bool:
    """When a move is entered late, checks reach the new site before their test does, and only seem to be lost."""
    stay = records.stay_at(list(test.analyser.installations.all()), test.started_at)
    return test.site_id != (stay.site_id if stay else None)


def withdraw_unsupported(analyser: Analyser) -> list[CalibrationFunction]:
    """Withdraw and return the extensions whose test has lost a part, or has got one that failed."""
    earlier = standing(analyser)
    for extension in earlier:
        extension.refresh_from_db()
        test = extension.extended_by
        if not (extension.is_current and test) or test.by_first_rules or _is_being_moved(test):
            continue
        if not supports(test, extension):
            end_function(None, extension, extension.State.WITHDRAWN, _("Its surveillance test is no longer passed."))
    tell_of_fallen(earlier)
    return _fallen(earlier)
