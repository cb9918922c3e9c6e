import csv
import io
import shutil
import subprocess
from datetime import timedelta
from zipfile import ZipFile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.template.loader import get_template
from django.test.utils import CaptureQueriesContext

from apps.analysers import services as analysers
from apps.calibrations.review.services import approve
from apps.calibrations.services.checks import Entry, record_checks
from apps.certificates.gases.services import attach_scan, withdraw_certificate
from apps.core import files, jobs
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError
from apps.reports.kinds import KINDS
from apps.reports.models import AuditPack, Report
from apps.reports.services import produce, request_report
from tests.factories import INSTALLED, at, log, make_analyser, make_site, make_user, record, zero_span
from tests.reports.helpers import issued
from tests.support.gases import calibrate, make_gas


@pytest.fixture(autouse=True)
def trail_agrees(db):
    yield
    assert verify().problems == []


def html(report):
    return files.read(report.file).decode()


def daily(analyser, days):
    checks = [Entry(analyser, "zero_span", INSTALLED + timedelta(days=d), {"zero": 0, "span": 60}) for d in days]
    record_checks(None, checks)


def look_up(pages, content):
    return pages.post("/reports/check/", {"file": SimpleUploadedFile("r.pdf", content)}).text


def test_the_file_of_a_stack_monitor(site, read_pdf):
    monitor = make_analyser("ST1", "iso14385-2", site, serial_number="SN-77")
    daily(monitor, range(40))
    zero_span(monitor, "2024-02-20", span=72)
    log(monitor, "repair", "2024-02-21", "New <b>probe</b>.")
    log(site, "change", "2024-02-22", "New heated line.")
    log(site, "change", "2023-02-22", "Before its time.")
    text, figures, metadata = read_pdf(issued("analyser_file", monitor))
    for part in ("SN-77", "Installed at", "New <b>probe</b>.", "New heated line.", "Span drift 12 % of range"):
        assert part in text
    assert "2024-01 22 0 0 0" in text and "2024-02 19 1 0 0" in text and "Before its time" not in text
    assert len(figures["checks"]) == 41 and figures["counts"]["open"] == 1
    assert 'pdfaid:part="3"' in metadata


def test_the_files_queries_do_not_grow(co, quick):
    def queries(days):
        daily(co, days)
        report = request_report(None, KINDS["analyser_file"], co, draft=True)
        report = Report.objects.get(pk=report.pk)
        with CaptureQueriesContext(connection) as captured:
            KINDS["analyser_file"].build(report, co)
        return len(captured)

    assert queries(range(40)) == queries(range(40, 200))


def test_a_file_keeps_to_the_site_limit(site, co, quick, api, api_of):
    analysers.remove(None, co, at("2024-06-01"), "Moved.")
    analysers.install(None, co, make_site("S2"), at("2024-06-02"))
    log(co, "note", "2024-02-01", "At the first."), log(co, "note", "2024-07-01", "At the second.")
    limited, body = api_of(make_user("technician", sites=[site])), {"kind": "analyser_file", "analyser": "CO1"}
    assert "site" in limited.post("/api/v1/reports/", body).json()
    assert limited.post("/api/v1/reports/", body | {"parameters": {"site": "S2"}}).status_code == 400
    whole = api.post("/api/v1/reports/", body).json()["id"]
    own = limited.post("/api/v1/reports/", body | {"parameters": {"site": "S1"}}).json()["id"]
    produce(whole), produce(own)
    assert [row["id"] for row in limited.get("/api/v1/reports/").json()["results"]] == [own]
    assert ["At the second." in html(Report.objects.get(pk=pk)) for pk in (whole, own)] == [True, False]
    assert "At the first." in html(Report.objects.get(pk=own))


def test_a_certificate_from_the_records_page(site, co, manager, pages, read_pdf):
    check = calibrate(co, "2024-02-01", reads=62.5, gas=make_gas("G1", site))
    approve(manager, [check.pk])
    url = f"/reports/new/calibration/{check.pk}/"
    assert url in pages.get(check.get_absolute_url()).text
    assert pages.get(f"/reports/new/calibration/{zero_span(co, '2024-02-02').pk}/").status_code == 404
    pages.post(url)
    produce(str(Report.objects.get().pk))
    text, figures, metadata = read_pdf(Report.objects.get())
    assert "C-G1" in text and "Approved, manager" in text and 'pdfaid:part="3"' in metadata
    assert figures["evaluation"]["results"]["gain"] == 65 / 62.5


