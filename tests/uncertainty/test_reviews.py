from datetime import date, timedelta
from math import sqrt

import pytest
from django.utils import timezone

from apps.analysers.services import install, save_model
from apps.certificates.gases.services import withdraw_certificate
from apps.core import jobs
from apps.core.models import Job
from apps.core.trail.verify import verify
from apps.schedule.models import Alert, Reminder
from apps.sites.services import record_conditions
from apps.uncertainty import presentation
from apps.uncertainty.models import Budget, Review
from apps.uncertainty.reviews.services import review_year
from tests import factories as f
from tests.support.budgets import work
from tests.support.gases import calibrate, certify, check, make_gas

ROOT_3 = sqrt(3)


def parts(budget):
    return {one["key"]: one["uncertainty"] for one in budget.main["components"]}


def missed():
    return Alert.objects.filter(kind="objective", cleared_at=None)


def test_a_review_takes_the_years_own_records(example):
    fine, coarse = make_gas("FINE", uncertainty_percent=3), make_gas("COARSE", uncertainty_percent=4.9)
    calibrator = make_gas("D", kind="calibrator", standard="", uncertainty_percent=4)
    calibrate(example, "2024-12-01", 65, gas=coarse)
    drifted = calibrate(example, "2025-03-01", 66.3, gas=fine, calibrator=calibrator)
    fit = f.record(example, "lack_of_fit", "2025-04-01")
    calibrate(example, "2026-01-02", 75, gas=coarse)
    budget = review_year(example.installation, 2025).budget
    assert parts(budget)["span_drift"] == pytest.approx(0.02 * 8.6 / ROOT_3)
    assert parts(budget)["calibration_gas"] == pytest.approx(0.05 * 8.6 / 2)
    links = {row.key: [one["url"] for one in row.sources] for row in presentation.rows(budget)}
    assert fine.certificates.get().get_absolute_url() in links["calibration_gas"]
    assert drifted.get_absolute_url() in links["span_drift"] and links["lack_of_fit"] == [fit.get_absolute_url()]
    certify(fine, uncertainty_percent=0.9, supersedes=fine.certificates.get(), reason="Revised.")
    jobs.run_pending()
    assert parts(Review.objects.get().budget)["calibration_gas"] == pytest.approx(0.041 * 8.6 / 2)
    withdraw_certificate(None, calibrator.certificates.get(), "Recalled.")
    jobs.run_pending()
    assert [one.number for one in Review.objects.get().budget.changed_certificates] == ["C-D"]


def test_a_year_without_a_calibration_takes_the_gas_of_the_one_in_force(example):
    calibrate(example, "2024-12-01", 65, gas=make_gas("COARSE", uncertainty_percent=4.9))
    assert parts(review_year(example.installation, 2025).budget)["calibration_gas"] == pytest.approx(0.049 * 8.6 / 2)


def test_the_review_of_an_ended_installation_follows_its_site_and_model(example):
    calibrate(example, "2025-02-01")
    site, review = example.site, review_year(example.installation, 2025)
    install(None, f.make_analyser("SPARE"), site, f.at("2025-06-01"), replaces=example)
    jobs.run_pending()
    record_conditions(None, site, {"surrounding_temperature": {"min": -30, "max": 70}}, date(2025, 5, 1))
    jobs.run_pending()
    assert [alert.path for alert in missed()] == [review.get_absolute_url()]
    example.model.characteristics["surrounding_temperature"]["value"] = 0
    save_model(None, example.model)
    jobs.run_pending()
    assert not missed().exists()


def test_only_impurities_beyond_the_tables_count(example, pages):
    tests = example.model.characteristics["interferents"]
    tests["h2o"] = {"zero": -0.38, "span": -0.38, "at": 8.6, "tested": 19}
    tests["co2"] = {"zero": 0.1, "span": 0.1, "at": 8.6, "tested": 500}
    save_model(None, example.model)
    clean = make_gas("CLEAN", kind="zero_air", impurities={"h2o": 150, "co2": 400, "co": 0.1})
    calibrate(example, "2025-02-01", zero_gas=clean)
    assert "gas_impurities" not in parts(review_year(example.installation, 2025).budget)
    check(example, "2025-03-01", gas=make_gas("DAMP", impurities={"h2o": 5150, "co2": 404}))
    calibrate(example, "2025-04-01", zero_gas=make_gas("DIRTY", kind="zero_air", impurities={"co": 0.3}))
    jobs.run_pending()
    review = Review.objects.get()
    assert parts(review.budget)["gas_impurities"] == pytest.approx((5 * 0.02 + 400 * 0.0002) / ROOT_3)
    assert parts(review.budget)["zero_gas"] == pytest.approx(0.3 / ROOT_3)
    assert "Certificate C-DAMP of DAMP" in pages.get(review.get_absolute_url()).text


