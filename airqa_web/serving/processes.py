"""The long-running processes: web server, workers and beat."""

import logging
import os
import socket
import warnings
from collections.abc import Sequence
from typing import Any

from celery.exceptions import SecurityWarning
from gunicorn.app.base import BaseApplication

from airqa_web.celery import app


class WebServer(BaseApplication):
    def __init__(self, bind: str, workers: int = 2, graceful_timeout: int = 3) -> None:
        self._options = {"bind": bind, "workers": workers, "graceful_timeout": graceful_timeout}
        super().__init__()

    def load_config(self) -> None:
        options = {
            **self._options,
            "worker_class": "gthread",
            "threads": 4,
            "preload_app": True,
            "timeout": 120,
            "loglevel": "warning",
            "control_socket_disable": True,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from airqa_web.wsgi import application

        # Gunicorn's own lines take our format.
        own = logging.getLogger("gunicorn.error")
        own.handlers, own.propagate = [], True
        return application


def web(listener: socket.socket) -> None:
    WebServer(f"fd://{listener.fileno()}").run()


def worker(queues: Sequence[str]) -> None:
    """One job at a time, in this process. More work needs more workers."""
    # Its warning about root names an option that `airqa` lacks; the manual gives the advice.
    warnings.filterwarnings("ignore", "You're running the worker with superuser", SecurityWarning)
    consumer = app.Worker(
        hostname=f"{'-'.join(queues)}-{os.getpid()}@{socket.gethostname()}",
        queues=list(queues),
        pool="solo",
        concurrency=1,
        quiet=True,
        redirect_stdouts=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    consumer.start()


def beat() -> None:
    app.Beat(quiet=True, redirect_stdouts=False).run()
