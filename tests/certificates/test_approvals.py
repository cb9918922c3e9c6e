"""Type approval through the API, the pages and the report."""

import re
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.certificates.approvals import services
from apps.certificates.approvals.models import Campaign, TypeTest
from apps.core import files, jobs
from apps.core.errors import Conflict
from apps.core.trail.verify import verify
from apps.reports.models import Report
from apps.schedule.models import Alert
from apps.uncertainty.services import site_budget
from tests import approval_data as raw
from tests.approval_data import BENZENE, CO
from tests.factories import make_analyser, make_model, make_user

DAY = date(2025, 3, 1)


def start(standard=CO, **fields):
    campaign = Campaign(code="TA1", model=make_model(standard, characteristics={}), calibration_gas_percent=2, **fields)
    return services.save_campaign(None, campaign, ["A", "B"])


def fill(campaign, but=()):
    standard = campaign.model.standard
    for test, data in raw.TESTS[standard]().items():
        for serial, partner in [("A", "B")] if test == "reproducibility" else [("A", ""), ("B", "")]:
            if test not in but:
                services.record_test(
                    None, campaign, services.Entry(test, serial, DAY, data, raw.setup(standard, test), partner)
                )
    return campaign


def post(api, test, analyser="A", changes=(), **more):
    body = {"campaign": "TA1", "test": test, "analyser": analyser, "performed_on": "2025-03-01"}
    body |= {"data": raw.co_tests()[test] | dict(changes), "conditions": raw.setup(CO, test)}
    return api.post("/api/v1/type-tests/", body | more)


def redo(api, test, analyser, changes=(), **more):
    earlier = TypeTest.objects.get(test=test, specimen__serial_number=analyser, state="current")
    return post(api, test, analyser, changes, supersedes=earlier.pk, reason="Repeated.", **more)


def approve(api, campaign, reason="Harmless."):
    return api.post(f"/api/v1/type-approvals/{campaign.pk}/approve/", {"reason": reason})


def state(api, campaign):
    found = api.get(f"/api/v1/type-approvals/{campaign.pk}/assessment/").json()
    return found["state"], found["verdict"]


def typed(path, value):
    """Nested data as a form's fields."""
    if isinstance(value, dict):
        return {name: text for key, item in value.items() for name, text in typed(f"{path}.{key}", item).items()}
    if isinstance(value, list) and isinstance(value[0], dict):
        return {name: text for i, item in enumerate(value) for name, text in typed(f"{path}[{i}]", item).items()}
    if isinstance(value, bool):
        return {path: "yes" if value else "no"}
    return {path: "\n".join(str(one).replace(".", ",") for one in (value if isinstance(value, list) else [value]))}


def submit(pages, campaign, test, data, **more):
    form = {"analyser": "A", "partner": "B", "performed_on": "2025-03-01", **typed("data", data), **more}
    form |= typed("conditions", raw.setup(campaign.model.standard, test))
    return pages.post(f"/approvals/{campaign.pk}/record/{test}/", form)


