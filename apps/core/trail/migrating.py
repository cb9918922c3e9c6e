"""For migrations that add rows to a table which the audit trail covers."""

from collections.abc import Iterable

from django.apps.registry import Apps
from django.db import models

from apps.core import audit
from apps.core.trail import chain


def add_rows(apps: Apps, named_rows: Iterable[tuple[models.Model, str, int | None]], reason: str) -> None:
    """Save each row with its event. A migration's models have no methods, so each comes with its name and site."""
    event_model, events = apps.get_model("core", "AuditEvent"), []
    for row, name, site_id in named_rows:
        row.save()
        subject = {"object_type": row._meta.label_lower, "object_id": str(row.pk), "object_name": name[:200]}
        action, after = f"{row._meta.model_name}.added", audit.snapshot(row)
        events.append(
            event_model(actor=audit.SYSTEM, action=action, site_id=site_id, after=after, reason=reason, **subject)
        )
    chain.append(events)
