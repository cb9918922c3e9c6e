"""The log book, and the files that are attached to its entries and to checks."""

from typing import cast

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models.checks import Check
from apps.calibrations.models.records import Record
from apps.core.links import link
from apps.core.models import StoredFile
from apps.metrology.consequences.facts import CURRENT_RULES


class LogEntry(Record):
    """The log book of 11.2.2. Without an analyser, it concerns the site or its sampling system."""

    class Kind(models.TextChoices):
        REPAIR = "repair", _("Repair")
        MALFUNCTION = "malfunction", _("Malfunction")
        CHANGE = "change", _("Change")
        LOGGER_CHANGE = "logger_change", _("Change of logger or data link")
        DEVIATION = "deviation", _("Deviation from the standard")
        NOTE = "note", _("Note")

    WITH_CONSEQUENCES = (Kind.REPAIR, Kind.MALFUNCTION, Kind.LOGGER_CHANGE)

    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="log_entries")
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    kind = models.CharField(max_length=20, choices=Kind)
    text = models.TextField()
    rules = models.PositiveSmallIntegerField(default=CURRENT_RULES)  # as for a check
    # Of a malfunction. Faults lie in a higher app, which keeps this up to date.
    fault = models.ForeignKey("faults.Fault", models.PROTECT, null=True, related_name="malfunctions")

    outside_trail = ("fault",)

    class Meta:
        ordering = ["performed_at"]
        indexes = [models.Index(fields=["site", "performed_at"]), models.Index(fields=["performed_at"])]

    def __str__(self) -> str:
        subject = self.analyser or self.site
        day = self.performed_at.astimezone(self.zone)
        return f"{self.get_kind_display()}, {subject.code if subject else ''}, {day:%Y-%m-%d}"

    def get_absolute_url(self) -> str:
        return link("log-entry", self.pk)


class Attachment(models.Model):
    record = models.ForeignKey(Check, models.PROTECT, null=True, related_name="attachments")
    entry = models.ForeignKey(LogEntry, models.PROTECT, null=True, related_name="attachments")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    sha256 = models.CharField(max_length=64)
    added_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return link("attachment", self.pk)

    @property
    def owner(self) -> Check | LogEntry:
        return self.record or cast(LogEntry, self.entry)

    @property
    def site_id(self) -> int | None:
        return self.owner.site_id
