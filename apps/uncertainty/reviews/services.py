"""The yearly review of 9.9. Its rows change under the analyser's lock."""

from collections.abc import Iterator
from datetime import timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock_one
from apps.calibrations.models import Check, Verdict
from apps.core import audit
from apps.core.display import quantity
from apps.core.errors import Conflict
from apps.metrology.errors import InputError
from apps.schedule.models import Alert, AlertKind, Reminder
from apps.schedule.services import alerts, reminders
from apps.uncertainty import presentation
from apps.uncertainty.models import Budget, OlderBudget, Review, SignOff, year_ends, years_of
from apps.uncertainty.services import site_budget

# The time allowed for a new sign-off after an input has changed.
SIGN_AGAIN_WITHIN = timedelta(days=30)


def _locked(installation: Installation) -> Installation:
    lock_one(installation.analyser_id)
    return Installation.objects.select_related("site", "analyser").get(pk=installation.pk)


@transaction.atomic
def review_year(installation: Installation, year: int, actor: User | None = None) -> Review:
    """The up-to-date review. It is opened if need be."""
    installation = _locked(installation)
    if year not in (years := years_of(installation)):
        raise InputError("year", _("This installation has the years %d to %d.") % (years[0], years[-1]))
    review = _build(installation, year, actor)
    _announce(installation)
    return review


@transaction.atomic
def refresh(installation: Installation) -> None:
    """Those of its reviews that are open already."""
    if installation.reviews.exists():
        installation = _locked(installation)
        # A removal that was entered late can leave a review of a year that the installation never saw.
        installation.reviews.exclude(year__in=years_of(installation)).delete()
        for year in installation.reviews.values_list("year", flat=True):
            _build(installation, year, None)
        _announce(installation)


def close_withdrawn(analyser: Analyser) -> None:
    """Take away the reviews of its withdrawn installations. Their budgets and sign-offs stay on file."""
    for installation in Installation.with_withdrawn.filter(analyser=analyser).exclude(withdrawn_at=None):
        OlderBudget.objects.filter(budget__installation=installation).delete()
        if installation.reviews.all().delete()[0]:
            _announce(installation)


def bring_up_to_date(installation: Installation, year: int | None, actor: User | None) -> Budget:
    """Return the running budget or that of a year. A review that is open follows, so that both say the same."""
    if year and installation.reviews.filter(year=year).exists() and year in years_of(installation):
        return review_year(installation, year, actor).budget
    return site_budget(installation, actor, year)


def apply_todays_rules(manager: User, budgets: list[Budget], reason: str) -> None:
    """Work these budgets of release 0.1 out again. They stay on file, and so do their sign-offs."""
    for budget in budgets:
        with transaction.atomic():
            if budget.installation is None:
                continue
            manager.require_site(budget.site_id)
            installation = _locked(budget.installation)
            if OlderBudget.objects.filter(budget=budget).delete()[0]:
                audit.record(manager, "budget.judged_again", budget, after={}, reason=reason)
                bring_up_to_date(installation, budget.review_year, manager)


def _build(installation: Installation, year: int, actor: User | None) -> Review:
    budget = site_budget(installation, actor, year)
    first, after = year_ends(installation, year)
    checks = installation.checks.filter(state=Check.State.CURRENT, performed_at__gte=first, performed_at__lt=after)
    values = {
        "budget": budget,
        "built_at": timezone.now(),
        "failed_count": checks.filter(verdict=Verdict.ACTION).count(),
        "values_changed_at": None,
        "sign_off": SignOff.objects.filter(budget__installation=installation, budget__review_year=year).last(),
    }
    return Review.objects.update_or_create(installation=installation, year=year, defaults=values)[0]


@transaction.atomic
def sign_off(manager: User, review: Review, budget: int, comment: str = "") -> Review:
    """`budget` is the id of the one that the manager has read."""
    manager.require_site(review.site.pk)
    review = review_year(review.installation, review.year)
    if not review.is_over:
        raise InputError("", _("The year is not over yet."))
    if review.budget_id != budget:
        raise Conflict("budget", _("An input has changed. Read the review again before you sign it off."))
    if review.is_signed:
        raise Conflict("", _("It is signed off already."))
    if not review.budget.meets and not comment.strip():
        raise InputError("comment", _("The objective is not shown to be met. Say what will be done."))
    review.sign_off = audit.save(manager, SignOff(budget=review.budget, signed_by=manager, comment=comment), comment)
    review.save(update_fields=["sign_off"])
    _announce(review.installation)
    return review


@transaction.atomic
def withdraw_sign_off(manager: User, review: Review, reason: str) -> Review:
    """Take the review's latest sign-off back, so that it is owed again."""
    manager.require_site(review.site.pk)
    if not reason.strip():
        raise InputError("reason", _("Say why the sign-off is withdrawn."))
    installation = _locked(review.installation)
    review = installation.reviews.get(pk=review.pk)
    if (latest := review.sign_off) is None:
        raise Conflict("", _("This review is not signed off."))
    own = SignOff.objects.filter(budget__installation=installation, budget__review_year=review.year)
    review.sign_off = own.exclude(pk=latest.pk).last()
    review.save(update_fields=["sign_off"])
    audit.remove(manager, latest, reason)
    _announce(installation)
    return review


def _announce(installation: Installation) -> None:
    reviews = installation.reviews.select_related("budget", "sign_off").order_by("year")
    waiting = [review for review in reviews if not review.is_signed]
    earliest = sorted(_reminders(waiting), key=lambda reminder: reminder.due_on)[:1]
    reminders.reconcile(f"installation-{installation.pk}", earliest)
    scope = Alert.objects.filter(kind=AlertKind.OBJECTIVE, key__startswith=f"{installation.pk}:")
    alerts.reconcile(scope, [_alert(review) for review in waiting if review.budget.meets is False])


def _reminders(waiting: list[Review]) -> Iterator[Reminder]:
    for review in waiting:
        due_on, detail = review.due_on, _("A manager reads the year's budget and signs it off (9.9).")
        if review.sign_off:
            newer = review.installation.budgets.filter(review_year=review.year, pk__gt=review.sign_off.budget_id)
            changed_at = (newer.first() or review.budget).made_at
            due_on = max(due_on, changed_at.astimezone(review.site.zone).date() + SIGN_AGAIN_WITHIN)
            detail = _("An input has changed since it was signed off.")
        if review.budget.meets is None:
            detail += " " + _("It cannot be assessed. %s") % presentation.missing_text(review.budget)
        yield Reminder(
            kind=Reminder.Kind.REVIEW,
            title=str(review),
            detail=detail,
            due_on=due_on,
            analyser=review.analyser,
            site=review.site,
            path=review.get_absolute_url(),
        )


def _alert(review: Review) -> Alert:
    budget = review.budget
    figures = {"found": presentation.percent(budget.main or {}), "objective": quantity(budget.objective_percent, "%")}
    text = _("The expanded uncertainty is %(found)s, above the objective of %(objective)s.") % figures
    return Alert(
        kind=AlertKind.OBJECTIVE,
        key=f"{review.installation_id}:{review.year}",
        analyser=review.analyser,
        site=review.site,
        title=_("%(code)s misses its uncertainty objective in %(year)d")
        % {"code": review.analyser, "year": review.year},
        detail=f"{text} {review.checks_text}",
        path=review.get_absolute_url(),
    )
