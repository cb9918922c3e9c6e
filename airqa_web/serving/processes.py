"""The long-running processes: web server, workers and beat."""

import os
import socket
import warnings
from collections.abc import Sequence
from typing import Any

from celery.exceptions import SecurityWarning
from gunicorn.app.base import BaseApplication

from airqa_web.celery import app


class WebServer(BaseApplication):
    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._listener.fileno()}",
            "worker_class": "gthread",
            "workers": 2,
            "threads": 4,
            "preload_app": True,
            "timeout": 120,
            "graceful_timeout": 3,
            "loglevel": "warning",
            "control_socket_disable": True,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from airqa_web.wsgi import application

        return application


def web(listener: socket.socket) -> None:
    WebServer(listener).run()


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
