"""A ruling is a person's decision. Every other table here is a consequence, which `refresh` alone writes."""

from datetime import datetime, tzinfo

from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check, NonConformity
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge, quantity
from apps.core.models import ALL
from apps.core.times import show_time
from apps.metrology.consequences.facts import CURRENT_RULES
from apps.metrology.consequences.spans import Span
from apps.metrology.methods import spec_of
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, LINE, MANIFOLD, SITE
from apps.sites.models import Site

PARTS = {
    CHANNEL: _("The analyser"),
    INSTRUMENT: _("The instrument"),
    LINE: _("The sampling line and filter"),
    MANIFOLD: _("The manifold"),
    SITE: _("The whole site"),
}
IN_DOUBT = Badge(WARN, _("In doubt"))


class AtSite(models.Model):
    # Site limits apply by it. What happened in the laboratory has none.
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")

    class Meta:
        abstract = True

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()


class Fault(AtSite):
    """The time from a part's first failed check, or a logged malfunction, to its remedy."""

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        REMEDIED = "remedied", _("Remedied")
        CLOSED = "closed", _("Closed by decision")
        VOID = "void", _("Void")

    bears_on = models.CharField(max_length=12, choices=PARTS)
    # The kind of its first failed check and the analyser on which that was recorded. A malfunction has no kind.
    kind = models.CharField(max_length=40, blank=True)
    analyser = models.ForeignKey(Analyser, models.PROTECT, null=True, related_name="+")
    analysers = models.ManyToManyField(Analyser, through="Reach", related_name="faults")
    state = models.CharField(max_length=10, choices=State, db_index=True)
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True)
    remedy_kind = models.CharField(max_length=40, blank=True)  # of the check that ends it, or has ended it
    remedy = models.ForeignKey(Check, models.PROTECT, null=True, related_name="remedied_faults")
    # A late or withdrawn record has shown that it is part of another fault. Its address leads there.
    merged_into = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")

    outside_trail = ALL

    def __str__(self) -> str:
        return f"F-{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("fault", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def label(self) -> str:
        if not (self.kind and self.analyser):
            return gettext("Malfunction")
        return gettext("%s failed") % gettext(spec_of(self.analyser.method, self.kind).label)

    @property
    def badge(self) -> Badge:
        tones = {"open": BAD, "remedied": GOOD, "closed": GOOD, "void": PLAIN}
        return Badge(tones[self.state], self.get_state_display())


class Reach(models.Model):
    """That a fault bears on an analyser, and when it ended for that one."""

    fault = models.ForeignKey(Fault, models.CASCADE, related_name="reaches", db_index=False)
    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="+", db_index=False)
    ended_at = models.DateTimeField(null=True)

    outside_trail = ALL

    class Meta:
        constraints = [models.UniqueConstraint(fields=["fault", "analyser"], name="one_reach_each")]
        indexes = [models.Index(fields=["analyser", "ended_at"])]

    def __str__(self) -> str:
        return f"F-{self.fault_id} on analyser {self.analyser_id}"


class Ruling(AtSite):
    """A manager's decision on an analyser's data (9.6.4). It is never edited: a later ruling replaces it."""

    class Decision(models.TextChoices):
        KEEP = "keep", _("Keep the data")
        CORRECT = "correct", _("Correct the data")
        REJECT = "reject", _("Reject the data")

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="rulings")
    installation = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)  # None: until the fault is put right, or the analyser leaves
    decision = models.CharField(max_length=10, choices=Decision)
    reason = models.TextField()
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(default=timezone.now)
    replaces = models.JSONField(default=list)  # the ids of the rulings that it sets aside, within its own bounds

    # A correction either follows the recorded checks, or takes out how far the analyser read high at `failure`.
    follow_checks = models.BooleanField(default=False)
    zero_offset = models.FloatField(default=0)
    span_error_percent = models.FloatField(default=0)
    gradual = models.BooleanField(default=True)  # The error built up from `onset` to `failed_at`.
    failure = models.ForeignKey(Check, models.PROTECT, null=True, related_name="+")
    onset = models.DateTimeField()
    failed_at = models.DateTimeField()

    # What it rested on: the keys of the failures that the manager saw, and the fault that they made up.
    causes = models.JSONField()
    bears_on = models.CharField(max_length=12)
    remedy_kind = models.CharField(max_length=40, blank=True)
    rules = models.PositiveSmallIntegerField(default=CURRENT_RULES)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Ruling {self.pk} on the data of {self.analyser.code}"

    @property
    def span(self) -> Span:
        return Span.of(self.start, self.end)

    @property
    def has_figures(self) -> bool:
        return bool(self.zero_offset or self.span_error_percent)

    @property
    def bounds(self) -> str:
        start = show_time(self.start, self.zone)
        if self.end is None:
            return gettext("From %s until the fault is put right.") % start
        return gettext("From %(start)s to %(end)s.") % {"start": start, "end": show_time(self.end, self.zone)}

    @property
    def correction(self) -> str:
        """Say what it takes out of the data, or nothing if it corrects none."""
        if self.follow_checks:
            return gettext("The correction follows the recorded zero and span checks.")
        if not self.has_figures:
            return ""
        errors = {
            "zero": quantity(self.zero_offset, self.analyser.method.unit, 4),
            "span": quantity(self.span_error_percent, "%", 4),
        }
        if self.gradual and self.onset < self.failed_at:
            return (
                gettext("Corrected for an error of %(zero)s at zero and %(span)s at span that built up steadily.")
                % errors
            )
        return gettext("Corrected for an error of %(zero)s at zero and %(span)s at span throughout.") % errors

    @property
    def badge(self) -> Badge:
        badges = {"keep": (GOOD, _("Kept")), "correct": (INFO, _("Corrected")), "reject": (BAD, _("Rejected"))}
        return Badge(*badges[self.decision])


