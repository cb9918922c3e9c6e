from datetime import datetime
from typing import Any

from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.signals import installations_changed
from apps.calibrations.gases import flags
from apps.calibrations.services import checks, logbook
from apps.certificates.gases.models import Gas
from apps.certificates.gases.signals import certificates_changed


@receiver(installations_changed)
def place_records(analyser: Analyser, actor: User | None, since: datetime, **kwargs: Any) -> None:
    logbook.follow_installations(actor, analyser, since)
    checks.follow_installations(actor, analyser, since)


@receiver(certificates_changed)
def review_gases(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    flags.follow_certificates(actor, gas)
