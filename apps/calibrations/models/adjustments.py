"""The network's own limits and intervals."""

from django.db import models
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.metrology.intervals import Interval


class Adjustment(models.Model):
    """The network's own limit or interval, for one analyser or for all of a method.

    It is ended, never edited, except to correct its reason.
    """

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

    removed_with = ("analyser",)

    def __str__(self) -> str:
        return f"{self.kind} {self.criterion or 'interval'}, {self.analyser or self.standard}"

    @property
    def interval(self) -> Interval:
        return Interval(self.days, self.months)
