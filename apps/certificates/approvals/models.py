from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import AnalyserModel
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.core.errors import Conflict
from apps.core.fields import validate_code
from apps.core.models import StoredFile
from apps.metrology.methods import Method
from apps.metrology.type_approval import PROGRAMMES
from apps.metrology.type_approval.campaign import Terms
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED
from apps.metrology.type_approval.spec import Procedure, Programme

BADGES = {PASSED: Badge(GOOD, _("Passed")), FAILED: Badge(BAD, _("Failed")), MISSING: Badge(PLAIN, _("Missing"))}
CANNOT_BE_ASSESSED = Badge(PLAIN, _("Cannot be assessed"))
SHOWS_NOTHING = Badge(WARN, _("Shows nothing"))
TOO_SHORT = Badge(PLAIN, _("Too short"))


def _prose(label: Any, help_text: Any = "") -> "models.TextField[str, str]":
    return models.TextField(label, max_length=4000, blank=True, help_text=help_text)


class Campaign(models.Model):
    """The type test of one model, with what its report says about it (11.1 a to d)."""

    class State(models.TextChoices):
        OPEN = "open", _("Under test")
        APPROVED = "approved", _("Approved")
        SUSPENDED = "suspended", _("Approval suspended")

    class Measurement(models.TextChoices):
        FIXED = "fixed", _("Fixed measurements")
        INDICATIVE = "indicative", _("Indicative measurements")

    code = models.CharField(_("reference"), max_length=40, unique=True, validators=[validate_code])
    model = models.ForeignKey(AnalyserModel, models.PROTECT, related_name="campaigns", verbose_name=_("model"))
    range_max = models.FloatField(editable=False)  # the certification range that its results were judged for
    measurement = models.CharField(_("approval for"), max_length=10, choices=Measurement, default=Measurement.FIXED)
    calibration_gas_percent = models.FloatField(
        _("expanded uncertainty of the calibration gas"), validators=[MinValueValidator(0.01), MaxValueValidator(100)]
    )
    separate_ports = models.BooleanField(_("the model has separate sample and calibration ports"), default=True)
    laboratory = _prose(_("test laboratory"), _("Its name and address."))
    manufacturer_address = _prose(_("manufacturer's address"))
    application = _prose(_("field of application"))
    restrictions = _prose(_("restrictions"))
    notes = _prose(_("notes"), _("Peculiarities of the equipment, and any earlier test reports."))
    supplementary = _prose(_("scope of supplementary testing"), _("With its reasons. Leave empty for a first test."))
    bibliography = _prose(_("further references"))
    principle = _prose(_("measuring principle"))
    set_up = _prose(_("parts and set-up"), _("With the software version."))
    specifications = _prose(_("technical specifications"))
    field_site = _prose(_("field site and operating conditions"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("campaign", args=[self.pk])

    @property
    def method(self) -> Method:
        return self.model.method

    @property
    def programme(self) -> Programme:
        return PROGRAMMES[self.model.standard]

    @property
    def terms(self) -> Terms:
        return Terms(self.programme, self.measurement, self.calibration_gas_percent, self.separate_ports)

    @property
    def exact_range(self) -> Decimal:
        return Decimal(str(self.range_max))

    @property
    def model_range(self) -> float:
        """Return the top of the model's certification range, as the register has it today."""
        return float(self.model.certification_range or self.method.range_max)

    @property
    def badge(self) -> Badge:
        return Badge({"approved": GOOD, "suspended": WARN}.get(self.state, INFO), self.get_state_display())


class Specimen(models.Model):
    """An analyser under test. It is the manufacturer's, so it is not in the network's register."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="specimens")
    serial_number = models.CharField(max_length=100)

    removed_with = ("campaign",)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["campaign", "serial_number"], name="one_specimen_per_serial")]

    def __str__(self) -> str:
        return self.serial_number


class TypeTest(models.Model):
    """One test's raw readings with their evaluation. Only its state ever changes."""

    class State(models.TextChoices):
        CURRENT = "current", _("Current")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="tests")
    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="+")
    partner = models.ForeignKey(Specimen, models.PROTECT, null=True, related_name="+")
    test = models.CharField(max_length=40)
    performed_on = models.DateField()
    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    data = models.JSONField()
    conditions = models.JSONField()
    verdict = models.CharField(max_length=10)
    evaluation = models.JSONField()
    # The logger's files that its series came from, and how they were read.
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    second_file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    understood = models.JSONField(default=list)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="successor")
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    reason = models.TextField(blank=True)  # why it no longer counts

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.label}, {self.analysers}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding and set(kwargs.get("update_fields") or ()) != {"state", "reason"}:
            raise Conflict("", gettext("A test result is never edited. Supersede it."))
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("type-test", args=[self.pk])

    @property
    def procedure(self) -> Procedure:
        return self.campaign.programme.procedures[self.test]

    @property
    def label(self) -> str:
        return gettext(self.procedure.label)

    @property
    def specimens(self) -> list[Specimen]:
        return [self.specimen, self.partner] if self.partner else [self.specimen]

    @property
    def analysers(self) -> str:
        return " + ".join(map(str, self.specimens))

    @property
    def source_files(self) -> list[StoredFile]:
        return [file for file in (self.file, self.second_file) if file]

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def shows_nothing(self) -> list[str]:
        """Return the reasons why its figures are no evidence, if there are any."""
        return self.evaluation.get("shows_nothing", [])

    def badge_of(self, state: str) -> Badge:
        """Return the badge for its verdict, or for the state of one of its rows."""
        if state != MISSING:
            return BADGES[state]
        return SHOWS_NOTHING if self.shows_nothing else TOO_SHORT

    @property
    def badge(self) -> Badge:
        return self.badge_of(self.verdict)


class DesignChange(models.Model):
    """A manufacturer's change to a model (8.3)."""

    class Type(models.IntegerChoices):
        NONE = 0, _("Type 0: no measurable influence")
        MINOR = 1, _("Type 1: tests show no significant influence")
        SIGNIFICANT = 2, _("Type 2: significant influence")

    model = models.ForeignKey(AnalyserModel, models.PROTECT, related_name="design_changes")
    type = models.PositiveSmallIntegerField(_("class"), choices=Type)
    changed_on = models.DateField(_("date of the change"))
    description = models.TextField(_("what was changed"), max_length=4000)
    assessment = _prose(_("evidence for its class"), _("For type 1, the tests that show it."))
    retests = models.JSONField(default=list, blank=True)  # of type 2: the tests whose earlier results stop counting
    received_at = models.DateTimeField(default=timezone.now, editable=False)
    withdrawn = models.TextField(blank=True, editable=False)  # why

    removed_with = ("model",)

    class Meta:
        ordering = ["changed_on", "pk"]

    def __str__(self) -> str:
        return gettext("Type %(type)d design change of %(day)s") % {"type": self.type, "day": self.changed_on}

    def voids(self, result: TypeTest) -> bool:
        """On the day of the change itself, the order of recording decides."""
        if self.withdrawn or result.test not in self.retests:
            return False
        return (result.performed_on, result.received_at) < (self.changed_on, self.received_at)


class Decision(models.Model):
    """An approval or a suspension. An approval keeps the figures that it rested on."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="decisions")
    state = models.CharField(max_length=10, choices=Campaign.State)
    at = models.DateTimeField(default=timezone.now)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)
    figures = models.JSONField(default=dict)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.campaign}: {self.get_state_display()}"
