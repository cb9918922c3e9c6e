from apps.analysers.models import AnalyserModel, Installation
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.metrology.uncertainty.budget import STANDARDS
from apps.uncertainty import selectors, services

BATCH = 25


@jobs.handler("budget.site", HEAVY)
def compute_site(installation: int) -> None:
    services.site_budget(Installation.objects.get(pk=installation))


@jobs.handler("budget.model", HEAVY)
def compute_model(model: int) -> None:
    services.model_budgets(AnalyserModel.objects.get(pk=model))


@jobs.handler("budget.network", HEAVY, lease_s=300)
def compute_network() -> None:
    """In short transactions, so that checks can be recorded meanwhile."""
    for model in AnalyserModel.objects.filter(standard__in=STANDARDS):
        services.model_budgets(model)
    installations = list(selectors.open_installations())
    for start in range(0, len(installations), BATCH):
        jobs.report_progress(100 * start / len(installations))
        services.site_budgets(installations[start : start + BATCH])
