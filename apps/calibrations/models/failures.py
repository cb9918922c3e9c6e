"""The number of each failed check, and the decisions that close one without a remedy."""

from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models.checks import Check
from apps.calibrations.models.logbook import LogEntry
from apps.core.display import BAD, GOOD, PLAIN, Badge
from apps.core.links import link
from apps.metrology.methods import spec_of
from apps.sites.models import Site


class NonConformity(models.Model):
    """The number of one failed check, and how it stands. `apps.faults.refresh` keeps that up to date."""

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        REMEDIED = "remedied", _("Remedied")
        DECIDED = "decided", _("Closed by decision")
        VOID = "void", _("Void")

    record = models.OneToOneField(Check, models.PROTECT, related_name="nonconformity")
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="nonconformities")
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="nonconformities")
    opened_at = models.DateTimeField()  # when the failed check was performed
    remedy_kind = models.CharField(max_length=40)
    state = models.CharField(max_length=10, choices=State, default=State.OPEN, db_index=True)
    closed_at = models.DateTimeField(null=True)
    remedy = models.ForeignKey(Check, models.PROTECT, null=True, related_name="remedies")
    fault = models.ForeignKey("faults.Fault", models.PROTECT, null=True, related_name="failures")

    outside_trail = ("fault",)

    def __str__(self) -> str:
        return f"NC-{self.pk}"

    def get_absolute_url(self) -> str:
        return link("nonconformity", self.pk)

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def decided_by(self) -> User | None:
        return self.closure.closed_by if self.state == self.State.DECIDED else None

    @property
    def decision(self) -> str:
        return self.closure.reason if self.state == self.State.DECIDED else ""

    @property
    def suspect_period(self) -> Any:
        """That of the stay in which the check failed."""
        return next((one for one in self.suspect_periods.all() if not one.carried_to_id), None)

    @property
    def remedy_label(self) -> str:
        return gettext(spec_of(self.analyser.method, self.remedy_kind).label)

    @property
    def badge(self) -> Badge:
        return Badge({"open": BAD, "void": PLAIN}.get(self.state, GOOD), self.get_state_display())


class Closure(models.Model):
    """A manager's decision that a failed check, or a logged malfunction, needs no remedy."""

    nonconformity = models.OneToOneField(NonConformity, models.PROTECT, null=True, related_name="closure")
    malfunction = models.OneToOneField(LogEntry, models.PROTECT, null=True, related_name="closure")
    reason = models.TextField()
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Closure of {self.nonconformity or self.malfunction}"

    @property
    def site_id(self) -> int | None:
        closed = self.nonconformity or self.malfunction
        return closed.site_id if closed else None