class Stretch(AtSite):
    """Data that a fault bears on: under a ruling or, without one, in doubt. Hourly values are made from these."""

    fault = models.ForeignKey(Fault, models.PROTECT, related_name="stretches")
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="stretches")
    installation = models.ForeignKey(Installation, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    ruling = models.ForeignKey(Ruling, models.PROTECT, null=True, related_name="stretches")

    removed_with = ("analyser",)
    outside_trail = ALL

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return f"F-{self.fault_id}"

    def get_absolute_url(self) -> str:
        return f"{reverse('fault', args=[self.fault_id])}#data"

    @property
    def span(self) -> Span:
        return Span.of(self.start, self.end)

    @property
    def until(self) -> datetime:
        return self.end or timezone.now()

    @property
    def decision(self) -> str:
        return self.ruling.decision if self.ruling else ""

    @property
    def reason(self) -> str:
        return self.ruling.reason if self.ruling else ""

    @property
    def correction(self) -> str:
        return self.ruling.correction if self.ruling else ""

    @property
    def badge(self) -> Badge:
        return self.ruling.badge if self.ruling else IN_DOUBT


class SuspectPeriod(AtSite):
    """The data of one installation that one failure puts in doubt: from the last good check to the remedy.

    Programs name these by id to ask what is at stake, and to decide.
    """

    Decision = Ruling.Decision

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="suspectperiod_set")
    fault = models.ForeignKey(Fault, models.PROTECT, null=True, related_name="periods")
    cause = models.CharField(max_length=80, default="")  # its key
    nonconformity = models.ForeignKey(NonConformity, models.PROTECT, null=True, related_name="suspect_periods")
    installation = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="+")
    # The same installation, unless that is the one in which the check failed.
    carried_to = models.ForeignKey(Installation, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField()
    onset = models.DateTimeField(null=True)  # when the fault can have begun, perhaps in an earlier installation
    failed_at = models.DateTimeField()
    end = models.DateTimeField(null=True)  # None until it is remedied
    void = models.BooleanField(default=False)
    # The newest ruling on it, once none of it is in doubt.
    ruling = models.ForeignKey(Ruling, models.PROTECT, null=True, related_name="+")

    removed_with = ("analyser",)
    outside_trail = ALL

    class Meta:
        app_label = "measurements"  # Release 0.1 stored it there, and its audit events name it so.
        constraints = [
            models.UniqueConstraint(fields=["nonconformity", "carried_to"], name="one_period_a_stay"),
            models.UniqueConstraint(
                fields=["nonconformity"], condition=models.Q(carried_to=None), name="one_own_period"
            ),
        ]
        indexes = [models.Index(fields=["analyser", "failed_at"]), models.Index(fields=["cause"])]

    def __str__(self) -> str:
        return f"Data of {self.analyser.code} under F-{self.fault_id}"

    def get_absolute_url(self) -> str:
        return f"{reverse('fault', args=[self.fault_id])}#data"

    @property
    def span(self) -> Span:
        return Span.of(self.start, self.end)

    @property
    def until(self) -> datetime:
        return self.end or timezone.now()

    @property
    def failure(self) -> Check | None:
        return self.nonconformity.record if self.nonconformity else None

    @property
    def decision(self) -> str:
        return self.ruling.decision if self.ruling else ""

    @property
    def reason(self) -> str:
        return self.ruling.reason if self.ruling else ""

    @property
    def decided_by(self) -> User | None:
        return self.ruling.decided_by if self.ruling else None

    @property
    def decided_at(self) -> datetime | None:
        return self.ruling.decided_at if self.ruling else None

    @property
    def zero_offset(self) -> float:
        return self.ruling.zero_offset if self.ruling else 0

    @property
    def span_error_percent(self) -> float:
        return self.ruling.span_error_percent if self.ruling else 0

    @property
    def gradual(self) -> bool:
        return self.ruling.gradual if self.ruling else True


class StoredCheckpoint(models.Model):
    """A `metrology.consequences.facts.Checkpoint`, from which the next refresh can go on."""

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="+", db_index=False)
    at = models.DateTimeField()
    content = models.JSONField()

    outside_trail = ALL

    class Meta:
        indexes = [models.Index(fields=["analyser", "at"])]

    def __str__(self) -> str:
        return f"Checkpoint of analyser {self.analyser_id} at {self.at}"
