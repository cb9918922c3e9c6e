import errno
import fcntl
import gc
import http.client
import os
import socket
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand
from django.db import connections

from airqa_web.serving import preparation, processes
from airqa_web.serving.supervisor import Supervisor
from apps.core.queues import HEAVY, QUICK
from apps.metrology.errors import InputError

HOST = "127.0.0.1"
# The children of a server that was killed a moment ago hold its lock until they are gone.
LOCK_WAIT_S = 2


class Command(BaseCommand):
    help = "Migrates, then runs the web server, the workers and the scheduler until SIGTERM or Ctrl-C."
    needs_tables = False  # It migrates once it has the data folder to itself.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="load a synthetic network into an empty installation")
        parser.add_argument("--port", type=int, default=8000, metavar="N", help=f"on {HOST}; 8000 unless given")

    def handle(self, *, demo: bool, port: int, **options: Any) -> None:
        if not 1 <= port <= 65535:
            raise InputError("--port", "Must be between 1 and 65535.")
        if not os.environ.get("AIRQA_BASE_URL"):
            settings.BASE_URL = os.environ["AIRQA_BASE_URL"] = f"http://{HOST}:{port}"
        with _only_server(), _bound(port) as listener, Supervisor() as supervisor:
            connections.close_all()
            gc.freeze()  # Otherwise the collector touches, and so copies, the memory that children share.
            check = supervisor.start("check", preparation.check_pdf_libraries)
            if code := supervisor.finish(supervisor.start("prepare", partial(preparation.prepare, demo))):
                raise SystemExit(code if code > 0 else 1)
            supervisor.finish(check)
            if not supervisor.stopping:
                _serve(supervisor, listener, port)


def _serve(supervisor: Supervisor, listener: socket.socket, port: int) -> None:
    with _port_errors(port):
        listener.listen()
    supervisor.start("web", partial(processes.web, listener))
    for queue in (QUICK, HEAVY):
        supervisor.start(queue, partial(processes.worker, [queue]))
    supervisor.start("beat", processes.beat)
    announced = False
    while not supervisor.stopping:
        supervisor.revive()
        if not announced and (announced := _answers(port)):
            print(
                f"AirQA is at http://{HOST}:{port}/ with its data in {settings.DATA_DIR}. Ctrl-C stops it.", flush=True
            )
        time.sleep(0.1)


def _answers(port: int) -> bool:
    try:
        with closing(http.client.HTTPConnection(HOST, port, timeout=2)) as client:
            client.request("GET", "/healthz", headers={"Connection": "close"})
            client.getresponse().read()
    except (OSError, http.client.HTTPException):
        return False
    return True


@contextmanager
def _only_server() -> Iterator[None]:
    """Children inherit the lock, so whoever gets it knows that no earlier worker lives."""
    deadline = time.monotonic() + LOCK_WAIT_S
    with (settings.DATA_DIR / "serve.lock").open("a") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    advice = "Stop it, or set AIRQA_DATA_DIR to another folder."
                    raise InputError("", f"AirQA is already running on {settings.DATA_DIR}. {advice}") from None
                time.sleep(0.1)
        yield


@contextmanager
def _bound(port: int) -> Iterator[socket.socket]:
    """Taken before the slow steps, and kept while the web server restarts."""
    with socket.socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with _port_errors(port):
            listener.bind((HOST, port))
        yield listener


@contextmanager
def _port_errors(port: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise InputError("--port", f"Port {port} {cause}. Choose another.") from None
