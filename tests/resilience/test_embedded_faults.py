"""Faults and oversized input on SQLite. The tests share one installation, on a small disk where one can be mounted."""

import gzip
import json
import random
import re
import resource
import shutil
import subprocess
from collections import Counter
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import pytest

from tests.support.faults import Rig, at_once, check, delivery, minutes
from tests.support.installation import Installation

pytestmark = pytest.mark.processes
MB = 2**20
CAP_MB = 200
GZIPPED = {"Content-Type": "application/json", "Content-Encoding": "gzip"}


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    mount = ["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", folder]
    mounted = shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0
    yield folder
    if mounted:
        subprocess.run(["umount", folder], check=True)


@pytest.fixture(scope="module")
def shared(disk, tmp_path_factory):
    with closing(Installation(disk / "data", TMPDIR=str(disk), AIRQA_TICK_S="2")) as installation:
        installation.log_file = tmp_path_factory.mktemp("log") / "log"
        yield Rig(installation)
        print(installation.log)


@pytest.fixture
def rig(shared):
    yield shared
    shared.assert_sound(shared.installation.mails)


def test_twenty_clients_post_the_same_check(rig):
    answers = at_once([partial(rig.call, "checks/", check(rig.analyser()))] * 20)
    assert Counter(answer.status_code for answer in answers) == {201: 1, 200: 19}


@contextmanager
def full_disk(rig, disk):
    """Leaves 1 MB."""
    ballast = disk / "ballast"
    ballast.write_bytes(bytes(shutil.disk_usage(disk).free - MB))
    try:
        yield
    finally:
        ballast.unlink()


@contextmanager
def limited_files(rig, disk):
    """No file of the web server's can be written past its first MB."""
    before = {pid: resource.prlimit(pid, resource.RLIMIT_FSIZE) for pid in rig.pids("web")}
    for pid, (_soft, hard) in before.items():
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (MB, hard))
    try:
        yield
    finally:
        for pid, limits in before.items():
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("no_room", [full_disk, limited_files])
def test_a_full_disk_on_upload(shared, disk, no_room):
    if no_room is full_disk and not disk.is_mount():
        pytest.skip("No tmpfs can be mounted")
    rig, code, post = shared, shared.analyser(), shared.log_in()
    record = rig.create("checks/", check(code))
    # The smaller is held in memory and fails in the database; the larger fails on its way to a temporary file.
    small, large = ({"file": ("scan.pdf", random.Random(size).randbytes(size))} for size in (2_400_000, 12 * MB))
    attach = partial(rig.call, f"checks/{record['id']}/attachments/")
    rig.settle()
    rig.column("PRAGMA wal_checkpoint(TRUNCATE)")  # or the journal would have room to spare
    tables = ("core_storedfile", "core_filechunk", "measurements_upload", "calibrations_attachment")
    before = [rig.count(table) for table in tables]

    with no_room(rig, disk):
        refusals = [attach(files=file) for file in (small, large)]
        refusals += [post("/import/readings/", {"analyser": code, "adjusted": "no"}, file) for file in (small, large)]
        assert rig.call(f"checks/{record['id']}/").json()["id"] == record["id"]
    assert [(answer.status_code, "disk is full" in answer.text) for answer in refusals] == [(503, True)] * 4
    assert f'<option value="{code}" selected>' in refusals[2].text
    assert [rig.count(table) for table in tables] == before

    assert len(attach(files=small).json()) == 1
    rig.fail_a_check(rig.analyser())
    rig.assert_sound(rig.installation.mails)


def peak_mb(rig):
    peaks = (re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1] for pid in rig.pids("web"))
    return max(map(int, peaks)) / 1024


def send_packed(rig, path, body):
    return rig.call(path, data=gzip.compress(body, 1), headers=GZIPPED)


def repeated(item, times):
    return b"[" + (item + b",") * times + b"0]"


def test_oversized_bodies_are_refused_within_the_cap_on_memory(shared):
    readings = f"analysers/{shared.analyser()}/readings/"
    for body in (
        b" " * 40 * MB,
        repeated(b"{}", 5_000_000),
        repeated(b"[]", 5_000_000),
        repeated(b"1.5", 4_000_000),
        repeated(b'"ab"', 3_000_000),
        '"😀'.encode() + b"a" * 15 * MB + b'"',
    ):
        for answer in (
            send_packed(shared, readings, body),
            shared.call("checks/", data=body, headers={"Content-Type": "application/json"}),
        ):
            assert (answer.status_code, "Send it in parts" in answer.json()["detail"]) == (413, True)
    # Gzip members may follow each other: this is 2 GB in 2 MB.
    bomb = gzip.compress(b" " * 10 * MB) * 200
    assert shared.call(readings, data=bomb, headers=GZIPPED).status_code == 413
    assert peak_mb(shared) < CAP_MB


def test_the_largest_bodies_that_are_read_stay_within_the_cap(shared):
    code = shared.analyser()
    body = delivery(minutes(0, 100_000))
    body["readings"] = [one | {"status": "ok"} for one in body["readings"]]
    send = partial(send_packed, shared, f"analysers/{code}/readings/", json.dumps(body).encode())
    answers = at_once([send] * 3)
    assert sorted(answer.json()["stored"] for answer in answers) == [0, 0, 100_000]
    keys = b"{" + b",".join(b'"%d":1.5' % n for n in range(260_000)) + b"}"
    numbers = repeated(b"1.5", 1_400_000)
    refused = [
        ("checks/", repeated(b"{}", 280_000), 400),
        ("checks/", json.dumps(check(code) | {"data": 0}).encode().replace(b": 0}", b":" + keys + b"}"), 400),
        ("checks/", b'{"analyser":"' + b"a" * 15 * MB + b'"}', 400),
        ("calculations/control-chart/", b'{"values":' + numbers + b"}", 400),
        ("review/approve/", b'{"ids":' + numbers + b"}", 413),
        ("review/approve/", b'{"ids":' + repeated(b"1.5", 40_000) + b"}", 400),
    ]
    # Several times over, so that each process meets each body, and what one leaves behind adds up.
    for path, body, status in refused * 5:
        assert send_packed(shared, path, body).status_code == status
        assert peak_mb(shared) < CAP_MB, body[:30]
