import csv

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.analysers.services import remove
from apps.core import jobs
from apps.core.models import Job
from apps.sites.services import save_site
from tests import factories as f

TAB = "/analysers/CO4/uncertainty/"


def test_the_tab_waits_then_shows_the_budget(example, pages):
    assert "hx-get" in pages.get(TAB).text
    assert pages.get(TAB + "state/").status_code == 204
    jobs.run_pending()
    assert pages.get(TAB + "state/").headers["HX-Refresh"] == "true"
    text = pages.get(TAB).text
    assert "hx-get" not in text and "10.3\u00a0%" in text and "secondary transcriptions" in text
    assert "Provisional estimate" in text and "No calibration that counts" in pages.get("/analysers/CO4/").text
    assert "12.5\u00a0%" in pages.get(example.model.get_absolute_url()).text
    for budget in example.model.budgets.all():
        assert "Combined standard uncertainty" in pages.get(budget.get_absolute_url()).text


def test_a_failed_job_is_shown_and_can_be_asked_for_again(example, pages):
    Job.objects.update(state="failed", error="Disk full")
    assert "Disk full" in pages.get(TAB).text
    pages.post(TAB + "compute/")
    jobs.run_pending()
    assert "Disk full" not in pages.get(TAB).text and example.budgets.count() == 1


def test_outside_conditions_and_missing_inputs_are_called_out(example, co, pages):
    example.site.conditions["surrounding_temperature"]["max"] = 35
    save_site(None, example.site)
    jobs.run_pending()
    text = pages.get(TAB).text
    assert "0 to 35\u00a0°C at the site, type approved for 0 to 30\u00a0°C" in text and "Extrapolate" in text
    assert "cannot be computed yet" in pages.get("/analysers/CO1/uncertainty/").text


def test_the_list_exports_the_latest_of_installed_analysers(example, co, benzene, pages):
    jobs.run_pending()
    f.record(example, "lack_of_fit", "2024-02-01")
    remove(None, benzene, f.at("2024-06-01"), "Spare")
    jobs.run_pending()
    text = b"".join(pages.get("/budgets/?export=csv").streaming_content).decode("utf-8-sig")
    incomplete, row = csv.DictReader(text.splitlines())
    assert (incomplete["Own objective"], row["Budget"]) == ("Cannot be assessed", str(example.budgets.last()))
    assert row["Directive (EU) 2024/2881: objective (%)"] == "10.0"
    assert "CO4" not in pages.get("/budgets/?verdict=met").text


def test_a_site_limit_hides_budgets(example, site, browser_of, api_of):
    jobs.run_pending()
    user, pk = f.make_user("technician", sites=[site]), example.budgets.get().pk
    browser, api = browser_of(user), api_of(user)
    assert "CO4" not in browser.get("/budgets/").text
    assert {browser.get(url).status_code for url in (TAB, TAB + "state/", f"/budgets/{pk}/")} == {404}
    assert api.get(f"/api/v1/budgets/{pk}/").status_code == 404
    assert {row["stage"] for row in api.get("/api/v1/budgets/").json()["results"]} == {"laboratory", "field"}
    assert api.post("/api/v1/budgets/", {"analyser": "CO4"}).status_code == 403


def test_rest_gives_the_up_to_date_budget(example, api, api_of):
    first, again = (api.post("/api/v1/budgets/", {"analyser": "CO4"}) for _ in range(2))
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert first.json()["expanded_percent"] == pytest.approx(10.263915)
    assert api.get("/api/v1/budgets/?current=true").json()["results"] == [first.json()]
    assert (
        api.post("/api/v1/budgets/", {"model": example.model_id, "stage": "laboratory"}).json()["stage"] == "laboratory"
    )
    assert api_of(f.make_user("auditor")).post("/api/v1/budgets/", {"analyser": "CO4"}).status_code == 403


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "analyser"),
        ({"analyser": "SPARE"}, "analyser"),
        ({"analyser": "X"}, "analyser"),
        ({"model": 9999}, "model"),
    ],
)
def test_rest_names_the_field_at_fault(api, body, field):
    f.make_analyser("SPARE")
    answer = api.post("/api/v1/budgets/", body)
    assert answer.status_code == 400 and field in answer.json()


def test_queries_do_not_grow_with_budgets(example, pages, api):
    def counts():
        jobs.run_pending()
        found = []
        for client, url in [(pages, "/budgets/"), (pages, TAB), (api, "/api/v1/budgets/")]:
            client.get(url)
            with CaptureQueriesContext(connection) as queries:
                assert client.get(url).status_code == 200
            found.append(len(queries))
        return found

    few = counts()
    for number in range(1, 6):
        f.make_analyser(f"N{number}", f.CO, f.make_site(f"N{number}"), model=example.model)
        f.record(example, "calibration", f"2024-0{number}-20")
        jobs.run_pending()
    assert counts() == few
