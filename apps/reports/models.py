import hashlib
import uuid
from datetime import datetime, tzinfo
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.codes import present_code
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.core.errors import Conflict
from apps.core.models import ALL, Job, StoredFile
from apps.core.trail import chain
from apps.sites.models import Site


class Series(models.Model):
    """The last number given to a kind in a year. Its row lock puts requests in order."""

    kind = models.CharField(max_length=40)
    year = models.PositiveSmallIntegerField()
    last = models.PositiveIntegerField(default=0)

    outside_trail = ALL

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "year"], name="one_series_per_kind_and_year")]

    def __str__(self) -> str:
        return f"{self.kind} {self.year}"


class Report(models.Model):
    class State(models.TextChoices):
        PENDING = "pending", _("Being made")
        READY = "ready", _("Issued")
        FAILED = "failed", _("Failed")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=40)
    number = models.CharField(max_length=30, unique=True)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    # The key of a row of the kind's subject model, and its name at the time.
    subject_id = models.CharField(max_length=64)
    subject_name = models.CharField(max_length=300)
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="reports")
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="reports")
    parameters = models.JSONField(default=dict)
    draft = models.BooleanField(default=False)
    remarks = models.TextField(blank=True)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="reissues")
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now, db_index=True)
    issued_at = models.DateTimeField(null=True)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    error = models.TextField(blank=True)
    conclusion = models.CharField(max_length=200, blank=True)
    tone = models.CharField(max_length=10, blank=True)
    file = models.OneToOneField(StoredFile, models.PROTECT, null=True, related_name="report")
    sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    # The audit trail's head when it was made. It is printed, so a copy held outside anchors the trail.
    trail_head = models.CharField(max_length=100, blank=True)
    # Digests of what it rests on outside the trail, for a kind that has any. Reports of release 0.1 have none.
    fingerprint = models.JSONField(null=True)

    outside_trail = ("job",)

    class Meta:
        ordering = ["-requested_at"]
        indexes = [models.Index(fields=["kind", "subject_id"])]

    def __str__(self) -> str:
        return self.number

    def save(self, *args: Any, **kwargs: Any) -> None:
        if Report.objects.filter(pk=self.pk, state=self.State.READY).exists():
            raise Conflict("", str(_("An issued report never changes. Issue a new one.")))
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("report", args=[self.pk])

    def has_intact_content(self) -> bool:
        return not self.trail_head or chain.holds(self.trail_head)

    def linked_values(self) -> dict[str, str]:
        """Without its sources, a report would no longer be flagged when one of them is withdrawn."""
        sources = sorted(map(str, self.sources.all()))
        return {"sources.sha256": hashlib.sha256("\n".join(sources).encode()).hexdigest()}

    @property
    def is_ready(self) -> bool:
        return self.state == self.State.READY

    @property
    def present_parameters(self) -> dict[str, Any]:
        """Return its parameters with today's code for a site, which may have been corrected since."""
        site = self.parameters.get("site")
        return self.parameters | ({"site": present_code(Site._meta.label_lower, site)} if site else {})

    @property
    def as_of(self) -> datetime:
        """Return the instant whose records it shows."""
        return self.issued_at or self.requested_at

    @property
    def trail_position(self) -> int:
        """Return the position of the last audit event that it knew of."""
        return int(self.trail_head.partition(":")[0] or 0)

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()

    @property
    def progress(self) -> int:
        return 100 if self.is_ready else self.job.progress if self.job else 0

    @property
    def replaced_by(self) -> "Report | None":
        return next((later for later in self.reissues.all() if later.is_ready), None)

    @property
    def badge(self) -> Badge:
        if not self.is_ready:
            return Badge(BAD if self.state == self.State.FAILED else INFO, self.get_state_display())
        if self.draft:
            return Badge(WARN, _("Draft"))
        return Badge(PLAIN, _("Replaced")) if self.replaced_by else Badge(GOOD, self.get_state_display())

    @property
    def outcome(self) -> Badge | None:
        return Badge(self.tone, self.conclusion) if self.conclusion else None


class Source(models.Model):
    """A record that an issued report rests on."""

    report = models.ForeignKey(Report, models.PROTECT, related_name="sources")
    object_type = models.CharField(max_length=60)
    object_id = models.CharField(max_length=64)

    outside_trail = ALL  # Its report's `linked_values` cover it.

    class Meta:
        indexes = [models.Index(fields=["object_id", "object_type"])]

    def __str__(self) -> str:
        return f"{self.object_type} {self.object_id}"


class Standing(models.Model):
    """The stored answer to whether a report is outdated. Read it through `apps.reports.outdated`, which renews it."""

    report = models.OneToOneField(Report, models.CASCADE, primary_key=True, related_name="standing")
    # The answer takes in the audit trail up to this position.
    trail_position = models.BigIntegerField()
    # Each change is a sentence and the path of a page. The list is empty while the report stands.
    changes = models.JSONField(default=list)

    outside_trail = ALL

    def __str__(self) -> str:
        return f"Standing of {self.report}"


class AuditPack(models.Model):
    """A ZIP of what an auditor needs for a site and year."""

    class State(models.TextChoices):
        PENDING = "pending", _("Being built")
        READY = "ready", _("Ready")
        FAILED = "failed", _("Failed")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    site = models.ForeignKey(Site, models.PROTECT, related_name="audit_packs")
    year = models.PositiveSmallIntegerField()
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    requested_at = models.DateTimeField(default=timezone.now)
    built_at = models.DateTimeField(null=True)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    error = models.TextField(blank=True)
    file = models.OneToOneField(StoredFile, models.PROTECT, null=True, related_name="+")

    outside_trail = ("job",)

    class Meta:
        ordering = ["-requested_at"]

    def __str__(self) -> str:
        return _("Audit pack of %(site)s for %(year)d") % {"site": self.site.code, "year": self.year}

    def get_absolute_url(self) -> str:
        return reverse("pack", args=[self.pk])
