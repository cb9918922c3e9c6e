"""Each server starts on entering, and can be stopped and started again on the same port."""

import email
import email.policy
import http.client
import os
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import psycopg

from tests.support import free_port, listening, missing, wait_for
from tests.support.installation import ROOT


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
        self.launch = {}

    def start(self):
        log = self.folder / "log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=output, stderr=output, **self.launch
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
            self.launch = {"user": "nobody", "extra_groups": []}
            shutil.chown(self.folder, "nobody")
        options = ["-D", "data", "-U", "airqa", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [self.programs / "initdb", *options], cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **self.launch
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


class Proxy(_Program):
    """Caddy with our Caddyfile, before one web server. It signs its own certificate and asks nobody for one."""

    def __init__(self, domain, web_port):
        self.program = shutil.which("caddy") or missing("Caddy")
        super().__init__()
        self.domain = domain
        local = ["admin off", "local_certs", "skip_install_trust", "default_bind 127.0.0.1"]
        local += ["auto_https disable_redirects", f"http_port {free_port()}", f"https_port {self.port}"]
        site = (ROOT / "deploy/Caddyfile").read_text().replace(" web 8000 ", f" 127.0.0.1 {web_port} ")
        (self.folder / "Caddyfile").write_text("\n".join(["{", *local, "}", site]))
        self.launch = {"env": {"AIRQA_DOMAIN": domain, "HOME": self.folder, "XDG_DATA_HOME": self.folder}}

    def command(self):
        return [self.program, "run", "--config", "Caddyfile"]

    def connect(self):
        trust = ssl.create_default_context(cafile=self.folder / "caddy/pki/authorities/local/root.crt")
        connection = http.client.HTTPConnection(self.domain)
        connection.auto_open = False  # which would look the name up
        line = socket.create_connection(("127.0.0.1", self.port), 120)
        connection.sock = trust.wrap_socket(line, server_hostname=self.domain)
        return connection

    def ready(self):
        with suppress(OSError), closing(self.connect()):
            return True
        return False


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
