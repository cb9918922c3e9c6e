"""The questions that are put to whoever stores a study or a result."""

from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core.display import quantity
from apps.core.questions import ask
from apps.metrology.samplers import readings
from apps.metrology.samplers.sources import Sources
from apps.metrology.type_approval.evaluate import FAILED, MISSING
from apps.samplers.models import SamplerResult, Study
from apps.samplers.reworking import figure_names, taken_by

LONG_AGO = timedelta(days=3653)  # ten years


def ask_about_study(study: Study) -> None:
    if study.low_range_percent < study.high_range_percent:
        limits = {"low": quantity(study.low_range_percent, "%"), "high": quantity(study.high_range_percent, "%")}
        text = _("The limit below 0.5 LV, %(low)s, is narrower than the one above, %(high)s. Are they swapped?")
        ask("low_range_percent", text % limits)


def ask_about_result(study: Study, result: SamplerResult, sources: Sources) -> None:
    if result.performed_on < timezone.localdate() - LONG_AGO:
        ask("performed_on", _("The test is dated %s, more than ten years ago.") % result.performed_on.isoformat())
    for path, text in readings.doubts(study.terms, result.procedure, result.data):
        ask(f"data.{path}", text)
    for figure in taken_by(result, sources):
        if figure.differs:
            text = _("%(label)s: the study's %(value)s is used, not the %(entered)s that was entered.")
            ask(f"data.{figure.field.name}", text % figure_names(figure))
    if result.verdict == MISSING:
        ask("data", _("This test shows nothing, and will not count. %s") % _(result.evaluation["unfinished"]))
    if (earlier := result.supersedes) and earlier.verdict == FAILED and result.verdict != FAILED:
        if result.performed_on < earlier.performed_on:
            text = _("This result is dated before the failure of %s that it replaces. Was that date wrong?")
            ask("performed_on", text % earlier.performed_on.isoformat())
        if places := earlier.failures_not_in(result.evaluation):
            ask("data", _("The earlier result failed at %s, which this one does not repeat.") % "; ".join(places))
