"""Finding what was changed, removed or inserted behind the application's back."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby, islice
from typing import Any

from django.apps import apps
from django.contrib.auth.base_user import AbstractBaseUser
from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db import models, transaction
from django.db.models.functions import Cast

from apps.core import audit, files, jobs
from apps.core.models import ALL, AuditEvent, Link, StoredFile, Verification
from apps.core.queues import HEAVY
from apps.core.snapshot import consistent_view
from apps.core.trail import chain, guards

MAX_PROBLEMS = 200
_CHUNK = 500
# SQLite takes any value in any column, so a row that was edited by hand may not load at all.
_UNREADABLE = (ValueError, TypeError, ArithmeticError, ValidationError)


@dataclass(frozen=True)
class Problem:
    text: str
    site_id: int | None = None
    of_trail: bool = False  # Then it puts every site's records in doubt.


@dataclass
class Outcome:
    head: str = ""
    events: int = 0
    records: int = 0
    problems: list[Problem] = field(default_factory=list)


# Higher apps add checks here, of what they work out from the records and store outside the trail.
FURTHER_CHECKS: list[Callable[[], Iterator[Problem]]] = []


def verify(anchor: str = "") -> Outcome:
    """From one view of the database, so it can run while others write."""
    with consistent_view():
        outcome = Outcome(chain.head())
        outcome.problems = list(islice(_problems(outcome, anchor), MAX_PROBLEMS))
    return outcome


def _problems(outcome: Outcome, anchor: str) -> Iterator[Problem]:
    yield from (replace(problem, of_trail=True) for problem in _trail_problems(outcome, anchor))
    for model in covered_models():
        try:
            yield from _table_problems(model, outcome)
        except _UNREADABLE:
            yield Problem(f"The events of {model._meta.verbose_name_plural} cannot be read.", of_trail=True)
    for further_problems in FURTHER_CHECKS:
        try:
            yield from further_problems()
        except _UNREADABLE:
            yield Problem("What follows from the records cannot be worked out, because one of them cannot be read.")


def _trail_problems(outcome: Outcome, anchor: str) -> Iterator[Problem]:
    if anchor and not chain.holds(anchor):
        yield Problem(f"The trail does not hold the head {anchor}: it was cut short or rewritten, or is another's.")
    yield from _chain_problems(outcome)
    for name, _table in guards.missing():
        yield Problem(f"The database trigger {name}, which protects the trail, is gone. `airqa migrate` puts it back.")


def covered_models() -> list[type[models.Model]]:
    ours = (model for model in apps.get_models() if model.__module__.startswith("apps."))
    return [model for model in ours if getattr(model, "outside_trail", ()) != ALL]


def _load(model: type[models.Model], ids: Sequence[object]) -> dict[str, Any]:
    """The rows by their keys as text. One that is there but cannot be read is None."""
    try:
        return {str(row.pk): row for row in model._base_manager.order_by().filter(pk__in=ids)}
    except _UNREADABLE:
        if len(ids) == 1:
            return {str(ids[0]): None}
        return {key: row for one in ids for key, row in _load(model, [one]).items()}


def _chain_problems(outcome: Outcome) -> Iterator[Problem]:
    position, last = 0, ""
    links = Link.objects.order_by("position").iterator(chunk_size=_CHUNK)
    while batch := list(islice(links, _CHUNK)):
        events = _load(AuditEvent, [link.event_id for link in batch])
        for link in batch:
            event = events.get(str(link.event_id))
            if event is None:
                yield Problem(f"The event at position {link.position} of the trail was removed or is unreadable.")
            elif chain.digest_of(event) != event.digest:
                yield Problem(f"Event {event.pk} ({event}) was changed.", event.site_id)
            elif link.position != position + 1 or link.hash != chain.next_hash(last, event.digest):
                yield Problem(f"The chain is broken before event {event.pk} ({event}).", event.site_id)
            position, last = link.position, link.hash
            outcome.events += 1
    unlinked = AuditEvent.objects.filter(link=None).values_list("pk", "action", "object_name", "site_id")
    for pk, action, name, site_id in unlinked[:MAX_PROBLEMS]:
        yield Problem(f"Event {pk} ({action} {name}) was inserted: it is not in the chain.", site_id)


@dataclass(frozen=True)
class _Expected:
    """What a record's events add up to. `values` is None once it was removed."""

    id: str
    name: str
    site_id: int | None
    values: dict[str, Any] | None


