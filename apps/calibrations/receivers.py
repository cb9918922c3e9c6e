from datetime import datetime
from typing import Any

from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.signals import installations_changed, recorded_kinds_asked
from apps.calibrations.gases import flags
from apps.calibrations.models import Adjustment, Check, Draft, NonConformity
from apps.calibrations.services import checks, cylinder_links, logbook
from apps.certificates.gases.models import Gas
from apps.certificates.gases.signals import certificates_changed, gas_registered


@receiver(installations_changed)
def place_records(analyser: Analyser, actor: User | None, since: datetime, **kwargs: Any) -> None:
    logbook.follow_installations(actor, analyser, since)
    checks.follow_installations(actor, analyser, since)


@receiver(certificates_changed)
def review_gases(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    flags.follow_certificates(actor, gas)
    cylinder_links.follow_certificates(actor, gas)


@receiver(gas_registered)
def link_typed_numbers(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    cylinder_links.follow_registration(actor, gas)


@receiver(recorded_kinds_asked)
def recorded_kinds(standard: str, **kwargs: Any) -> set[str]:
    naming: list[tuple[Any, str]] = [
        (Check, "kind"),
        (Draft, "kind"),
        (Adjustment, "kind"),
        (NonConformity, "remedy_kind"),
    ]
    rows = ((model.objects.filter(analyser__standard=standard).order_by(), name) for model, name in naming)
    return {kind for found, name in rows for kind in found.values_list(name, flat=True).distinct()}
