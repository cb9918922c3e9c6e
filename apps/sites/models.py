from datetime import date
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.core.fields import validate_code
from apps.core.links import link
from apps.core.times import zone_names
from apps.sites.objectives import models as objective_models  # noqa: F401 (so that Django finds them)


def validate_time_zone(name: str) -> None:
    if name not in zone_names():
        raise ValidationError(_("Give an IANA time zone, such as Europe/Berlin or UTC."))


def _between(low: float, high: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(low), MaxValueValidator(high)]


class Site(models.Model):
    class Type(models.TextChoices):
        TRAFFIC = "traffic", _("Traffic")
        BACKGROUND = "background", _("Background")
        INDUSTRIAL = "industrial", _("Industrial")

    class Area(models.TextChoices):
        URBAN = "urban", _("Urban")
        SUBURBAN = "suburban", _("Suburban")
        RURAL = "rural", _("Rural")

    class Measurement(models.TextChoices):
        FIXED = "fixed", _("Fixed")
        INDICATIVE = "indicative", _("Indicative")

    class Sampling(models.TextChoices):
        MANIFOLD = "manifold", _("Manifold with a pump")
        LINE = "line", _("A line for each analyser")

    class Material(models.TextChoices):
        PTFE = "ptfe", _("PTFE")
        FEP = "fep", _("FEP")
        GLASS = "glass", _("Borosilicate glass")
        STEEL = "steel", _("Stainless steel")
        OTHER = "other", _("Another material")

    code = models.CharField(_("code"), max_length=40, unique=True, validators=[validate_code])
    name = models.CharField(_("name"), max_length=200)
    time_zone = models.CharField(_("time zone"), max_length=64, validators=[validate_time_zone])
    type = models.CharField(_("type"), max_length=12, choices=Type, blank=True)
    area = models.CharField(_("area"), max_length=12, choices=Area, blank=True)
    measurement = models.CharField(
        _("measurement"),
        max_length=12,
        choices=Measurement,
        default=Measurement.FIXED,
        help_text=_("Decides which uncertainty objective applies."),
    )
    address = models.CharField(_("address"), max_length=300, blank=True)
    latitude = models.FloatField(_("latitude"), null=True, blank=True, validators=_between(-90, 90))
    longitude = models.FloatField(_("longitude"), null=True, blank=True, validators=_between(-180, 180))
    altitude_m = models.FloatField(_("altitude"), null=True, blank=True, validators=_between(-500, 9000))

    sampling = models.CharField(
        _("sampling system"),
        max_length=12,
        choices=Sampling,
        default=Sampling.MANIFOLD,
        help_text=_("Only a manifold needs the two tests of 9.6.3."),
    )
    inlet_height_m = models.FloatField(_("inlet height"), null=True, blank=True, validators=_between(0, 1000))
    line_material = models.CharField(_("material of inlet and line"), max_length=12, choices=Material, blank=True)
    line_length_m = models.FloatField(_("length of line"), null=True, blank=True, validators=_between(0, 1000))
    residence_time_s = models.FloatField(_("residence time"), null=True, blank=True, validators=_between(0, 3600))
    filter_material = models.CharField(_("material of the filter"), max_length=12, choices=Material, blank=True)
    sampling_notes = models.TextField(_("notes on the sampling system"), max_length=2000, blank=True)

    # The ranges of CO Table 5 and benzene Table 8, shaped as metrology.uncertainty.schema.RANGES.
    # They are those of today: a copy of its latest `SiteConditions`, which the services keep up to date.
    conditions = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"

    def get_absolute_url(self) -> str:
        return link("site", self.code)

    @property
    def site_id(self) -> int:
        """So that its own audit events fall under it."""
        return self.pk

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def today(self) -> date:
        return timezone.localdate(timezone=self.zone)

    @property
    def has_manifold(self) -> bool:
        return self.sampling == self.Sampling.MANIFOLD

    @property
    def summary(self) -> str:
        kind = f"{self.get_area_display()} {self.get_type_display()}".strip().capitalize()
        return " · ".join(filter(None, [self.name, kind, self.time_zone]))

    @property
    def crumbs(self) -> list[tuple[StrOrPromise, str]]:
        return [(_("Sites"), link("sites"))]

    @property
    def crumbs_within(self) -> list[tuple[StrOrPromise, str]]:
        return [*self.crumbs, (self.code, self.get_absolute_url())]


class SiteConditions(models.Model):
    """A site's ranges from one day until its next entry. A correction supersedes an entry, and both stay."""

    class State(models.TextChoices):
        CURRENT = "current", _("Current")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    site = models.ForeignKey(Site, models.PROTECT, related_name="conditions_history")
    valid_from = models.DateField(null=True)  # None in each site's first entry, which holds from the start
    conditions = models.JSONField()
    reason = models.TextField(blank=True)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    recorded_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    ended_at = models.DateTimeField(null=True)  # when it was corrected or withdrawn
    withdrawal_reason = models.TextField(blank=True)

    removed_with = ("site",)

    class Meta:
        ordering = ["pk"]
        verbose_name_plural = "site conditions"

    def __str__(self) -> str:
        if self.valid_from is None:
            return gettext("Conditions at %s") % self.site.code
        return gettext("Conditions at %(code)s from %(day)s") % {"code": self.site.code, "day": self.valid_from}

    def get_absolute_url(self) -> str:
        return link("site-conditions", self.site.code)

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def first_day(self) -> date:
        return self.valid_from or date.min

    @property
    def since_text(self) -> str:
        return gettext("From %s") % self.valid_from if self.valid_from else gettext("From the start")


class Manifold(models.Model):
    """The inlet that a site's analysers share. A failure of either of its tests bears on all that draw from it."""

    site = models.OneToOneField(Site, models.PROTECT, related_name="manifold")

    removed_with = ("site",)

    def __str__(self) -> str:
        return f"Manifold of {self.site.code}"