def test_from_the_first_result_to_a_site_budget(api, pages, site):
    model = make_model(characteristics={})
    body = {"code": "TA1", "model": model.pk, "calibration_gas_percent": 2, "analysers": ["A"]}
    assert "analysers" in api.post("/api/v1/type-approvals/", body).json()
    assert api.post("/api/v1/type-approvals/", body | {"analysers": ["A", "B"]}).status_code == 201
    campaign = fill(Campaign.objects.get(), but=["pressure"])
    assert post(api, "pressure").json()["verdict"] == "passed"
    assert post(api, "pressure").status_code == 409
    refused = approve(api, campaign)
    assert refused.status_code == 409
    assert "Missing: Sensitivity to sample gas pressure (B)" in refused.text
    assert post(api, "pressure", "B", {"high": raw.step(110, 91)}).json()["verdict"] == "failed"
    assert "Failed: Sensitivity to sample gas pressure (B)" in approve(api, campaign).text
    redo(api, "pressure", "B", {"high": raw.step(110, 66)})
    assert "reason" in approve(api, campaign, "").json()
    assert approve(api, campaign).json()["state"] == "approved"
    model.refresh_from_db()
    assert model.characteristics["pressure"] == {"value": 0.1, "at": 68}
    assert "The characteristics were set by TA1" in pages.get(model.get_absolute_url()).text
    analyser = make_analyser(site=site, model=model)
    assert "Type approval TA1" in str(site_budget(analyser.installations.get(), None).sources)

    redo(api, "voltage", "A")
    assert state(api, campaign) == ("suspended", "passed")
    assert "type approval of this model is suspended" in pages.get(analyser.get_absolute_url()).text
    suspensions = Alert.objects.filter(kind="approval", cleared_at=None)
    assert "A result was recorded after the approval" in pages.get(suspensions.get().get_absolute_url()).text
    approve(api, campaign)
    assert not suspensions.exists()
    withdrawn = TypeTest.objects.last()
    assert api.post(f"/api/v1/type-tests/{withdrawn.pk}/withdraw/", {"reason": "Wrong unit."}).status_code == 200
    assert state(api, campaign) == ("suspended", "missing")
    with pytest.raises(Conflict):
        withdrawn.save()
    assert verify().problems == []


def test_design_changes_and_changed_terms(api, pages):
    campaign = fill(start(separate_ports=False), but=["port_difference"])
    approve(api, campaign)
    change = {"model": campaign.model_id, "changed_on": "2025-06-01", "description": "New pump."}
    assert "assessment" in api.post("/api/v1/design-changes/", change | {"type": 1}).json()
    assert api.post("/api/v1/design-changes/", change | {"type": 0}).status_code == 201
    assert state(api, campaign) == ("approved", "passed")
    pages.post(f"/approvals/{campaign.pk}/changes/add/", change | {"type": 2, "retests": ["pressure"]})
    assert state(api, campaign) == ("suspended", "missing")
    redo(api, "pressure", "A", performed_on="2025-06-02")
    redo(api, "pressure", "B")  # still dated before the change
    assert approve(api, campaign).status_code == 409
    redo(api, "pressure", "B", performed_on="2025-06-02")
    assert approve(api, campaign).status_code == 200
    made = api.post("/api/v1/design-changes/", change | {"type": 2}).json()
    assert len(made["retests"]) == 14
    api.post(f"/api/v1/design-changes/{made['id']}/withdraw/", {"reason": "Another model."})
    assert approve(api, campaign).status_code == 200
    url = f"/api/v1/type-approvals/{campaign.pk}/"
    assert api.patch(url, {"notes": "Blue."}).json()["state"] == "approved"
    assert api.patch(url, {"analysers": ["A", "C"]}).status_code == 400
    api.patch(url, {"separate_ports": True})
    assert state(api, campaign) == ("suspended", "missing")
    assert verify().problems == []


@pytest.mark.parametrize("standard", [CO, BENZENE])
def test_every_test_can_be_pasted_with_decimal_commas(pages, api, standard):
    campaign = start(standard)

    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert pages.get(campaign.get_absolute_url()).status_code == 200
        return len(captured)

    few = queries()
    for test, data in raw.TESTS[standard]().items():
        response = submit(pages, campaign, test, data)
        assert response.status_code == 302, response.context["form"].errors
        assert TypeTest.objects.last().data == data
        assert "Passed" in pages.get(response.url).text
    assert queries() == few
    assert state(api, campaign) == ("open", "missing")
    assert api.get(f"/api/v1/type-approvals/{campaign.pk}/procedures/").json().keys() == raw.TESTS[standard]().keys()


