"""What falls due for a gas standard, and the alert when its certificate changes."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from django.db import transaction
from django.db.models import F
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations.gases.uses import changed_under
from apps.calibrations.models import Check, Verdict, naming
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id
from apps.certificates.gases.services import lock_gases
from apps.schedule.models import Alert, AlertKind, Reminder
from apps.schedule.services import alerts, reminders
from apps.sites.models import Site


def recompute(ids: Iterable[int]) -> None:
    for gas in by_id(ids).values():
        reminders.reconcile(f"gas-{gas.pk}", [] if gas.retired else [*_expiry(gas), *_verification(gas)])


def follow_new_validity() -> None:
    """A certificate that was entered ahead of its first day moves the dates when that day comes."""
    today = timezone.localdate()
    begun = GasCertificate.objects.filter(valid_from__range=(today - timedelta(days=30), today + timedelta(days=1)))
    for pk in set(begun.filter(received_at__date__lte=F("valid_from")).values_list("gas", flat=True)):
        with transaction.atomic():
            recompute(gas.pk for gas in lock_gases([pk]))


def _reminder(gas: Gas, kind: str, title: str, due_on: date, detail: str) -> Reminder:
    return Reminder(kind=kind, title=title, detail=detail, due_on=due_on, site=gas.site, path=gas.get_absolute_url())


def _expiry(gas: Gas) -> Iterator[Reminder]:
    """The end of its unbroken cover by certificates."""
    certificates = list(gas.certificates.all())
    current, until = [one for one in certificates if one.is_current], None
    for one in current:
        if until is None or one.valid_from <= gas.today or (one.valid_from - until).days <= 1:
            until = max(one.valid_until, until or one.valid_until)
    detail = _("Have it certified again, or retire it.")
    if until:
        yield _reminder(gas, Reminder.Kind.GAS_EXPIRY, _("Certificate of %s expires") % gas, until, detail)
    elif ended := [one.ended_at.astimezone(gas.zone).date() for one in certificates if one.ended_at]:
        yield _reminder(gas, Reminder.Kind.GAS_EXPIRY, _("New certificate for %s") % gas, max(ended), detail)


def _verification(gas: Gas) -> Iterator[Reminder]:
    """Of a gas for zero and span checks (9.6.1.1): from its last verification or certificate, else its first use."""
    own = Check.objects.filter(naming(gas), state=Check.State.CURRENT).select_related("analyser", "site")
    first = own.filter(kind="zero_span").first() if gas.kind != Gas.Kind.CALIBRATOR else None
    spec = first.analyser.method.checks.get("gas_verification") if first else None
    if not (first and spec and spec.interval):
        return
    verified = own.filter(kind="gas_verification", shows_nothing=False).exclude(verdict=Verdict.ACTION).last()
    days = [one.valid_from for one in gas.certificates.all() if one.is_current and one.valid_from <= gas.today]
    since = max([*days, *([verified.day] if verified else [])], default=first.day)
    detail = _("Every %s. Record a verification of check gases that names it.") % spec.interval
    due_on = max(spec.interval.after(since), first.day)
    yield _reminder(gas, Reminder.Kind.GAS_VERIFICATION, _("Verification of %s") % gas, due_on, detail)


def alert_of_change(certificate: GasCertificate) -> None:
    """One for each analyser and site with checks that rested on it; with none, one for the gas."""
    gases = by_id([certificate.gas_id])
    gas = gases[certificate.gas_id]
    checks = Check.objects.filter(naming(gas), state=Check.State.CURRENT).select_related("analyser", "site")
    affected = [check for check in checks if certificate in changed_under([check], gases=gases)]
    places: list[tuple[Analyser | None, Site | None]] = [(check.analyser, check.site) for check in affected]
    detail = _(
        "Reason: “%(reason)s”. Checks that rest on it: %(count)d. A manager assesses this on the certificate's page."
    )
    wanted = [
        Alert(
            kind=AlertKind.CERTIFICATE,
            key=f"{certificate.pk}:{analyser and analyser.pk}:{site and site.pk}",
            analyser=analyser,
            site=site,
            title=certificate.change_text.removesuffix(".") + (f" ({analyser})" if analyser else ""),
            detail=detail % {"reason": certificate.end_reason, "count": places.count((analyser, site))},
            path=reverse("gas-uses", args=[gas.code]),
        )
        for analyser, site in dict.fromkeys(places) or [(None, gas.site)]
    ]
    settle_change(certificate, wanted)


def settle_change(certificate: GasCertificate, wanted: Iterable[Alert] = ()) -> None:
    alerts.reconcile(Alert.objects.filter(kind=AlertKind.CERTIFICATE, key__startswith=f"{certificate.pk}:"), wanted)
