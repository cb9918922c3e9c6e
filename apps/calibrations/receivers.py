from datetime import datetime
from typing import Any

from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.signals import installations_changed
from apps.calibrations.services import checks, logbook


@receiver(installations_changed)
def place_records(analyser: Analyser, actor: User | None, since: datetime, **kwargs: Any) -> None:
    logbook.follow_installations(actor, analyser, since)
    checks.follow_installations(actor, analyser, since)
