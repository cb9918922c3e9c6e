"""Jobs on readings. Every process imports this module as it starts."""

from apps.accounts.models import User
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.measurements.models import Batch
from apps.measurements.ratifications import receivers  # noqa: F401 (importing it connects them)


@jobs.handler("measurements.settle_conflicts", HEAVY)
def settle_conflicts(undone_batch_id: int, actor_id: int | None) -> None:
    from apps.measurements.services.conflicts import settle_long_batches  # It loads NumPy.

    undone = Batch.objects.select_related("analyser").get(pk=undone_batch_id)
    settle_long_batches(undone.analyser, User.objects.filter(pk=actor_id or 0).first(), undone.reason)