def test_benzene_counts_valid_values_and_waits_for_them_to_settle(api, site):
    analyser = f.make_analyser("BZ", f.BENZENE, site, model=f.make_model(f.BENZENE))
    impure = {"organics": 5, "organics_effect": 0.06}
    check(analyser, "2025-02-01", 37, gas=make_gas("G", standard=f.BENZENE, impurities=impure))
    review = review_year(analyser.installation, 2025)
    assert parts(review.budget)["gas_impurities"] == pytest.approx(0.06 / ROOT_3)
    work()
    # Nine full hours of four values, then two values that make no valid hour.
    readings = [{"end": f.at("2025-06-01T00:00") + timedelta(minutes=15 * n), "value": 1} for n in range(1, 39)]
    before = Job.objects.filter(kind__regex="^(budget|review)").count()
    body = {"interval_s": 900, "unit": "ug/m3", "adjusted": True, "readings": readings}
    assert api.post("/api/v1/analysers/BZ/readings/", body).status_code == 201
    work()
    assert Job.objects.filter(kind__regex="^(budget|review)").count() == before
    Review.objects.exclude(values_changed_at=None).update(values_changed_at=f.days_ago(1))
    work()
    review.refresh_from_db()
    assert (review.budget.inputs["conditions"]["values_per_year"], review.values_changed_at) == (36, None)


def test_due_missed_signed_and_changed(example, pages, api):
    year = timezone.now().year - 1
    f.record(example, "lack_of_fit", f"{year - 1}-06-01")
    calibrate(example, f"{year}-02-01")
    work()
    review = Review.objects.get(year=year)
    assert not missed() and Reminder.objects.get().due_on == date(year + 1, 3, 31)
    assert str(review) in pages.get("/due/").text
    # 10 % of drift adds 11.5 % in squares to about 10 %, and no tolerance is set that would fail it.
    assert calibrate(example, f"{year}-08-01", 72).verdict == "pass"
    url, seen = f"/api/v1/yearly-reviews/{review.pk}/sign-off/", review.budget_id
    assert api.post(url, {"budget": seen}).status_code == 409
    assert "No check of the year failed" in missed().get().detail
    assert "9.4.2" in pages.get(review.get_absolute_url()).text
    review.refresh_from_db()
    assert "comment" in api.post(url, {"budget": review.budget_id}).json()
    pages.post(f"{review.get_absolute_url()}sign-off/", {"budget": review.budget_id, "comment": "Calibrate monthly."})
    assert not missed() and Reminder.objects.get().due_on == date(year + 2, 3, 31)
    running = Review.objects.get(year=year + 1)
    assert api.post(f"/api/v1/yearly-reviews/{running.pk}/sign-off/", {"budget": running.budget_id}).status_code == 400
    f.record(example, "lack_of_fit", f"{year}-06-01")
    work()
    assert api.get(f"/api/v1/yearly-reviews/{review.pk}/").json()["state"] == "changed"
    assert Reminder.objects.get().title == str(review) and missed().count() == 1
    f.zero_span(example, f"{year}-09-01")
    f.zero_span(example, f"{year}-09-02", span=70)
    work()
    assert "failed in the year: 1" in missed().get().detail
    assert verify().problems == []


def test_an_older_year_on_request_and_site_limits(example, api, api_of):
    answers = [api.post("/api/v1/yearly-reviews/", {"analyser": "CO4", "year": year}) for year in (2024, 2024, 2023)]
    assert [answer.status_code for answer in answers] == [201, 200, 400]
    outsider = api_of(f.make_user("technician", sites=[f.make_site("X")]))
    assert outsider.get("/api/v1/yearly-reviews/").json()["results"] == []
    assert outsider.post(f"/api/v1/budgets/{answers[0].json()['budget']['id']}/what-if/", {}).status_code == 404


def test_the_network_table_finds_who_misses_which_set(example, pages, api):
    for years_ago in (1, 0):
        calibrate(example, f"{timezone.now().year - years_ago}-01-01T00:00")
    work()  # About 11 %: within 15 %, but not within 10 %
    for name, rows in (("budgets", 1), ("reviews", 2)):
        assert len(pages.get(f"/{name}/?misses=2024-2881").context["table"].rows) == rows
        assert not pages.get(f"/{name}/?misses=2008-50").context["table"].rows
    assert len(api.get("/api/v1/budgets/?current=true&misses=2024-2881").json()["results"]) == 1
    assert len(api.get("/api/v1/yearly-reviews/?misses=2024-2881").json()["results"]) == 2


def test_what_if_stores_nothing(example, pages, api):
    budget = review_year(example.installation, 2025).budget
    make_gas("BEST", uncertainty_percent=0.5)
    steady = {"min": 20, "max": 20, "at_calibration": 20}
    url, was = f"/budgets/{budget.pk}/what-if/", parts(budget)
    rest = sum(u**2 for key, u in was.items() if key not in ("surrounding_temperature", "calibration_gas"))
    expected = 200 * sqrt(rest + (0.005 * 8.6 / 2) ** 2) / 8.6
    answer = api.post(f"/api/v1{url}", {"gas": "BEST", "conditions": {"surrounding_temperature": steady}})
    assert answer.json()["expanded_percent"] == pytest.approx(expected)
    typed = {f"conditions.surrounding_temperature.{end}": value for end, value in steady.items()}
    page = pages.post(url, {**typed, "gas_uncertainty_percent": "0,5"})
    assert page.context["result"].expanded_percent == pytest.approx(expected)
    page = pages.post(url, {**typed, "conditions.surrounding_temperature.max": 10})
    assert list(page.context["form"].errors) == ["conditions.surrounding_temperature.max"]
    assert Budget.objects.count() == 1
