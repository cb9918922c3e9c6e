"""The audit trail. Call these inside the transaction of the write that they describe."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models, transaction

from apps.core.models import AuditEvent, StoredFile
from apps.core.trail import chain

M = TypeVar("M", bound=models.Model)
Actor = AbstractBaseUser | None  # None: AirQA itself, or a command

SYSTEM = "(system)"
REMOVED = ".removed"
_SECRET = {"password", "digest", "calendar_key"}
_actions: ContextVar[set[str] | None] = ContextVar("audited_actions", default=None)


def _stored_form(field: "models.Field[Any, Any]", value: Any) -> Any:
    """The value as the database will give it back."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    return value if value is None or isinstance(field, models.JSONField) else field.to_python(value)


def snapshot(instance: models.Model, only: Collection[str] | None = None) -> dict[str, Any]:
    """The instance's own columns as JSON, without secrets, and the hash and name of each file that it holds."""
    values = {}
    for field in instance._meta.concrete_fields:
        if field.name not in _SECRET and (only is None or field.name in only):
            values[field.name] = _stored_form(field, getattr(instance, field.attname))
            if field.related_model is StoredFile:
                file = getattr(instance, field.name)
                values[f"{field.name}.sha256"] = file and file.sha256
                values[f"{field.name}.name"] = file and file.name
    return json.loads(json.dumps(values, cls=DjangoJSONEncoder))


def event(
    actor: Actor,
    action: str,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> AuditEvent:
    """An unsaved event, for `record_all`. `after` defaults to the whole subject."""
    return AuditEvent(
        actor=actor.get_username() if actor else SYSTEM,
        action=action,
        object_type=subject._meta.label_lower,
        object_id=str(subject.pk),
        object_name=str(subject)[:200],
        site_id=getattr(subject, "site_id", None),
        before=before,
        after=snapshot(subject) if after is None else after,
        reason=reason,
    )


def record_all(events: Iterable[AuditEvent]) -> None:
    if not transaction.get_connection().in_atomic_block:
        raise RuntimeError("An audit event belongs in the transaction of its write.")
    pending = list(events)
    chain.append(pending)
    if (actions := _actions.get()) is not None:
        actions.update(event.action for event in pending)


@contextmanager
def watching() -> Iterator[set[str]]:
    """Collect the actions of the events that are recorded inside the block."""
    actions: set[str] = set()
    previous = _actions.set(actions)
    try:
        yield actions
    finally:
        _actions.reset(previous)


def events_about(subject: models.Model) -> models.QuerySet[AuditEvent]:
    return AuditEvent.objects.filter(object_type=subject._meta.label_lower, object_id=str(subject.pk))


def record(
    actor: Actor,
    action: str,
    subject: models.Model,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> None:
    record_all([event(actor, action, subject, before, after, reason)])


def changed(actor: Actor, action: str, subject: models.Model, reason: str, values: Mapping[str, Any]) -> AuditEvent:
    """Sets these fields without saving them, and gives the unsaved event with their old and new values."""
    before = snapshot(subject, values)
    for name, value in values.items():
        setattr(subject, name, value)
    return event(actor, action, subject, before, snapshot(subject, values), reason)


def change(actor: Actor, action: str, subject: M, reason: str = "", /, **values: Any) -> M:
    """Sets and saves just these fields, with their event."""
    pending = changed(actor, action, subject, reason, values)
    subject.save(update_fields=list(values))
    record_all([pending])
    return subject


@transaction.atomic
def remove(actor: Actor, subject: models.Model, reason: str = "") -> None:
    """Deletes something that is no evidence, with its event."""
    record(actor, f"{subject._meta.model_name}{REMOVED}", subject, snapshot(subject), {}, reason)
    subject.delete()


@transaction.atomic
def save(actor: Actor, subject: M, reason: str = "") -> M:
    """Stores new or edited reference data with its event."""
    stored = type(subject)._base_manager.select_for_update(no_key=True).filter(pk=subject.pk).first()
    before = snapshot(stored) if stored else None
    subject.save()
    if before != snapshot(subject):
        record(actor, f"{subject._meta.model_name}.{'changed' if stored else 'added'}", subject, before, None, reason)
    return subject


def removals(model: type[models.Model], **before: Any) -> models.QuerySet[AuditEvent]:
    """Return the events of this model's removed rows, oldest first, narrowed by lookups on what the rows held."""
    events = AuditEvent.objects.filter(object_type=model._meta.label_lower, action__endswith=REMOVED)
    return events.filter(**{f"before__{name}": value for name, value in before.items()}).order_by("pk")
