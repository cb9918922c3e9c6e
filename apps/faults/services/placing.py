"""Rulings that were made on an installation which has since been withdrawn."""

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core import audit


def follow_installations(actor: User | None, analyser: Analyser) -> None:
    """File each such ruling under the installation that holds its data. Its bounds and its decision stay as they are.

    While no installation holds them, the data count for no site, and the ruling rests.
    """
    for ruling in analyser.rulings.filter(installation__withdrawn_at__isnull=False).select_related("installation"):
        span = ruling.span.within(ruling.installation.span) if ruling.installation else ruling.span
        if stay := next((stay for stay in analyser.installations.all() if stay.span.overlaps(span)), None):
            # One without an end, made there before the move, now reaches the same data. The later decision holds.
            earlier = analyser.rulings.filter(installation=stay, pk__lt=ruling.pk)
            same_data = (other for other in earlier if other.span.overlaps(span))
            replaces = {*ruling.replaces, *(other.pk for other in same_data if set(other.causes) & set(ruling.causes))}
            cause = _("The analyser's installation history changed.")
            audit.change(
                actor, "ruling.placed", ruling, cause, installation=stay, site=stay.site, replaces=sorted(replaces)
            )