def test_a_fault_is_shown_at_its_field_and_a_correction_supersedes(pages):
    campaign, data = start(), raw.co_tests()["pressure"]
    form = submit(pages, campaign, "pressure", data, **{"data.low.span": "69\n6x\n69"}).context["form"]
    assert form.errors == {"data.low.span": ["Reading 2: “6x” is not a number."]}
    url = submit(pages, campaign, "pressure", data).url + "correct/"
    offered = {name: value for name, value in pages.get(url).context["form"].initial.items() if value is not None}
    assert pages.post(url, offered | {"data.high.at": 109.9, "reason": "Typing slip."}).status_code == 302
    assert [(one.state, one.data["high"]["at"]) for one in TypeTest.objects.all()] == [
        ("superseded", 110),
        ("current", 109.9),
    ]
    assert pages.post(url, offered | {"reason": "Again."}).status_code == 200
    assert TypeTest.objects.count() == 2


def logged(header, step_s, rows):
    begin = datetime(2024, 10, 1, tzinfo=UTC)
    lines = [f"{(begin + timedelta(seconds=step_s * i)).isoformat()},{row}" for i, row in enumerate(rows, 1)]
    return SimpleUploadedFile("log.csv", "\n".join([header, *lines]).encode())


def test_readings_from_the_columns_of_a_table(pages):
    campaign = start()
    rows = ["Zero;Span (ppb)", *["0,1;8100", "-0,1;7900"] * 10, "0,2;"]

    def send(lines=rows, low="zero"):
        table = SimpleUploadedFile("runs.csv", "\n".join(lines).encode())
        data = {"concentration": 8, "low": low, "readings": "span"}
        return submit(pages, campaign, "repeatability", data, table=table)

    assert "no column" in send(low="blank").context["form"].errors["data.low"][0]
    assert "line 3" in send([*rows[:2], "0,1;", *rows[2:]]).context["form"].errors["data.readings"][0]
    assert send().status_code == 302
    result = TypeTest.objects.get()
    assert result.data["low"] == [0.1, -0.1] * 10 + [0.2]
    assert result.data["readings"] == [8.1, 7.9] * 10
    assert files.read(result.file).startswith(b"Zero;")
    assert verify().problems == []


def test_parallel_series_from_a_file(pages):
    campaign = start()
    day = ["1300,1280", "1340,1280"] * 12 + ["700,680", "740,680"] * 12
    rows = day * 91
    rows[20] = "1300,"  # leaves the eleventh hour half covered

    def send(**more):
        return submit(
            pages, campaign, "reproducibility", {}, file=logged("time,one,two", 1800, rows), column="one", **more
        )

    assert list(send(second_column="two").context["form"].errors) == ["unit"]
    assert list(send(second_column="one", unit="ppb").context["form"].errors) == ["second_column"]
    url = send(second_column="two", unit="ppb").url
    result = TypeTest.objects.get()
    assert result.data["hours"] == [hour for hour in range(24 * 91) if hour != 10]
    assert result.evaluation["results"]["sd_percent"] == pytest.approx(4 / 2**0.5, rel=1e-3)
    offered = {name: text for name, text in pages.get(url + "correct/").context["form"].initial.items() if text}
    pages.post(url + "correct/", offered | {"conditions.equipment": "Logger", "reason": "Wrong equipment."})
    assert (result.successor.data, result.successor.file) == (result.data, result.file)
    assert b"".join(pages.get(url + "files/0/").streaming_content).startswith(b"time,one,two")
    assert b"".join(pages.get(url + "?export=csv").streaming_content).count(b"\n") == 24 * 91


def test_a_trace_from_a_file(pages):
    cycle = [min(68, 6.8 * i) for i in range(1, 101)] + [max(0, 68 - 8.5 * i) for i in range(1, 101)]
    file = logged("time,CO (ppm)", 5, [0, *(round(value, 3) for value in cycle * 4)])
    data = {"concentration": 68, "switches": list(range(0, 4000, 500))}
    assert submit(pages, start(), "response_time", data, file=file, column="CO (ppm)").status_code == 302
    assert [one["value"] for one in TypeTest.objects.get().evaluation["findings"]] == pytest.approx([45, 36, 9])


