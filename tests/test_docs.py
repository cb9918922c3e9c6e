"""The commands, examples and links in the manual work as written."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from django.core.management import get_commands

from airqa_web.cli import STANDALONE
from apps.accounts.services import issue_token
from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.metrology.calculators import calculate
from apps.metrology.surveillance.pairs import split_table
from tests.factories import make_user
from tests.measurements.imports.test_imports import act, send
from tests.support.installation import ROOT
from tests.support.manual import blocks, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REGISTER = "from tests import factories as f; f.make_analyser('CO-2', site=f.make_site())"
STATION_FILE = "Time,Carbon monoxide (mg/m3)\n2025-03-01T01:00Z,0.2\n2025-03-01T02:00Z,0.4\n"


def test_the_api_examples(live_server):
    env = {"PATH": os.environ["PATH"], "AIRQA": live_server.url, "TOKEN": issue_token(None, make_user("manager"))}
    answers = run("api.md", env)
    for part in ('"verdict":"baseline"', '"due_on":"2026-01-20"', '"stored":2', '"last_end":"2026-01-06T05:00:00Z"'):
        assert part in answers


def test_the_commands(installation, tmp_path):
    env = installation.env | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "HOME": str(tmp_path)}
    (tmp_path / "station.csv").write_text(STATION_FILE)
    installation.output("shell", "-c", REGISTER)
    assert json.loads(run("files.md", env, tmp_path))["mean"] == pytest.approx(0.3)
    assert json.loads(run("import.md", env, tmp_path))["stored"] == 2
    result = json.loads(run("comparisons.md", env))["participants"]["A"]
    assert result["en"] == pytest.approx(0.3 / (0.3**2 + 0.2**2) ** 0.5)
    run("backup.md", env)
    assert (tmp_path / "airqa-restored/airqa.sqlite3").exists()


def test_the_files_to_import(pages):
    for kind, text in zip(("register", "checks"), blocks("import.md", "csv"), strict=True):
        act(pages, send(pages, kind, text))
    assert list(Analyser.objects.values_list("code", "site__code")) == [("CO-1", None), ("CO-2", "NORTH")]
    assert list(Check.objects.values_list("kind", "verdict")) == [("zero_span", "baseline"), ("lack_of_fit", "pass")]


def test_the_inputs_of_stack_monitors_and_samplers():
    [pair] = split_table(*blocks("stack-monitors.md", "csv"))
    assert (float(pair["signal"]), float(pair["oxygen"])) == (118.4, 3.1)
    # 22,000 ng in 100 cm³.
    assert calculate("sampler", json.loads(*blocks("samplers.md", "json")))["concentration"] == pytest.approx(220)


def test_the_packages_to_install_are_those_that_the_checks_and_the_image_install():
    [[install, _serve]] = (block.splitlines() for block in blocks("operations.md"))
    packages = set(install.removeprefix("sudo apt install ").split())
    assert packages <= set(re.findall(r"[\w.-]+", (ROOT / ".ci/run").read_text()))
    for_pdfs = packages - {"python3-venv"}
    assert for_pdfs == set(re.search(r"`apt install (.*?)`", PAGES[0].read_text())[1].split())
    assert for_pdfs <= set((ROOT / "Dockerfile").read_text().split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_commands_and_tests_that_a_page_names_exist(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
    assert set(re.findall(r"(?:`|^)airqa (\w+)", text, re.M)) <= {*get_commands(), *STANDALONE, "help"}
    tests = re.findall(r"`(?:tests/)?((?:\w+/)*test_\w+\.py)`", text)
    assert [name for name in tests if not (ROOT / "tests" / name).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
