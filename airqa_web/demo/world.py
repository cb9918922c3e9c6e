import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel
from apps.certificates.gases.models import Gas
from apps.sites.models import Site

HISTORY_DAYS = 735


@dataclass
class World:
    """What the parts of the demo hand on to each other."""

    now: datetime = field(default_factory=timezone.now)
    users: dict[str, User] = field(default_factory=dict)  # by role
    passwords: dict[str, str] = field(default_factory=dict)
    sites: dict[str, Site] = field(default_factory=dict)
    models: dict[str, AnalyserModel] = field(default_factory=dict)  # by standard
    analysers: dict[str, Analyser] = field(default_factory=dict)
    gases: dict[str, Gas] = field(default_factory=dict)

    def ago(self, days: int, hour: float = 9) -> datetime:
        """A working hour (UTC) so many days back."""
        midnight = self.now.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        return midnight - timedelta(days=days) + timedelta(hours=hour)

    @staticmethod
    def dice(*name: object) -> random.Random:
        """Seeded by name, so that one part's changes leave the others' figures alone."""
        return random.Random(repr(name))
