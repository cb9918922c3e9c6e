"""Carrying out what a technician did to a gas on site, once, however often the tablet sends it."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from typing import IO, Literal
from uuid import UUID

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.certificates.gases import services as gases
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core.errors import Conflict
from apps.core.times import check_past
from apps.metrology.errors import InputError, errors_under
from apps.sites.models import Site
from apps.visits.models import GasReceipt


@dataclass(frozen=True)
class GasEntry:
    """An entry as it is handed in. What is None stays as it is, except that no `site` means the store."""

    id: UUID
    action: Literal["register", "certify", "change", "move", "exchange"]
    performed_at: datetime
    gas: Gas  # not yet saved if it is to be registered
    site: Site | None = None
    description: str | None = None
    retired: bool | None = None
    note: str = ""
    certificate: GasCertificate | None = None
    replaces: Gas | None = None
    replaced_is_empty: bool = False  # it is then retired; otherwise it goes to the store


def earlier_receipt(actor: User, entry_id: UUID, digest: str) -> GasReceipt | None:
    """Return the receipt of this very entry if it was sent before. Its id cannot be used for anything else."""
    receipt = GasReceipt.objects.filter(pk=entry_id).first()
    if receipt and (receipt.digest, receipt.sent_by_id) != (digest, actor.pk):
        raise Conflict("id", _("An entry with this id is stored already, with other content."))
    return receipt


@transaction.atomic
def carry_out(actor: User, entry: GasEntry, digest: str) -> GasReceipt:
    """Store all of an entry or nothing."""
    check_past("performed_at", entry.performed_at)
    # The receipt comes first, so that of two requests at the same moment only one gets any further.
    receipt = GasReceipt.objects.create(id=entry.id, digest=digest, sent_by=actor)
    locked = {gas.pk: gas for gas in gases.lock_gases(gas.pk for gas in (entry.gas, entry.replaces) if gas and gas.pk)}
    gas = _register(actor, entry) if entry.action == "register" else locked[entry.gas.pk]
    if entry.action == "change":
        description = gas.description if entry.description is None else entry.description
        gases.edit_gas(actor, gas, description, gas.retired if entry.retired is None else entry.retired)
    if entry.action == "move":
        gases.move_gas(actor, gas, entry.site, entry.performed_at, entry.note)
    if entry.certificate:
        entry.certificate.gas = gas
        with errors_under("certificate"):
            receipt.certificate = gases.add_certificate(actor, entry.certificate)
    if entry.replaces:
        _exchange(actor, entry, locked[entry.replaces.pk], gas)
    receipt.gas, receipt.replaced = gas, entry.replaces
    receipt.save()
    return receipt


def _register(actor: User, entry: GasEntry) -> Gas:
    entry.gas.description = entry.description or ""
    try:
        return gases.register_gas(actor, entry.gas, entry.site, entry.performed_at)
    except InputError as error:
        if "code" in error.errors:
            raise InputError("gas", error.errors["code"]) from None
        raise


def _exchange(actor: User, entry: GasEntry, old: Gas, new: Gas) -> None:
    if entry.site is None:
        raise InputError("site", _("Say at which site the two were exchanged."))
    for_same_method = len({old.standard, new.standard} - {""}) <= 1
    if old == new or old.kind != new.kind or not for_same_method:
        raise InputError("replaces", _("A gas can only replace another of its kind, for the same method."))
    if new.retired:
        raise InputError("gas", _("%s is marked as empty or no longer in use. Change that first.") % new)
    if new.site != entry.site:
        gases.move_gas(actor, new, entry.site, entry.performed_at, _("In place of %s.") % old)
    if entry.replaced_is_empty:
        gases.edit_gas(actor, old, old.description, retired=True)
    else:
        gases.move_gas(actor, old, None, entry.performed_at, _("Exchanged for %s.") % new)


@transaction.atomic
def attach_photo(actor: User, receipt: GasReceipt, photo: IO[bytes]) -> GasCertificate:
    """Make a photo the scan of the entry's certificate, unless it is that already."""
    certificate = receipt.certificate
    if certificate is None:
        raise InputError("file", _("This entry has no certificate that the photo could belong to."))
    if certificate.sha256 == hashlib.sha256(photo.read()).hexdigest():
        return certificate
    return gases.attach_scan(actor, certificate, photo)