def test_looking_up_a_pdf(site, co, manager, pages, browser_of, quick):
    gas = make_gas("G1", site)
    check = calibrate(co, "2024-02-01", gas=gas)
    approve(manager, [check.pk])
    first = issued("calibration", check)
    content = files.read(first.file)
    assert "and it stands" in look_up(pages, content) and "did not issue" in look_up(pages, content + b" ")
    assert "is empty" in look_up(pages, b"")
    outsider = look_up(browser_of(make_user("auditor", sites=[make_site("S2")])), content)
    assert "cannot see" in outsider and first.number not in outsider
    withdraw_certificate(manager, gas.certificates.get(), "Recalled.")
    page = look_up(pages, content)
    assert "its evidence has changed" in page and "Recalled." in page
    check.refresh_from_db()
    assert check.review == "unreviewed"
    second = issued("calibration", calibrate(co, "2024-02-01", supersedes=check, reason="Other gas."))
    assert second.replaces == first and "does not show traceability" in html(second)
    page = look_up(pages, content)
    assert "has replaced it" in page and second.number in page and "One check that it rests on" in page


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs sha256sum")
def test_an_auditors_pack(site, co, browser_of, quick, tmp_path):
    gas, elsewhere = make_gas("G1", site), make_analyser("FAR", site=make_site("S2"))
    attach_scan(None, gas.certificates.get(), SimpleUploadedFile("Prüf schein*.pdf", b"%PDF scan"))
    for analyser, day in ((co, "2024-06-01"), (co, "2024-12-01"), (co, "2025-02-01"), (elsewhere, "2025-02-01")):
        calibrate(analyser, day, gas=gas)
    record(co, "zero_span", "2025-02-02", note="=1+1", attachments=[SimpleUploadedFile("sheet.txt", b"60")])
    issued("suitability", co.installations.get())
    auditor = browser_of(make_user("auditor", sites=[site]))
    assert "no analyser in that year" in auditor.post("/sites/S1/audit/pack/", {"year": 2020}, follow=True).text
    assert auditor.post("/sites/S2/audit/pack/", {"year": 2025}).status_code == 404
    url = auditor.post("/sites/S1/audit/pack/", {"year": 2025}).url
    assert auditor.post("/sites/S1/audit/pack/", {"year": 2025}).url == url and "<progress" in auditor.get(url).text
    jobs.run_pending()
    assert "The pack is ready" in auditor.get(url).text, AuditPack.objects.get().job.error
    archive = ZipFile(io.BytesIO(b"".join(auditor.get(f"{url}zip/").streaming_content)))
    archive.extractall(tmp_path)

    def sha256sum():
        return subprocess.run(
            ["sha256sum", "--strict", "-c", "SHA256SUMS"], cwd=tmp_path, capture_output=True, text=True
        )

    names, index = archive.namelist(), archive.read("index.html").decode()
    assert sha256sum().returncode == 0 and len(sha256sum().stdout.splitlines()) == len(names) - 1
    assert sorted(name.rpartition("/")[2][:3] for name in names if "-20" in name) == ["CAL", "CAL", "FIL", "SUI"]
    assert {b"%PDF scan", b"60"} <= {archive.read(name) for name in names}
    assert all(name in index for name in names[1:]) and "No data report" in index and 'href="/' not in index
    assert not any(b"FAR" in archive.read(name).split(b"base64")[0] for name in names)
    rows = list(csv.DictReader(io.StringIO(archive.read("tables/checks.csv").decode())))
    assert [row["Note"] for row in rows] == ["", "'=1+1"]
    assert len(archive.read("tables/hourly-en14626.csv").splitlines()) == 1 + 365 * 24
    (tmp_path / "tables/checks.csv").write_text("changed")
    assert sha256sum().returncode == 1
    assert browser_of(make_user("auditor", "other", [elsewhere.site])).get(f"{url}zip/").status_code == 404
    # A second pack issues nothing while nothing has changed.
    count = Report.objects.count()
    auditor.post("/sites/S1/audit/pack/", {"year": 2025})
    jobs.run_pending()
    assert Report.objects.count() == count and AuditPack.objects.filter(state="ready").count() == 2


def test_a_pack_that_fails_says_why(co, pages, monkeypatch):
    def refuse(*args):
        raise InputError("", "No fonts.")

    monkeypatch.setattr("apps.reports.pdf.render", refuse)
    url = pages.post("/sites/S1/audit/pack/", {"year": 2024}).url
    jobs.run_pending()
    page = pages.get(url).text
    assert "No fonts." in page and "Try again" in page


@pytest.mark.parametrize("key", KINDS)
def test_every_kind_is_made_in_the_frame_that_gives_pdfa_and_figures(key):
    assert get_template(f"reports/pdf/{key}.html").template.source.startswith('{% extends "reports/pdf/base.html" %}')


def test_a_report_that_lost_a_source_is_named(co):
    report = issued("calibration", record(co, "calibration", "2024-02-05"))
    source = report.sources.first()
    report.sources.filter(pk=source.pk).delete()
    assert [one.text for one in verify().problems] == [f"Report {report.pk} ({report}) was changed: sources.sha256."]
    source.save()


def test_an_analyser_file_names_the_fault_that_was_found_on_a_neighbour(co, benzene, read_pdf):
    failed = record(co, "manifold_efficiency", "2024-03-04", {"reference": 10, "measured": 8})
    text, name = read_pdf(issued("analyser_file", benzene))[0], benzene.faults.get()
    assert f"Fault {name} is open" in text
    assert f"{name}, 2024-03-04 13:00 CET. {failed.label} failed." in text
