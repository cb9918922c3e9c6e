from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.core.models import Job, StoredFile


class Upload(models.Model):
    """A file on its way in: it is read as often as its options change, and stored once."""

    class Kind(models.TextChoices):
        READINGS = "readings", _("Readings")
        CHECKS = "checks", _("Check history")
        REGISTER = "register", _("Sites and analysers")
        RUN = "run", _("Logged run")

    class State(models.TextChoices):
        READING = "reading", _("Being read")
        ASKING = "asking", _("Needs an answer")
        REFUSED = "refused", _("Refused")
        READY = "ready", _("Not stored yet")
        STORING = "storing", _("Being stored")
        STORED = "stored", _("Stored")
        UNDONE = "undone", _("Undone")

    kind = models.CharField(max_length=10, choices=Kind)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="+")
    uploaded_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    uploaded_at = models.DateTimeField(default=timezone.now)
    options = models.JSONField(default=dict)
    # Counts changes of the options, so that a late job or a stale page changes nothing.
    revision = models.PositiveIntegerField(default=0)
    signature = models.CharField(max_length=64, blank=True)  # of the file's layout
    state = models.CharField(max_length=10, choices=State, default=State.READING)
    preview = models.JSONField(default=dict)
    job = models.ForeignKey(Job, models.DO_NOTHING, null=True, related_name="+", db_constraint=False)
    batch = models.ForeignKey("measurements.Batch", models.PROTECT, null=True, related_name="+")
    checks = models.ManyToManyField(Check, related_name="uploads")
    # Of a logged run: the id that its draft, and then its check, has.
    draft_id = models.UUIDField(null=True, db_index=True)

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def is_busy(self) -> bool:
        return self.state in (self.State.READING, self.State.STORING)

    @property
    def is_open(self) -> bool:
        return self.state not in (self.State.STORING, self.State.STORED, self.State.UNDONE)

    @property
    def badge(self) -> Badge:
        if self.batch and self.batch.undone_at:
            return self.batch.badge
        tones = {"asking": WARN, "refused": BAD, "ready": WARN, "stored": GOOD, "undone": PLAIN}
        return Badge(tones.get(self.state, INFO), self.get_state_display())


class Mapping(models.Model):
    """The options with which a source's last file was stored."""

    source = models.CharField(max_length=120, primary_key=True)  # kind, analyser and layout
    options = models.JSONField()

    def __str__(self) -> str:
        return self.source
