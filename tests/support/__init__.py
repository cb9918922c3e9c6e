"""Throwaway servers and installations, all on loopback. `plugin` offers them as fixtures."""

import os
import socket
import time

import pytest


def is_setting(name):
    """Whether an environment variable could lead a test to somebody's own installation."""
    if name == "AIRQA_SAMPLE_FILES" or name.startswith("AIRQA_TEST_"):
        return False
    return name in {"DATABASE_URL", "REDIS_URL", "EMAIL_URL"} or name.startswith(
        ("AIRQA_", "CELERY_", "PG", "GUNICORN")
    )


def missing(what):
    """A skip on a developer's machine, a failure in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what="the condition", timeout=120):
    """The first true value of `condition()`. The timeout only ends a test that would hang."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.1)
    return value
