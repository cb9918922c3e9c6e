"""Checks, their evaluations, and drafts of them."""

import uuid
from datetime import date, datetime, timedelta
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation, StatusReason
from apps.calibrations.models.records import Record
from apps.certificates.gases.models import Gas
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.core.links import link
from apps.core.models import StoredFile
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.consequences.facts import CURRENT_RULES
from apps.metrology.consequences.status import FAILED
from apps.metrology.methods import DERIVED, CheckSpec, spec_of
from apps.metrology.methods.spec import CHANNEL

MAX_DURATION_MIN = 7 * 24 * 60
# The fields by which a check names its gases, and the kind that each takes.
GAS_ROLES = {"gas": Gas.Kind.CYLINDER, "zero_gas": Gas.Kind.ZERO_AIR, "calibrator": Gas.Kind.CALIBRATOR}
NAMES_GAS = models.Q(gas__isnull=False) | models.Q(zero_gas__isnull=False) | models.Q(calibrator__isnull=False)
# The checks that anything may rest on.
IS_EVIDENCE = models.Q(state="current", shows_nothing=False)
# The one flag that is no deviation: the certificate has changed, and another now stands for that day.
CORRECTED = "corrected"


def naming(gas: Gas) -> models.Q:
    return models.Q(gas=gas) | models.Q(zero_gas=gas) | models.Q(calibrator=gas)


class Verdict(models.TextChoices):
    PASS = "pass", _("Pass")
    ACTION = "action", _("Action")
    BASELINE = "baseline", _("Baseline")


VERDICT_BADGES = {
    Verdict.PASS.value: Badge(GOOD, Verdict.PASS.label),
    Verdict.ACTION.value: Badge(BAD, Verdict.ACTION.label),
    Verdict.BASELINE.value: Badge(INFO, Verdict.BASELINE.label),
}
SHOWS_NOTHING_BADGE = Badge(WARN, _("Shows nothing"))


class Check(Record):
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="checks", db_index=False)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    installation = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="checks")
    kind = models.CharField(max_length=40)
    data = models.JSONField()
    note = models.TextField(blank=True)
    performed_by = models.CharField(max_length=200, blank=True)
    # From `performed_at`, the time in which the analyser measured no ambient air. None: as is usual for the kind.
    duration_min = models.PositiveIntegerField(null=True)
    gas = models.ForeignKey(Gas, models.PROTECT, null=True, related_name="+")  # span or calibration gas
    zero_gas = models.ForeignKey(Gas, models.PROTECT, null=True, related_name="+")
    calibrator = models.ForeignKey(Gas, models.PROTECT, null=True, related_name="+")
    # What is amiss with those, as {code, gas, text}. It follows their certificates and the other records.
    gas_flags = models.JSONField(default=list)
    # Orders records of one instant. A correction inherits it, and so keeps its place.
    first_received_at = models.DateTimeField(default=timezone.now)
    moves_due_date = models.BooleanField(default=True)
    # Its figures pass, but it was not made as its clause requires, so nothing rests on it. Its evaluation says why.
    shows_nothing = models.BooleanField(default=False)
    # The rules that say what follows from it: those under which it was stored, until a manager applies newer ones.
    rules = models.PositiveSmallIntegerField(default=CURRENT_RULES)
    bears_on = models.CharField(max_length=12, default=CHANNEL)  # the part of the station that it tests
    # The newest evaluation, and its verdict.
    # Without its index, SQLite would scan this table for each evaluation that settles the deferred key.
    evaluation = models.ForeignKey("Evaluation", models.PROTECT, related_name="+")
    verdict = models.CharField(max_length=10, choices=Verdict)

    class Meta:
        ordering = ["performed_at", "first_received_at"]
        indexes = [
            models.Index(fields=["analyser", "kind", "performed_at"]),
            models.Index(fields=["analyser", "performed_at"]),
            models.Index(fields=["site", "performed_at"]),
            models.Index(fields=["performed_at"]),
            models.Index(fields=["received_at"]),
            models.Index(fields=["review", "state", "performed_at"]),
        ]

    def __str__(self) -> str:
        return f"{self.label}, {self.analyser.code}, {self.performed_at.astimezone(self.zone):%Y-%m-%d}"

    def get_absolute_url(self) -> str:
        return link("check", self.pk)

    @property
    def spec(self) -> CheckSpec:
        return spec_of(self.analyser.method, self.kind)

    @property
    def is_derived(self) -> bool:
        """It follows other records, so nobody enters, corrects or withdraws it."""
        return self.kind in DERIVED

    @property
    def label(self) -> str:
        return gettext(self.spec.label)

    @property
    def data_resumes_at(self) -> datetime:
        spec = self.spec
        taken = spec.minutes if self.duration_min is None else self.duration_min
        conditioning = spec.conditioning_minutes if self.moves_due_date else 0
        return self.performed_at + timedelta(minutes=taken + conditioning)

    @property
    def gas_ids(self) -> dict[str, int]:
        """By role."""
        return {role: pk for role in GAS_ROLES if (pk := getattr(self, f"{role}_id"))}

    @property
    def day(self) -> date:
        return self.performed_at.astimezone(self.zone).date()

    @property
    def gas_code(self) -> str | None:
        return self.gas.code if self.gas else None

    @property
    def cylinder(self) -> str:
        """Return the span cylinder's code in the register, or else its number as typed, if the check names one."""
        return self.gas_code or self.data.get("span_gas", "")

    @property
    def readings(self) -> dict[str, Any]:
        """Return its data without the cylinder's number, which the register may hold in its place."""
        return {name: value for name, value in self.data.items() if name != "span_gas"}

    @property
    def gas_badge(self) -> Badge | None:
        if not self.gas_flags:
            return None
        deviates = any(flag["code"] != CORRECTED for flag in self.gas_flags)
        return Badge(WARN, _("Deviation") if deviates else _("Certificate corrected"))

    @property
    def warnings(self) -> list[str]:
        return [*self.evaluation.warnings, *(flag["text"] for flag in self.gas_flags)]

    @property
    def open_faults(self) -> list[StatusReason]:
        """Return the faults that the analyser had when this check passed, and that are still open."""
        if self.verdict == Verdict.ACTION or not self.is_current or self.site_id != self.analyser.site_id:
            return []
        failed = (reason for reason in self.analyser.status_reasons if reason.status == FAILED)
        return [reason for reason in failed if reason.since and reason.since <= self.performed_at]

    @property
    def position(self) -> tuple[datetime, datetime]:
        return self.performed_at, self.first_received_at

    @property
    def badge(self) -> Badge:
        return self.verdict_badge if self.is_current else Badge(PLAIN, self.get_state_display())

    @property
    def verdict_badge(self) -> Badge:
        return SHOWS_NOTHING_BADGE if self.shows_nothing else VERDICT_BADGES[self.verdict]


