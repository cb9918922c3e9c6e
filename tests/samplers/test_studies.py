from datetime import date

import pytest

from airqa_web.demo import samplers as annex_c
from apps.core import jobs
from apps.core.errors import Conflict
from apps.core.models import AuditEvent
from apps.core.trail.verify import verify
from apps.reports.models import Report
from apps.samplers import services
from apps.samplers.assessment import Assessment
from apps.samplers.forms import ResultForm
from apps.samplers.models import Study
from tests.factories import make_user
from tests.reports.conftest import read_pdf  # noqa: F401
from tests.test_query_counts import queries

DAY = date(2026, 3, 2)
STUDIES, RESULTS = "/api/v1/sampler-studies/", "/api/v1/sampler-results/"


def make_study(without=(), **fields):
    study = services.save_study(None, Study(**annex_c.STUDY | fields))
    for test, (data, note) in annex_c.results().items():
        if test not in without:
            services.record_result(None, study, services.Entry(test, DAY, data, note=note))
    return study


def post(api, test, **body):
    return api.post(RESULTS, {"study": annex_c.STUDY["code"], "test": test, "performed_on": DAY.isoformat(), **body})


def assessed(api, pk):
    return api.get(f"{STUDIES}{pk}/assessment/").json()


def test_annex_c_through_rest_to_its_report(api, read_pdf):  # noqa: F811
    pk = api.post(STUDIES, annex_c.STUDY).json()["id"]
    for test, (data, note) in annex_c.results().items():
        assert post(api, test, data=data, note=note).status_code == 201
    found = assessed(api, pk)
    totals = found["budget"]["stated_totals"]
    assert [round(totals[key], 1) for key in ("sampling", "analysis", "expanded")] == [7.9, 6.8, 20.8]
    assert (found["verdict"], found["conclusion"]) == ("passed", "Met, with reservations")
    assert api.get(f"{STUDIES}{pk}/procedures/").json()["blank"]["data"][0]["unit"] == "ng"
    assert api.post("/api/v1/reports/", {"kind": "sampler", "subject": str(pk)}).status_code == 201
    jobs.run_pending()
    text, attached, _meta = read_pdf(Report.objects.get(state="ready"))
    for part in ("EN 838:2010", "20.8", "Level 1", "Pumped tubes", "28.4 °C, outside 38 to 42", "9.1; 10.4", "Omitted"):
        assert part in text
    assert attached["assessment"] == found
    assert verify().problems == []


def test_a_study_that_lacks_any_test_is_incomplete(db):
    study = make_study()
    for result in study.results.exclude(test="stated"):
        services.withdraw_result(None, result, "Wrong batch")
        assert Assessment(study).verdict == "missing"
        assert result.label in Assessment(study).missing
        services.record_result(None, study, services.Entry(result.test, DAY, result.data, note=result.note))
    assert Assessment(study).verdict == "passed"
    assert Assessment(make_study(code="I", impregnated=True)).missing == ["Shelf life"]


def test_an_omitted_test_needs_a_manager_a_reason_and_its_component(api, api_of):
    study = make_study(without=("humidity", "concentration", "stated"))
    assert post(api_of(make_user("technician")), "humidity", omitted=True, note="x").status_code == 403
    assert post(api, "humidity", omitted=True).status_code == 400
    assert post(api, "concentration", omitted=True, note="x").status_code == 400
    assert post(api, "humidity", omitted=True, note="A hydrophobic sorbent").status_code == 201
    post(api, "concentration", data=annex_c.results()["concentration"][0])
    found = assessed(api, study.pk)
    assert (found["verdict"], found["budget"]["missing"], found["expanded_percent"]) == ("missing", ["humidity"], None)
    post(api, "stated", data={"source": "Literature", "humidity": "1,5"})
    assert assessed(api, study.pk)["verdict"] == "passed"


def test_the_limits_are_editable_and_the_terms_are_not(api):
    study = make_study()
    url = f"{STUDIES}{study.pk}/"
    assert api.patch(url, {"high_range_percent": 20, "reason": "A client's limit"}).json()["verdict"] == "failed"
    assert AuditEvent.objects.filter(reason="A client's limit").exists()
    assert [one["state"] for one in assessed(api, study.pk)["requirements"]] == ["passed", "failed"]
    assert "limits_reason" in api.patch(url, {"high_range_percent": 35}).text
    api.patch(url, {"high_range_percent": 35, "limits_reason": "Screening only"})
    assert "Screening only" in assessed(api, study.pk)["deviations"][-1]
    assert api.patch(url, {"limit_value": 500}).status_code == 409
    assert api.patch(url, {"level": 2}).status_code == 400
    assert verify().problems == []


def test_results_are_superseded_never_edited(api):
    study = make_study()
    earlier, dirty = study.results.get(test="blank"), {"masses": [99] * 6}
    assert post(api, "blank", data=dirty).status_code == 409
    assert post(api, "blank", data=dirty, supersedes=earlier.pk).status_code == 400
    assert post(api, "blank", data=dirty, supersedes=earlier.pk, reason="Repeated").json()["verdict"] == "failed"
    assert post(api, "blank", data=dirty, supersedes=earlier.pk, reason="Again").status_code == 409
    assert (Assessment(study).failed, Assessment(study).set_aside) == (["Blank"], [earlier])
    with pytest.raises(Conflict):
        earlier.save()
    assert verify().problems == []


