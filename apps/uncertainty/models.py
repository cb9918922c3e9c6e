from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.calibrations.models import IS_EVIDENCE
from apps.certificates.gases.models import GasCertificate
from apps.core.display import BAD, GOOD, INFO, WARN, Badge
from apps.core.errors import Conflict
from apps.core.models import ALL
from apps.core.times import start_of
from apps.sites.models import Site


def verdict_badge(meets: bool | None) -> Badge:
    if meets is None:
        return Badge(WARN, _("Cannot be assessed"))
    return Badge(GOOD, _("Met")) if meets else Badge(BAD, _("Missed"))


class Budget(models.Model):
    """Evidence: an uncertainty budget with all that led to it. A later one stands beside it."""

    class Stage(models.TextChoices):
        LABORATORY = "laboratory", _("Laboratory test (Annex E)")
        FIELD = "field", _("Laboratory and field test (Annex E)")
        SITE = "site", _("At the site (Annex F)")

    stage = models.CharField(max_length=12, choices=Stage)
    standard = models.CharField(max_length=40)
    model = models.ForeignKey(AnalyserModel, models.PROTECT, null=True, related_name="budgets")
    installation = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="budgets")
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="budgets")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="budgets")
    # The calendar year whose records it takes (9.9). Empty: the running budget, which follows the latest records.
    review_year = models.PositiveSmallIntegerField(null=True)
    year = models.PositiveSmallIntegerField()  # whose objectives apply
    # The days, at the site, in which calibrations count.
    period_start = models.DateField(null=True)
    period_end = models.DateField(null=True)

    # `characteristics` and `conditions`, as the calculator takes them.
    inputs = models.JSONField()
    # By input, such as "conditions.pressure": a list of {kind, label, url}.
    sources = models.JSONField()
    # Lists of {label, url}: what keeps it from being called met, and what it assumed. An item of `missing` that has
    # a `code` is a gap in the records, which leaves the budget computable. Any other is a missing input.
    missing = models.JSONField()
    notes = models.JSONField()
    # Site conditions beyond the type test (9.2.2): {name, site, approved}.
    outside = models.JSONField()
    # Of the gases under it. `certificates` holds the same, so that a gas can find its budgets.
    certificate_ids = models.JSONField(default=list)
    certificates = models.ManyToManyField(GasCertificate, related_name="budgets")
    # Of a running budget: the day on which its records become too old, unless another comes.
    recheck_on = models.DateField(null=True, db_index=True)
    formula_version = models.PositiveSmallIntegerField()
    digest = models.CharField(max_length=64)  # of everything above and the objectives

    # One for each limit value of each set, with its own components.
    results = models.JSONField()
    # Of the site's own set, at the limit value in force that leaves the least room. Empty while an input is
    # missing, and in a yearly review that cannot be assessed.
    expanded_percent = models.FloatField(null=True)
    objective_percent = models.FloatField(null=True)
    meets = models.BooleanField(null=True)
    # The codes of the sets with a limit value, in force or to come, at which it misses, as " one other ".
    missed_sets = models.TextField(blank=True)

    made_at = models.DateTimeField(default=timezone.now)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    removed_with = ("installation", "model")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"UB-{self.pk}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise Conflict("", "A stored budget never changes.")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("budget", args=[self.pk])

    @property
    def unit(self) -> str:
        return get_method(self.standard).unit

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()

    @property
    def main(self) -> dict[str, Any] | None:
        """The result that decides, with its `level`, `components`, `combined` and `expanded`."""
        return next((result for result in self.results if result["main"]), None)

    @property
    def gaps(self) -> list[dict[str, str]]:
        return [item for item in self.missing if "code" in item]

    @property
    def missing_inputs(self) -> list[dict[str, str]]:
        return [item for item in self.missing if "code" not in item]

    def has_intact_content(self) -> bool:
        return set(self.certificates.values_list("pk", flat=True)) == set(self.certificate_ids)

    @property
    def changed_certificates(self) -> list[GasCertificate]:
        return [one for one in self.certificates.all() if not one.is_current] if self.certificate_ids else []

    @property
    def badge(self) -> Badge:
        return verdict_badge(self.meets)


