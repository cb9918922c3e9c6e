import uuid
from datetime import datetime, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.analysers.methods import get_method
from apps.analysers.own.models import MethodVersion, OwnMethod  # noqa: F401
from apps.analysers.stored_status import STATUS_BADGES, StatusReason, StoredStatus  # noqa: F401 (so that Django finds it)
from apps.core.display import PLAIN, Badge
from apps.core.fields import validate_code
from apps.core.links import link
from apps.metrology.consequences import status
from apps.metrology.consequences.spans import Span
from apps.metrology.methods import Method
from apps.metrology.methods.common import without_filter
from apps.metrology.surveillance.monitor import tailored
from apps.metrology.uncertainty.schema import TYPE_TEST_RANGES
from apps.sites.models import Manifold, Site

_MONTHS = [MinValueValidator(1), MaxValueValidator(120)]
_ABOVE_ZERO = [MinValueValidator(0.000001, _("Must be above zero."))]


class AnalyserModel(models.Model):
    """A make of analyser, with the characteristics on its type-approval certificate."""

    standard = models.CharField(_("method"), max_length=40)
    manufacturer = models.CharField(_("manufacturer"), max_length=200)
    name = models.CharField(_("model"), max_length=200)
    principle = models.CharField(_("measuring principle"), max_length=200, blank=True)
    certificate_number = models.CharField(_("certificate number"), max_length=100, blank=True)
    certificate_issuer = models.CharField(_("issued by"), max_length=200, blank=True)
    certificate_date = models.DateField(_("date of issue"), null=True, blank=True)
    certification_range = models.FloatField(
        _("top of the certification range"),
        null=True,
        blank=True,
        validators=_ABOVE_ZERO,
        help_text=_("Leave empty for the standard's own."),
    )
    consumables_months = models.PositiveSmallIntegerField(
        _("change consumables every"), null=True, blank=True, validators=_MONTHS
    )
    maintenance_months = models.PositiveSmallIntegerField(
        _("routine maintenance every"), null=True, blank=True, validators=_MONTHS
    )
    # Shaped as metrology.uncertainty.schema.CHARACTERISTICS; any may be missing.
    characteristics = models.JSONField(default=dict, blank=True)
    # The conditions of the type test, where the certificate differs from the standard's.
    tested_ranges = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ["manufacturer", "name"]
        constraints = [models.UniqueConstraint(fields=["standard", "manufacturer", "name"], name="one_model_per_name")]

    def __str__(self) -> str:
        return f"{self.manufacturer} {self.name}"

    def get_absolute_url(self) -> str:
        return link("model", self.pk)

    @cached_property
    def method(self) -> Method:
        return get_method(self.standard)

    @property
    def approved_ranges(self) -> dict[str, dict[str, float]]:
        return {**TYPE_TEST_RANGES, **self.tested_ranges}


