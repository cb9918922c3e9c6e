import uuid

from django.core.serializers.json import DjangoJSONEncoder
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models.functions import Substr
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.links import link

# `airqa verify` holds every table against the audit trail. A model's `outside_trail` names the fields that it
# leaves out, or ALL for a table that is only bookkeeping or is worked out from others.
ALL = "__all__"


class Network(models.Model):
    """The one row of settings that a manager edits in the app."""

    name = models.CharField(_("name of the network"), max_length=200, blank=True)
    operator = models.CharField(
        _("operator"), max_length=200, blank=True, help_text=_("Reports name it as their issuer.")
    )
    address = models.TextField(_("address"), max_length=500, blank=True)
    escalate_after_hours = models.PositiveIntegerField(
        _("escalate after"),
        default=48,
        validators=[MinValueValidator(1), MaxValueValidator(720)],
        help_text=_("Managers are mailed again each time an alert goes this long unacknowledged."),
    )
    self_approval = models.BooleanField(
        _("managers may approve their own records"), default=False, help_text=_("For a network with one manager.")
    )
    approve_routine = models.BooleanField(
        _("approve routine passes by rule"),
        default=False,
        help_text=_("Passes with no warning, deviation or correction, also those that wait for review now."),
    )
    synthetic = models.BooleanField(default=False, editable=False)
    first_run_over = models.BooleanField(default=False, editable=False)  # its checklist is done or dismissed

    def __str__(self) -> str:
        return self.name or "AirQA"

    @classmethod
    def get(cls) -> "Network":
        return cls.objects.filter(pk=1).first() or cls(pk=1)


class FormerCode(models.Model):
    """A code that a record had before it was corrected. `apps.core.codes` lets it lead to the `present` one."""

    kind = models.CharField(max_length=60)  # the label of the record's model
    code = models.CharField(max_length=40)
    present = models.CharField(max_length=40)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "code"], name="one_record_per_former_code")]

    def __str__(self) -> str:
        return f"{self.code}, a former code of {self.present}"


class AuditEvent(models.Model):
    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.CharField(max_length=150)
    action = models.CharField(max_length=60)
    object_type = models.CharField(max_length=60)
    object_id = models.CharField(max_length=64)
    object_name = models.CharField(max_length=200)
    site_id = models.BigIntegerField(null=True)
    before = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    after = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    reason = models.TextField(blank=True)
    digest = models.CharField(max_length=64, default="")  # of all the above

    outside_trail = ALL

    class Meta:
        indexes = [models.Index(fields=["object_id", "object_type"])]

    def __str__(self) -> str:
        return f"{self.action} {self.object_name}"

    def get_absolute_url(self) -> str:
        return link("audit-event", self.pk)


class Link(models.Model):
    """An event's place in the hash chain, given as its transaction commits."""

    position = models.BigIntegerField(primary_key=True)
    event = models.OneToOneField(AuditEvent, models.DO_NOTHING, db_constraint=False, related_name="link")
    hash = models.CharField(max_length=64)

    outside_trail = ALL

    def __str__(self) -> str:
        return f"{self.position}:{self.hash}"


class Verification(models.Model):
    """One run of the trail's check from its page."""

    requested_at = models.DateTimeField(default=timezone.now)
    requested_by = models.CharField(max_length=150)
    anchor = models.CharField(max_length=100, blank=True)
    job = models.ForeignKey("Job", models.SET_NULL, null=True, related_name="+")
    outcome = models.JSONField(null=True)

    outside_trail = ("job",)

    def __str__(self) -> str:
        return f"Verification {self.pk}"


class Job(models.Model):
    """Background work, committed with the change that causes it."""

    class State(models.TextChoices):
        PENDING = "pending", _("Waiting")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    kind = models.CharField(max_length=60)
    payload = models.JSONField(default=dict)
    # Waiting jobs with the same kind and arguments are served by one run.
    key = models.CharField(max_length=64, db_index=True)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    attempts = models.PositiveIntegerField(default=0)
    # When it may be started: the end of a retry's pause or, while it runs, of the worker's lease.
    free_at = models.DateTimeField(default=timezone.now)
    dispatched_at = models.DateTimeField(default=timezone.now)
    progress = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)

    outside_trail = ALL

    class Meta:
        indexes = [models.Index(fields=["state", "free_at"])]

    def __str__(self) -> str:
        return f"{self.kind} #{self.pk}"


class Heartbeat(models.Model):
    name = models.CharField(max_length=40, primary_key=True)
    at = models.DateTimeField()

    outside_trail = ALL

    def __str__(self) -> str:
        return self.name


class StoredFile(models.Model):
    """Kept in the database: it commits with its record, and every host sees it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    name = models.CharField(max_length=200)
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64, db_index=True)
    stored_at = models.DateTimeField(default=timezone.now)

    outside_trail = ALL

    def __str__(self) -> str:
        return self.name

    @property
    def is_photo(self) -> bool:
        """Tell by its first bytes, whatever its name, whether it is of a type that `core.previews` shows."""
        first = self.chunks.filter(position=0).values_list(Substr("content", 1, 12, output_field=models.BinaryField()))
        start = bytes((first.first() or [b""])[0])
        return start.startswith((b"\xff\xd8\xff", b"\x89PNG", b"GIF8")) or start[:4] + start[8:] == b"RIFFWEBP"


class FileChunk(models.Model):
    file = models.ForeignKey(StoredFile, models.CASCADE, related_name="chunks", db_index=False)
    position = models.PositiveIntegerField()
    content = models.BinaryField()

    outside_trail = ALL

    class Meta:
        constraints = [models.UniqueConstraint(fields=["file", "position"], name="one_chunk_per_position")]

    def __str__(self) -> str:
        return f"{self.file_id} [{self.position}]"
