"""Tests follow the study's blank and recovery, and a study of release 0.1 says where it does not."""

import random
from math import sqrt

import pytest

from apps.core import audit, jobs
from apps.core.trail.verify import verify
from apps.metrology.samplers.study import evaluate
from apps.reports.models import Report
from apps.samplers import older, services
from apps.samplers.assessment import Assessment
from apps.samplers.forms import ResultForm
from tests.factories import make_user
from tests.metrology.test_samplers import spread
from tests.samplers.examples import good, make_study, record, recovery

# In %²: the four scatter terms, back diffusion, storage, and the other inputs.
VARIANCE = 3 * 4 / 6 + 5 / 6 * 4 + 36 / 3 + 9 / 3 + 9 + (100 / 240) ** 2 / 6 + 4 + 36 / 3 + 4 + 2.2**2
AT_96 = 2 * sqrt(VARIANCE)
# Masses that gave 100 % now give 100 × 96/75.5 %, and half of that bias counts (B.8).
AT_75_5 = 2 * sqrt(VARIANCE + ((100 * 96 / 75.5 - 100) / 2) ** 2)


def standing(study):
    assessment = Assessment(study)
    return assessment.verdict, pytest.approx(float(assessment.expanded))


def as_release_0_1(study):
    """Leave each result as that release judged it: by its own copies, and without shortfalls."""
    for result in study.results.filter(state="current"):
        evaluation = evaluate(study.terms, result.procedure, result.data).evaluation
        evaluation = {name: part for name, part in evaluation.items() if name not in ("taken", "shortfalls")}
        evaluation |= {"formula_version": 1, "unfinished": ""}
        audit.change(None, "samplerresult.reworked", result, verdict="passed", evaluation=evaluation)
    return study


def test_correcting_the_recovery_works_the_study_out_again(api, pages, monkeypatch):
    study = make_study()
    assert (round(AT_96, 1), round(AT_75_5, 1)) == (14.7, 30.9)
    assert standing(study) == ("passed", AT_96)
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    api.post("/api/v1/reports/", {"kind": "sampler", "subject": str(study.pk)})
    jobs.run_pending()
    result = record(study, "recovery", recovery(75.5))
    assert (result.verdict, standing(study)) == ("passed", ("failed", AT_75_5))
    assert api.get(f"/api/v1/reports/{Report.objects.get().pk}/").json()["outdated"]
    follower = study.results.get(test="concentration")
    assert [earlier["taken"]["recovery_percent"] for earlier in follower.evaluation["earlier"]] == [96]
    assert "75.5\u00a0%, from the study (entered as 96\u00a0%)" in pages.get(follower.get_absolute_url()).text
    assert ResultForm(study, follower.procedure, follower)["data.recovery_percent"].value() == "75.5"
    record(study, "recovery", recovery(96))
    assert standing(study) == ("passed", AT_96)
    assert verify().problems == []


def test_the_form_says_what_a_correction_changes_before_it_saves(pages):
    study = make_study()
    result = study.results.get(test="recovery")
    typed = {field.name: field.value() for field in ResultForm(study, result.procedure, result) if field.value()}
    for index, row in enumerate(recovery(75.5)["loadings"]):
        typed[f"data.loadings[{index}].masses"] = "\n".join(map(str, row["masses"]))
    asked = pages.post(f"{result.get_absolute_url()}correct/", typed | {"reason": "Mistyped"})
    assert "to “Requirements not met” (30.9\u00a0%)" in asked.text
    assert standing(study) == ("passed", AT_96)


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_arrival_makes_no_difference(db, seed):
    study, tests = make_study([]), list(Assessment(make_study(code="ALL")).current)
    random.Random(seed).shuffle(tests)
    for test in tests:
        record(study, test, recovery(75.5) if test == "recovery" else None)
    assert standing(study) == ("failed", AT_75_5)


def test_a_withdrawn_recovery_leaves_nothing_resting_on_it(db):
    study = make_study()
    services.withdraw_result(None, study.results.get(test="recovery"), "Wrong solvent")
    assert "withdrawn" in study.results.get(test="concentration").evaluation["unfinished"]
    assert str(Assessment(study).conclusion) == "Cannot be assessed"
    record(study, "recovery")
    assert standing(study) == ("passed", AT_96)


def test_a_copy_of_the_blank_follows_it_and_another_batch_keeps_its_own(db):
    study = make_study(["blank", "storage"])
    leak = record(study, "leak", good("leak", {"exposure.masses.0": 55}))
    record(study, "uptake_rate", good("uptake_rate", {"blank": 16}))
    record(study, "blank", {"masses": spread(4, 1)})
    assessment = Assessment(study)
    assert (leak.verdict, assessment.failed) == ("passed", ["Leak"])  # 55 − 10 is below 50, and 55 − 4 is not.
    assert [assessment.current[test].evaluation["taken"] for test in ("storage", "uptake_rate")] == [{"blank": 4}, {}]
    assert "too high for 6.3.2.3" in assessment.deviations[0]


def test_a_wild_source_is_stored_and_passes_nothing(db):
    study = make_study(["blank", "recovery", "storage"])
    assert record(study, "blank", {"masses": spread(99999, 1)}).verdict == "failed"
    assert study.results.get(test="storage").verdict == "missing"


@pytest.fixture
def stale(db):
    study = make_study()
    record(study, "recovery", recovery(75.5))
    return as_release_0_1(study)


def test_an_older_study_keeps_its_verdict_and_says_what_is_stale(stale, api, pages, monkeypatch):
    record(stale, "marking")
    assert standing(stale) == ("passed", AT_96)
    words = "Analytical recovery of 96\u00a0%, where the study has 75.5\u00a0%."
    assert api.get(f"/api/v1/sampler-studies/{stale.pk}/").json()["outdated"]
    assert words in api.get(f"/api/v1/sampler-studies/{stale.pk}/assessment/").json()["outdated"][0]
    assert words in pages.get(stale.get_absolute_url()).text
    assert words in pages.get(stale.results.get(test="storage").get_absolute_url()).text
    assert "Requirements met (outdated figures)" in pages.get("/samplers/").text
    printed = []
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: printed.append(html) or b"x")
    api.post("/api/v1/reports/", {"kind": "sampler", "subject": str(stale.pk)})
    jobs.run_pending()
    assert words in printed[0]
    [(study, sentence)] = older.find()
    assert "“Requirements not met” (30.9\u00a0%)" in sentence
    older.apply(make_user("manager", "second"), [study], "Upgrade")
    assert (standing(stale), Assessment(stale).outdated, list(older.find())) == (("failed", AT_75_5), [], [])
    assert api.get(f"/api/v1/reports/{Report.objects.get().pk}/").json()["outdated"]
    assert verify().problems == []


def test_correcting_the_recovery_of_an_older_study_reaches_its_tests(db):
    study = as_release_0_1(make_study())
    assert (list(older.find()), Assessment(study).outdated) == ([], [])
    record(study, "recovery", recovery(75.5))
    assert standing(study) == ("failed", AT_75_5)


def test_an_older_pass_that_shows_nothing_is_listed(db):
    study = make_study(["blank"])
    record(study, "leak", good("leak", {"exposure.air.minutes": 4}))
    [(_study, sentence)] = as_release_0_1(study) and older.find()
    assert "Leak would go from “Passed” to “Shows nothing”." in sentence
