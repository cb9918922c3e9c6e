from datetime import tzinfo
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.core.display import BAD, GOOD, WARN, Badge
from apps.core.errors import Conflict
from apps.sites.models import Site


def verdict_badge(meets: bool | None) -> Badge:
    if meets is None:
        return Badge(WARN, _("Incomplete"))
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
    # Lists of {label, url}: what keeps it from being computed, and what it assumed.
    missing = models.JSONField()
    notes = models.JSONField()
    # Site conditions beyond the type test (9.2.2): {name, site, approved}.
    outside = models.JSONField()
    formula_version = models.PositiveSmallIntegerField()
    digest = models.CharField(max_length=64)  # of everything above and the objectives

    # One for each limit value of each set, with its own components.
    results = models.JSONField()
    # Of the site's own set, at the limit value in force that leaves the least room. Empty while incomplete.
    expanded_percent = models.FloatField(null=True)
    objective_percent = models.FloatField(null=True)
    meets = models.BooleanField(null=True)

    made_at = models.DateTimeField(default=timezone.now)
    requested_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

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
    def badge(self) -> Badge:
        return verdict_badge(self.meets)
