"""An analyser of an own method, through every app."""

import re
from datetime import timedelta
from html import unescape

import pytest
from django.urls import get_resolver

from airqa_web.demo import methods as demo
from apps.analysers.own import limit_values, services
from apps.core import files, jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.tasks import tick
from tests.analysers.test_own_methods import CALIBRATION, submit
from tests.factories import at, make_analyser, record, zero_span
from tests.measurements import helpers
from tests.measurements.imports import test_imports as imports


@pytest.fixture(autouse=True)
def pdfs_as_html(monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, *more, **options: html.encode())


def addresses(patterns, prefix=""):
    for one in patterns:
        route = prefix + str(one.pattern)
        yield from addresses(one.url_patterns, route) if hasattr(one, "url_patterns") else [route]


def open_everything(pages, api, analyser):
    """Every route that takes the analyser or its site, and every link on the analyser's pages."""
    urls = ["/", "/due/", "/alerts/", "/checks/", "/visits/pack/", "/methods/", "/import/checks.csv"]
    for route in addresses(get_resolver().url_patterns):
        if found := re.fullmatch(r"(api/v1/)?(analyser|site)s/<(?:str:)?code>/[^<]*", route):
            urls.append("/" + re.sub("<.*>", analyser.code if found[2] == "analyser" else analyser.site.code, route))
    seen = {}
    for url in urls:
        if (shape := re.sub(r"\?.*", "", url)) not in seen:
            seen[shape] = answer = (api if url.startswith("/api/") else pages).get(url)
            assert answer.status_code < 500, url
            if url.startswith((f"/analysers/{analyser.code}/", "/own-methods/")) and not answer.streaming:
                main = answer.content.decode(errors="replace").partition("<main")[2]
                assert "EN 14" not in re.sub("<option.*", "", main), url
                for link in map(unescape, re.findall(r'href="(/[^"#]*)', main)):
                    urls.append(link)
                    seen.setdefault("links", set()).add(link.partition("?")[0])
    assert {link: seen[link].status_code for link in seen["links"] if seen[link].status_code >= 400} == {}
    return seen


def document(manager, kind, subject, **options):
    report = request_report(manager, KINDS[kind], subject, **options)
    jobs.run_pending()
    report.refresh_from_db()
    assert report.state == "ready", report.job.error
    text = re.sub(r'src="[^"]*"', "", unescape(files.read(report.file).decode()))
    assert "(network's own)" in text
    assert re.findall(r".{0,60}(?:\b11\.2\.\d|\b9\.[3-9]\.\d|Annex F|EN 14).{0,30}", text) == []
    return text


def test_from_the_first_check_to_the_documents(pages, api, own, ozone, manager):
    limit_values.add(None, own, demo.LIMIT_VALUE)
    record(ozone, "calibration", "2024-01-10", CALIBRATION)
    for day in range(12):
        zero_span(ozone, at("2024-01-11") + timedelta(days=day), day % 3 / 10, 180 + day % 2)
    failed = submit(
        pages,
        "/analysers/O3/record/scrubber/",
        data__reference="200",
        data__measured="190,0",
        performed_at="2024-01-23T10:00",
    )
    assert "&lt;\u00a098\u00a0%" in pages.get(failed.url).text
    assert "Scrubber efficiency is 95\u00a0%" in ozone.alerts.get(kind="action").detail
    history = "analyser,kind,performed_at,value\nO3,sample_flow,2024-01-12 10:00,0.5\n"
    imports.act(pages, imports.send(pages, "checks", history))
    assert ozone.checks.get(kind="sample_flow").verdict == "action"
    # 2 µg/m³ for each nmol/mol: a day at 140 exceeds the 8-hour limit of 120.
    helpers.send(api, "2024-01-31T23:00", [70] * 24, code="O3", unit="ppb")
    imports.act(
        pages,
        imports.send(
            pages, "readings", imports.hourly("2024-02-10 01:00", 24, "Time,O3 (ppb)"), analyser="O3", adjusted="yes"
        ),
    )
    tick()
    jobs.run_pending()
    assert helpers.values(api, "day", "2024-02-01", of="analysers/O3") == [140]

    seen = open_everything(pages, api, ozone)
    for tab in ("", "checks/", "charts/", "data/", "limits/", "record/visit/"):
        assert seen[f"/analysers/O3/{tab}"].status_code == 200
    assert "(network's own)" in unescape(seen["/analysers/O3/"].text)
    specs = {spec["kind"]: spec for spec in seen["/visits/pack/"].json()["specs"]}
    assert [(field["label"], field["unit"]) for field in specs["sample_flow"]["fields"]] == [
        ("Flow at the inlet", "l/min")
    ]

    text = document(manager, "data", ozone.site, standard=own.code, year=2024)
    assert "Ozone by UV photometry (network's own), version 2" in text
    assert "<small>2024-02-01" in text
    assert "Scrubber efficiency" in document(manager, "analyser_file", ozone)
    document(manager, "calibration", ozone.checks.get(kind="calibration"))


@pytest.mark.parametrize("kept", [["sample_flow"], ["zero_span"], ["calibration"]])
def test_a_method_needs_neither_calibrations_nor_zero_and_span_checks(pages, api, manager, site, kept):
    definition = demo.definition()
    definition["checks"] = [check for check in definition["checks"] if check["kind"] in kept]
    own = services.release(None, services.create(None, definition, "New."), "Checked.")
    analyser = make_analyser("O3", own.code, site)
    helpers.send(api, "2024-01-11T23:00", [30] * 24, code="O3", unit="ppb", adjusted=False)
    good, bad = {
        "sample_flow": ({"value": 0.8}, {"value": 0}),
        "zero_span": ({"zero": 0, "span": 180}, {"zero": 0, "span": 150}),
        "calibration": (CALIBRATION, CALIBRATION | {"span_readings": [150] * 5}),
    }[kept[0]]
    record(analyser, kept[0], "2024-01-11", good)
    assert record(analyser, kept[0], "2024-01-14", bad).nonconformity.remedy_kind == kept[0]
    jobs.run_pending()
    assert helpers.values(api, "day", "2024-01-12", of="analysers/O3") == [pytest.approx(60, rel=0.01)]
    open_everything(pages, api, analyser)
    document(manager, "analyser_file", analyser)
