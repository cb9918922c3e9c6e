from collections.abc import Iterable
from datetime import date, datetime
from typing import IO

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.certificates.gases.models import Gas, GasCertificate, GasMove
from apps.certificates.gases.questions import ask_about_certificate
from apps.certificates.gases.signals import certificates_changed, change_assessed, gas_changed, gas_registered
from apps.core import audit, codes, files
from apps.core.errors import Conflict
from apps.core.times import ask_if_long_ago, check_past
from apps.metrology import inputs, units
from apps.metrology.checks.history import cylinder_number
from apps.metrology.errors import InputError, errors_under
from apps.metrology.gases import impurity_fields
from apps.metrology.numbers import plain
from apps.sites.models import Site

State = GasCertificate.State


def lock_gases(ids: Iterable[int]) -> list[Gas]:
    """Take these locks before any analyser's. Without ids it costs no query."""
    wanted = set(ids)
    return list(Gas.objects.filter(pk__in=wanted).select_for_update(no_key=True).order_by("pk")) if wanted else []


def _writable(actor: User | None, gas: Gas) -> Gas:
    (locked,) = lock_gases([gas.pk])
    if actor and locked.site_id:
        actor.require_site(locked.site_id)
    return locked


def require_free_code(code: str, owner: Gas | None = None) -> None:
    """Refuse a code that another gas has or had. Checks take two spellings of a number for one cylinder."""
    known = {present: present for present in Gas.objects.values_list("code", flat=True)} | codes.former_codes(Gas)
    for taken, present in known.items():
        if cylinder_number(taken) == cylinder_number(code) and not (owner and owner.code == present):
            in_use = _("%s is registered already.") % taken
            raise InputError("code", in_use if taken == present else codes.taken_text(taken, present))


@transaction.atomic
def register_gas(actor: User | None, gas: Gas, site: Site | None = None, since: datetime | None = None) -> Gas:
    if gas.standard:
        get_method(gas.standard)
    elif gas.kind == Gas.Kind.CYLINDER:
        raise InputError("standard", _("Say which method this cylinder is for."))
    require_free_code(gas.code)
    audit.save(actor, gas)
    if site:
        gas.site = move_gas(actor, gas, site, since or timezone.now()).site
    gas_registered.send(Gas, gas=gas, actor=actor)
    return gas


@transaction.atomic
def edit_gas(actor: User | None, gas: Gas, description: str, retired: bool) -> Gas:
    gas = _writable(actor, gas)
    gas.description, gas.retired = description, retired
    gas_changed.send(Gas, gas=audit.save(actor, gas), actor=actor)
    return gas


@transaction.atomic
def move_gas(actor: User | None, gas: Gas, site: Site | None, moved_at: datetime, note: str = "") -> GasMove:
    """A move may be entered late: the gas is wherever its latest move took it."""
    check_past("moved_at", moved_at)
    ask_if_long_ago("moved_at", moved_at)
    gas = _writable(actor, gas)
    if actor and site:
        actor.require_site(site.pk)
    move = audit.save(actor, GasMove(gas=gas, site=site, moved_at=moved_at, note=note, recorded_by=actor))
    if gas.moves.last() == move and gas.site != site:
        gas_changed.send(Gas, gas=audit.change(actor, "gas.moved", gas, note, site=site), actor=actor)
    return move


def _check_figures(certificate: GasCertificate, gas: Gas) -> None:
    if gas.kind != Gas.Kind.CYLINDER and certificate.concentration is not None:
        raise InputError("concentration", _("Only a cylinder has one. A zero gas's residue is an impurity."))
    if gas.kind != Gas.Kind.ZERO_AIR and certificate.uncertainty_percent is None:
        raise InputError("uncertainty_percent", _("Give the expanded uncertainty."))
    if gas.kind != Gas.Kind.CYLINDER:
        certificate.unit = ""
    elif certificate.concentration is None:
        raise InputError("concentration", _("Give the certified concentration."))
    else:
        with errors_under("unit"):
            certificate.unit = units.parse_unit(certificate.unit)
            certificate.concentration_in(get_method(gas.standard))
    fields = impurity_fields(gas.kind == Gas.Kind.ZERO_AIR)
    certificate.impurities = plain(inputs.read_part("impurities", fields, certificate.impurities))


def _check_validity(certificate: GasCertificate) -> None:
    for name in ("valid_from", "valid_until"):
        if not date(1980, 1, 1) <= getattr(certificate, name) < date(2200, 1, 1):
            raise InputError(name, _("Give a date from 1980 to 2199."))
    if certificate.valid_until < certificate.valid_from:
        raise InputError("valid_until", _("Must not be before the first valid day."))


@transaction.atomic
def add_certificate(actor: User | None, certificate: GasCertificate, scan: IO[bytes] | None = None) -> GasCertificate:
    """With `supersedes` and `reason` set it is a correction, which keeps the old scan unless it brings its own."""
    gas, old = _writable(actor, certificate.gas), certificate.supersedes
    _check_figures(certificate, gas)
    _check_validity(certificate)
    ask_about_certificate(certificate)
    if old and old.gas_id != gas.pk:
        raise InputError("supersedes", _("That certificate belongs to another gas."))
    if old:
        _end(actor, old, State.SUPERSEDED, certificate.reason)
    if gas.certificates.filter(state=State.CURRENT, number=certificate.number).exists():
        raise Conflict("number", _("This gas has a certificate with this number. Correct that one instead."))
    certificate.file = files.store(scan.name, scan) if scan else old.file if old else None
    certificate.sha256 = certificate.file.sha256 if certificate.file else ""
    certificate.recorded_by, certificate.received_at = actor, timezone.now()
    audit.save(actor, certificate, certificate.reason)
    certificates_changed.send(GasCertificate, gas=gas, actor=actor, ended=old)
    return certificate


def _end(actor: User | None, certificate: GasCertificate, state: str, reason: str) -> None:
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    certificate.refresh_from_db()
    if not certificate.is_current:
        raise Conflict("supersedes", _("That certificate has been corrected or withdrawn already."))
    ending = {"state": state, "ended_at": timezone.now(), "end_reason": reason}
    audit.change(actor, f"gascertificate.{state}", certificate, reason, **ending)


@transaction.atomic
def withdraw_certificate(actor: User | None, certificate: GasCertificate, reason: str) -> GasCertificate:
    gas = _writable(actor, certificate.gas)
    _end(actor, certificate, State.WITHDRAWN, reason)
    certificates_changed.send(GasCertificate, gas=gas, actor=actor, ended=certificate)
    return certificate


@transaction.atomic
def attach_scan(actor: User | None, certificate: GasCertificate, scan: IO[bytes]) -> GasCertificate:
    _writable(actor, certificate.gas)
    certificate.refresh_from_db()
    if not certificate.takes_scan:
        raise Conflict("file", _("Its scan cannot be changed. Correct the certificate instead."))
    file = files.store(scan.name, scan)
    return audit.change(actor, "gascertificate.scanned", certificate, file=file, sha256=file.sha256)


@transaction.atomic
def assess_change(actor: User | None, certificate: GasCertificate, reason: str) -> GasCertificate:
    """Clears the alerts of a correction or withdrawal. The flags stay."""
    gas = _writable(actor, certificate.gas)
    certificate.refresh_from_db()
    if not reason.strip():
        raise InputError("reason", _("Say what the change means for the records."))
    if not certificate.needs_assessment:
        raise Conflict("", _("There is no change to assess."))
    audit.change(actor, "gascertificate.assessed", certificate, reason, assessment=reason)
    change_assessed.send(GasCertificate, gas=gas, actor=actor, certificate=certificate)
    return certificate