class Evaluation(models.Model):
    """A verdict with all that led to it. A later one stands beside it and never replaces it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    record = models.ForeignKey(Check, models.PROTECT, related_name="evaluations")
    made_at = models.DateTimeField(default=timezone.now)
    cause = models.TextField(blank=True)  # why the record was judged again
    formula_version = models.PositiveSmallIntegerField()
    context = models.JSONField()
    limits = models.JSONField()
    verdict = models.CharField(max_length=10, choices=Verdict)
    results = models.JSONField()
    findings = models.JSONField()
    warnings = models.JSONField()
    action = models.TextField(blank=True)

    class Meta:
        ordering = ["made_at"]

    def __str__(self) -> str:
        return str(self.record)

    @property
    def site_id(self) -> int | None:
        return self.record.site_id

    @property
    def why_it_shows_nothing(self) -> str:
        return self.results.get(SHOWS_NOTHING, "")

    @property
    def other_warnings(self) -> list[str]:
        """Return its warnings without the first, if that one only says that it shows nothing."""
        return self.warnings[1:] if self.why_it_shows_nothing else self.warnings

    @property
    def badge(self) -> Badge:
        return SHOWS_NOTHING_BADGE if self.why_it_shows_nothing else VERDICT_BADGES[self.verdict]

    def for_record(self) -> dict[str, Any]:
        """Return the values that its check takes on when this is the newest evaluation."""
        return {"evaluation": self, "verdict": self.verdict, "shows_nothing": bool(self.why_it_shows_nothing)}


class Draft(models.Model):
    """A form put aside by its author. It is no evidence, and moves no due date."""

    id = models.UUIDField(primary_key=True)  # which the check will have
    author = models.ForeignKey(User, models.PROTECT, related_name="drafts")
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=40)
    typed = models.JSONField()
    saved_at = models.DateTimeField(auto_now=True)

    def __str__(self) -> str:
        return f"{gettext(self.analyser.method.checks[self.kind].label)}, {self.analyser.code}"

    def get_absolute_url(self) -> str:
        return f"{reverse('check-add', args=[self.analyser.code, self.kind])}?draft={self.pk}"


class DraftFile(models.Model):
    """A file that waits with a draft, and becomes an attachment of its check."""

    draft = models.ForeignKey(Draft, models.PROTECT, related_name="files")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.file.name

    def get_absolute_url(self) -> str:
        return reverse("draft-file", args=[self.pk])
