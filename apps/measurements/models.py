from datetime import datetime

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import NonConformity
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.measurements.base_models import OfAnalyser
from apps.measurements.imports.models import Mapping, Upload  # noqa: F401
from apps.measurements.ratifications.models import Ratification  # noqa: F401
from apps.measurements.reading_models import Batch, Block, Day, Stale  # noqa: F401
from apps.metrology.methods import spec_of


class Feed(models.Model):
    """How an analyser's readings are handled. It exists once there are any."""

    analyser = models.OneToOneField(Analyser, models.PROTECT, primary_key=True, related_name="feed")
    drift_correction = models.BooleanField(
        _("correct drift between calibrations"),
        default=False,
        help_text=_("Linearly, from how one calibration left the analyser to how the next, if passed, found it."),
    )
    silent_after_minutes = models.PositiveIntegerField(
        _("alert when the station is silent for"),
        null=True,
        blank=True,
        default=180,
        validators=[MinValueValidator(5), MaxValueValidator(60 * 24 * 60)],
        help_text=_("Leave empty for no alert."),
    )
    # The end of the newest reading that a station has sent.
    synced_to = models.DateTimeField(null=True, editable=False)

    outside_trail = ("synced_to",)

    def __str__(self) -> str:
        return f"Data of {self.analyser.code}"


class FlaggedSpan(OfAnalyser):
    """A manager's judgement on a span of data. It is lifted, never edited."""

    class Kind(models.TextChoices):
        REJECTED = "rejected", _("Invalid: leave it out")
        MAINTENANCE = "maintenance", _("Maintenance: leave it out, at no cost to data capture")
        SUSPECT = "suspect", _("Suspect: keep it, marked")

    kind = models.CharField(max_length=12, choices=Kind)
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.TextField()
    set_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    set_at = models.DateTimeField(default=timezone.now)
    lifted_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.kind.capitalize()} data of {self.analyser.code} from {self.start.astimezone(self.zone):%Y-%m-%d}"

    @property
    def badge(self) -> Badge:
        if self.lifted_at:
            return Badge(PLAIN, _("Lifted"))
        tones = {"rejected": (BAD, _("Invalid")), "maintenance": (INFO, _("Maintenance"))}
        return Badge(*tones.get(self.kind, (WARN, _("Suspect"))))


class SuspectPeriod(OfAnalyser):
    """The data that a failed check puts in doubt (9.6.4): from the last good check to the remedy.

    A failure has one for each stay that it reaches, and each is decided on its own.
    """

    class Decision(models.TextChoices):
        KEEP = "keep", _("Keep the data")
        CORRECT = "correct", _("Correct the data")
        REJECT = "reject", _("Reject the data")

    nonconformity = models.ForeignKey(NonConformity, models.PROTECT, related_name="suspect_periods")
    # None for the stay in which the check failed.
    carried_to = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField()
    # When the fault can have begun, which may be in an earlier stay. A gradual correction builds up from it.
    onset = models.DateTimeField(null=True)
    failed_at = models.DateTimeField()
    end = models.DateTimeField(null=True)  # None until it is remedied
    void = models.BooleanField(default=False)
    decision = models.CharField(max_length=10, choices=Decision, blank=True)
    reason = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    # What a correction takes out: how far the analyser read high at the failed check.
    zero_offset = models.FloatField(default=0)
    span_error_percent = models.FloatField(default=0)
    gradual = models.BooleanField(default=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["nonconformity", "carried_to"], name="one_period_a_stay"),
            models.UniqueConstraint(
                fields=["nonconformity"], condition=models.Q(carried_to=None), name="one_own_period"
            ),
        ]

    def __str__(self) -> str:
        return f"Data of {self.analyser.code} under NC-{self.nonconformity_id}"

    def get_absolute_url(self) -> str:
        if self.carried_to_id:
            return reverse("suspect-period", args=[self.pk])
        return reverse("nonconformity", args=[self.nonconformity_id])

    @property
    def stay(self) -> Installation | None:
        return self.carried_to or self.nonconformity.record.installation

    @property
    def of_sampling_system(self) -> bool:
        return spec_of(self.analyser.method, self.nonconformity.record.kind).sampling_system

    def is_decided_with(self, other: "SuspectPeriod") -> bool:
        """Failures of one part in a row put the same data in doubt."""
        return (self.start, self.end, self.of_sampling_system) == (other.start, other.end, other.of_sampling_system)

    def covers(self, other: "SuspectPeriod") -> bool:
        outlasts = self.end is None or (other.end is not None and other.end <= self.end)
        return self.start <= other.start and outlasts and self.of_sampling_system == other.of_sampling_system

    @property
    def holds_correction(self) -> bool:
        return bool(self.zero_offset or self.span_error_percent)

    @property
    def until(self) -> datetime:
        return self.end or timezone.now()

    @property
    def badge(self) -> Badge:
        if self.void:
            return Badge(PLAIN, _("Void"))
        tones = {"keep": (GOOD, _("Kept")), "correct": (INFO, _("Corrected")), "reject": (BAD, _("Rejected"))}
        return Badge(*tones.get(self.decision, (WARN, _("Suspect"))))
