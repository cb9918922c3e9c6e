from collections.abc import Collection

from apps.certificates.approvals.models import Campaign, Decision


def last_approvals(model_ids: Collection[int | None]) -> dict[int | None, Decision]:
    """By model, the decision that last gave it its characteristics. Its campaign may have been suspended since."""
    approvals = Decision.objects.filter(campaign__model__in=set(model_ids) - {None}, state=Campaign.State.APPROVED)
    return {one.campaign.model_id: one for one in approvals.select_related("campaign")}


def last_approval(model_id: int | None) -> Decision | None:
    return last_approvals([model_id]).get(model_id)
