from collections.abc import Sequence

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.analysers.services import lock
from apps.core import audit
from apps.metrology.errors import InputError
from apps.metrology.uncertainty import budget as engine
from apps.sites.objectives.selectors import objectives_of, set_for, sets_for
from apps.uncertainty import gathering, records
from apps.uncertainty.evaluation import evaluate
from apps.uncertainty.models import Budget
from apps.uncertainty.signals import budget_added


def has_budget(standard: str) -> bool:
    return standard in engine.STANDARDS


def require_budget(field: str, standard: str) -> None:
    if not has_budget(standard):
        raise InputError(field, _("Its method has no uncertainty budget."))


def site_budget(installation: Installation, actor: User | None = None, review_year: int | None = None) -> Budget:
    """The up-to-date Annex F budget: the stored one, or a new one if an input differs. It may be incomplete."""
    return site_budgets([installation], actor, review_year)[0]


@transaction.atomic
def site_budgets(
    installations: Sequence[Installation], actor: User | None = None, review_year: int | None = None
) -> list[Budget]:
    """`site_budget` for a batch, in the same few queries."""
    analysers = lock(Analyser.objects.filter(pk__in=[one.analyser_id for one in installations]))
    for analyser in analysers:
        require_budget("analyser", analyser.standard)
    objectives = {name: objectives_of(name) for name in {analyser.method.pollutant for analyser in analysers}}
    gathered = [(one.installation, gathering.for_installation(one, review_year)) for one in records.load(installations)]
    sets = sets_for([(stay.site_id, found.year) for stay, found in gathered])
    budgets = [
        evaluate(
            found,
            objectives[stay.analyser.method.pollutant],
            chosen,
            stay.site,
            installation=stay,
            analyser=stay.analyser,
            model=stay.analyser.model,
            review_year=review_year,
        )
        for (stay, found), chosen in zip(gathered, sets, strict=True)
    ]
    return _keep(actor, budgets, Budget.objects.filter(installation__in=installations, review_year=review_year))


@transaction.atomic
def model_budgets(model: AnalyserModel, actor: User | None = None) -> list[Budget]:
    """The up-to-date Annex E budgets: laboratory, then field."""
    model = AnalyserModel.objects.select_for_update(no_key=True).get(pk=model.pk)
    require_budget("model", model.standard)
    objectives = objectives_of(model.method.pollutant)
    gathered = [gathering.for_model(model, stage) for stage in (engine.LABORATORY, engine.FIELD)]
    budgets = [evaluate(found, objectives, set_for(None, found.year), model=model) for found in gathered]
    return _keep(actor, budgets, model.budgets.filter(installation=None))


def _keep(actor: User | None, budgets: list[Budget], earlier: QuerySet[Budget]) -> list[Budget]:
    """Stores those that differ from the latest of their subject."""
    newest = earlier.order_by().values("installation", "stage").annotate(last=Max("pk")).values("last")
    stored = {(one.installation_id, one.digest): one for one in Budget.objects.filter(pk__in=newest)}
    kept = [stored.get((budget.installation_id, budget.digest), budget) for budget in budgets]
    new = [budget for budget in kept if budget.pk is None]
    for budget in new:
        budget.requested_by = actor
    Budget.objects.bulk_create(new)
    link = Budget.certificates.through
    link.objects.bulk_create(link(budget=one, gascertificate_id=pk) for one in new for pk in one.certificate_ids)
    audit.record_all(audit.event(actor, "budget.added", budget) for budget in new)
    for budget in new:
        budget_added.send(Budget, budget=budget, actor=actor)
    return kept
