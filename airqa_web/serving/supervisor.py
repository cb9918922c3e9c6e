"""Children are forked from a process that has loaded the code, so they start at once and share its memory."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path

log = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
GRACE_S = 5
RESTART_EVERY_S = 2


@dataclass
class Child:
    name: str
    work: Callable[[], None]
    process: BaseProcess
    started: float


class Supervisor:
    def __init__(self) -> None:
        self.stopping = False
        self._children: list[Child] = []
        # Only this process keeps the writing end, so the pipe closes however it dies.
        self._lifeline, self._held_end = os.pipe()

    def __enter__(self) -> "Supervisor":
        for number in STOP_SIGNALS:
            # Under nohup a hang-up stays ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._stop_soon)
        return self

    def __exit__(self, *error: object) -> None:
        for child in self._children:
            child.process.terminate()
        deadline = time.monotonic() + GRACE_S
        for child in self._children:
            child.process.join(max(0, deadline - time.monotonic()))
            _kill(child.process)

    def _stop_soon(self, *signal_and_frame: object) -> None:
        self.stopping = True

    def start(self, name: str, work: Callable[[], None]) -> Child:
        process = multiprocessing.get_context("fork").Process(target=self._as_child, args=(name, work), name=name)
        # A signal must wait until the child has let go of this process's handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        process.start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        self._children.append(child := Child(name, work, process, time.monotonic()))
        return child

    def finish(self, child: Child) -> int:
        """The exit code of a child that is meant to end, or 0 when told to stop first."""
        while child.process.is_alive():
            if self.stopping:
                return 0
            child.process.join(0.1)
        self._children.remove(child)
        return child.process.exitcode or 0

    def revive(self) -> None:
        for child in list(self._children):
            if not child.process.is_alive() and time.monotonic() - child.started > RESTART_EVERY_S:
                log.warning("The %s process ended with code %s; starting it again", child.name, child.process.exitcode)
                _kill(child.process)
                self._children.remove(child)
                self.start(child.name, child.work)

    def _as_child(self, name: str, work: Callable[[], None]) -> None:
        # In a group of its own, it gets no Ctrl-C from the terminal and can be ended with its children.
        os.setpgid(0, 0)
        os.close(self._held_end)
        threading.Thread(target=self._die_with_parent, daemon=True).start()
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        with suppress(OSError):  # the name in `top`, on Linux
            Path("/proc/self/comm").write_text(f"airqa-{name}")
        work()

    def _die_with_parent(self) -> None:
        os.read(self._lifeline, 1)
        os.killpg(0, signal.SIGKILL)


def _kill(process: BaseProcess) -> None:
    if process.pid:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()
