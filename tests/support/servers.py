"""Each server starts on entering, and can be stopped and started again on the same port."""

import email
import email.policy
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support import free_port, listening, missing, wait_for


class Server:
    def __init__(self):
        self.port = free_port()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()


class _Program(Server):
    process = None
    stop_signal = signal.SIGTERM

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(prefix="airqa-server-"))
        self.account = {}

    def start(self):
        log = self.folder / "log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=output, stderr=output, **self.account
            )
        wait_for(lambda: self.process.poll() is not None or self.ready(), type(self).__name__)
        assert self.process.poll() is None, log.read_text()

    def ready(self):
        return listening(self.port)

    def stop(self, by=None):
        if self.process:
            self.process.send_signal(by or self.stop_signal)
            self.process.wait(60)

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)


class Redis(_Program):
    """It keeps nothing, so a restart loses every message."""

    def __init__(self):
        self.program = shutil.which("redis-server") or missing("Redis")
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [self.program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]


class Postgres(_Program):
    stop_signal = signal.SIGINT  # does not wait for clients
    # Tests roll their rows back. Autovacuum would find only dead ones, and tell the planner that tables are empty.
    shortcuts = ("-F", "-c", "autovacuum=off")

    def __init__(self):
        initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        self.programs = Path(initdb or missing("PostgreSQL")).resolve().parent
        super().__init__()
        self.url = f"postgres://airqa@127.0.0.1:{self.port}/postgres"
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            self.account = {"user": "nobody", "extra_groups": []}
            shutil.chown(self.folder, "nobody")
        options = ["-D", "data", "-U", "airqa", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [self.programs / "initdb", *options], cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **self.account
        )

    def command(self):
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        return [self.programs / "postgres", "-D", "data", *address, *self.shortcuts]

    def another_database(self, name="another"):
        """The address of a new, empty one."""
        with psycopg.connect(self.url, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name}")
        return self.url.removesuffix("postgres") + name

    def ready(self):
        probe = [self.programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "airqa"]
        return subprocess.run([*probe, "-d", "postgres"]).returncode == 0


class Smtp(Server):
    """`messages` holds what it received."""

    controller = None

    def __init__(self):
        super().__init__()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self.messages = []

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        from aiosmtpd.controller import Controller

        self.controller = Controller(self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60)
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
            self.controller = None
