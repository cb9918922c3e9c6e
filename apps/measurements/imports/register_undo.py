"""Undoing the import of a register: what it made is deleted, unless records have come to rest on it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction
from django.db.models import Model
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser, AnalyserModel, Installation, Instrument
from apps.analysers.services import lock_by_id, lock_with_neighbours
from apps.core import audit, removal
from apps.core.errors import Conflict
from apps.measurements.imports.models import Upload
from apps.sites.models import Site


@dataclass
class Undoing:
    going: list[Model] = field(default_factory=list)  # in the order in which they can be deleted
    staying: list[str] = field(default_factory=list)  # for each thing that stays, why

    @property
    def names(self) -> list[str]:
        labels = {Instrument: _("Analyser %s"), AnalyserModel: _("Analyser model %s"), Site: _("Site %s")}
        return [label % record for record in self.going for sort, label in labels.items() if isinstance(record, sort)]


def _made(upload: Upload, sort: str) -> list[int]:
    return [pk for own, pk in upload.preview.get("made", ()) if own == sort]


def foresee(upload: Upload) -> Undoing:
    """Work out what an undo would delete, and what would stay."""
    if "made" not in upload.preview:
        text = _("An earlier release stored this import, and kept no list of what it made. Delete each on its page.")
        return Undoing(staying=[text])
    analysers = Analyser.objects.filter(pk__in=_made(upload, "analysers")).select_related("instrument")
    records = [
        *(analyser.instrument for analyser in analysers),
        *AnalyserModel.objects.filter(pk__in=_made(upload, "models")),
        *Site.objects.filter(pk__in=_made(upload, "sites")),
    ]
    undoing = Undoing()
    gone: dict[type[Model], set[Any]] = defaultdict(set)
    for record in records:
        planned = removal.plan(record, gone)
        if planned.obstacle:
            undoing.staying.append(planned.obstacle)
            continue
        undoing.going.append(record)
        for model, ids in planned.going.items():
            gone[model] |= ids
    moves = Installation.objects.filter(pk__in=_made(upload, "stays") + _made(upload, "removals"))
    text = _(
        "The imported installation or removal of %s stays, because that analyser was in the register before and its "
        "records may have moved with it. Withdraw or correct it on the analyser's Installations tab."
    )
    undoing.staying += [text % stay for stay in moves.exclude(analyser__in=analysers)]
    return undoing


@transaction.atomic
def undo(actor: User, upload: Upload, reason: str) -> Upload:
    upload.refresh_from_db(from_queryset=Upload.objects.select_for_update(no_key=True))
    if upload.state != Upload.State.STORED:
        raise Conflict("", _("This import is not stored, or has been undone."))
    locked = lock_with_neighbours(_made(upload, "analysers"))
    undoing = foresee(upload)
    if not undoing.going:
        raise Conflict("", _("Nothing that this import made can be deleted."))
    for record in undoing.going:
        removal.remove(actor, record, reason)
    changes.changed(actor, lock_by_id([analyser.pk for analyser in locked]))
    upload.preview["staying"] = undoing.staying
    upload.save(update_fields=["preview"])
    return audit.change(actor, "upload.undone", upload, reason, state=Upload.State.UNDONE)
