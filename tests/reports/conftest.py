import json
import re
import shutil
import subprocess

import pytest

from apps.core import files, jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report


@pytest.fixture
def ask(db):
    def ask(analyser, actor=None, **options):
        return request_report(actor, KINDS["suitability"], analyser.installations.last(), **options)

    return ask


@pytest.fixture
def issue(ask):
    def issue(analyser, **options):
        report = ask(analyser, **options)
        jobs.run_pending()
        report.refresh_from_db()
        assert report.state == "ready", report.job.error
        return report

    return issue


@pytest.fixture
def quick(monkeypatch):
    """For tests of the bookkeeping: the file is the HTML, which spares the layout."""
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())


@pytest.fixture
def read_pdf(tmp_path):
    """A report's text, attached figures and XMP metadata, as poppler reads them."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler")

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    def read(report):
        (tmp_path / "r.pdf").write_bytes(files.read(report.file))
        run("pdfdetach", "-saveall", "r.pdf")
        text = re.sub(r"\s+", " ", run("pdftotext", "-layout", "r.pdf", "-"))
        return text, json.loads((tmp_path / "figures.json").read_text()), run("pdfinfo", "-meta", "r.pdf")

    return read
