from collections.abc import Collection

from apps.comparisons.models import Comparison
from apps.comparisons.selectors import JOB
from apps.comparisons.services import evaluation
from apps.core import jobs
from apps.core.queues import HEAVY


@jobs.handler(JOB, HEAVY)
def evaluate(comparison: int, afresh: Collection[int] = ()) -> None:
    if Comparison.objects.filter(pk=comparison).exists():  # It may have been deleted meanwhile.
        evaluation.bring_up_to_date(comparison, afresh)
