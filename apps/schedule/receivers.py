from collections.abc import Sequence
from typing import Any

from django.db.models import Q
from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.calibrations.review import rule
from apps.calibrations.services.checks import Entry
from apps.calibrations.signals import check_refused, checks_changed
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.signals import decided
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.signals import certificates_changed, change_assessed, gas_changed, gas_deleting
from apps.core.codes import code_changed
from apps.metrology.errors import InputError
from apps.schedule.models import REMINDER_KEY, Alert, AlertKind
from apps.schedule.services import alerts, gases, overturned, refusals, reminders
from apps.schedule.signals import ticking


@receiver(checks_changed)
def follow_gases_used(checks: Sequence[Check], **kwargs: Any) -> None:
    named = (check for check in checks if check.kind in ("zero_span", "gas_verification"))
    gases.recompute(pk for check in named for pk in check.gas_ids.values())


@receiver([gas_changed, certificates_changed])
def follow_gas(gas: Gas, ended: GasCertificate | None = None, **kwargs: Any) -> None:
    gases.recompute([gas.pk])
    if ended:
        gases.alert_of_change(ended)


@receiver(code_changed, sender=Analyser)
def reword_alerts_of_analyser(record: Analyser, former: str, **kwargs: Any) -> None:
    alerts.follow_code(record.alerts.all(), former, record.code)
    reminders.follow_code(record, former)


@receiver(code_changed, sender=Gas)
def reword_alerts_of_gas(record: Gas, former: str, **kwargs: Any) -> None:
    of_certificates = Q(kind=AlertKind.CERTIFICATE) | Q(key__startswith=f"{REMINDER_KEY}gas-{record.pk}:")
    alerts.follow_code(Alert.objects.filter(of_certificates), former, record.code)


@receiver(gas_deleting)
def forget_gas(gas: Gas, **kwargs: Any) -> None:
    reminders.reconcile(f"gas-{gas.pk}", [])
    for certificate in gas.certificates.all():
        gases.settle_change(certificate)


@receiver(ticking)
def follow_new_validity(**kwargs: Any) -> None:
    gases.follow_new_validity()


@receiver(change_assessed)
def clear_assessed(certificate: GasCertificate, **kwargs: Any) -> None:
    gases.settle_change(certificate)


@receiver(decided)
def alert_on_suspension(campaign: Campaign, reason: str, **kwargs: Any) -> None:
    """Any later approval of the model ends it, as budgets then rest on that one."""
    scope = Alert.objects.filter(kind=AlertKind.APPROVAL, key__startswith=f"{campaign.model_id}:")
    if campaign.state != Campaign.State.SUSPENDED:
        return alerts.reconcile(scope, [])
    alert = Alert(
        kind=AlertKind.APPROVAL,
        key=f"{campaign.model_id}:{campaign.pk}",
        title=_("%(model)s is no longer approved by %(code)s") % {"model": campaign.model, "code": campaign.code},
        detail=_("%s Site budgets keep the figures last approved until a manager approves again.") % reason,
        path=campaign.get_absolute_url(),
    )
    return alerts.reconcile(scope.filter(key=alert.key), [alert])


@receiver(check_refused)
def alert_on_refusal(analyser: Analyser, entry: Entry, error: InputError, **kwargs: Any) -> None:
    refusals.alert_of(analyser, entry, error)


@receiver(ticking)
def clear_settled(**kwargs: Any) -> None:
    refusals.clear_settled()
    overturned.clear_approved()


@receiver(ticking)
def approve_routine_passes(**kwargs: Any) -> None:
    rule.start_if_owed()
