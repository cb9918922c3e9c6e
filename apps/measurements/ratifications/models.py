from collections.abc import Iterable
from datetime import date

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from apps.accounts.models import User
from apps.core.display import GOOD, PLAIN, WARN, Badge
from apps.measurements.base_models import OfAnalyser
from apps.measurements.ratifications.runs import days_from, runs_of


class Ratification(OfAnalyser):
    """A manager's word that these days are final. A day has lapsed while its data differ from what was ratified."""

    class State(models.TextChoices):
        RATIFIED = "ratified", _("Ratified")
        PARTLY_LAPSED = "partly_lapsed", _("Partly lapsed")
        LAPSED = "lapsed", _("Lapsed")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    first_day = models.DateField()
    last_day = models.DateField()
    note = models.TextField(blank=True)
    ratified_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    ratified_at = models.DateTimeField(default=timezone.now)
    # What it rested on, as {day: {site id: fingerprint}}. It is None only until `upgrade` has filled it in.
    fingerprints = models.JSONField(null=True)
    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    withdrawal_reason = models.TextField(blank=True)
    # These two are consequences, which `lapses.review` keeps up to date. A run is [first day, last day].
    lapsed_runs = models.JSONField(default=list)
    lapsed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.analyser.code} from {self.first_day} to {self.last_day}"

    @staticmethod
    def as_runs(days: Iterable[date]) -> list[list[str]]:
        """Return the days in the form of `lapsed_runs`."""
        return [[str(first), str(last)] for first, last in runs_of(days)]

    @property
    def days(self) -> set[date]:
        """Return the days that it covers, whether or not they have lapsed."""
        return {date.fromisoformat(day) for day in self.fingerprints or ()}

    @property
    def lapsed_days(self) -> list[date]:
        return [day for run in self.lapsed_runs for day in days_from(*map(date.fromisoformat, run))]

    @property
    def standing_days(self) -> set[date]:
        """Return the days that count as ratified because of it."""
        return set() if self.withdrawn_at else self.days.difference(self.lapsed_days)

    @property
    def state(self) -> str:
        if self.withdrawn_at:
            return self.State.WITHDRAWN
        if not self.lapsed_at:
            return self.State.RATIFIED
        return self.State.PARTLY_LAPSED if self.standing_days else self.State.LAPSED

    @property
    def badge(self) -> Badge:
        state = self.State(self.state)
        if state == self.State.PARTLY_LAPSED:
            count = len(self.lapsed_days)
            return Badge(WARN, ngettext("%d day lapsed", "%d days lapsed", count) % count)
        tones = {self.State.RATIFIED: GOOD, self.State.LAPSED: WARN, self.State.WITHDRAWN: PLAIN}
        return Badge(tones[state], state.label)
