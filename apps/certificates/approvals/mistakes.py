"""Taking back what was entered wrongly about a campaign: a serial number, an approval, or the campaign itself."""

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.services import check_serials, lock_campaign, suspend
from apps.core import audit, removal
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


@transaction.atomic
def correct_serial(
    actor: User | None, campaign: Campaign, analyser: str, serial_number: str | None, reason: str
) -> Campaign:
    """Give an analyser under test its right serial number or, with None, take one without results out."""
    if not reason.strip():
        raise InputError("reason", _("Say why the serial number is corrected."))
    campaign = lock_campaign(campaign)
    specimens = {specimen.serial_number: specimen for specimen in campaign.specimens.all()}
    if (specimen := specimens.pop(analyser, None)) is None:
        raise InputError("analyser", _("This campaign has no analyser %s.") % quoted(analyser))
    if serial_number == analyser:
        raise InputError("serial_number", _("That is its serial number already."))
    try:
        check_serials([*specimens, *([] if serial_number is None else [serial_number])], [])
    except InputError as error:
        raise InputError("serial_number", error.errors["analysers"]) from None
    if serial_number is None:
        removal.remove(actor, specimen, reason)
    else:
        audit.change(actor, "specimen.changed", specimen, reason, serial_number=serial_number)
    if campaign.state == Campaign.State.APPROVED:
        ask("", _("The approval names analyser %s, so it is suspended until a manager approves again.") % analyser)
    suspend(actor, campaign, _("The serial number %s was corrected.") % analyser)
    return campaign


@transaction.atomic
def suspend_approval(actor: User | None, campaign: Campaign, reason: str) -> Campaign:
    """Take an approval back. The model keeps the approved figures, under an alert, until it is approved again."""
    if not reason.strip():
        raise InputError("reason", _("Say why the approval is suspended."))
    campaign = lock_campaign(campaign)
    if campaign.state != Campaign.State.APPROVED:
        raise Conflict("", _("This campaign is not approved, so there is nothing to suspend."))
    suspend(actor, campaign, reason)
    return campaign


def delete_campaign(actor: User | None, campaign: Campaign, reason: str) -> None:
    """Delete a campaign that has no results and no report."""
    removal.remove(actor, campaign, reason)
