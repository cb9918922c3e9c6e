from collections.abc import Collection

from apps.comparisons.selectors import JOB
from apps.comparisons.services import evaluation
from apps.core import jobs
from apps.core.queues import HEAVY


@jobs.handler(JOB, HEAVY)
def evaluate(comparison: int, afresh: Collection[int] = ()) -> None:
    evaluation.bring_up_to_date(comparison, afresh)
