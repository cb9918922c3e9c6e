"""The audit trail. Call these inside the transaction of the write that they describe."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models, transaction

from apps.core.models import AuditEvent

M = TypeVar("M", bound=models.Model)
Actor = AbstractBaseUser | None  # None: AirQA itself, or a command

SYSTEM = "(system)"
_SECRET = {"password", "digest", "calendar_key"}


def snapshot(instance: models.Model, only: Collection[str] | None = None) -> dict[str, Any]:
    """The instance's own columns as JSON, without secrets."""
    fields = (field for field in instance._meta.concrete_fields if field.name not in _SECRET)
    values = {field.name: getattr(instance, field.attname) for field in fields if only is None or field.name in only}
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
    AuditEvent.objects.bulk_create(events, batch_size=500)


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
def save(actor: Actor, subject: M, reason: str = "") -> M:
    """Stores new or edited reference data with its event."""
    stored = type(subject)._base_manager.select_for_update(no_key=True).filter(pk=subject.pk).first()
    before = snapshot(stored) if stored else None
    subject.save()
    if before != snapshot(subject):
        record(actor, f"{subject._meta.model_name}.{'changed' if stored else 'added'}", subject, before, None, reason)
    return subject