def test_deviations_need_a_note(api):
    study = make_study(without=("temperature",))
    data = annex_c.results()["temperature"][0]
    refused = post(api, "temperature", data=data)
    assert refused.status_code == 400
    assert "14.3" in refused.text
    data["cold"]["air"]["velocity"] = 0.05
    post(api, "temperature", data=data, note="The chamber's range")
    assert "outside the working range" in Assessment(study).deviations[-1]


def test_level_2_stands_and_falls_with_its_homologues(api, pages, monkeypatch):
    lower, upper = make_study(code="L", molar_mass=92), make_study(code="U", molar_mass=120)
    body = annex_c.STUDY | {"level": 2, "lower": "L", "upper": "U", "homology": "Alkylbenzenes"}
    for change in ({"molar_mass": 130}, {"sampler": "Other"}, {"upper": None}, {"homology": ""}, {"level": 1}):
        assert api.post(STUDIES, body | change).status_code == 400
    made = api.post(STUDIES, body).json()
    assert made["verdict"] == "passed"
    assert "Lower homologue" in pages.get(f"/samplers/{made['id']}/").text
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    api.post("/api/v1/reports/", {"kind": "sampler", "subject": str(made["id"])})
    jobs.run_pending()
    assert Report.objects.get().conclusion == "Met, with reservations"
    services.withdraw_result(None, upper.results.get(test="leak"), "Wrong caps")
    assert assessed(api, made["id"])["verdict"] == "missing"
    api.patch(f"{STUDIES}{lower.pk}/", {"high_range_percent": 10})
    assert assessed(api, made["id"])["verdict"] == "failed"


def test_every_result_survives_its_form(pages):
    study = make_study()
    for result in list(study.results.all()):
        form = ResultForm(study, result.procedure, result)
        typed = {one.name: one.value() for one in form if one.value() is not None} | {"reason": "Checked"}
        answer = pages.post(f"{result.get_absolute_url()}correct/", typed, follow=True)
        assert answer.redirect_chain, result.test
        again = study.results.get(test=result.test, state="current")
        assert again.evaluation == result.evaluation


def test_a_study_in_pages(pages, browser_of):
    fields = annex_c.STUDY | {"level": 1, "low_range_percent": 50, "high_range_percent": "30,0", "analyte": "<i>x"}
    url = pages.post("/samplers/add/", fields).url
    assert "<i>x" not in pages.get(url).text
    refused = pages.post(f"{url}record/blank/", {"performed_on": DAY, "data.masses": "1,5\n2,5"})
    assert "at least 6" in refused.context["form"].errors["data.masses"][0]
    assert "2,5" in refused.text
    result = pages.post(f"{url}record/blank/", {"performed_on": DAY, "data.masses": "1,5\n2,5\n" * 3}).url
    assert pages.get(f"{url}record/leak/").context["form"]["data.blank"].value() == "2"
    assert "Sealed by design" in pages.post(f"{url}omit/leak/", {"note": "Sealed by design"}, follow=True).text
    assert pages.post(f"{url}edit/", fields | {"unusual": "Smelt of tar"}).status_code == 302
    assert pages.get(f"{url}record/shelf_life/").status_code == 404
    auditor = browser_of(make_user("auditor"))
    assert [auditor.get(one).status_code for one in (url, result, f"{url}record/storage/")] == [200, 200, 403]
    assert "Mislabelled" in pages.post(f"{result}withdraw/", {"reason": "Mislabelled"}, follow=True).text
    assert verify().problems == []


def test_the_calculator_page(pages):
    typed = {"mass": 1010, "blank": 10, "uptake_rate": "0,5", "minutes": 100, "recovery_percent": 80}
    typed = {f"data.{name}": value for name, value in typed.items()}
    assert "25\u00a0mg/m³" in pages.post("/samplers/calculator/", typed).text
    refused = pages.post("/samplers/calculator/", typed | {"data.minutes": 0})
    assert list(refused.context["form"].errors) == ["data.minutes"]


def test_queries_do_not_grow(pages, api):
    study = make_study(without=list(annex_c.results())[1:])
    asked = [(pages, "/samplers/"), (pages, study.get_absolute_url()), (api, STUDIES), (api, RESULTS)]
    api.get(STUDIES)
    few = [queries(*one) for one in asked]
    for test, (data, note) in list(annex_c.results().items())[1:]:
        services.record_result(None, study, services.Entry(test, DAY, data, note=note))
    make_study(code="MORE")
    assert [queries(*one) for one in asked] == few


def test_a_shelf_life_that_passed_a_wider_limit_answers_to_the_present_one(api):
    study = make_study(impregnated=True, high_range_percent=45, limits_reason="Screening only")
    air = {"concentration": 2 * study.limit_value, "minutes": 480, "temperature": 40, "humidity": 80, "velocity": 0.5}
    # A recovery of 60 % with next to no scatter: an error of 40 %.
    mass = 0.6 * study.uptake_rate * air["concentration"] * 480
    exposure = {"air": air, "masses": [mass - 1, mass + 1] * 3}
    data = {"months": 6, "age_months": 6, "kept": "Cool", "blank": 0, "recovery_percent": 100, "exposure": exposure}
    assert post(api, "shelf_life", data=data).json()["verdict"] == "passed"
    assert Assessment(study).verdict == "passed"
    assert api.patch(f"{STUDIES}{study.pk}/", {"high_range_percent": 30}).json()["verdict"] == "failed"
    assert "A limit of 45\u00a0%, where the study has 30\u00a0%" in assessed(api, study.pk)["outdated"][0]
