"""Beat's scheduler. While the broker is down it raises alerts and sends mail itself."""

import logging
from typing import Any

from celery import beat
from django.db import close_old_connections

from apps.core import jobs
from apps.core.queues import QUICK

log = logging.getLogger(__name__)


class Scheduler(beat.Scheduler):
    # Celery's own waits for the broker without end. With none, each message takes one from the pool.
    producer = None

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        try:
            self.apply_async(entry, advance=False)
        except Exception as error:
            log.warning("The broker did not take %s, so the scheduler runs it (%s)", entry.name, error)
            self._run_here(entry.task)

    def _run_here(self, task: str) -> None:
        close_old_connections()
        try:
            with jobs.held():
                self.app.tasks[task].run()
                jobs.run_pending(but=[one for one in jobs.HANDLERS.values() if one.queue != QUICK])
        except Exception:  # The next beat tries again.
            log.exception("%s failed", task)
