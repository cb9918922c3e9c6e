from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.signals import analyser_changed
from apps.calibrations.models import Check, NonConformity
from apps.calibrations.presentation import finding_line
from apps.calibrations.review import rule
from apps.calibrations.services.checks import Entry
from apps.calibrations.signals import check_refused, checks_changed, nonconformities_changed, obligations_changed
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.signals import decided
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.signals import certificates_changed, change_assessed, gas_changed
from apps.metrology.errors import InputError
from apps.metrology.methods import Method
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts, dues, gases, overturned, refusals
from apps.schedule.signals import ticking

NEWS_FOR = timedelta(days=30)


@receiver([analyser_changed, obligations_changed])
def recompute_everything(analyser: Analyser, **kwargs: Any) -> None:
    dues.recompute(analyser)


@receiver(checks_changed)
def recompute_affected(
    analyser: Analyser, kinds: set[str], method: Method, failures: list[NonConformity], **kwargs: Any
) -> None:
    dues.recompute(analyser, kinds | {one.remedy_kind for one in failures}, method)


@receiver(checks_changed)
def follow_gases_used(checks: Sequence[Check], **kwargs: Any) -> None:
    named = (check for check in checks if check.kind in ("zero_span", "gas_verification"))
    gases.recompute(pk for check in named for pk in check.gas_ids.values())


@receiver([gas_changed, certificates_changed])
def follow_gas(gas: Gas, ended: GasCertificate | None = None, **kwargs: Any) -> None:
    gases.recompute([gas.pk])
    if ended:
        gases.alert_of_change(ended)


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


@receiver(nonconformities_changed)
def alert_on_failures(analyser: Analyser, nonconformities: list[NonConformity], **kwargs: Any) -> None:
    """In the transaction of the failed check itself, so that this alert needs no worker."""
    scope = analyser.alerts.filter(kind=AlertKind.ACTION, key__in=[str(one.pk) for one in nonconformities])
    wanted = [_failure_alert(one) for one in nonconformities if one.is_open]
    # A tablet sends a failure together with its remedy. That is still news; an old history's failures are not.
    told = set(scope.values_list("key", flat=True))
    recent = [one for one in nonconformities if one.remedy_id and one.opened_at > timezone.now() - NEWS_FOR]
    if untold := [_failure_alert(one) for one in recent if str(one.pk) not in told]:
        alerts.reconcile(scope, [*wanted, *untold])
    alerts.reconcile(scope, wanted)
    if any(one.state == NonConformity.State.VOID for one in nonconformities):
        overturned.reconcile(analyser)


def _failure_alert(one: NonConformity) -> Alert:
    evaluation = one.record.evaluation
    lines = [finding_line(finding) for finding in evaluation.findings if finding["tripped"]]
    causes = [_("%(label)s is %(value)s; action when %(limit)s.") % vars(line) for line in lines]
    names = {"check": one.record.label, "code": one.analyser, "day": one.opened_at.astimezone(one.record.zone).date()}
    return Alert(
        kind=AlertKind.ACTION,
        key=str(one.pk),
        analyser=one.analyser,
        site_id=one.site_id or one.analyser.site_id,
        title=_("%(check)s on %(code)s failed, %(day)s") % names,
        detail=" ".join([*causes, _(evaluation.action)]),
        path=one.get_absolute_url(),
    )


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
