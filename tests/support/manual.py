"""The manual's examples, as they are written."""

import json
import re
import subprocess
import sys

from tests.support.installation import ROOT


def blocks(page, language="sh"):
    found = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    return [text for kind, text in found if kind == language]


def run(page, env, folder=None):
    done = subprocess.run(["sh", "-ec", "".join(blocks(page))], env=env, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def calls(page, programs, path, folder):
    """Runs a page with stand-ins for programs that a test cannot run, and gives the command lines that those got."""
    (folder / "stand-ins").mkdir()
    for name in programs:
        program = folder / "stand-ins" / name
        program.write_text(f"#!{sys.executable}\nimport json, sys\nprint(json.dumps([{name!r}, *sys.argv[1:]]))\n")
        program.chmod(0o700)
    return [json.loads(line) for line in run(page, {"PATH": f"{folder}/stand-ins:{path}"}, folder).splitlines()]
