"""The commands and links in the manual work as written."""

import os
import re
import subprocess

import pytest

from apps.accounts.services import issue_token
from tests.factories import make_user
from tests.support.installation import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)


def test_the_api_examples(live_server):
    env = {"PATH": os.environ["PATH"], "AIRQA": live_server.url, "TOKEN": issue_token(None, make_user("manager"))}
    done = subprocess.run(["sh", "-ec", "".join(shell_blocks("docs/api.md"))], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    for part in ('"verdict":"baseline"', '"due_on":"2026-01-20"', '"stored":2', '"last_end":"2026-01-06T05:00:00Z"'):
        assert part in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
