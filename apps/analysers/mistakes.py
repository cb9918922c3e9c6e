"""Correcting an analyser's code, and deleting an analyser or a model that was entered by mistake."""

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser, AnalyserModel, Instrument
from apps.analysers.services import announce, lock_by_id, lock_one, lock_with_neighbours
from apps.analysers.signals import neighbours_changed
from apps.core import codes, removal
from apps.core.questions import ask
from apps.core.times import EARLIEST
from apps.sites.models import Site


@transaction.atomic
def rename_analyser(actor: User | None, analyser: Analyser, code: str, reason: str) -> Analyser:
    """Correct its code. An instrument that has the same code gets the new one too."""
    locked = lock_with_neighbours([analyser.pk])
    analyser = next(own for own in locked if own.pk == analyser.pk)
    instrument = analyser.instrument if analyser.instrument.code == analyser.code else None
    codes.change_code(actor, analyser, code, reason)
    if instrument:
        codes.change_code(actor, instrument, code, reason)
    # Alerts and the reasons for a status hold codes as text, also those of a shared line or manifold.
    announce(actor, locked, values_from=None)
    return lock_one(analyser)


def follow_site_code(actor: User | None, site: Site) -> None:
    here = list(site.installations.values_list("analyser", flat=True))
    announce(actor, lock_with_neighbours(here), values_from=None)


@transaction.atomic
def delete_analyser(actor: User | None, analyser: Analyser, reason: str) -> None:
    """Delete an analyser's whole instrument, if none of its channels has records."""
    locked = lock_with_neighbours([analyser.pk])
    neighbours = [other for other in locked if other.instrument_id != analyser.instrument_id]
    text = _(
        "%(code)s replaced %(other)s, which stays removed from its site. To put that back, withdraw the swap first."
    )
    for stay in analyser.installations.all():
        for replaced in stay.site.installations.filter(point=stay.point, removed_at=stay.installed_at):
            ask("", text % {"code": analyser, "other": replaced.analyser})
    removal.remove(actor, Instrument(pk=analyser.instrument_id, code=analyser.code), reason)
    if neighbours:
        staying = lock_by_id([other.pk for other in neighbours])
        with changes.as_one_change(actor):
            neighbours_changed.send(Analyser, analysers=staying, actor=actor, since=EARLIEST)
            changes.changed(actor, staying)


def delete_model(actor: User | None, model: AnalyserModel, reason: str) -> None:
    """Delete a model that no analyser is of, and that has no campaign."""
    removal.remove(actor, model, reason)
