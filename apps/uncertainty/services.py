from collections.abc import Sequence
from dataclasses import fields

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.analysers.services import lock
from apps.core import audit
from apps.metrology.errors import InputError
from apps.metrology.uncertainty import budget as engine
from apps.sites.objectives.selectors import objectives_of, set_for
from apps.uncertainty import gathering, older, records, renamed
from apps.uncertainty.evaluation import evaluate, evaluate_all
from apps.uncertainty.gathered import Gathered
from apps.uncertainty.models import Budget, OlderBudget
from apps.uncertainty.signals import budget_added

_DIGESTED = (*(field.name for field in fields(Gathered)), "results", "formula_version")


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
    return _keep(actor, work_out(installations, review_year))


def work_out(installations: Sequence[Installation], review_year: int | None = None) -> list[Budget]:
    """Return each installation's up-to-date budget: the stored one if it still stands, or else an unsaved one."""
    loaded = records.load(installations)
    stored = _latest(Budget.objects.filter(installation__in=installations, review_year=review_year))
    return [
        older.standing(before, own) or _or_stored(budget, before)
        for own, budget in zip(loaded, evaluate_all(loaded, review_year), strict=True)
        for before in [stored.get((budget.installation_id, budget.stage))]
    ]


@transaction.atomic
def model_budgets(model: AnalyserModel, actor: User | None = None) -> list[Budget]:
    """The up-to-date Annex E budgets: laboratory, then field."""
    model = AnalyserModel.objects.select_for_update(no_key=True).get(pk=model.pk)
    require_budget("model", model.standard)
    objectives = objectives_of(model.method.pollutant)
    gathered = [gathering.for_model(model, stage) for stage in (engine.LABORATORY, engine.FIELD)]
    budgets = [evaluate(found, objectives, set_for(None, found.year), model=model) for found in gathered]
    stored = _latest(model.budgets.filter(installation=None))
    return _keep(actor, [_or_stored(budget, stored.get((None, budget.stage))) for budget in budgets])


def _latest(budgets: QuerySet[Budget]) -> dict[tuple[int | None, str], Budget]:
    """Return the newest of each installation and stage."""
    newest = budgets.order_by().values("installation", "stage").annotate(last=Max("pk")).values("last")
    found = Budget.objects.filter(pk__in=newest).select_related("older")
    return {(budget.installation_id, budget.stage): budget for budget in found}


def _or_stored(budget: Budget, stored: Budget | None) -> Budget:
    is_same = stored and (stored.digest == budget.digest or renamed.have_same(_DIGESTED, budget, stored))
    return stored if stored and is_same else budget


def _keep(actor: User | None, kept: list[Budget]) -> list[Budget]:
    """Store those that are new."""
    new = [budget for budget in kept if budget.pk is None]
    for budget in new:
        budget.requested_by = actor
    Budget.objects.bulk_create(new)
    for year in {budget.review_year for budget in new}:
        replaced = [budget.installation_id for budget in new]
        OlderBudget.objects.filter(budget__installation__in=replaced, budget__review_year=year).delete()
    link = Budget.certificates.through
    link.objects.bulk_create(link(budget=one, gascertificate_id=pk) for one in new for pk in one.certificate_ids)
    audit.record_all(audit.event(actor, "budget.added", budget) for budget in new)
    for budget in new:
        budget_added.send(Budget, budget=budget, actor=actor)
    return kept
