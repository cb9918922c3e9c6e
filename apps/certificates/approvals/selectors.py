from apps.certificates.approvals.models import Campaign, Decision


def last_approval(model_id: int | None) -> Decision | None:
    """The decision that last gave a model its characteristics. Its campaign may have been suspended since."""
    approvals = Decision.objects.filter(campaign__model=model_id, state=Campaign.State.APPROVED)
    return approvals.select_related("campaign").last() if model_id else None
