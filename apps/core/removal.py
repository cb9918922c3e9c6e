"""Deleting something that was entered by mistake, as long as no record rests on it.

A row that refers to it goes along if its foreign key cascades, or if its model names that key in `removed_with`. Any
other row keeps it in place, so a new table protects its records without further code. The trail keeps what is deleted.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.db import models, transaction
from django.db.models import Model, ProtectedError, QuerySet
from django.utils.translation import gettext as _

from apps.core import audit
from apps.core.errors import Conflict
from apps.core.models import ALL, FormerCode
from apps.core.registry import KEEPERS
from apps.metrology.errors import InputError

Rows = Mapping[type[Model], set[Any]]  # primary keys by model
NAMES_SHOWN = 3


@dataclass(frozen=True)
class Removal:
    """This holds what would go with a record, and what keeps it."""

    record: Model
    going: Rows
    keeping: list[QuerySet[Any]]

    @property
    def obstacle(self) -> str:
        """Say why the record stays, or nothing if it can go."""
        if not self.keeping:
            return ""
        text = _("%(name)s stays, because other records rest on it. %(records)s.")
        return text % {"name": self.record, "records": ". ".join(self.reasons)}

    @property
    def reasons(self) -> list[str]:
        return [_in_words(rows) for rows in self.keeping]

    @property
    def parts(self) -> list[str]:
        """Name what goes along, leaving out what AirQA only keeps for its own bookkeeping."""
        others = (_rows(model, ids) for model, ids in self.going.items() if model is not type(self.record))
        return [_in_words(rows) for rows in others if _is_in_trail(rows.model)]


def _rows(model: type[Model], ids: set[Any]) -> QuerySet[Any]:
    return model._base_manager.filter(pk__in=ids)


def _is_in_trail(model: type[Model]) -> bool:
    return getattr(model, "outside_trail", ()) != ALL


def _in_words(rows: QuerySet[Any]) -> str:
    names, count = "; ".join(map(str, rows[:NAMES_SHOWN])), rows.count()
    if count > NAMES_SHOWN:
        names = _("%(names)s; and %(count)d more") % {"names": names, "count": count - NAMES_SHOWN}
    label = str(rows.model._meta.verbose_name).capitalize()
    return f"{label} ({count}): {names}" if count > 1 else f"{label}: {names}"


def _referring(model: type[Model], ids: set[Any]) -> Iterator[tuple[QuerySet[Any], bool]]:
    """Yield the rows of each table that refer to these, and whether they go along."""
    for relation in model._meta.get_fields(include_hidden=True):
        # A many-to-many relation counts once: by its own table if it has a model, and else by its other end.
        if isinstance(relation, models.ManyToManyRel) and relation.through and not relation.through._meta.auto_created:
            continue
        if isinstance(relation, models.ForeignObjectRel) and not relation.related_model._meta.auto_created:
            table, name = relation.related_model, relation.field.name
            follows = relation.on_delete is models.CASCADE or name in getattr(table, "removed_with", ())
            yield table._base_manager.filter(**{f"{name}__in": ids}), follows


def plan(record: Model, gone: Rows | None = None) -> Removal:
    """Work out what deleting the record means. `gone` are rows that will have been deleted by then."""
    going: dict[type[Model], set[Any]] = defaultdict(set)
    waiting, referring = [(type(record), {record.pk})], []
    while waiting:
        model, ids = waiting.pop()
        if not (new := ids - going.get(model, set()) - (gone or {}).get(model, set())):
            continue
        going[model] |= new
        for rows, follows in _referring(model, new):
            if follows:
                waiting.append((rows.model, set(rows.values_list("pk", flat=True))))
            else:
                referring.append(rows)
    keeping: dict[type[Model], QuerySet[Any]] = {}
    others = (rows.exclude(pk__in=going.get(rows.model, set())) for rows in referring)
    for rows in (*(rows for keeper in KEEPERS for rows in keeper(going)), *others):
        staying = rows.exclude(pk__in=(gone or {}).get(rows.model, set()))
        if rows.model not in keeping and staying.exists():
            keeping[rows.model] = staying
    # What AirQA has only worked out is named only if nothing else explains the refusal.
    entered = [rows for model, rows in keeping.items() if _is_in_trail(model)]
    return Removal(record, dict(going), entered or list(keeping.values()))


@transaction.atomic
def remove(actor: audit.Actor, record: Model, reason: str) -> None:
    """Delete the record with its parts, or refuse with what rests on it. The caller holds whatever lock guards it."""
    if not reason.strip():
        raise InputError("reason", _("Say why it is deleted."))
    # On PostgreSQL, this lock waits for anyone who is adding a row that refers to it.
    if not _rows(type(record), {record.pk}).select_for_update().order_by().values_list("pk").first():
        raise Conflict("", _("It has been deleted already."))
    removal = plan(record)
    if removal.obstacle:
        raise Conflict("", removal.obstacle)
    events = []
    for model, ids in removal.going.items():
        for row in _rows(model, ids) if _is_in_trail(model) else ():
            action = f"{model._meta.model_name}{audit.REMOVED}"
            events.append(audit.event(actor, action, row, audit.snapshot(row), {}, reason))
            if code := getattr(row, "code", None):
                for former in FormerCode.objects.filter(kind=model._meta.label_lower, present=code):
                    audit.remove(actor, former, reason)
    audit.record_all(events)
    _delete(removal.going)


def _delete(going: Rows) -> None:
    """Delete table by table, each once nothing protects it any more."""
    left = dict(going)
    for _round in range(2 * len(going)):
        before = len(left)
        for model in reversed(list(left)):
            with suppress(ProtectedError):
                _rows(model, left[model]).delete()
                del left[model]
        if not left:
            return
        if len(left) == before:
            _untie(left)
    raise RuntimeError(f"These tables protect each other: {list(left)}.")


def _untie(left: Rows) -> None:
    """Empty the optional keys by which rows hold each other, such as an analyser and its present installation."""
    for model, ids in left.items():
        keys = [field for field in model._meta.concrete_fields if field.null and field.related_model in left]
        if keys:
            _rows(model, ids).update(**{field.name: None for field in keys})
