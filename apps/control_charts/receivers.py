from typing import Any

from django.dispatch import receiver

from apps.analysers.models import Analyser
from apps.analysers.signals import analyser_changed
from apps.calibrations.selectors import counting_checks
from apps.calibrations.signals import checks_changed
from apps.control_charts import tasks
from apps.control_charts.selectors import KINDS


@receiver(checks_changed)
def review_after_checks(analyser: Analyser, kinds: set[str], **kwargs: Any) -> None:
    if kinds.intersection(KINDS):
        tasks.review.enqueue(analyser=analyser.pk)


@receiver(analyser_changed)
def review_after_a_move(analyser: Analyser, **kwargs: Any) -> None:
    if counting_checks(analyser, "zero_span").exists():
        tasks.review.enqueue(analyser=analyser.pk)
