"""Celery's broker when there is no Redis: a folder for each queue, a file for each message.

Kombu's own file transport lets a worker read a half-written file, and keeps every repeat of a message.
"""

import hashlib
import os
import uuid
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual
from kombu.utils import json

POLL_S = 0.1


class Channel(virtual.Channel):
    # What a stopped worker leaves undone, the sweep sends again.
    do_restore = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # One listing serves many reads, so that a long queue is not listed again for each message.
        self._listed: dict[str, list[Path]] = defaultdict(list)

    def _folder(self, queue: str) -> Path:
        return Path(self.connection.client.transport_options["folder"], queue)

    def _put(self, queue: str, message: dict[str, Any], **kwargs: Any) -> None:
        """Named after its task and arguments, so that a repeat of a waiting message adds nothing."""
        folder = self._folder(queue)
        folder.mkdir(parents=True, exist_ok=True)
        name = hashlib.sha256(json.dumps([message["headers"].get("task"), message["body"]]).encode()).hexdigest()
        draft = folder / f"{uuid.uuid4()}.draft"
        try:
            draft.write_text(json.dumps(message))
            with suppress(FileExistsError):
                os.link(draft, folder / f"{name}.json")
        finally:
            draft.unlink(missing_ok=True)

    def _newest_first(self, queue: str) -> list[Path]:
        found = []
        for path in self._folder(queue).glob("*.json"):
            with suppress(FileNotFoundError):
                found.append((path.stat().st_mtime_ns, path))
        return [path for _time, path in sorted(found, reverse=True)]

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        waiting = self._listed[queue] = self._listed[queue] or self._newest_first(queue)
        while waiting:
            path = waiting.pop()
            # Another worker was first, or a power cut emptied the file.
            with suppress(FileNotFoundError, ValueError):
                content = path.read_bytes()
                path.unlink()
                return json.loads(content)
        raise Empty

    def _size(self, queue: str) -> int:
        return sum(1 for _path in self._folder(queue).glob("*.json"))

    def _purge(self, queue: str) -> int:
        waiting = self._newest_first(queue)
        for path in waiting:
            path.unlink(missing_ok=True)
        return len(waiting)


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "folder"
    polling_interval = POLL_S

    def drain_events(self, connection: Any, timeout: float | None = None, **kwargs: Any) -> None:
        # A worker notices that it should stop only between these calls.
        super().drain_events(connection, min(timeout or POLL_S, POLL_S))
