from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Check, Record
from apps.core.errors import Conflict
from apps.core.fields import validate_code
from apps.core.links import link
from apps.metrology.comparison import schema
from apps.metrology.comparison.level import USUAL_REPLICATES
from apps.metrology.comparison.scores import N37, Criteria
from apps.metrology.inputs import Values
from apps.metrology.units import UG_M3

CRITERIA_FIELDS = tuple(field.name for field in schema.CRITERIA)


class Comparison(models.Model):
    code = models.CharField(_("code"), max_length=40, unique=True, validators=[validate_code])
    title = models.CharField(_("title"), max_length=200)
    organiser = models.CharField(_("organiser"), max_length=200, blank=True)
    held_on = models.DateField(_("first day of measurements"))
    replicates = models.PositiveSmallIntegerField(
        _("replicates behind a mean"),
        default=USUAL_REPLICATES,
        help_text=_("Taken as n for results that are given as a mean."),
    )
    description = models.TextField(_("description"), max_length=4000, blank=True)
    source = models.TextField(
        _("source"), max_length=1000, blank=True, help_text=_("For published results: whom to credit.")
    )

    class Meta:
        ordering = ["-held_on", "code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return link("comparison", self.pk)

    @property
    def all_levels(self) -> "models.QuerySet[Level]":
        return Level.objects.filter(compound__comparison=self)


class Compound(models.Model):
    class Basis(models.TextChoices):
        N37 = "n37", _("AQUILA N37, for benzene and other aromatics in µg/m³")
        OWN = "own", _("The organiser's own")

    comparison = models.ForeignKey(Comparison, models.PROTECT, related_name="compounds")
    name = models.CharField(_("name"), max_length=60)
    unit = models.CharField(_("unit"), max_length=20, default=UG_M3)
    basis = models.CharField(_("criteria"), max_length=3, choices=Basis)
    sigma_intercept = models.FloatField(_("value of σ at zero"), null=True, blank=True)
    sigma_slope = models.FloatField(_("rise of σ for each unit of concentration"), null=True, blank=True)
    repeatability_percent = models.FloatField(_("repeatability from the limit value up"), null=True, blank=True)
    repeatability_low = models.FloatField(_("repeatability up to a tenth of it"), null=True, blank=True)
    limit_value = models.FloatField(_("limit value"), null=True, blank=True)

    removed_with = ("comparison",)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def criteria(self) -> Criteria:
        if self.basis == self.Basis.N37:
            return N37
        return schema.read_criteria({name: getattr(self, name) for name in CRITERIA_FIELDS})


class Level(models.Model):
    compound = models.ForeignKey(Compound, models.PROTECT, related_name="levels")
    series = models.CharField(_("series"), max_length=30)
    name = models.CharField(_("level"), max_length=30)
    value = models.FloatField(_("reference value"))
    standard_uncertainty = models.FloatField(_("standard uncertainty (k = 1)"))

    removed_with = ("compound",)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.compound} {self.series} {self.name}"

    @property
    def comparison(self) -> Comparison:
        return self.compound.comparison


class Participant(models.Model):
    comparison = models.ForeignKey(Comparison, models.PROTECT, related_name="participants")
    name = models.CharField(_("name"), max_length=60)
    code = models.CharField(
        _("code"),
        max_length=10,
        blank=True,
        validators=[validate_code],
        help_text=_("Stands for the name in a coded report. Left empty, it is drawn at random."),
    )
    analyser = models.ForeignKey(
        Analyser, models.PROTECT, null=True, blank=True, related_name="participations", verbose_name=_("our analyser")
    )
    # The outcome in that analyser's own records, on which a non-conformity hangs.
    record = models.OneToOneField(Check, models.PROTECT, null=True, editable=False, related_name="participant")

    removed_with = ("comparison",)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return link("comparison", self.comparison_id)


class Result(models.Model):
    """Evidence: a correction supersedes it, and both stay."""

    State = Record.State

    level = models.ForeignKey(Level, models.PROTECT, related_name="results")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="results")
    replicates = models.JSONField(default=list)
    mean = models.FloatField(null=True)  # only where it was given in place of replicates
    expanded_uncertainty = models.FloatField(null=True)
    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="correction")
    reason = models.TextField(blank=True)
    state = models.CharField(max_length=10, choices=Record.State, default=Record.State.CURRENT)
    withdrawal_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["level", "participant"], condition=models.Q(state="current"), name="one_current_result"
            )
        ]

    def __str__(self) -> str:
        return f"{self.participant}, {self.level}"

    @property
    def values(self) -> Values:
        return {field.name: getattr(self, field.name) for field in schema.RESULT}


class Evaluation(models.Model):
    """The statistics with all that led to them. A later one stands beside it."""

    comparison = models.ForeignKey(Comparison, models.PROTECT, related_name="evaluations")
    number = models.PositiveIntegerField()
    made_at = models.DateTimeField(default=timezone.now)
    formula_version = models.PositiveSmallIntegerField()
    inputs = models.JSONField()
    results = models.JSONField()  # an entry for each of the inputs' series

    removed_with = ("comparison",)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["comparison", "number"], name="one_evaluation_per_number")]

    def __str__(self) -> str:
        return f"{self.comparison}, {self.number}"

    def save(self, *args: object, **kwargs: object) -> None:
        if not self._state.adding:
            raise Conflict("", str(_("An evaluation never changes.")))
        super().save()

    def get_absolute_url(self) -> str:
        return link("comparison-evaluation", self.pk)