class Instrument(models.Model):
    """The box that stands in the rack. It is moved, swapped, taken out of service and serviced as a whole.

    Its channels are analysers. An outage, a log entry or upkeep that is recorded on one of them counts for all.
    """

    code = models.CharField(_("code"), max_length=40, unique=True, validators=[validate_code])
    model = models.ForeignKey(AnalyserModel, models.PROTECT, null=True, blank=True, related_name="instruments")
    serial_number = models.CharField(_("serial number"), max_length=100, blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class Analyser(models.Model):
    """One channel of an instrument: a pollutant with its method, checks and readings."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, editable=False, related_name="channels")
    code = models.CharField(_("code"), max_length=40, unique=True, validators=[validate_code])
    standard = models.CharField(_("method"), max_length=40)
    # Its instrument's, repeated here for the programs that read and set them on the analyser.
    model = models.ForeignKey(
        AnalyserModel, models.PROTECT, null=True, blank=True, related_name="analysers", verbose_name=_("model")
    )
    serial_number = models.CharField(_("serial number"), max_length=100, blank=True)
    range_max = models.FloatField(
        _("top of the user-defined range"),
        null=True,
        blank=True,
        validators=_ABOVE_ZERO,
        help_text=_("Only for a site far below the certification range (9.5.1). Check levels follow it."),
    )
    without_filter = models.BooleanField(
        _("has no particle filter"),
        default=False,
        help_text=_("Only for benzene (EN 14662-3 Table 9, note b). It then owes no filter checks."),
    )
    notes = models.TextField(_("notes"), max_length=2000, blank=True)
    # Of a stack monitor, as metrology.surveillance.monitor has them. They shape its method.
    details = models.JSONField(default=dict, editable=False)
    # Where it is now and whether it runs, which the services keep in step with its installations and outages.
    site = models.ForeignKey(Site, models.PROTECT, null=True, editable=False, related_name="analysers")
    installation = models.OneToOneField("Installation", models.PROTECT, null=True, editable=False, related_name="+")
    out_of_service = models.BooleanField(default=False, editable=False)

    removed_with = ("instrument",)
    outside_trail = ("site", "installation")
    # Set by `analysers_for` on one that has moved to a site beyond the user's limit.
    elsewhere = False

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return link("analyser", self.code)

    @cached_property
    def method(self) -> Method:
        """As its standard has it, before the network's adjustments."""
        method = tailored(get_method(self.standard), self.details, self.range_max)
        return without_filter(method) if self.without_filter else method

    @property
    def shown_site(self) -> Site | None:
        return None if self.elsewhere else self.site

    @property
    def in_service(self) -> bool:
        return self.site_id is not None and not self.out_of_service

    @property
    def on_manifold(self) -> bool:
        """Tell whether the manifold tests apply to it. A spare may yet go to a manifold."""
        if self.site is None or self.installation is None:
            return True
        return self.site.has_manifold and self.installation.manifold_id is not None

    @property
    def certification_range(self) -> Decimal:
        # A monitor's range is in its own unit, which its model does not know.
        stated = "gas" not in self.details and self.model and self.model.certification_range
        return Decimal(str(stated)) if stated else self.method.range_max

    @property
    def range_in_use(self) -> Decimal:
        return Decimal(str(self.range_max)) if self.range_max else self.certification_range

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()

    def _reasons(self) -> list[StatusReason]:
        if not hasattr(self, "stored_status"):
            return [StatusReason(status.ATTENTION, gettext("Its status has not been worked out yet."))]
        return self.stored_status.all_reasons

    @property
    def status(self) -> str:
        """Return its one status, which every page, report and route shows."""
        reasons = ((reason.status, reason.since) for reason in self._reasons())
        return status.status_at(timezone.now(), self.site_id is not None, self.out_of_service, reasons)

    @property
    def status_reasons(self) -> list[StatusReason]:
        """Return the reasons that count now, the gravest first. Those of another site are not the reader's to see."""
        now = timezone.now()
        counting = (reason for reason in self._reasons() if reason.since is None or reason.since <= now)
        return [] if self.elsewhere else sorted(counting, key=lambda reason: reason.status != status.FAILED)

    @property
    def badge(self) -> Badge:
        return Badge(PLAIN, _("At another site")) if self.elsewhere else STATUS_BADGES[self.status]

    @property
    def summary(self) -> str:
        parts = [self.method.pollutant, self.model, self.shown_site]
        return " · ".join(str(part) for part in parts if part)

    @property
    def crumbs(self) -> list[tuple[StrOrPromise, str]]:
        return self.shown_site.crumbs_within if self.shown_site else [(_("Analysers"), link("analysers"))]

    @property
    def crumbs_within(self) -> list[tuple[StrOrPromise, str]]:
        return [*self.crumbs, (self.code, self.get_absolute_url())]


class StandingManager(models.Manager[Any]):
    def get_queryset(self) -> models.QuerySet[Any]:
        return super().get_queryset().filter(withdrawn_at=None)


class Withdrawable(models.Model):
    """A fact that may turn out never to have been. It then stays on file, and counts for nothing.

    `objects` and related managers leave it out. A join such as `installations__site` does not, so use a subquery.
    """

    withdrawn_at = models.DateTimeField(null=True)
    withdrawal_reason = models.TextField(blank=True, default="")

    objects: ClassVar[models.Manager[Self]] = StandingManager()
    with_withdrawn: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True


class Installation(Withdrawable):
    """An analyser's stay at a site, from `installed_at` up to but not including `removed_at`."""

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="installations")
    site = models.ForeignKey(Site, models.PROTECT, related_name="installations")
    installed_at = models.DateTimeField()
    removed_at = models.DateTimeField(null=True)
    # Shared by analysers that replace each other: they draw through the same inlet, line and filter.
    point = models.UUIDField(default=uuid.uuid4, db_index=True)
    # None if its line leads to an inlet of its own.
    manifold = models.ForeignKey(Manifold, models.PROTECT, null=True, related_name="installations")
    note = models.TextField(blank=True)

    removed_with = ("analyser", "site")

    class Meta:
        ordering = ["installed_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["analyser"],
                condition=models.Q(removed_at=None, withdrawn_at=None),
                name="one_open_installation",
            )
        ]

    def __str__(self) -> str:
        return f"{self.analyser.code} at {self.site.code}"

    @property
    def span(self) -> Span:
        return Span.of(self.installed_at, self.removed_at)

    def covers(self, instant: datetime) -> bool:
        return self.installed_at <= instant and (self.removed_at is None or instant < self.removed_at)


class Outage(Withdrawable):
    """A time in which an instrument was out of service and owed nothing. `analyser` is any of its channels."""

    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="outages")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    reason = models.TextField()

    removed_with = ("analyser",)

    class Meta:
        ordering = ["started_at"]

    def __str__(self) -> str:
        return f"{self.analyser.code} out of service"

    @property
    def span(self) -> Span:
        return Span.of(self.started_at, self.ended_at)

    def site_at(self, instant: datetime) -> Site | None:
        """Return the site at which the instrument then stood. An outage may span a move."""
        stays = self.analyser.installations.filter(installed_at__lte=instant).exclude(removed_at__lte=instant)
        stay = stays.select_related("site").first()
        return stay.site if stay else None

    @property
    def site_id(self) -> int | None:
        """Return the site at which it began, under which the trail files its events."""
        site = self.site_at(self.started_at)
        return site.pk if site else None

    def zone_at(self, instant: datetime) -> tzinfo:
        """Return the zone of the site at which the instrument then stood, or had stood last."""
        stay = self.analyser.installations.filter(installed_at__lte=instant).select_related("site").last()
        return stay.site.zone if stay else self.analyser.zone
