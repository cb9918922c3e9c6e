"""Air-quality objectives as data: limit values, and the quality that measurements of them need."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core.fields import validate_code
from apps.metrology.units import MG_M3, PPB, PPM, UG_M3

_ABOVE_ZERO = MinValueValidator(0.000001, _("Must be above zero."))
_PERCENT = [_ABOVE_ZERO, MaxValueValidator(100)]
_YEAR = [MinValueValidator(1980), MaxValueValidator(2200)]
_UNITS = [(unit, unit) for unit in (MG_M3, UG_M3, PPM, PPB)]


class ObjectiveSet(models.Model):
    code = models.CharField(_("code"), max_length=40, unique=True, validators=[validate_code])
    name = models.CharField(_("name"), max_length=100)
    note = models.TextField(_("note"), max_length=2000, blank=True, help_text=_("Shown wherever the set is used."))
    is_default = models.BooleanField(_("applies to sites that have chosen no set"), default=False)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["is_default"], condition=models.Q(is_default=True), name="one_default_set")
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"{reverse('objectives')}#set-{self.code}"


class Objective(models.Model):
    """What one set asks for one pollutant, named as its method names it."""

    objective_set = models.ForeignKey(ObjectiveSet, models.PROTECT, related_name="objectives")
    pollutant = models.CharField(_("pollutant"), max_length=40, help_text=_("As its method spells it, such as CO."))
    unit = models.CharField(_("unit of limit values"), max_length=20, choices=_UNITS)
    budget_unit = models.CharField(_("unit of budgets"), max_length=20, choices=_UNITS)
    capture_percent = models.FloatField(_("data capture"), validators=_PERCENT)
    coverage_percent = models.FloatField(_("time coverage"), validators=_PERCENT)
    coverage_industrial_percent = models.FloatField(_("time coverage at industrial sites"), validators=_PERCENT)

    removed_with = ("objective_set",)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["objective_set", "pollutant"], name="one_objective_each")]

    def __str__(self) -> str:
        return f"{self.pollutant}, {self.objective_set}"

    def coverage_at(self, site_type: str) -> float:
        return self.coverage_industrial_percent if site_type == "industrial" else self.coverage_percent

    def limits_in(self, year: int) -> list["LimitValue"]:
        """For each averaging period, the limit value that began last."""
        begun = sorted((one for one in self.limits.all() if (one.from_year or 0) <= year), key=_start)
        return list({one.period: one for one in begun}.values())

    def limits_from(self, year: int) -> list["LimitValue"]:
        """Those in force in `year`, then those still to come."""
        coming = (one for one in self.limits.all() if (one.from_year or 0) > year)
        return [*self.limits_in(year), *sorted(coming, key=_start)]


class LimitValue(models.Model):
    class Period(models.TextChoices):
        HOUR = "hour", _("hourly mean")
        DAY_MAX_8H = "day_max_8h", _("8-hour mean")
        DAY = "day", _("daily mean")
        YEAR = "year", _("annual mean")

    objective = models.ForeignKey(Objective, models.PROTECT, related_name="limits")
    period = models.CharField(_("averaging period"), max_length=12, choices=Period)
    value = models.FloatField(_("limit value"), validators=[_ABOVE_ZERO])
    allowed_exceedances = models.PositiveSmallIntegerField(_("exceedances allowed in a year"), default=0)
    from_year = models.PositiveSmallIntegerField(
        _("applies from the year"), null=True, blank=True, validators=_YEAR, help_text=_("Leave empty for always.")
    )
    budget_level = models.FloatField(
        _("level in budgets"), validators=[_ABOVE_ZERO], help_text=_("The limit value in the analyser's own unit.")
    )
    uncertainty_fixed_percent = models.FloatField(_("uncertainty, fixed"), validators=_PERCENT)
    uncertainty_indicative_percent = models.FloatField(_("uncertainty, indicative"), validators=_PERCENT)

    removed_with = ("objective",)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.objective}, {self.get_period_display()}"

    def uncertainty_for(self, measurement: str) -> Decimal:
        indicative = measurement == "indicative"
        return Decimal(str(self.uncertainty_indicative_percent if indicative else self.uncertainty_fixed_percent))


def _start(limit: LimitValue) -> int:
    return limit.from_year or 0


class ObjectiveChoice(models.Model):
    """The set that a site works to, from a year until its next choice."""

    site = models.ForeignKey("sites.Site", models.PROTECT, related_name="objective_choices")
    from_year = models.PositiveSmallIntegerField(_("from the year"), validators=_YEAR)
    objective_set = models.ForeignKey(ObjectiveSet, models.PROTECT, related_name="+", verbose_name=_("objectives"))

    removed_with = ("site",)

    class Meta:
        ordering = ["from_year"]
        constraints = [models.UniqueConstraint(fields=["site", "from_year"], name="one_choice_per_year")]

    def __str__(self) -> str:
        return f"{self.site.code} from {self.from_year}: {self.objective_set}"
