"""Long work as a row of short transactions, so that other writers get their turn."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


class Steps:
    """Use `with steps.next():` in place of `transaction.atomic()` for each transaction of one piece of work.

    SQLite keeps no queue of writers: each one sleeps and tries again. A writer that took the lock back at once would
    starve the others, so the lock is left free for at least as long as the last step held it.
    """

    def __init__(self) -> None:
        self._resume_at = 0.0

    @contextmanager
    def next(self) -> Iterator[None]:
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(max(self._resume_at - time.monotonic(), 0))
        with transaction.atomic():
            locked_at = time.monotonic()
            yield
        now = time.monotonic()
        self._resume_at = now + (now - locked_at)
