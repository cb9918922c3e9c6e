import uuid
from datetime import datetime, tzinfo
from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.core.display import BAD, GOOD, WARN, Badge
from apps.core.links import link
from apps.core.models import ALL
from apps.sites.models import Site

REMINDER_KEY = "reminder:"


class Dated(models.Model):
    """Something that is due soon from `soon_at` and overdue from `overdue_at`."""

    class State(models.TextChoices):
        OK = "ok", _("OK")
        DUE_SOON = "due_soon", _("Due soon")
        OVERDUE = "overdue", _("Overdue")

    due_on: Any
    soon_at: Any
    overdue_at: Any

    class Meta:
        abstract = True

    def state_at(self, now: datetime) -> str:
        if now >= self.overdue_at:
            return self.State.OVERDUE
        return self.State.DUE_SOON if now >= self.soon_at else self.State.OK

    @property
    def state(self) -> str:
        return self.state_at(timezone.now())

    @property
    def badge(self) -> Badge:
        return _DUE_BADGES[self.state]


_DUE_BADGES = {
    state.value: Badge(tone, state.label)
    for state, tone in ((Dated.State.OK, GOOD), (Dated.State.DUE_SOON, WARN), (Dated.State.OVERDUE, BAD))
}


class Due(Dated):
    """When an analyser next owes a check, as `apps.faults.refresh` has worked it out."""

    class Reason(models.TextChoices):
        INTERVAL = "interval", _("Routine")
        INSTALLATION = "installation", _("At installation")
        REMEDY = "remedy", _("After a failed check")
        BASELINE = "baseline", _("After a calibration, as the new baseline")
        REPAIR = "repair", _("After a repair")
        LOGGER_CHANGE = "logger_change", _("After a logger change")

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="dues", db_index=False)
    site = models.ForeignKey(Site, models.CASCADE, related_name="dues")
    kind = models.CharField(max_length=40)
    due_on = models.DateField()
    reason = models.CharField(max_length=20, choices=Reason)
    last_check = models.ForeignKey(Check, models.PROTECT, null=True, related_name="+", db_index=False)
    last_on = models.DateField(null=True)
    # It would remedy a fault, even if it was due earlier for another reason.
    remedies_fault = models.BooleanField(default=False)
    # Analysers that share a line, a manifold or an instrument owe its checks together, under one alert.
    part = models.CharField(max_length=60, default="")
    # The site's midnights at which the state changes, so that one query serves every time zone.
    soon_at = models.DateTimeField(db_index=True)
    overdue_at = models.DateTimeField()

    outside_trail = ALL

    class Meta:
        ordering = ["due_on", "analyser_id", "kind"]
        constraints = [models.UniqueConstraint(fields=["analyser", "kind"], name="one_due_per_kind")]
        indexes = [models.Index(fields=["due_on", "analyser", "kind"]), models.Index(fields=["overdue_at"])]

    def __str__(self) -> str:
        return f"{self.label}, {self.analyser.code}"

    @property
    def label(self) -> str:
        return gettext(self.analyser.method.checks[self.kind].label)

    @property
    def badge(self) -> Badge:
        at_once = self.reason in (self.Reason.REMEDY, self.Reason.BASELINE) and self.state == self.State.DUE_SOON
        return Badge(BAD, _("Due now")) if at_once else super().badge


class Reminder(Dated):
    """A due date of something that is no check. Worked out from the records, and rewritten with them."""

    class Kind(models.TextChoices):
        GAS_EXPIRY = "gas_expiry", _("Expiry of a gas certificate")
        GAS_VERIFICATION = "gas_verification", _("Verification of a gas")
        REVIEW = "uncertainty_review", _("Yearly uncertainty review")
        SURVEILLANCE_TEST = "surveillance_test", _("Annual surveillance test")
        NEW_CALIBRATION = "new_calibration", _("New calibration")
        PARALLEL_MEASUREMENTS = "parallel_measurements", _("New parallel measurements")
        FAILURE_CAUSE = "failure_cause", _("Cause and remedy of a failed test")

    # These are owed because something went wrong, so they are never "OK", however far off their date is.
    CALLED_FOR = (Kind.NEW_CALIBRATION, Kind.PARALLEL_MEASUREMENTS, Kind.FAILURE_CAUSE)
    # A standard asks these of the analyser itself, so `GET due/` lists them with its checks.
    OF_ANALYSER = (Kind.SURVEILLANCE_TEST, *CALLED_FOR)

    subject = models.CharField(max_length=60)  # whose it is, such as "gas-7"
    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=200)
    detail = models.TextField(blank=True)
    path = models.CharField(max_length=200)  # the page that deals with it
    analyser = models.ForeignKey(Analyser, models.CASCADE, null=True, related_name="+")
    site = models.ForeignKey(Site, models.CASCADE, null=True, related_name="+")
    due_on = models.DateField()
    soon_at = models.DateTimeField(db_index=True)
    overdue_at = models.DateTimeField()

    outside_trail = ALL

    class Meta:
        ordering = ["due_on", "pk"]
        constraints = [models.UniqueConstraint(fields=["subject", "kind"], name="one_reminder_per_kind")]

    def __str__(self) -> str:
        return self.title

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()

    @property
    def badge(self) -> Badge:
        required = self.kind in self.CALLED_FOR and self.state != self.State.OVERDUE
        return Badge(BAD, _("Required")) if required else super().badge

    @property
    def alert_key(self) -> str:
        return f"{REMINDER_KEY}{self.subject}:{self.kind}:{self.due_on}"


