import uuid
from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation, StatusReason
from apps.certificates.gases.models import Gas
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge
from apps.core.links import link
from apps.core.models import StoredFile
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.consequences.facts import CURRENT_RULES
from apps.metrology.consequences.status import FAILED
from apps.metrology.intervals import Interval
from apps.metrology.methods import DERIVED, CheckSpec, spec_of
from apps.metrology.methods.spec import CHANNEL
from apps.sites.models import Site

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


class Review(models.TextChoices):
    UNREVIEWED = "unreviewed", _("Unreviewed")
    APPROVED = "approved", _("Approved")
    RETURNED = "returned", _("Returned")


BY_RULE = "(rule)"  # in place of a reviewer; no user name has brackets
REVIEW_BADGES = {
    Review.UNREVIEWED.value: Badge(PLAIN, Review.UNREVIEWED.label),
    Review.APPROVED.value: Badge(GOOD, Review.APPROVED.label),
    Review.RETURNED.value: Badge(WARN, Review.RETURNED.label),
}


class Record(models.Model):
    """Evidence. Its content is never edited or deleted: a correction supersedes it, and both stay."""

    class State(models.TextChoices):
        CURRENT = "current", _("Current")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    # Where the analyser was at the time. It follows a correction of the installation history.
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="%(class)s_records", db_index=False)
    performed_at = models.DateTimeField()
    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    reason = models.TextField(blank=True)  # for the correction
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    withdrawal_reason = models.TextField(blank=True)
    review = models.CharField(max_length=10, choices=Review, default=Review.UNREVIEWED)
    reviewed_by = models.CharField(max_length=150, blank=True)  # the user name, which never changes, or BY_RULE
    reviewed_at = models.DateTimeField(null=True)
    review_note = models.TextField(blank=True)  # why it was returned, or why its approval lapsed

    class Meta:
        abstract = True

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def approved_by_rule(self) -> bool:
        return self.reviewed_by == BY_RULE

    @property
    def review_badge(self) -> Badge:
        return Badge(GOOD, _("Approved by rule")) if self.approved_by_rule else REVIEW_BADGES[self.review]

    def lapsing(self, why: str) -> dict[str, Any]:
        """The values that send it back to the queue, if it is approved."""
        if self.review != Review.APPROVED:
            return {}
        note = gettext("Its approval lapsed: %s") % why
        return {"review": Review.UNREVIEWED, "reviewed_by": "", "reviewed_at": None, "review_note": note}

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()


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
    def site_id(self) -> int | None:
        owner = self.record or self.entry
        return owner.site_id if owner else None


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


class Adjustment(models.Model):
    """The network's own limit or interval, for one analyser or for all of a method. Ended, never edited."""

    standard = models.CharField(max_length=40)
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="adjustments")
    kind = models.CharField(max_length=40)
    criterion = models.CharField(max_length=40, blank=True)  # empty: the interval
    limit = models.FloatField(null=True)
    days = models.PositiveSmallIntegerField(default=0)
    months = models.PositiveSmallIntegerField(default=0)
    reason = models.TextField(blank=True)
    # Looser than the standard allows, so reports list it.
    is_deviation = models.BooleanField(default=False)
    # The longer interval of 9.5.1, which ends by itself when a check no longer shows stability.
    rests_on_stability = models.BooleanField(default=False)
    set_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    set_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.kind} {self.criterion or 'interval'}, {self.analyser or self.standard}"

    @property
    def interval(self) -> Interval:
        return Interval(self.days, self.months)
