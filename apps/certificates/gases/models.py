from datetime import date, datetime, tzinfo
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.core.display import BAD, GOOD, INFO, PLAIN, Badge
from apps.core.fields import validate_code
from apps.core.models import StoredFile
from apps.metrology.methods import Method
from apps.sites.models import Site

_ABOVE_ZERO = MinValueValidator(0.000001, _("Must be above zero."))


class Gas(models.Model):
    """A gas standard: what a check's gas came out of, or went through."""

    class Kind(models.TextChoices):
        CYLINDER = "cylinder", _("Cylinder")
        ZERO_AIR = "zero_air", _("Zero-air source")
        CALIBRATOR = "calibrator", _("Dilution calibrator")

    code = models.CharField(
        _("code"),
        max_length=40,
        unique=True,
        validators=[validate_code],
        help_text=_("For a cylinder, its number, as earlier checks gave it."),
    )
    kind = models.CharField(
        _("kind"), max_length=12, choices=Kind, help_text=_("A cylinder of zero gas is a zero-air source.")
    )
    standard = models.CharField(_("method"), max_length=40, blank=True)  # empty: it serves any
    description = models.CharField(_("description"), max_length=200, blank=True)
    retired = models.BooleanField(
        _("empty or no longer in use"), default=False, help_text=_("Forms stop offering it, and nothing falls due.")
    )
    # Where it is now, which the services keep in step with its moves. None: in the laboratory or store.
    site = models.ForeignKey(Site, models.PROTECT, null=True, editable=False, related_name="gases")

    # Set by `gases_for` on one that has moved to a site beyond the user's limit.
    elsewhere = False

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("gas", args=[self.code])

    @property
    def method(self) -> Method | None:
        return get_method(self.standard) if self.standard else None

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()

    @property
    def today(self) -> date:
        return timezone.now().astimezone(self.zone).date()

    def certificate_on(self, day: date) -> "GasCertificate | None":
        """The one that speaks for this day: a valid one, else a withdrawn one, else the last to expire."""
        begun = [one for one in self.certificates.all() if one.valid_from <= day and one.state != one.State.SUPERSEDED]
        covering = [one for one in begun if one.covers(day)]
        if covering:
            return max(covering, key=lambda one: (one.is_current, one.valid_from, one.valid_until, one.number))
        return max(begun, key=lambda one: (one.is_current, one.valid_until, one.number), default=None)

    def changed_under(self, day: date, as_of: datetime) -> list["GasCertificate"]:
        """The ended certificates under a use of this day: one that still speaks for it, and any that did `as_of`."""
        covering, speaking = [one for one in self.certificates.all() if one.covers(day)], self.certificate_on(day)

        def spoke(one: GasCertificate, until: datetime) -> bool:
            standing = (c for c in covering if c.received_at < until and (c.ended_at is None or c.ended_at >= until))
            return until > as_of and not any(other.valid_from > one.valid_from for other in standing)

        return [one for one in covering if one.ended_at and (one == speaking or spoke(one, one.ended_at))]

    @property
    def certificate(self) -> "GasCertificate | None":
        return self.certificate_on(self.today)

    @property
    def state(self) -> str:
        if self.retired:
            return "retired"
        if (found := self.certificate) is None:
            return "uncertified"
        if not found.is_current:
            return "withdrawn"
        return "valid" if found.covers(self.today) else "expired"

    @property
    def badge(self) -> Badge:
        return GAS_STATES[self.state]

    @property
    def summary(self) -> str:
        place = _("At another site") if self.elsewhere else self.site or _("Laboratory or store")
        parts = [self.get_kind_display(), self.method and self.method.pollutant, self.description, place]
        return " · ".join(str(part) for part in parts if part)

    @property
    def crumbs(self) -> list[tuple[StrOrPromise, str]]:
        return [(_("Gas standards"), reverse("gases"))]

    @property
    def crumbs_within(self) -> list[tuple[StrOrPromise, str]]:
        return [*self.crumbs, (self.code, self.get_absolute_url())]


GAS_STATES = {
    "valid": Badge(GOOD, _("Valid")),
    "expired": Badge(BAD, _("Expired")),
    "withdrawn": Badge(BAD, _("Certificate withdrawn")),
    "uncertified": Badge(BAD, _("No certificate")),
    "retired": Badge(PLAIN, _("Retired")),
}


class GasMove(models.Model):
    """From `moved_at` on, the gas was at `site`; without one, in the laboratory or store."""

    gas = models.ForeignKey(Gas, models.PROTECT, related_name="moves")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")
    moved_at = models.DateTimeField()
    note = models.CharField(max_length=500, blank=True)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    removed_with = ("gas",)

    class Meta:
        ordering = ["moved_at", "pk"]

    def __str__(self) -> str:
        return f"{self.gas.code} to {self.site.code if self.site else 'store'}"


class GasCertificate(models.Model):
    """Evidence. Its content is never edited: a correction supersedes it, and both stay."""

    class State(models.TextChoices):
        CURRENT = "current", _("Current")
        SUPERSEDED = "superseded", _("Corrected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    gas = models.ForeignKey(Gas, models.PROTECT, related_name="certificates")
    number = models.CharField(_("certificate number"), max_length=100)
    issuer = models.CharField(_("issued by"), max_length=200)
    concentration = models.FloatField(
        _("certified concentration"), null=True, blank=True, validators=[_ABOVE_ZERO, MaxValueValidator(1e9)]
    )
    unit = models.CharField(_("unit"), max_length=20, blank=True)
    uncertainty_percent = models.FloatField(
        _("expanded uncertainty"),
        null=True,
        blank=True,
        validators=[_ABOVE_ZERO, MaxValueValidator(100)],
        help_text=_("Relative, at 95 % confidence."),
    )
    purity = models.CharField(_("purity"), max_length=200, blank=True, help_text=_("Grade and balance gas."))
    # Shaped as metrology.gases.impurity_fields.
    impurities = models.JSONField(default=dict, blank=True)
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid up to and including"))
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, editable=False, related_name="+")
    sha256 = models.CharField(max_length=64, blank=True, editable=False)

    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    reason = models.TextField(blank=True)  # for the correction
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    ended_at = models.DateTimeField(null=True)
    end_reason = models.TextField(blank=True)
    # A manager's judgement of what its correction or withdrawal means for all that rested on it.
    assessment = models.TextField(blank=True)

    removed_with = ("gas",)

    class Meta:
        ordering = ["valid_from", "pk"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("gas-certificate", args=[self.pk])

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def needs_assessment(self) -> bool:
        return not self.is_current and not self.assessment

    @property
    def takes_scan(self) -> bool:
        """While it has none of its own."""
        inherited = self.supersedes.file_id if self.supersedes else None
        return self.is_current and self.file_id == inherited

    @property
    def change_text(self) -> str:
        withdrawn = self.state == self.State.WITHDRAWN
        text = _("Certificate %s of %s was withdrawn.") if withdrawn else _("Certificate %s of %s was corrected.")
        return text % (self.number, self.gas.code)

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= self.valid_until

    def concentration_in(self, method: Method, unit: str = "") -> Decimal | None:
        if self.concentration is None:
            return None
        return Decimal(repr(self.concentration)) * method.factor(self.unit, unit or method.unit)

    @property
    def badge(self) -> Badge:
        if not self.is_current:
            return Badge(BAD if self.state == self.State.WITHDRAWN else PLAIN, self.get_state_display())
        if self.gas.today < self.valid_from:
            return Badge(INFO, _("Not yet valid"))
        return Badge(GOOD, _("Valid")) if self.covers(self.gas.today) else Badge(PLAIN, _("Expired"))
