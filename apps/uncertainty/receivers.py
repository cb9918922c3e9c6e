"""Whatever changes an input asks for the budget again. The job stores one only if it differs."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.analysers.signals import analyser_changed, installations_changed, model_changed, records_in_time_asked
from apps.calibrations.models import Check, naming
from apps.calibrations.signals import adjustments_changed, checks_changed
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.signals import decided
from apps.certificates.gases.models import Gas
from apps.certificates.gases.signals import certificates_changed
from apps.core.models import Job
from apps.core.questions import ask
from apps.core.registry import KEEPERS
from apps.core.removal import Rows
from apps.faults.models import Stretch
from apps.faults.signals import faults_changed
from apps.measurements.signals import values_changed
from apps.metrology.consequences.spans import Span
from apps.metrology.uncertainty.budget import FORMULA_VERSION, SITE, STANDARDS, needs_value_count
from apps.schedule.signals import ticking
from apps.sites.models import Site
from apps.sites.signals import conditions_changed, objectives_changed, site_changed
from apps.uncertainty import conditions, records, selectors, tasks
from apps.uncertainty.models import Budget, OlderBudget, Review, year_ends
from apps.uncertainty.reviews.selectors import owed
from apps.uncertainty.reviews.services import close_withdrawn
from apps.uncertainty.services import has_budget

CATCH_UP_PAUSE = timedelta(hours=1)


@receiver([analyser_changed, adjustments_changed])
def follow_analyser(analyser: Analyser, **kwargs: Any) -> None:
    if analyser.installation_id and has_budget(analyser.standard):
        tasks.compute_site.enqueue(installation=analyser.installation_id)


@receiver(checks_changed)
def follow_checks(analyser: Analyser, kinds: set[str], since: datetime, checks: Sequence[Check], **kwargs: Any) -> None:
    bearing = any(check.gas_ids and check.kind == "zero_span" for check in checks)
    if (bearing or kinds & records.KINDS) and has_budget(analyser.standard):
        for pk in analyser.installations.exclude(removed_at__lte=since).values_list("pk", flat=True):
            tasks.compute_site.enqueue(installation=pk)


@receiver(certificates_changed)
def follow_certificates(gas: Gas, **kwargs: Any) -> None:
    users = Check.objects.filter(naming(gas), analyser__standard__in=STANDARDS).values("analyser")
    for pk in Installation.objects.filter(analyser__in=users).values_list("pk", flat=True):
        tasks.compute_site.enqueue(installation=pk)


@receiver(values_changed)
def note_new_values(analyser: Analyser, first_day: date, last_day: date, **kwargs: Any) -> None:
    """Only a mark, since every sync of a station comes here. `build_owed_reviews` acts on it later."""
    if needs_value_count(analyser.standard, SITE):
        own = Review.objects.filter(installation__analyser=analyser, year__range=(first_day.year, last_day.year))
        own.filter(values_changed_at=None).update(values_changed_at=timezone.now())


@receiver(ticking)
def build_owed_reviews(**kwargs: Any) -> None:
    unfinished = Job.objects.filter(kind=tasks.build_reviews.kind, created_at__gt=timezone.now() - CATCH_UP_PAUSE)
    if owed() and not unfinished.exclude(state=Job.State.DONE).exists():
        tasks.build_reviews.enqueue()


@receiver(installations_changed)
def follow_ended_stays(analyser: Analyser, since: datetime, **kwargs: Any) -> None:
    if has_budget(analyser.standard):
        close_withdrawn(analyser)
        for pk in analyser.installations.filter(removed_at__gte=since).values_list("pk", flat=True):
            tasks.compute_site.enqueue(installation=pk)


@receiver(records_in_time_asked)
def signed_reviews_in_time(analyser: Analyser, spans: Sequence[Span], **kwargs: Any) -> list[tuple[int, str]]:
    signed = Review.objects.filter(installation__analyser=analyser, sign_off__budget=F("budget")).order_by("year")
    return [
        (60, _("the signed uncertainty review of %d") % review.year)
        for review in signed.select_related("installation__site")
        if any(
            Span(*year_ends(review.installation, review.year)).within(review.installation.span).overlaps(span)
            for span in spans
        )
    ]


@receiver(model_changed)
def follow_model(model: AnalyserModel, **kwargs: Any) -> None:
    if has_budget(model.standard):
        tasks.compute_model.enqueue(model=model.pk)


@receiver(decided)
def follow_approval(campaign: Campaign, **kwargs: Any) -> None:
    tasks.compute_model.enqueue(model=campaign.model_id)
    _follow(Installation.objects.filter(analyser__model=campaign.model_id))


@receiver(analyser_changed)
def follow_earlier_stays(analyser: Analyser, **kwargs: Any) -> None:
    """It may have been given another model, or its model other characteristics."""
    if has_budget(analyser.standard):
        _follow(analyser.installations.exclude(removed_at=None))


@receiver(faults_changed)
def follow_faults(analyser: Analyser, ended: Collection[int], **kwargs: Any) -> None:
    """A shared fault can end by this analyser's check alone, so the others that it bore on follow too."""
    shared = Stretch.objects.filter(fault__in=ended).values("installation")
    _follow(Installation.objects.filter(Q(analyser=analyser) | Q(pk__in=shared)))


@receiver([site_changed, conditions_changed])
def follow_site(site: Site, **kwargs: Any) -> None:
    _follow(site.installations.all())


@receiver(conditions_changed)
def warn_of_signed_reviews(site: Site, **kwargs: Any) -> None:
    reviews = Review.objects.filter(installation__site=site, sign_off__budget=F("budget")).order_by("year", "pk")
    signed = list(reviews.select_related("budget", "installation__analyser"))
    for review, own in zip(signed, records.load([review.installation for review in signed]), strict=True):
        if conditions.have_changed(review.budget, own):
            ask("", _("%s is signed off, and rests on other conditions. It will need to be signed off again.") % review)


def _follow(stays: QuerySet[Installation]) -> None:
    """An installation that is over keeps its budget up to date too, since its page and its reports show it."""
    for pk in stays.filter(analyser__standard__in=STANDARDS).values_list("pk", flat=True):
        tasks.compute_site.enqueue(installation=pk)


@receiver(objectives_changed)
def follow_objectives(site: Site | None, **kwargs: Any) -> None:
    if site is None:
        tasks.compute_network.enqueue()
        return
    _follow(site.installations.all())


@receiver(ticking)
def follow_the_clock(**kwargs: Any) -> None:
    """Records become too old without anything being written, and an upgrade leaves older budgets to compare."""
    # Twelve hours after midnight UTC, the day has begun at every site.
    today = (timezone.now().astimezone(UTC) - timedelta(hours=12)).date()
    for pk in selectors.current(Budget.objects.filter(recheck_on__lte=today)).values_list("installation", flat=True):
        tasks.compute_site.enqueue(installation=pk)
    recent = Job.objects.filter(kind=tasks.compare_older.kind, created_at__gt=timezone.now() - CATCH_UP_PAUSE)
    if OlderBudget.objects.filter(difference=None).exists() and not recent.exists():
        tasks.compare_older.enqueue()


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


def _site_budgets_of_models(going: Rows) -> Iterator[QuerySet[Budget]]:
    """A model's own budgets go with it, but those of an analyser that once had this model are that analyser's."""
    if models := going.get(AnalyserModel):
        yield Budget.objects.filter(model__in=models).exclude(analyser=None)


KEEPERS.append(_site_budgets_of_models)
