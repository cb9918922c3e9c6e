"""Whatever changes an input asks for the budget again. The job stores one only if it differs."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import Exists, OuterRef
from django.dispatch import receiver
from django.utils import timezone

from apps.analysers.models import Analyser, AnalyserModel
from apps.analysers.signals import analyser_changed, installations_changed, model_changed
from apps.calibrations.signals import checks_changed, obligations_changed
from apps.core.models import Job
from apps.metrology.uncertainty.budget import FORMULA_VERSION
from apps.schedule.signals import ticking
from apps.sites.models import Site
from apps.sites.signals import objectives_changed
from apps.uncertainty import records, selectors, tasks
from apps.uncertainty.models import Budget
from apps.uncertainty.services import has_budget

CATCH_UP_PAUSE = timedelta(hours=1)


@receiver([analyser_changed, obligations_changed])
def follow_analyser(analyser: Analyser, **kwargs: Any) -> None:
    if analyser.installation_id and has_budget(analyser.standard):
        tasks.compute_site.enqueue(installation=analyser.installation_id)


@receiver(checks_changed)
def follow_checks(analyser: Analyser, kinds: set[str], since: datetime, **kwargs: Any) -> None:
    if kinds & records.KINDS and has_budget(analyser.standard):
        for pk in analyser.installations.exclude(removed_at__lte=since).values_list("pk", flat=True):
            tasks.compute_site.enqueue(installation=pk)


@receiver(installations_changed)
def follow_ended_stays(analyser: Analyser, since: datetime, **kwargs: Any) -> None:
    if has_budget(analyser.standard):
        for pk in analyser.installations.filter(removed_at__gte=since).values_list("pk", flat=True):
            tasks.compute_site.enqueue(installation=pk)


@receiver(model_changed)
def follow_model(model: AnalyserModel, **kwargs: Any) -> None:
    if has_budget(model.standard):
        tasks.compute_model.enqueue(model=model.pk)


@receiver(objectives_changed)
def follow_objectives(site: Site | None, **kwargs: Any) -> None:
    if site is None:
        tasks.compute_network.enqueue()
        return
    for pk in selectors.open_installations().filter(site=site).values_list("pk", flat=True):
        tasks.compute_site.enqueue(installation=pk)


@receiver(ticking)
def catch_up(**kwargs: Any) -> None:
    """A new year can bring other objectives, and an upgrade other formulae."""
    now = timezone.now()
    # Twelve hours after midnight UTC, the year has begun at every site.
    year = (now.astimezone(UTC) - timedelta(hours=12)).year
    fresh = Budget.objects.filter(
        installation=OuterRef("pk"), review_year=None, year__gte=year, formula_version=FORMULA_VERSION
    )
    recent = Job.objects.filter(kind=tasks.compute_network.kind, created_at__gt=now - CATCH_UP_PAUSE)
    if selectors.open_installations().filter(~Exists(fresh)).exists() and not recent.exists():
        tasks.compute_network.enqueue()
