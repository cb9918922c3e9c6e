"""Correcting a gas's code, withdrawing a move, and deleting a gas that was registered by mistake."""

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.certificates.gases.models import Gas, GasMove
from apps.certificates.gases.services import lock_gases, require_free_code
from apps.certificates.gases.signals import gas_changed, gas_deleting, gas_renamed
from apps.core import audit, codes, removal
from apps.core.errors import Conflict
from apps.metrology.errors import InputError


def _locked(gas_id: int) -> Gas:
    if not (found := lock_gases([gas_id])):
        raise Conflict("", _("It has been deleted already."))
    return found[0]


@transaction.atomic
def rename_gas(actor: User | None, gas: Gas, code: str, reason: str) -> Gas:
    """Correct its code. It stays the same cylinder, so its span baselines carry on."""
    gas = _locked(gas.pk)
    require_free_code(code, gas)
    codes.change_code(actor, gas, code, reason)
    gas_renamed.send(Gas, gas=gas, actor=actor)
    gas_changed.send(Gas, gas=gas, actor=actor)
    return gas


@transaction.atomic
def delete_gas(actor: User | None, gas: Gas, reason: str) -> None:
    """Delete a gas that no check names, with its certificates and moves."""
    gas = _locked(gas.pk)
    gas_deleting.send(Gas, gas=gas, actor=actor)
    removal.remove(actor, gas, reason)


@transaction.atomic
def withdraw_move(actor: User | None, move: GasMove, reason: str) -> Gas:
    """Take a move back. The gas is then wherever the latest of its other moves took it."""
    if not reason.strip():
        raise InputError("reason", _("Say why the move is withdrawn."))
    gas = _locked(move.gas_id)
    if not gas.moves.filter(pk=move.pk).exists():
        raise Conflict("", _("This move has been withdrawn already."))
    latest = gas.moves.exclude(pk=move.pk).last()
    site = latest.site if latest else None
    for concerned in (move.site, gas.site, site):
        if actor and concerned:
            actor.require_site(concerned.pk)
    audit.remove(actor, move, reason)
    if gas.site != site:
        gas_changed.send(Gas, gas=audit.change(actor, "gas.moved", gas, reason, site=site), actor=actor)
    return gas
