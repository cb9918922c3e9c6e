from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.calibrations.models import Record
from apps.core.display import BAD, GOOD, INFO, PLAIN, WARN, Badge, quantity
from apps.core.links import link
from apps.core.models import ALL
from apps.metrology.numbers import show
from apps.metrology.surveillance import pairs, parallel, weeks
from apps.sites.models import Site


class CalibrationFunction(Record):
    """y = intercept + slope·x, by ISO 14385-1, in force from `performed_at`. An extension of its range is a version."""

    CONTENT = ("intercept", "slope", "valid_min", "valid_max", "sampling_minutes", "standard_factor", "reference")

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

    @property
    def started_at(self) -> datetime:
        return min(map(pairs.start_of, self.data["pairs"]))

    @property
    def by_first_rules(self) -> bool:
        """Tell whether release 0.1 stored it. It keeps the effect that it had then, until a manager says otherwise."""
        return self.formula_version == parallel.FIRST_VERSION

    @property
    def shows_nothing(self) -> bool:
        """Tell whether its figures pass without being evidence. `results["shows_nothing"]` says why."""
        return "shows_nothing" in self.results

    @property
    def valid_pairs(self) -> int:
        return sum(row["status"] == parallel.USED for row in self.results["pairs"])


class Remedy(Record):
    """Why parallel measurements failed, and what was done about it (7.5). `performed_at` is when that was finished."""

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="surveillance_remedies")
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    # When the test is corrected, this follows to the correction.
    test = models.ForeignKey(SurveillanceTest, models.PROTECT, related_name="remedies")
    cause = models.TextField(_("cause of the failure"), max_length=2000)
    action = models.TextField(_("what was done about it"), max_length=2000)

    class Meta:
        ordering = ["performed_at", "received_at"]
        verbose_name_plural = "remedies"

    def __str__(self) -> str:
        return gettext("Cause and remedy, %(code)s, %(day)s") % {"code": self.analyser, "day": self.day}

    def get_absolute_url(self) -> str:
        return link("surveillance-test", self.test_id)

    @property
    def day(self) -> date:
        return self.performed_at.astimezone(self.zone).date()


RUNNING = "running"
_WEEK_BADGES = {
    RUNNING: Badge(INFO, _("Running")),
    weeks.WITHIN: Badge(GOOD, _("Within")),
    weeks.UNASSESSED: Badge(PLAIN, _("Cannot be assessed")),
    weeks.OVER_OFTEN: Badge(WARN, _("Over 5 %")),
    weeks.OVER_GROSS: Badge(BAD, _("Over 40 %")),
}


class RangeWeek(models.Model):
    """A week's readings against the valid range. Worked out from them, and rewritten with them."""

    analyser = models.ForeignKey(Analyser, models.CASCADE, related_name="range_weeks", db_index=False)
    site = models.ForeignKey(Site, models.CASCADE, related_name="+")
    monday = models.DateField()
    total = models.PositiveIntegerField()
    outside = models.PositiveIntegerField()
    # The time that the values cover. Release 0.1 did not keep it, so its weeks have none until they are counted again.
    covered_s = models.PositiveIntegerField(null=True)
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
    def hours(self) -> float | None:
        return None if self.covered_s is None else self.covered_s / 3600

    @property
    def counts(self) -> weeks.Week:
        return weeks.Week(self.monday, self.total, self.outside, self.hours)

    @property
    def result(self) -> str:
        return self.counts.result if self.finished else RUNNING

    @property
    def badge(self) -> Badge:
        return _WEEK_BADGES[self.result]
