"""The hash chain. Each link is SHA-256 of the last link's hash followed by its event's digest, both in hex."""

import hashlib
import json
import re
from collections.abc import Sequence
from datetime import UTC
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection

from apps.core.models import AuditEvent, Link

ANCHOR = re.compile(r"\A(\d{1,18}):\s*([0-9a-f]{64})\Z")
_CONTENT = ("actor", "action", "object_type", "object_id", "object_name", "site_id", "before", "after", "reason")


def _number(text: str) -> float:
    return float(text) + 0.0


def canonical(value: Any) -> str:
    """JSON that is the same from either database: keys in order, and every number as a double."""
    same = json.loads(json.dumps(value, cls=DjangoJSONEncoder), parse_float=_number, parse_int=_number)
    return json.dumps(same, sort_keys=True, separators=(",", ":"))


def digest_of(event: AuditEvent) -> str:
    content = [event.at.astimezone(UTC).isoformat(), *(getattr(event, name) for name in _CONTENT)]
    return hashlib.sha256(canonical(content).encode()).hexdigest()


def next_hash(last: str, digest: str) -> str:
    return hashlib.sha256((last + digest).encode()).hexdigest()


def append(events: Sequence[AuditEvent]) -> None:
    """PostgreSQL links events in a trigger at commit, so writers queue only for that moment. SQLite has one writer."""
    if not events:
        return
    for event in events:
        event.digest = digest_of(event)
    # A migration brings events of the model as it then was.
    type(events[0]).objects.bulk_create(events, batch_size=500)
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("SELECT position, hash FROM core_link ORDER BY position DESC LIMIT 1")
            position, last = cursor.fetchone() or (0, "")
            links = [(position + n, e.pk, last := next_hash(last, e.digest)) for n, e in enumerate(events, 1)]
            cursor.executemany("INSERT INTO core_link (position, event_id, hash) VALUES (%s, %s, %s)", links)


def link_now() -> None:
    """For a caller that reads the chain inside the transaction which wrote to it."""
    if connection.vendor == "postgresql" and connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("SET CONSTRAINTS link_event IMMEDIATE")
            cursor.execute("SET CONSTRAINTS link_event DEFERRED")


def head() -> str:
    """Such as "1234:ab12…". It vouches for every event up to that position."""
    link_now()
    return str(Link.objects.order_by("position").last() or "")


def holds(anchor: str) -> bool:
    """Whether the chain has this link. Together with a check of the chain, that proves all before it."""
    match = ANCHOR.match(anchor)
    return bool(match and Link.objects.filter(position=int(match[1]), hash=match[2]).exists())
