from decimal import Decimal
from functools import cached_property

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.metrology.control_charts.series import Settings, exact
from apps.metrology.control_charts.spread import from_alarm_limit


def _between(low: float, high: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class Quantity(models.TextChoices):
    ZERO = "zero", _("Zero")
    SPAN = "span", _("Span")


class SetUp(models.Model):
    """One version of a chart's parameters, for the checks performed from `valid_from`. Never edited."""

    class Basis(models.TextChoices):
        ACTION = "action", _("Action limits")
        COMPONENTS = "components", _("Components (6.4.1)")
        PERFORMANCE = "performance", _("Performance figures (6.4.3)")
        FIXED = "fixed", _("Fixed limits (6.4.3)")
        STATED = "stated", _("Stated value")

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="chart_set_ups")
    quantity = models.CharField(max_length=4, choices=Quantity)
    valid_from = models.DateTimeField()
    basis = models.CharField(_("Sₐₘₛ from"), max_length=12, choices=Basis, default=Basis.ACTION)
    figures = models.JSONField(default=dict, blank=True)  # as metrology.control_charts.spread.FIGURES names them
    floor = models.BooleanField(_("Raise Sₐₘₛ to at least 3 percent of the range"), default=False)
    s_ams = models.FloatField(null=True, editable=False)
    n = models.PositiveSmallIntegerField(_("readings averaged in a check, n"), default=1, validators=_between(1, 100))
    target_readings = models.PositiveSmallIntegerField(
        _("checks that set the target"),
        default=1,
        validators=_between(1, 100),
        help_text=_("The mean of this many after each new baseline. Annex D asks for 10 or more; 1 is the baseline."),
    )
    smoothing = models.FloatField(_("EWMA smoothing, λ"), default=0.25, validators=_between(0.01, 1))
    k = models.FloatField(_("EWMA limit, K"), default=3, validators=_between(0.1, 10))
    cusum_k = models.FloatField(_("CUSUM reference value, k"), default=0.5, validators=_between(0.01, 10))
    cusum_h = models.FloatField(_("CUSUM limit, h"), default=5, validators=_between(0.1, 100))
    every_signal_alerts = models.BooleanField(
        _("Alert on every signal"),
        default=False,
        help_text=_("As Annex D asks. Otherwise runs, trends and the CUSUM alert only beyond 1 Sₐₘₛ/√n."),
    )
    reason = models.TextField(_("reason"), max_length=2000)
    set_by = models.ForeignKey(User, models.PROTECT, null=True, editable=False, related_name="+")
    set_at = models.DateTimeField(default=timezone.now, editable=False)

    removed_with = ("analyser",)

    class Meta:
        ordering = ["valid_from", "pk"]

    def __str__(self) -> str:
        return f"{self.get_quantity_display()} chart, {self.analyser.code}"

    def get_absolute_url(self) -> str:
        return reverse("analyser-charts", args=[self.analyser.code])

    @property
    def site_id(self) -> int | None:
        return self.analyser.site_id

    @property
    def _exact_s_ams(self) -> Decimal | None:
        """Three times a rounded third of a fixed limit would miss that limit, and misjudge a reading on it."""
        if self.basis == self.Basis.FIXED:
            unrounded = from_alarm_limit(exact(self.figures["alarm_limit"]), self.n)
            if float(unrounded) == self.s_ams:  # else the floor has raised it
                return unrounded
        return exact(self.s_ams) if self.s_ams else None

    @cached_property
    def settings(self) -> Settings:
        return Settings(
            self._exact_s_ams,
            self.n,
            exact(self.smoothing),
            exact(self.k),
            exact(self.cusum_k),
            exact(self.cusum_h),
            self.target_readings,
            self.every_signal_alerts,
        )
