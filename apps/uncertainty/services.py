from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import AnalyserModel, Installation
from apps.analysers.services import lock_one
from apps.core import audit
from apps.metrology.errors import InputError
from apps.metrology.uncertainty import budget as engine
from apps.sites.objectives.selectors import objectives_of
from apps.uncertainty import gathering
from apps.uncertainty.evaluation import evaluate
from apps.uncertainty.models import Budget
from apps.uncertainty.signals import budget_added


def has_budget(standard: str) -> bool:
    return standard in engine.STANDARDS


def require_budget(field: str, standard: str) -> None:
    if not has_budget(standard):
        raise InputError(field, _("Its method has no uncertainty budget."))


@transaction.atomic
def site_budget(installation: Installation, actor: User | None = None, review_year: int | None = None) -> Budget:
    """The up-to-date Annex F budget: the stored one, or a new one if an input differs. It may be incomplete."""
    analyser = lock_one(installation.analyser_id)
    require_budget("analyser", analyser.standard)
    installation = analyser.installations.select_related("site").get(pk=installation.pk)
    budget = evaluate(
        gathering.for_installation(installation, review_year),
        objectives_of(analyser.method.pollutant),
        installation.site,
        installation=installation,
        analyser=analyser,
        model=analyser.model,
        review_year=review_year,
    )
    return _keep(actor, budget, installation.budgets.filter(review_year=review_year))


@transaction.atomic
def model_budgets(model: AnalyserModel, actor: User | None = None) -> list[Budget]:
    """The up-to-date Annex E budgets: laboratory, then field."""
    model = AnalyserModel.objects.select_for_update(no_key=True).get(pk=model.pk)
    require_budget("model", model.standard)
    objectives = objectives_of(model.method.pollutant)
    stages = (engine.LABORATORY, engine.FIELD)
    budgets = [evaluate(gathering.for_model(model, stage), objectives, model=model) for stage in stages]
    return [_keep(actor, budget, model.budgets.filter(stage=budget.stage)) for budget in budgets]


def _keep(actor: User | None, budget: Budget, earlier: QuerySet[Budget]) -> Budget:
    latest = earlier.last()
    if latest and latest.digest == budget.digest:
        return latest
    budget.requested_by = actor
    audit.save(actor, budget)
    budget_added.send(Budget, budget=budget, actor=actor)
    return budget
