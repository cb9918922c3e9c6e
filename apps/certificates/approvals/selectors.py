from collections.abc import Collection
from datetime import datetime

from apps.certificates.approvals.models import Campaign, Decision


def last_approvals(model_ids: Collection[int | None]) -> dict[int | None, Decision]:
    """By model, the decision that last gave it its characteristics. Its campaign may have been suspended since."""
    approvals = Decision.objects.filter(campaign__model__in=set(model_ids) - {None}, state=Campaign.State.APPROVED)
    return {one.campaign.model_id: one for one in approvals.select_related("campaign")}


def last_approval(model_id: int | None) -> Decision | None:
    return last_approvals([model_id]).get(model_id)


def is_suspended(approval: Decision, by: datetime | None = None) -> bool:
    """Tell whether a model's last approval is suspended. With `by`, it must have been so before that time."""
    if approval.campaign.state != Campaign.State.SUSPENDED:
        return False
    return by is None or approval.campaign.decisions.filter(pk__gt=approval.pk, at__lt=by).exists()
