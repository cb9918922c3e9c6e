import base64
import builtins
import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.core import files, jobs
from apps.core.errors import Conflict
from apps.core.models import AuditEvent, Network, StoredFile
from apps.core.snapshot import consistent_view
from apps.metrology.errors import InputError
from apps.reports import figures, pdf, services
from apps.reports.models import Report
from apps.sites.models import Site
from tests import factories


def test_a_reissue_names_what_it_replaces_and_leaves_it_alone(co, issue, read_pdf):
    first = issue(co)
    content = files.read(first.file)
    Network.objects.create(pk=1, operator="State Office", synthetic=True)
    second = issue(co, remarks="Issuer added.")
    text, data, metadata = read_pdf(second)
    for expected in (f"Replaces {first.number}", first.sha256, "State Office", "Synthetic data", "Page 2 of"):
        assert expected in text
    assert data["report"]["replaces"]["number"] == first.number
    assert 'part="3"' in metadata
    first.refresh_from_db()
    assert files.read(first.file) == content
    assert first.sha256 == hashlib.sha256(content).hexdigest()
    assert first.replaced_by == second
    with pytest.raises(Conflict):
        first.save()


def test_a_draft_is_marked_and_replaces_nothing(co, issue, quick):
    final, draft, later = issue(co), issue(co, draft=True), issue(co)
    assert b"watermark" in files.read(draft.file)
    assert b"watermark" not in files.read(final.file)
    assert (draft.replaces, later.replaces) == (None, final)


def test_numbers_run_on_and_a_double_click_takes_one(co, benzene, ask):
    year = timezone.localdate().year
    assert [ask(one).number for one in (co, co, benzene)] == [f"SUI-{year}-000{n}" for n in (1, 1, 2)]


def test_overlapping_runs_issue_once(co, ask, monkeypatch):
    report, calls = ask(co), []

    def render(html, data, at):
        calls.append(at)
        if len(calls) > 1:
            return b"first to finish"
        services.make.run(report_id=str(report.pk))
        return b"too late"

    monkeypatch.setattr(pdf, "render", render)
    jobs.run_pending()
    services.make.run(report_id=str(report.pk))
    assert [files.read(file) for file in StoredFile.objects.all()] == [b"first to finish"]
    assert AuditEvent.objects.filter(action="report.issued").count() == 1


def test_missing_libraries_are_named_and_the_report_can_be_tried_again(co, ask, pages, monkeypatch):
    report, usual = ask(co), builtins.__import__

    def without_pango(name, *args, **kwargs):
        if name == "weasyprint":
            raise OSError("cannot load library")
        return usual(name, *args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(builtins, "__import__", without_pango)
        jobs.run_pending()
    assert "libpango-1.0-0" in pages.get(report.get_absolute_url()).text
    pages.post(f"{report.get_absolute_url()}retry/")
    jobs.run_pending()
    assert list(Report.objects.values_list("number", "state", "error")) == [(report.number, "ready", "")]


@pytest.mark.parametrize("markup", ['<img src="{}">', '<link rel="attachment" href="{}">'])
def test_rendering_refuses_what_is_not_ours(tmp_path, markup):
    other = tmp_path / "other.svg"
    other.write_text('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>')
    with pytest.raises(InputError, match="own assets"):
        pdf.render(markup.format(other.as_uri()), {}, timezone.now())


def test_text_in_a_figure_is_not_mathtext():
    svg = base64.b64decode(figures.bars([(r"$\frac{$ <b>", 1)], "%").removeprefix(pdf.SVG_PREFIX)).decode()
    assert r"$\frac{$ &lt;b&gt;" in svg


def in_thread(work):
    def run(*args):
        try:
            return work(*args)
        finally:
            connection.close()

    return run


def test_the_view_is_consistent_and_lets_others_write(transactional_db):
    with ThreadPoolExecutor(1) as pool, consistent_view():
        assert Site.objects.count() == 0
        pool.submit(in_thread(factories.make_site)).result(timeout=20)
        assert Site.objects.count() == 0
    assert Site.objects.count() == 1


def test_simultaneous_requests_get_consecutive_numbers(transactional_db, site, ask):
    analysers, start = [factories.make_analyser(f"A{n}", site=site) for n in range(4)], threading.Barrier(4)

    def request(analyser):
        start.wait()
        return ask(analyser).number[-4:]

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(in_thread(request), analysers)) == ["0001", "0002", "0003", "0004"]


