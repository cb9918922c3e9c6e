"""The tables of readings, and of the hours that are worked out from them."""

import hashlib

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.core.display import GOOD, PLAIN, WARN, Badge
from apps.core.models import ALL, StoredFile
from apps.measurements.base_models import OfAnalyser


class Batch(OfAnalyser):
    """Readings as one request or file brought them. They are never altered; a batch is undone as a whole."""

    class Source(models.TextChoices):
        STATION = "station", _("Station")
        IMPORT = "import", _("Import")

    class Ruling(models.TextChoices):
        KEPT = "kept", _("The earlier values stand")
        PREFERRED = "preferred", _("This batch's values stand")
        MOOT = "moot", _("The values that it clashed with were undone")

    source = models.CharField(max_length=10, choices=Source)
    name = models.CharField(max_length=200, blank=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    interval_s = models.PositiveIntegerField()
    unit = models.CharField(max_length=20)
    adjusted = models.BooleanField()
    first_end = models.DateTimeField()
    last_end = models.DateTimeField()
    received_at = models.DateTimeField(default=timezone.now)
    received_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    stored = models.PositiveIntegerField(default=0)
    duplicates = models.PositiveIntegerField(default=0)
    conflicts = models.PositiveIntegerField(default=0)
    # Of what was sent, which tells a repeat; and of its blocks, which the audit trail vouches for.
    fingerprint = models.CharField(max_length=64, db_index=True)
    sha256 = models.CharField(max_length=64)
    ruling = models.CharField(max_length=10, choices=Ruling, blank=True)
    ruled_at = models.DateTimeField(null=True)
    undone_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)  # for the ruling, or for undoing it

    # Set on the copy that shows a reader with a site limit only that site's readings.
    is_part = False

    class Meta:
        indexes = [
            models.Index(
                fields=["analyser"],
                condition=models.Q(conflicts__gt=0, ruling="", undone_at=None),
                name="batch_in_conflict",
            ),
            models.Index(fields=["analyser", "last_end"]),
        ]

    def __str__(self) -> str:
        return f"Batch {self.pk} of {self.analyser.code}"

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])

    def has_intact_content(self) -> bool:
        digest = hashlib.sha256()
        for block in self.blocks.order_by("day", "pk").iterator(chunk_size=100):
            digest.update(block.as_evidence())
        return digest.hexdigest() == self.sha256

    @property
    def precedence(self) -> tuple[float, int]:
        """Lowest first: the batch that was preferred last, else the one that came first."""
        preferred = self.ruled_at.timestamp() if self.ruled_at and self.ruling == self.Ruling.PREFERRED else 0
        return -preferred, self.pk

    @property
    def badge(self) -> Badge:
        if self.undone_at:
            return Badge(PLAIN, _("Undone"))
        return Badge(WARN, _("Conflicts")) if self.conflicts and not self.ruling else Badge(GOOD, _("Stored"))


class Block(models.Model):
    """A batch's readings of one UTC day, packed as metrology.series.readings says."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="blocks")
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="+", db_index=False)
    day = models.IntegerField()  # since 1970-01-01
    content = models.BinaryField()

    outside_trail = ALL

    class Meta:
        indexes = [models.Index(fields=["analyser", "day"])]

    def __str__(self) -> str:
        return f"Day {self.day} of batch {self.batch_id}"

    def as_evidence(self) -> bytes:
        """Return what the block adds to its batch's `sha256`, in order of day."""
        return f"{self.analyser_id} {self.day} {len(self.content)} ".encode() + bytes(self.content)


class Day(models.Model):
    """The 24 hours of one day in the site's standard time, worked out from the blocks and the records."""

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="+", db_index=False)
    installation = models.ForeignKey(Installation, models.CASCADE, null=True, related_name="+", db_index=False)
    date = models.DateField()
    hours = models.BinaryField()

    outside_trail = ALL

    class Meta:
        indexes = [models.Index(fields=["analyser", "date"])]

    def __str__(self) -> str:
        return f"{self.analyser_id} on {self.date}"


class Stale(models.Model):
    """A period whose days must be worked out again. An open end is None."""

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="+")
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)

    outside_trail = ALL

    def __str__(self) -> str:
        return f"{self.analyser_id} from {self.start} to {self.end}"
