"""Questions about a range that is newly stored for a model or an analyser."""

from decimal import Decimal

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, AnalyserModel
from apps.core.questions import ask
from apps.metrology.numbers import show
from apps.metrology.plausible import suggests_wrong_unit


def _ask_if_above_certified(field: str, analyser: Analyser) -> None:
    if analyser.range_in_use > analyser.certification_range:
        text = _(
            "The range in use of %(code)s, %(used)s %(unit)s, is above the certified range of %(certified)s %(unit)s. "
            "The type approval does not cover it, and the levels of checks rise with it."
        )
        figures = {"used": show(analyser.range_in_use), "certified": show(analyser.certification_range)}
        ask(field, text % {"code": analyser.code, "unit": analyser.method.unit, **figures})


def _ask_about_unit(field: str, top: float, expected: Decimal, unit: str) -> bool:
    if is_far_off := suggests_wrong_unit(Decimal(str(top)), expected):
        text = _("The range ends at %(top)s %(unit)s, where about %(expected)s is usual. Is it in another unit?")
        ask(field, text % {"top": show(top), "expected": show(expected), "unit": unit})
    return is_far_off


def ask_about_analyser(analyser: Analyser, stored: Analyser | None) -> None:
    """A stack monitor has a range and a unit of its own, so there is nothing to hold them against."""
    is_unchanged = stored and (stored.range_max, stored.model_id) == (analyser.range_max, analyser.model_id)
    if not analyser.range_max or is_unchanged or analyser.method.stack:
        return
    if not _ask_about_unit("range_max", analyser.range_max, analyser.certification_range, analyser.method.unit):
        _ask_if_above_certified("range_max", analyser)


def ask_about_model(model: AnalyserModel) -> None:
    """Call it before the model is saved."""
    stored = AnalyserModel.objects.filter(pk=model.pk).first()
    if model.method.stack or (stored and stored.certification_range == model.certification_range):
        return
    if model.certification_range:
        _ask_about_unit("certification_range", model.certification_range, model.method.range_max, model.method.unit)
    for analyser in model.analysers.all() if stored else ():
        _ask_if_above_certified("certification_range", analyser)
