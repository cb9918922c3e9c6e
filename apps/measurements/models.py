from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.display import BAD, INFO, PLAIN, WARN, Badge
from apps.faults.models import SuspectPeriod  # noqa: F401 (a table of this app, which `faults` writes)
from apps.measurements.base_models import OfAnalyser
from apps.measurements.imports.models import Mapping, Upload  # noqa: F401
from apps.measurements.ratifications.models import Ratification  # noqa: F401
from apps.measurements.reading_models import Batch, Block, Day, Stale  # noqa: F401


class Feed(models.Model):
    """How an analyser's readings are handled. It exists once there are any."""

    analyser = models.OneToOneField(Analyser, models.PROTECT, primary_key=True, related_name="feed")
    drift_correction = models.BooleanField(
        _("correct drift between calibrations"),
        default=False,
        help_text=_("Linearly, from how one calibration left the analyser to how the next, if passed, found it."),
    )
    follow_checks = models.BooleanField(
        _("always correct by the zero and span checks"),
        default=False,
        help_text=_(
            "Zero and gain run linearly from check to check (9.8), in place of the correction between calibrations. "
            "A fading span cylinder looks like drift, so use this only if your cylinders are verified."
        ),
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

    removed_with = ("analyser",)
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
