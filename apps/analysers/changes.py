"""The one way from a write to its consequences.

A service locks, stores its fact or decision, and calls `changed`. That reaches `apps.faults.refresh.refresh`, which
lies above the apps that write, and so listens to a signal.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from django.dispatch import Signal

from apps.accounts.models import User
from apps.analysers.models import Analyser

facts_changed = Signal()

_gathered: ContextVar[dict[int, tuple[Analyser, datetime | None]] | None] = ContextVar("changes", default=None)


def changed(actor: User | None, analysers: Iterable[Analyser], since: datetime | None = None) -> None:
    """Bring the consequences of these analysers up to date. The caller holds their locks, and read them under those.

    Give `since` when nothing has changed but checks and log entries, and none of those is older than that.
    """
    gathered = _gathered.get()
    for analyser in analysers:
        if gathered is None:
            facts_changed.send(Analyser, analyser=analyser, actor=actor, since=since)
        else:
            earlier = gathered[analyser.pk][1] if analyser.pk in gathered else since
            gathered[analyser.pk] = analyser, min(since, earlier) if since and earlier else None


@contextmanager
def as_one_change(actor: User | None) -> Iterator[None]:
    """Draw the consequences only at the end, so that no half-made change raises or clears an alert."""
    gathered: dict[int, tuple[Analyser, datetime | None]] = {}
    token = _gathered.set(gathered)
    try:
        yield
    finally:
        _gathered.reset(token)
    for analyser, since in gathered.values():
        changed(actor, [analyser], since)