def _expectations(model: type[models.Model]) -> Iterator[_Expected]:
    events = AuditEvent.objects.filter(object_type=model._meta.label_lower).order_by("object_id", "pk")
    rows = events.values_list("object_id", "object_name", "site_id", "action", "after").iterator(chunk_size=_CHUNK)
    for object_id, own in groupby(rows, key=lambda row: row[0]):
        values: dict[str, Any] | None = None
        for _id, name, site_id, action, after in own:  # noqa: B007
            values = None if action.endswith(audit.REMOVED) else (values or {}) | (after or {})
        yield _Expected(object_id, name, site_id, values)


def _table_problems(model: type[models.Model], outcome: Outcome) -> Iterator[Problem]:
    file_fields = [one.name for one in model._meta.concrete_fields if one.related_model is StoredFile]
    table, expectations, found = model._base_manager.order_by(), _expectations(model), 0
    while batch := list(islice(expectations, _CHUNK)):
        rows = _load(model, [one.id for one in batch])
        for expected in batch:
            found += expected.id in rows
            if fault := _fault(rows, expected, file_fields):
                yield Problem(f"{_name(model, expected.id, expected.name)} {fault}", expected.site_id)
    outcome.records += found
    if table.count() != found:
        yield from _inserted(model)


def _name(model: type[models.Model], pk: object, name: str) -> str:
    return f"{str(model._meta.verbose_name).capitalize()} {pk} ({name})"


def _fault(rows: dict[str, Any], expected: _Expected, file_fields: list[str]) -> str:
    if expected.values is None:
        return "was inserted." if expected.id in rows else ""
    if expected.id not in rows:
        return "was removed."
    unreadable = "was changed: it can no longer be read."
    try:
        return _difference(row, expected.values, file_fields) if (row := rows[expected.id]) else unreadable
    except ObjectDoesNotExist:
        return "has lost its file."
    except _UNREADABLE:
        return unreadable


def _difference(row: models.Model, expected: dict[str, Any], file_fields: list[str]) -> str:
    """A model's `linked_values` stand for its rows in other tables, and are compared as its columns are."""
    actual = audit.snapshot(row) | getattr(row, "linked_values", dict)()
    compared = actual.keys() & expected.keys() - set(getattr(row, "outside_trail", ()))
    if changed := sorted(name for name in compared if actual[name] != expected[name]):
        return f"was changed: {', '.join(changed)}."
    if not all(_is_intact(getattr(row, name)) for name in file_fields):
        return "has a file that was changed."
    return "" if getattr(row, "has_intact_content", lambda: True)() else "no longer agrees with what it was made of."


def _is_intact(file: StoredFile | None) -> bool:
    if file is None:
        return True
    digest, size = hashlib.sha256(), 0
    for chunk in files.chunks(file):
        digest.update(chunk)
        size += len(chunk)
    return (digest.hexdigest(), size) == (file.sha256, file.size)


def _inserted(model: type[models.Model]) -> Iterator[Problem]:
    events = AuditEvent.objects.filter(object_type=model._meta.label_lower)
    keys = model._base_manager.order_by().values_list(Cast("pk", models.TextField()), flat=True).iterator(_CHUNK)
    while batch := [_as_recorded(model, key) for key in islice(keys, _CHUNK)]:
        known = set(events.filter(object_id__in=batch).values_list("object_id", flat=True))
        for key in (key for key in batch if key not in known):
            try:
                row = model._base_manager.get(pk=key)
                name, site_id = str(row), getattr(row, "site_id", None)
            except Exception:  # A row that was put in by hand may refer to anything.
                name, site_id = "unreadable", None
            yield Problem(f"{_name(model, key, name)} was inserted: no event records it.", site_id)


def _as_recorded(model: type[models.Model], key: str) -> str:
    """SQLite keeps a UUID without its hyphens."""
    try:
        return str(model._meta.pk.to_python(key))
    except ValidationError:
        return key


@transaction.atomic
def request_verification(user: AbstractBaseUser, anchor: str) -> Verification:
    asked = audit.save(user, Verification(requested_by=user.get_username(), anchor=anchor))
    asked.job = _run.enqueue(verification_id=asked.pk)
    asked.save(update_fields=["job"])
    return asked


@jobs.handler("trail.verify", HEAVY, attempts=2)
def _run(verification_id: int) -> None:
    asked = Verification.objects.get(pk=verification_id)
    outcome = asdict(verify(asked.anchor))
    with transaction.atomic():
        audit.change(None, "trail.verified", asked, outcome=outcome)