def test_a_table_by_rest(api):
    start()
    content = "\n".join(["Zero;Span (ppb)", *["0,1;8100", "-0,1;7900"] * 10]).encode()

    def send(**more):
        body = {"campaign": "TA1", "test": "repeatability", "analyser": "A", "performed_on": "2025-03-01"}
        body |= typed("data", {"concentration": 8, "low": "zero", "readings": "span"})
        body |= typed("conditions", raw.setup(CO, "repeatability")) | {"table": SimpleUploadedFile("runs.csv", content)}
        return api.post("/api/v1/type-tests/import/", body | more, format="multipart")

    for field, value in (("analyser", "C"), ("data.low", "blank"), ("test", "other")):
        assert list(send(**{field: value}).data) == [field]
    result = send().json()
    assert result["evaluation"]["results"]["sd"] == pytest.approx(0.1 * (20 / 19) ** 0.5)
    assert result["source_files"] == [{"name": "runs.csv", "sha256": sha256(content).hexdigest()}]
    assert api.get(f"/api/v1/type-tests/{result['id']}/file/").getvalue() == content
    assert api.get(f"/api/v1/type-tests/{result['id']}/file/?index=1").status_code == 404
    assert send(supersedes=result["id"], reason="Repeated.").data["supersedes"] == result["id"]


def test_roles(api_of, browser_of, db):
    campaign = start()
    technician, auditor = api_of(make_user("technician")), make_user("auditor")
    assert post(technician, "pressure").status_code == 201
    assert approve(technician, campaign).status_code == 403
    assert post(api_of(auditor), "voltage").status_code == 403
    assert api_of(make_user("station")).get("/api/v1/type-tests/").status_code == 403
    assert "/record/" not in browser_of(auditor).get(campaign.get_absolute_url()).text


def issue(api, campaign, **more):
    made = api.post("/api/v1/reports/", {"kind": "type_approval", "subject": campaign.pk, **more}).json()
    jobs.run_pending()
    report = Report.objects.get(pk=made["id"])
    assert report.is_ready, report.error
    return report, files.read(report.file)


def test_the_report_follows_11_1(api, monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    campaign = fill(start(BENZENE, laboratory="<i>Lab</i>"))
    approve(api, campaign)
    report, content = issue(api, campaign)
    summary, body = content.decode().split("<main")
    assert report.conclusion == "Approved"
    assert "Availability, A, B: Malfunction on day 3, 40 h: Pump" in summary
    assert "DRAFT" not in summary
    assert re.findall(r'href="#(\w+)"', summary) == re.findall(r'<h2 id="(\w+)"', body)
    assert re.findall(r"\(11\.1 (\w)\)", body) == list("abcde")
    assert re.findall(r"<th>(\d+)\) ", body) == [str(number) for number in range(1, 11)]
    items = ["Criterion", "Equipment", "Method", "Evaluation", "Uncertainty", "Detailed results"]
    assert re.findall(r"<b>\d\) ([\w ]+)\.</b>", body) == items * 13
    assert body.count("<img") == 12
    assert "&lt;i&gt;Lab" in body


def test_a_draft_of_an_incomplete_campaign(api, monkeypatch):
    from apps.reports import pdf

    pages, render = [], pdf.render
    monkeypatch.setattr(pdf, "render", lambda html, *more: pages.append(html) or render(html, *more))
    campaign = start()
    post(api, "pressure")
    report, content = issue(api, campaign, draft=True)
    assert (report.conclusion, content[:5]) == ("Incomplete", b"%PDF-")
    assert 'class="watermark"' in pages[0]
    assert "Sensitivity to sample gas pressure (B)" in pages[0]


def test_the_report_prints_shared_conditions_once_and_any_other_at_its_test(api, monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    monkeypatch.setattr("apps.reports.figures.type_test", lambda plot: "")
    campaign = start()
    for analyser in "AB":
        post(api, "pressure", analyser)
    post(api, "voltage", conditions=raw.setup(CO, "voltage") | {"settings": "Filter 10 s"})
    text = issue(api, campaign)[1].decode()
    assert text.count("As delivered") == text.count("Filter 10 s") == 1
    assert (
        text.index("As delivered") < text.index('id="results"') < text.index('id="voltage"') < text.index("Filter 10 s")
    )