class OlderBudget(models.Model):
    """Marks a budget of release 0.1 that keeps its verdict until an input changes, or a manager ends that."""

    budget = models.OneToOneField(Budget, models.CASCADE, primary_key=True, related_name="older")
    # What today's rules make of it: "" if the same, and None until a job has worked that out.
    difference = models.TextField(null=True)  # noqa: DJ001

    outside_trail = ALL

    def __str__(self) -> str:
        return f"UB-{self.pk}"


class SignOff(models.Model):
    """Evidence: a manager has read this version of a yearly review."""

    budget = models.OneToOneField(Budget, models.PROTECT, related_name="+")
    signed_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    signed_at = models.DateTimeField(default=timezone.now)
    comment = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Sign-off of {self.budget}"

    @property
    def site_id(self) -> int | None:
        return self.budget.site_id


def days_in_place(installation: Installation) -> tuple[date, date | None]:
    """Return its first day at the site and, once it has ended, its last."""
    zone, start, end = installation.site.zone, installation.installed_at, installation.removed_at
    last = max(start, end - timedelta(microseconds=1)).astimezone(zone).date() if end else None
    return start.astimezone(zone).date(), last


def years_of(installation: Installation) -> range:
    """The calendar years, at its site, that it has seen so far."""
    first, last = days_in_place(installation)
    return range(first.year, max(first, last or installation.site.today).year + 1)


def year_ends(installation: Installation, year: int) -> tuple[datetime, datetime]:
    """Return the instants at which a year begins and ends at the installation's site."""
    zone = installation.site.zone
    return start_of(date(year, 1, 1), zone), start_of(date(year + 1, 1, 1), zone)


REVIEW_STATES = {
    "running": Badge(INFO, _("Year running")),
    "open": Badge(WARN, _("To sign off")),
    "changed": Badge(WARN, _("Changed since sign-off")),
    "signed": Badge(GOOD, _("Signed off")),
}


class Review(models.Model):
    """Where one installation's review of one year (9.9) stands. Worked out from the records."""

    installation = models.ForeignKey(Installation, models.CASCADE, related_name="reviews", db_index=False)
    year = models.PositiveSmallIntegerField()
    budget = models.ForeignKey(Budget, models.PROTECT, related_name="+")  # the latest
    sign_off = models.ForeignKey(SignOff, models.PROTECT, null=True, related_name="+")  # the latest
    failed_count = models.PositiveIntegerField()  # of the year's checks
    built_at = models.DateTimeField()
    # Since when its count of valid values may be out of date.
    values_changed_at = models.DateTimeField(null=True)

    outside_trail = ALL

    class Meta:
        constraints = [models.UniqueConstraint(fields=["installation", "year"], name="one_review_per_year")]

    def __str__(self) -> str:
        return _("Uncertainty review %(year)d of %(code)s") % {"year": self.year, "code": self.analyser}

    def get_absolute_url(self) -> str:
        return reverse("review", args=[self.pk])

    @property
    def analyser(self) -> Analyser:
        return self.installation.analyser

    @property
    def site(self) -> Site:
        return self.installation.site

    @property
    def due_on(self) -> date:
        return date(self.year + 1, 3, 31)

    @property
    def is_over(self) -> bool:
        return bool(self.installation.removed_at) or self.year < timezone.localdate(timezone=self.site.zone).year

    @property
    def is_signed(self) -> bool:
        return self.sign_off is not None and self.sign_off.budget_id == self.budget_id

    @property
    def state(self) -> str:
        if self.sign_off:
            return "signed" if self.is_signed else "changed"
        return "open" if self.is_over else "running"

    @property
    def badge(self) -> Badge:
        return REVIEW_STATES[self.state]

    @property
    def checks_text(self) -> str:
        if self.failed_count:
            return _("Checks that failed in the year: %d.") % self.failed_count
        start, end = year_ends(self.installation, self.year)
        made = self.installation.checks.filter(IS_EVIDENCE, performed_at__gte=start, performed_at__lt=end)
        if count := made.count():
            return gettext("No check of the year failed. Checks on record: %d.") % count
        return gettext("The year has no check that counts.")

    @property
    def period_text(self) -> str:
        first, last = days_in_place(self.installation)
        return f"{max(first, date(self.year, 1, 1))} – {min(last or date.max, date(self.year, 12, 31))}"
