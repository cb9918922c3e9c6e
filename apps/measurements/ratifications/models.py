from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.display import GOOD, WARN, Badge
from apps.measurements.base_models import OfAnalyser


class Ratification(OfAnalyser):
    """A manager's word that these days are final. It lapses when a value in them changes."""

    first_day = models.DateField()
    last_day = models.DateField()
    note = models.TextField(blank=True)
    ratified_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    ratified_at = models.DateTimeField(default=timezone.now)
    lapsed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.analyser.code} from {self.first_day} to {self.last_day}"

    @property
    def badge(self) -> Badge:
        return Badge(WARN, _("Lapsed")) if self.lapsed_at else Badge(GOOD, _("Ratified"))