class AlertKind(models.TextChoices):
    """In order of urgency."""

    ACTION = "action", _("Action")
    REFUSED = "refused", _("Check refused")
    OVERTURNED = "overturned", _("Failure overturned")
    OVERDUE = "overdue", _("Overdue")
    SURVEILLANCE = "surveillance", _("Surveillance test failed")
    VALID_RANGE = "valid_range", _("Outside the valid range")
    OBJECTIVE = "objective", _("Objective missed")
    CERTIFICATE = "certificate", _("Certificate changed")
    APPROVAL = "approval", _("Type approval suspended")
    OUT_OF_CONTROL = "out_of_control", _("Out of control")
    SILENT = "silent", _("Station silent")
    DATA = "data", _("Data to review")
    DUE_SOON = "due_soon", _("Due soon")


class Alert(models.Model):
    # Without `choices`, so that a new kind needs no migration.
    kind = models.CharField(max_length=20)
    key = models.CharField(max_length=120)  # names its cause, within the kind
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="alerts")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="alerts")
    title = models.CharField(max_length=300)
    detail = models.TextField(blank=True)
    path = models.CharField(max_length=200)  # the page that deals with it
    raised_at = models.DateTimeField(default=timezone.now, db_index=True)
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    escalations = models.PositiveIntegerField(default=0)
    escalated_at = models.DateTimeField(null=True)
    cleared_at = models.DateTimeField(null=True)

    note = ""  # given with its acknowledgement; set by `selectors.with_notes`
    removed_with = ("analyser", "site")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["kind", "key"], condition=models.Q(cleared_at=None), name="one_open_alert")
        ]
        indexes = [models.Index(fields=["cleared_at", "acknowledged_at"])]

    def __str__(self) -> str:
        return f"{self.kind_label}: {self.title}"

    def get_absolute_url(self) -> str:
        return link("alert", self.pk)

    @property
    def awaits_acknowledgement(self) -> bool:
        return self.acknowledged_at is None and self.cleared_at is None

    @property
    def kind_label(self) -> str:
        return str(AlertKind(self.kind).label)

    @property
    def badge(self) -> Badge:
        return Badge(WARN if self.kind == AlertKind.DUE_SOON else BAD, self.kind_label)

    @property
    def state(self) -> str:
        if self.cleared_at:
            return "cleared"
        return "acknowledged" if self.acknowledged_at else "escalated" if self.escalations else "new"


class Digest(models.Model):
    """One mail to one person."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    recipient = models.ForeignKey(User, models.PROTECT, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True, db_index=True)

    outside_trail = ALL

    def __str__(self) -> str:
        return f"Digest for {self.recipient.username}"


class Notification(models.Model):
    """That a digest tells its recipient of an alert, once for each level of escalation."""

    digest = models.ForeignKey(Digest, models.CASCADE, related_name="notifications")
    alert = models.ForeignKey(Alert, models.PROTECT, related_name="notifications", db_index=False)
    recipient = models.ForeignKey(User, models.PROTECT, related_name="+")
    level = models.PositiveIntegerField()

    removed_with = ("alert",)
    outside_trail = ALL

    class Meta:
        constraints = [models.UniqueConstraint(fields=["alert", "recipient", "level"], name="tell_once")]

    def __str__(self) -> str:
        return f"{self.alert_id} for {self.recipient_id}"
