from datetime import date, timedelta
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.calibrations.models import Record
from apps.core.display import BAD, GOOD, INFO, WARN, Badge, quantity
from apps.core.links import link
from apps.core.models import ALL
from apps.metrology.numbers import show
from apps.metrology.surveillance import parallel, weeks
from apps.sites.models import Site


class CalibrationFunction(Record):
    """y = intercept + slope·x, by ISO 14385-1, in force from `performed_at`. An extension of its range is a version."""

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="functions")
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    intercept = models.FloatField(_("intercept, a"))
    slope = models.FloatField(_("slope, b"))
    valid_min = models.FloatField(_("valid range from"), default=0, help_text=_("At standard conditions."))
    valid_max = models.FloatField(_("valid range up to"), help_text=_("At standard conditions."))
    sampling_minutes = models.PositiveSmallIntegerField(
        _("sampling time of each measurement"), help_text=_("A surveillance test must use the same (7.2).")
    )
    standard_factor = models.FloatField(
        _("usual factor to standard conditions"),
        default=1,
        help_text=_("Only for unadjusted readings: they are calibrated, then multiplied by this."),
    )
    reference = models.CharField(_("calibration report"), max_length=200)
    extended_by = models.ForeignKey("SurveillanceTest", models.PROTECT, null=True, related_name="extensions")

    class Meta:
        ordering = ["performed_at", "received_at"]

    def __str__(self) -> str:
        return gettext("Calibration function of %(code)s from %(day)s") % {"code": self.analyser, "day": self.day}

    def get_absolute_url(self) -> str:
        return link("monitor", self.analyser.code)

    @property
    def day(self) -> date:
        return self.performed_at.astimezone(self.zone).date()

    @property
    def formula(self) -> str:
        return f"y = {show(self.intercept)} + {show(self.slope)} x"

    @property
    def valid_range(self) -> str:
        top = quantity(self.valid_max, self.analyser.method.unit, 6)
        return gettext("%(low)s to %(high)s") % {"low": show(self.valid_min), "high": top}


class SurveillanceTest(Record):
    """Parallel measurements, with their evaluation. `performed_at` is when the last one ended."""

    class Verdict(models.TextChoices):
        PASS = parallel.PASS, _("Passed")
        FAIL = parallel.FAIL, _("Failed")
        INCOMPLETE = parallel.INCOMPLETE, _("Incomplete")

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="surveillance_tests")
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    function = models.ForeignKey(CalibrationFunction, models.PROTECT, related_name="tests")
    data = models.JSONField()  # as metrology.surveillance.pairs.DATA
    terms = models.JSONField()  # as metrology.surveillance.parallel.Terms
    results = models.JSONField()
    verdict = models.CharField(max_length=10, choices=Verdict)
    formula_version = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["performed_at", "received_at"]

    def __str__(self) -> str:
        return gettext("Surveillance test, %(code)s, %(day)s") % {"code": self.analyser, "day": self.day}

    def get_absolute_url(self) -> str:
        return link("surveillance-test", self.pk)

    @property
    def day(self) -> date:
        return self.performed_at.astimezone(self.zone).date()


def verdict_badge(verdict: str) -> Badge:
    tones = {parallel.PASS: GOOD, parallel.FAIL: BAD, parallel.INCOMPLETE: WARN}
    return Badge(tones[verdict], SurveillanceTest.Verdict(verdict).label)


class RangeWeek(models.Model):
    """A week's readings against the valid range. Worked out from them, and rewritten with them."""

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="range_weeks", db_index=False)
    site = models.ForeignKey(Site, models.CASCADE, related_name="+")
    monday = models.DateField()
    total = models.PositiveIntegerField()
    outside = models.PositiveIntegerField()
    ends_at = models.DateTimeField()
    finished = models.BooleanField(db_index=True)

    outside_trail = ALL

    class Meta:
        ordering = ["monday"]
        constraints = [models.UniqueConstraint(fields=["analyser", "monday"], name="one_row_per_week")]

    def __str__(self) -> str:
        return f"{self.analyser.code}, {self.monday}"

    @property
    def sunday(self) -> date:
        return self.monday + timedelta(days=6)

    @property
    def percent(self) -> Decimal:
        return Decimal(100 * self.outside) / self.total

    @property
    def counts(self) -> weeks.Week:
        return weeks.Week(self.monday, self.total, self.outside)

    @property
    def badge(self) -> Badge:
        if not self.finished:
            return Badge(INFO, _("Running"))
        for tone, percent in ((BAD, weeks.GROSS_PERCENT), (WARN, weeks.OFTEN_PERCENT)):
            if self.counts.exceeds(percent):
                return Badge(tone, gettext("Over %d %%") % percent)
        return Badge(GOOD, _("Within"))
