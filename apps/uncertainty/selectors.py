from django.db.models import Exists, OuterRef, Q, QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.core.models import Job
from apps.metrology.uncertainty.budget import STANDARDS
from apps.uncertainty.models import Budget


def budgets_for(user: User) -> QuerySet[Budget]:
    """Newest first. A model's budgets belong to no site, so everyone sees them."""
    budgets = Budget.objects.select_related("analyser", "site", "model", "requested_by").order_by("-pk")
    return budgets.filter(Q(site=None) | Q(site__in=user.sites.all())) if user.site_limited else budgets


def current(budgets: QuerySet[Budget]) -> QuerySet[Budget]:
    """The newest running budget of each analyser that is installed now."""
    newer = Budget.objects.filter(installation=OuterRef("installation"), review_year=None, pk__gt=OuterRef("pk"))
    running = budgets.filter(~Exists(newer), stage=Budget.Stage.SITE, review_year=None)
    return running.filter(installation__removed_at=None, installation__withdrawn_at=None)


def latest_of(user: User, analyser: Analyser) -> Budget | None:
    """The running budget where it is now or, for a spare, where it was last."""
    budgets = budgets_for(user).filter(analyser=analyser, review_year=None, installation__withdrawn_at=None)
    if analyser.installation_id:
        budgets = budgets.filter(installation=analyser.installation_id)
    return budgets.order_by("-installation__installed_at", "-pk").first()


def successor(budget: Budget) -> Budget | None:
    """The newest budget of the same subject, unless that is this one."""
    subject = {"installation": budget.installation_id} if budget.installation_id else {"model": budget.model_id}
    same = Budget.objects.filter(stage=budget.stage, review_year=budget.review_year, **subject)
    return same.filter(pk__gt=budget.pk).last()


def open_installations() -> QuerySet[Installation]:
    return Installation.objects.filter(removed_at=None, analyser__standard__in=STANDARDS).order_by("pk")


def work_on(subject: str, pk: int | None) -> dict[str, object]:
    """Whether the budget of this "installation" or "model" is `waiting` for a job, or the `failure` of its last."""
    own = Q(kind="budget.site" if subject == "installation" else "budget.model", **{f"payload__{subject}": pk or 0})
    unfinished = Job.objects.filter(own | Q(kind="budget.network"), state__in=[Job.State.PENDING, Job.State.RUNNING])
    failed = Job.objects.filter(own, state=Job.State.FAILED).order_by("pk").last()
    if failed and Job.objects.filter(key=failed.key, pk__gt=failed.pk).exists():
        failed = None
    return {"waiting": unfinished.exists(), "failure": failed.error if failed else ""}
