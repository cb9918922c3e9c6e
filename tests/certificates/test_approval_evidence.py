"""A campaign is green only on evidence, and says what it changes, what it leaves out and what has gone stale."""

from dataclasses import replace
from datetime import date

import pytest
from django.utils import timezone

from apps.analysers.models import AnalyserModel
from apps.analysers.services import save_model
from apps.certificates.approvals import older, services
from apps.certificates.approvals.models import Campaign, DesignChange, TypeTest
from apps.core import jobs
from apps.core.questions import listening
from apps.core.registry import OLDER_RECORDS
from apps.core.trail.verify import verify
from apps.metrology.type_approval import evaluate as evaluation
from apps.schedule.models import Alert
from apps.uncertainty.models import Budget, Review
from apps.uncertainty.reviews.services import review_year
from tests import approval_data as raw
from tests.approval_data import CO, around, step
from tests.certificates.test_approvals import DAY, approve, fill, issue, post, redo, start, state, submit
from tests.factories import make_analyser

NO_GAS = {"concentration": 65, "low": step(80, 0.02), "high": step(110, 0.03)}
SWAPPED = {"zero": around(68, 20), "span": around(0, 20)}
FAILING = {"high": step(110, 91)}


@pytest.fixture
def report_text(api, monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    monkeypatch.setattr("apps.reports.figures.type_test", lambda plot: "")
    return lambda campaign: issue(api, campaign)[1].decode().split("<main")[0]


def assessment(api, campaign):
    return api.get(f"/api/v1/type-approvals/{campaign.pk}/assessment/").json()


def set_range(campaign, top):
    campaign.model.refresh_from_db()
    campaign.model.certification_range = top
    save_model(None, campaign.model)


def test_useless_results_leave_the_campaign_unassessed_everywhere(api, pages, report_text):
    campaign = fill(start())
    useless = {
        "pressure": NO_GAS,
        "repeatability": {"low": [0] * 20, "readings": [0] * 20},
        "short_term_drift": {"start": SWAPPED, "end": SWAPPED},
    }
    results = [redo(api, test, "A", data).json() for test, data in useless.items()]
    assert [result["verdict"] for result in results] == ["missing"] * 3
    found = assessment(api, campaign)
    assert found["verdict"] == "missing"
    assert {row["result"] for row in found["shows_nothing"]} == {result["id"] for result in results}
    assert [analyser["detection_limit"] is None for analyser in found["analysers"]] == [True, False]
    assert "show nothing" in approve(api, campaign).text
    for text in (pages.get(campaign.get_absolute_url()).text, report_text(campaign)):
        assert "Cannot be assessed" in text
        assert "reads 0.02 µmol/mol with 65 µmol/mol applied" in text
        assert "meets all four" not in text
    assert "Shows nothing" in pages.get(f"/approvals/tests/{results[0]['id']}/").text
    for test in useless:
        redo(api, test, "A")
    assert approve(api, campaign).status_code == 200


def test_a_repeat_that_shows_nothing_remedies_no_failure(api, pages, report_text):
    campaign = start()
    failed = post(api, "pressure", "A", FAILING).json()["id"]
    for _twice in range(2):
        redo(api, "pressure", "A", NO_GAS)
        assert state(api, campaign) == ("open", "failed")
    for text in (pages.get(campaign.get_absolute_url()).text, report_text(campaign)):
        assert "These failures still stand" in text
    assert "This failure stands" in pages.get(f"/approvals/tests/{failed}/").text
    for data in ({}, NO_GAS):
        redo(api, "pressure", "A", data)
        assert state(api, campaign) == ("open", "missing")


def test_another_analysers_readings_cannot_replace_a_failure(api):
    campaign = start()
    failed = post(api, "pressure", "A", FAILING).json()["id"]
    refused = post(api, "pressure", "B", supersedes=failed, reason="Repeated.")
    assert (refused.status_code, list(refused.json())) == (400, ["analyser"])
    assert TypeTest.objects.get().is_current
    moved = post(api, "pressure", "B", FAILING, supersedes=failed, reason="Wrong serial number.").json()
    assert "The earlier result is of A" in moved["warnings"][0]
    assert state(api, campaign) == ("open", "failed")


def test_a_field_test_that_is_too_short_remedies_no_failure(api, pages, report_text):
    campaign = start()
    failed = post(api, "availability", "A", raw.availability(300)).json()  # 1700 of 2000 h are 85 %.
    short = redo(api, "availability", "A", {"total_hours": 1000}).json()
    assert (failed["verdict"], short["verdict"], state(api, campaign)) == ("failed", "missing", ("open", "failed"))
    for text in (pages.get(campaign.get_absolute_url()).text, report_text(campaign)):
        assert "These failures still stand" in text
    assert "This failure stands" in pages.get(f"/approvals/tests/{failed['id']}/").text
    redo(api, "availability", "A")
    assert state(api, campaign) == ("open", "missing")


def test_another_analyser_cannot_replace_a_failure_by_way_of_a_useless_repeat(api):
    campaign = start()
    post(api, "pressure", "A", FAILING)
    useless = redo(api, "pressure", "A", NO_GAS).json()["id"]
    for data in ({}, NO_GAS):
        assert "still stands" in post(api, "pressure", "B", data, supersedes=useless, reason="Repeated.").text
    assert state(api, campaign) == ("open", "failed")


def test_a_failure_stays_in_sight(api, pages, report_text):
    campaign = fill(start())
    redo(api, "pressure", "B", FAILING)
    failed = redo(api, "pressure", "B", {"high": step(110, 92)}).json()["id"]
    assert "Failed" in pages.get("/approvals/").text
    assert "Failed" in pages.get(campaign.model.get_absolute_url()).text
    assert assessment(api, campaign)["earlier_failures"] == []
    redo(api, "pressure", "B")
    ports = redo(api, "port_difference", "A", {"sample": around(70, 3)}).json()["id"]
    answer = api.patch(f"/api/v1/type-approvals/{campaign.pk}/", {"separate_ports": False}).json()
    assert "Has the model only one port?" in answer["warnings"][0]
    assert assessment(api, campaign)["earlier_failures"] == [failed, ports]
    for url in (campaign.get_absolute_url(), f"/approvals/{campaign.pk}/approve/"):
        assert "Earlier failures" in pages.get(url).text
    assert "Earlier failures" in report_text(campaign)


def test_an_approval_asks_before_it_changes_the_models_range(api, pages, site):
    campaign = fill(start())
    make_analyser(site=site, model=campaign.model)
    set_range(campaign, 50)
    assert "ends at 50" in pages.get(campaign.get_absolute_url()).text
    url, form = f"/approvals/{campaign.pk}/approve/", {"reason": "Harmless."}
    unconfirmed = pages.post(url, form).context["unconfirmed"]
    assert "from 50\u00a0µmol/mol to 86\u00a0µmol/mol" in unconfirmed.warnings[0]
    campaign.model.refresh_from_db()
    assert (campaign.model.certification_range, state(api, campaign)[0]) == (50, "open")
    assert pages.post(url, form | {"confirmed": unconfirmed.token}).status_code == 302
    campaign.model.refresh_from_db()
    assert campaign.model.certification_range == 86
    assert "from 50" in campaign.decisions.get().reason
    set_range(campaign, 100)
    assert "ends at 100" in pages.get(campaign.model.get_absolute_url()).text
    redo(api, "voltage", "A")
    assert "from 100" in approve(api, campaign).json()["warnings"][0]


def test_a_campaign_can_take_over_a_corrected_range(api, pages):
    campaign = fill(start())
    assert "warnings" not in approve(api, campaign).json()
    url = f"/api/v1/type-approvals/{campaign.pk}/"
    assert "follow_model_range" not in pages.get(f"/approvals/{campaign.pk}/edit/").text
    set_range(campaign, 300)
    assert "follow_model_range" in pages.get(f"/approvals/{campaign.pk}/edit/").text
    assert api.patch(url, {"notes": "Blue."}).json()["range_max"] == 86
    assert api.patch(url, {"follow_model_range": True}).json()["range_max"] == 300
    assert state(api, campaign) == ("suspended", "missing")  # A span gas of 68 is 23 % of that range.
    set_range(campaign, 86)
    api.patch(url, {"follow_model_range": True})
    assert state(api, campaign) == ("suspended", "passed")
    assert verify().problems == []


@pytest.fixture
def as_release_0_1(monkeypatch):
    """Give a function that records a result as release 0.1 did, which passed whatever had passing figures."""

    def unquestioned(*arguments):
        worked = evaluation.evaluate(*arguments)
        stored = {key: value for key, value in worked.evaluation.items() if key != "shows_nothing"}
        stored |= {"formula_version": 1, "findings": [row | {"state": "passed"} for row in stored["findings"]]}
        return replace(worked, verdict="passed", evaluation=stored)

    def record(campaign, serial, data, **more):
        with monkeypatch.context() as patch:
            patch.setattr(services, "evaluate", unquestioned)
            entry = services.Entry("pressure", serial, DAY, data, raw.setup(CO, "pressure"), **more)
            return services.record_test(None, campaign, entry)

    return record


def test_an_older_result_counts_until_a_manager_applies_todays_rules(api, pages, as_release_0_1):
    (listing,) = [records for records in OLDER_RECORDS if records.find is older.find]
    campaign = fill(start(), but=["pressure"])
    useless = as_release_0_1(campaign, "A", NO_GAS)
    sound = as_release_0_1(campaign, "B", raw.co_tests()["pressure"])
    assert "would show nothing" in approve(api, campaign).json()["warnings"][0]
    assert state(api, campaign) == ("approved", "passed")
    for url in (campaign.get_absolute_url(), useless.get_absolute_url()):
        assert "An earlier release passed" in pages.get(url).text
    ((listed, text),) = listing.find()
    assert listed == useless
    assert "approval TA1 would be suspended" in text

    for _twice in range(2):
        listing.apply(None, [useless, sound], "Reviewed.")
    assert state(api, campaign) == ("suspended", "missing")
    assert Alert.objects.filter(kind="approval", cleared_at=None).count() == 1
    stored = TypeTest.objects.filter(test="pressure")
    assert [(result.state, result.verdict) for result in stored] == [
        ("superseded", "passed"),
        ("current", "passed"),
        ("current", "missing"),
    ]
    assert stored.last().data == useless.data
    assert list(listing.find()) == []
    assert verify().problems == []


def test_todays_rules_bring_back_a_failure_that_a_useless_repeat_had_cleared(api, as_release_0_1):
    campaign = start()
    post(api, "pressure", "A", FAILING)
    useless = as_release_0_1(campaign, "A", NO_GAS, supersedes=TypeTest.objects.get(), reason="Repeated.")
    assert state(api, campaign) == ("open", "missing")
    services.apply_todays_rules(None, [useless], "Reviewed.")
    assert state(api, campaign) == ("open", "failed")


def test_nothing_older_costs_one_query(db, django_assert_num_queries):
    fill(start())
    with django_assert_num_queries(1):
        assert list(older.find()) == []


def test_the_form_asks_about_another_analysers_readings(pages):
    campaign, data = start(), raw.co_tests()["pressure"]
    submit(pages, campaign, "pressure", data)
    unconfirmed = submit(pages, campaign, "pressure", data, analyser="B").context["unconfirmed"]
    assert "exactly the readings of A" in unconfirmed.warnings[0]
    assert TypeTest.objects.count() == 1
    assert submit(pages, campaign, "pressure", data, analyser="B", confirmed=unconfirmed.token).status_code == 302


@pytest.mark.parametrize(
    ("test", "changes", "day", "question"),
    [
        ("pressure", {}, "2005-03-01", "more than 10 years ago"),
        ("pressure", {}, "2022-03-01", "2 years from the campaign's other tests"),
        ("availability", {"service_hours": 0}, "2025-03-01", "No time is given for calibration"),
        ("availability", {"faults": [{"day": 300, "hours": 1, "nature": "Pump"}]}, "2025-03-01", "dated day 300"),
    ],
)
def test_likely_slips_are_stored_over_rest_with_a_question(api, test, changes, day, question):
    start()
    assert "warnings" not in post(api, "voltage").json()
    (warning,) = post(api, test, "A", changes, performed_on=day).json()["warnings"]
    assert question in warning


@pytest.mark.parametrize(("percent", "asks"), [(0.02, True), (0.1, False), (3, False), (3.1, True)])
def test_a_doubtful_calibration_gas(db, percent, asks):
    model = start().model
    with listening() as asked:
        services.save_campaign(None, Campaign(code="TA2", model=model, calibration_gas_percent=percent), ["A", "B"])
    assert bool(asked) is asks


def test_dates_that_get_round_a_design_change(api):
    campaign = start()
    post(api, "pressure")
    with listening() as asked:
        for day in (date(2024, 6, 1), date(2025, 6, 1)):
            services.record_change(None, DesignChange(model=campaign.model, type=2, changed_on=day, description="Pump"))
    assert ["after 2024-06-01" in question.text for question in asked] == [True]
    assert "the readings are the same" in redo(api, "pressure", "A", performed_on="2025-06-02").json()["warnings"][0]


def test_a_budget_says_that_its_type_approval_is_suspended(api, site):
    campaign = fill(start())
    approve(api, campaign)
    analyser = make_analyser(site=site, model=AnalyserModel.objects.get(pk=campaign.model_id))
    last_year = review_year(analyser.installation, timezone.localdate().year - 1).budget

    def labels():
        jobs.run_pending()
        newest = [Budget.objects.filter(review_year=None, stage=stage).latest("pk") for stage in ("site", "field")]
        return {budget.sources["characteristics.pressure"][0]["label"] for budget in newest}

    assert labels() == {f"Type approval {campaign}"}
    redo(api, "voltage", "A")
    assert labels() == {f"Type approval {campaign} (suspended)"}
    assert Review.objects.get().budget == last_year  # The approval stood until that year was over.
    approve(api, campaign)
    assert labels() == {f"Type approval {campaign}"}