def test_the_pages_lead_to_the_download(co, pages, quick):
    form = pages.get("/analysers/CO1/reports/new/suitability/").url
    assert 'href="/reports/new/?site=S1"' in pages.get("/sites/S1/reports/").text
    assert 'href="/reports/new/suitability/?site=S1"' in pages.get("/reports/new/?site=S1").text
    assert form in pages.get("/reports/new/suitability/?site=S1").text
    address = pages.post(form).url
    assert "hx-trigger" in pages.get(address).text
    jobs.run_pending()
    page, report = pages.get(address).text, Report.objects.get()
    assert "hx-trigger" not in page
    assert hashlib.sha256(pages.get(f"{address}pdf/").getvalue()).hexdigest() in page
    for listing in ("/reports/", "/sites/S1/reports/", "/analysers/CO1/reports/", "/search/?q=SUI"):
        assert report.number in pages.get(listing).text
    assert pages.get("/reports/new/suitability/nonsense/").status_code == 404


def test_rest(co, api, quick):
    made = api.post("/api/v1/reports/", {"kind": "suitability", "analyser": "CO1"})
    assert (made.status_code, made.data["state"]) == (201, "pending")
    file = f"/api/v1/reports/{made.data['id']}/pdf/"
    assert api.get(file, headers={"Accept": "application/pdf"}).status_code == 409
    jobs.run_pending()
    (row,) = api.get("/api/v1/reports/?kind=suitability").data["results"]
    for accept in ("application/pdf", "application/json", "text/html"):
        answer = api.get(file, headers={"Accept": accept})
        assert answer["Content-Type"] == "application/pdf"
        assert hashlib.sha256(answer.getvalue()).hexdigest() == row["sha256"]
    assert api.get("/api/v1/reports/?kind=sampler").data["results"] == []
    assert api.get("/api/v1/reports/nonsense/").status_code == 404


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"kind": "other"}, "kind"),
        ({}, "analyser"),
        ({"analyser": "SPARE"}, "analyser"),
        ({"subject": "9" * 40}, "subject"),
        ({"analyser": "CO1", "parameters": {"year": 2025}}, "parameters.year"),
    ],
)
def test_rest_names_the_field_at_fault(co, api, body, field):
    factories.make_analyser("SPARE")
    answer = api.post("/api/v1/reports/", {"kind": "suitability", **body})
    assert (answer.status_code, list(answer.data)) == (400, [field])


def test_site_limits_and_roles(co, issue, quick, api_of, browser_of):
    report, body = issue(co), {"kind": "suitability", "analyser": "CO1"}
    stranger = factories.make_user("technician", sites=[factories.make_site("S2")])
    api, pages = api_of(stranger), browser_of(stranger)
    assert api.get("/api/v1/reports/").data["results"] == []
    assert api.get(f"/api/v1/reports/{report.pk}/pdf/").status_code == 404
    assert api.post("/api/v1/reports/", body).status_code == 400
    assert pages.get(f"/reports/{report.pk}/pdf/").status_code == 404
    assert pages.post(f"/reports/new/suitability/{report.subject_id}/").status_code == 404
    assert report.number not in pages.get("/search/?q=SUI").text
    assert api_of(factories.make_user("auditor")).post("/api/v1/reports/", body).status_code == 403


def test_lists_use_the_same_queries_for_few_and_many(co, issue, quick, pages):
    def count():
        with CaptureQueriesContext(connection) as queries:
            pages.get("/reports/")
            pages.get("/api/v1/reports/")
        return len(queries)

    issue(co)
    few = count()
    for _ in range(5):
        issue(co)
    assert count() == few
