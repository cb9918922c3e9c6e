"""An installation driven from outside, through the real `airqa` processes."""

import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

from tests.support import free_port, is_setting, wait_for

ROOT = Path(__file__).resolve().parents[2]
AIRQA = [sys.executable, "-m", "airqa_web"]


class Installation:
    def __init__(self, data, **env):
        self.data = Path(data)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        inherited = {name: value for name, value in os.environ.items() if not is_setting(name)}
        inherited.pop("DJANGO_SETTINGS_MODULE", None)
        self.env = inherited | {"PYTHONPATH": str(ROOT), "AIRQA_DATA_DIR": str(data)} | env
        self.log_file = self.data.with_suffix(".log")
        self.processes = []

    def run(self, *arguments, stdin=None):
        command = [*AIRQA, *map(str, arguments)]
        return subprocess.run(command, env=self.env, input=stdin or "", capture_output=True, text=True, timeout=300)

    def output(self, *arguments):
        """The last line printed by a command that must succeed."""
        done = self.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip().rpartition("\n")[2]

    def token(self, name="tester", role="manager"):
        return self.output("token", name, "--role", role)

    def start(self, *arguments, program=AIRQA):
        """In the background, in a session of its own; what it prints goes to `log`."""
        with self.log_file.open("ab") as log:
            process = subprocess.Popen(
                [*program, *map(str, arguments)],
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def serve(self, *options, program=(*AIRQA, "serve")):
        """The server, once it has printed its address."""
        before = self.log.count(self.url)
        process = self.start("--port", self.port, *options, program=program)
        wait_for(lambda: process.poll() is not None or self.log.count(self.url) > before, "the server", 300)
        assert process.poll() is None, self.log
        return process

    @property
    def log(self):
        return self.log_file.read_text() if self.log_file.exists() else ""

    def mails(self):
        return [path.read_text() for path in sorted(self.data.glob("mail/*"))]

    def request(self, path, token=None, body=None):
        """The status and the JSON answer. With a body it is a POST."""
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, path, content, headers)
            response = connection.getresponse()
            return response.status, json.load(response)

    def close(self):
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            for pid in living(process):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            process.wait()


def living(process):
    """The ids of the live processes in the session that `process` began."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            state, _parent, _group, session = path.read_text().rpartition(")")[2].split()[:4]
            if int(session) == process.pid and state != "Z":
                found.append(int(path.parent.name))
    return found
