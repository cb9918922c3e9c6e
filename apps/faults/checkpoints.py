"""Keeping the checkpoints from which a refresh can go on: the newest, and the last of each earlier month."""

from datetime import datetime
from uuid import UUID

from apps.analysers.models import Analyser
from apps.faults.models import StoredCheckpoint
from apps.metrology.consequences.facts import Checkpoint


def _read(stored: StoredCheckpoint) -> Checkpoint:
    content = stored.content
    return Checkpoint(
        at=stored.at,
        checks=frozenset(map(UUID, content["checks"])),
        causes=frozenset(content["causes"]),
        settled_rulings=frozenset(content["settled_rulings"]),
        live_rulings=frozenset(content["live_rulings"]),
        abridged=content["abridged"],
    )


def _content(checkpoint: Checkpoint) -> dict[str, object]:
    return {
        "checks": sorted(check.hex for check in checkpoint.checks),
        "causes": sorted(checkpoint.causes),
        "settled_rulings": sorted(checkpoint.settled_rulings),
        "live_rulings": sorted(checkpoint.live_rulings),
        "abridged": checkpoint.abridged,
    }


class Checkpoints:
    """One analyser's checkpoints, during one refresh."""

    def __init__(self, analyser: Analyser, since: datetime | None) -> None:
        """Discard those that a change from `since` on has spoilt, which without a time is all."""
        self._analyser, self._rows = analyser, StoredCheckpoint.objects.filter(analyser=analyser).order_by("at")
        self._newest = self._rows.last() if since else None
        # True when nothing that has been derived so far is touched, because the change only adds to the end.
        self.only_adds = bool(since and self._newest and self._newest.at < since)
        if not self.only_adds:
            self._discard_from(since)

    def _discard_from(self, since: datetime | None) -> None:
        (self._rows.filter(at__gte=since) if since else self._rows).delete()
        self._newest = self._rows.last() if since else None

    @property
    def newest(self) -> Checkpoint | None:
        return _read(self._newest) if self._newest else None

    def step_back(self) -> None:
        """Give up the newest, which left out failures that have now changed."""
        self.only_adds = False
        self._discard_from(self._newest.at if self._newest else None)

    def keep(self, checkpoint: Checkpoint | None) -> None:
        if checkpoint is None:
            return
        last = self._newest
        # An abridged one holds only while it is the newest, so it never stays behind.
        if last and (
            last.content["abridged"] or (last.at.year, last.at.month) == (checkpoint.at.year, checkpoint.at.month)
        ):
            self._rows.filter(pk=last.pk).update(at=checkpoint.at, content=_content(checkpoint))
        else:
            StoredCheckpoint.objects.create(analyser=self._analyser, at=checkpoint.at, content=_content(checkpoint))
