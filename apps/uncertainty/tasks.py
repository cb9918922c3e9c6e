from apps.analysers.models import AnalyserModel, Installation
from apps.core import jobs
from apps.core.queues import HEAVY
from apps.metrology.errors import InputError
from apps.metrology.uncertainty.budget import STANDARDS
from apps.uncertainty import older, services
from apps.uncertainty.models import Budget, OlderBudget
from apps.uncertainty.reviews import selectors as review_selectors
from apps.uncertainty.reviews import services as reviews

BATCH = 25


@jobs.handler("budget.site", HEAVY)
def compute_site(installation: int) -> None:
    # It may have been withdrawn while the job waited.
    if stay := Installation.objects.filter(pk=installation).first():
        services.site_budget(stay)
        reviews.refresh(stay)


@jobs.handler("budget.model", HEAVY)
def compute_model(model: int) -> None:
    if found := AnalyserModel.objects.filter(pk=model).first():  # It may have been deleted meanwhile.
        services.model_budgets(found)


@jobs.handler("budget.network", HEAVY)
def compute_network() -> None:
    """In short transactions, so that checks can be recorded meanwhile."""
    for model in AnalyserModel.objects.filter(standard__in=STANDARDS):
        services.model_budgets(model)
    installations = list(Installation.objects.filter(analyser__standard__in=STANDARDS).order_by("pk"))
    for start in range(0, len(installations), BATCH):
        jobs.report_progress(100 * start / len(installations))
        services.site_budgets(installations[start : start + BATCH])
    for stay in Installation.objects.exclude(reviews=None):
        jobs.report_progress(99)
        reviews.refresh(stay)


@jobs.handler("review.owed", HEAVY)
def build_reviews() -> None:
    owed = review_selectors.owed()
    for done, (installation, year) in enumerate(owed):
        jobs.report_progress(100 * done / len(owed))
        try:
            if stay := Installation.objects.filter(pk=installation).first():
                reviews.review_year(stay, year)
        except InputError as error:
            if "year" not in error.errors:  # else a removal was entered meanwhile, and the year is no longer owed
                raise


@jobs.handler("budget.older", HEAVY)
def compare_older() -> None:
    waiting = list(OlderBudget.objects.filter(difference=None).values_list("pk", flat=True))
    for done, pk in enumerate(waiting):
        jobs.report_progress(100 * done / len(waiting))
        OlderBudget.objects.filter(pk=pk).update(difference=older.difference(Budget.objects.get(pk=pk)))


@jobs.handler("review.installation", HEAVY)
def compute_reviews(installation: int) -> None:
    """Run a job that release 0.1 has left in the queue."""
    if stay := Installation.objects.filter(pk=installation).first():
        reviews.refresh(stay)
