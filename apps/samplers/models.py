from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.certificates.approvals import models as approvals
from apps.core.display import INFO, WARN, Badge
from apps.core.errors import Conflict
from apps.core.fields import validate_code
from apps.metrology.inputs import Values
from apps.metrology.samplers.spec import Procedure, Sampler
from apps.metrology.samplers.study import FORMULA_VERSION, HIGH_RANGE_PERCENT, LOW_RANGE_PERCENT, PROCEDURES
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED

OMITTED = "omitted"
BADGES = {**approvals.BADGES, OMITTED: Badge(WARN, _("Omitted"))}
SHOWS_NOTHING = Badge(WARN, _("Shows nothing"))
_POSITIVE = [MinValueValidator(0.000001)]
_CHANGEABLE = ({"state", "reason"}, {"verdict", "evaluation"})
_PERCENT = [MinValueValidator(0.01), MaxValueValidator(100)]


def _prose(label: Any, help_text: Any = "") -> "models.TextField[str, str]":
    return models.TextField(label, max_length=4000, blank=True, help_text=help_text)


def _member(label: Any) -> "models.ForeignKey[Study | None, Study | None]":
    return models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+", verbose_name=label)


class Study(models.Model):
    """The validation of one diffusive sampler for one analyte."""

    class Type(models.TextChoices):
        A = "A", _("Type A: solvent desorption")
        B = "B", _("Type B: thermal desorption")

    class Level(models.IntegerChoices):
        TESTED = 1, _("Level 1: tested")
        ANALOGUE = 2, _("Level 2: between two tested homologues")

    code = models.CharField(_("reference"), max_length=40, unique=True, validators=[validate_code])
    sampler = models.CharField(_("sampler"), max_length=200, help_text=_("Manufacturer, product and sorbent."))
    type = models.CharField(_("type"), max_length=1, choices=Type)
    impregnated = models.BooleanField(_("its support is impregnated with a reagent"), default=False)
    analyte = models.CharField(_("analyte"), max_length=100)
    limit_value = models.FloatField(_("limit value (LV)"), validators=_POSITIVE)
    molar_mass = models.FloatField(_("molar mass"), validators=[MinValueValidator(1)])
    uptake_rate = models.FloatField(_("manufacturer's uptake rate"), validators=_POSITIVE)
    uptake_cv_percent = models.FloatField(_("its coefficient of variation"), validators=_PERCENT)
    level = models.PositiveSmallIntegerField(_("level of evaluation"), choices=Level, default=Level.TESTED)
    lower = _member(_("lower homologue"))
    upper = _member(_("upper homologue"))
    homology = _prose(_("why the analyte belongs to their series"))
    low_range_percent = models.FloatField(_("from 0.1 to 0.5 LV"), default=LOW_RANGE_PERCENT, validators=_PERCENT)
    high_range_percent = models.FloatField(_("from 0.5 to 2 LV"), default=HIGH_RANGE_PERCENT, validators=_PERCENT)
    limits_reason = _prose(_("reason for a wider limit"))
    laboratory = _prose(_("test laboratory"))
    source = _prose(_("source of the data"), _("A credit, if they are not your own."))
    unusual = _prose(_("unusual features"))
    operations = _prose(_("operations outside the standard"))

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.code} ({self.analyte})"

    def get_absolute_url(self) -> str:
        return reverse("sampler-study", args=[self.pk])

    @property
    def terms(self) -> Sampler:
        figures = (self.limit_value, self.uptake_rate, self.high_range_percent)
        return Sampler(self.type, self.impregnated, *(Decimal(str(one)) for one in figures))

    @property
    def has_wider_limits(self) -> bool:
        return self.low_range_percent > LOW_RANGE_PERCENT or self.high_range_percent > HIGH_RANGE_PERCENT


class SamplerResult(models.Model):
    """One test's replicates with their evaluation, or its omission.

    What was entered never changes. When it is worked out again, `evaluation["earlier"]` keeps the evaluations before.
    """

    State = approvals.TypeTest.State

    study = models.ForeignKey(Study, models.PROTECT, related_name="results")
    test = models.CharField(max_length=40)
    performed_on = models.DateField()
    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    data = models.JSONField(default=dict)
    verdict = models.CharField(max_length=10)
    evaluation = models.JSONField(default=dict)
    note = models.TextField(blank=True)  # justifies its deviations, or its omission
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="successor")
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    reason = models.TextField(blank=True)  # why it no longer counts

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["study", "test"], condition=models.Q(state="current"), name="one_current_sampler_result"
            )
        ]

    def __str__(self) -> str:
        return f"{self.label}, {self.study.code}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding and set(kwargs.get("update_fields") or ()) not in _CHANGEABLE:
            raise Conflict("", gettext("A test result is never edited. Supersede it."))
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("sampler-result", args=[self.pk])

    @property
    def procedure(self) -> Procedure:
        return PROCEDURES[self.test]

    @property
    def label(self) -> str:
        return gettext(self.procedure.label)

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def is_older(self) -> bool:
        """Whether an earlier release judged it. An omission is not judged."""
        return self.evaluation.get("formula_version", FORMULA_VERSION) < FORMULA_VERSION

    def failures_not_in(self, evaluation: Values) -> list[str]:
        """Return the loadings, levels or orientations at which this result failed, and another was not made."""
        repeated = {"", *(finding["at"] for finding in evaluation.get("findings", ()))}
        failed = (finding["at"] for finding in self.evaluation.get("findings", ()) if finding["state"] == FAILED)
        return [place for place in dict.fromkeys(failed) if place not in repeated]

    @property
    def badge(self) -> Badge:
        if self.verdict == MISSING:
            return SHOWS_NOTHING
        if self.verdict == PASSED and not self.evaluation["findings"]:
            return Badge(INFO, _("Recorded"))
        return BADGES[self.verdict]
