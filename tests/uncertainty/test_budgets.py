from math import sqrt

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from pytest import approx

from apps.analysers.services import install, save_model
from apps.calibrations.services.checks import Entry, record_check
from apps.core import jobs
from apps.core.errors import Conflict
from apps.core.models import AuditEvent, Job
from apps.sites.objectives import services as objectives
from apps.sites.objectives.models import LimitValue, ObjectiveSet
from apps.sites.services import save_site
from apps.uncertainty import plots, presentation, receivers
from apps.uncertainty.models import Budget
from apps.uncertainty.services import model_budgets, site_budget, site_budgets
from tests import factories as f
from tests.support.budgets import lack_of_fit


def calibrate(analyser, day, zero, signal, **more):
    data = {"gas_concentration": 60, "zero_readings": [zero] * 10, "span_readings": [zero + signal] * 10, **more}
    return record_check(None, Entry(analyser, "calibration", f.at(day), data))


def rows(budget):
    return {row.key: row for row in presentation.rows(budget)}


def links(row):
    return [one["url"] for one in row.sources]


def latest(analyser):
    jobs.run_pending()
    return analyser.budgets.last()


def test_the_co_example_is_within_the_default_set_and_misses_the_stricter(example):
    budget, expected = latest(example), f.vector("uncertainty", "EN 14626 F.4")["expect"]
    assert budget.expanded_percent == approx(expected["expanded_percent"], abs=1e-5)
    assert {key: row.uncertainty for key, row in rows(budget).items()} == approx(expected["components"], abs=1e-5)
    assert sum(row.share_percent for row in rows(budget).values()) == approx(100)
    assert [(r["level"], r["objective_percent"], r["meets"]) for r in budget.results] == [
        (8.6, 15, None),  # It has no records of its own yet.
        (8.6, 10, False),
        (3.44, 15, False),
    ]
    assert sqrt(sum(part**2 for _label, part in plots.contributions(budget).parts)) == approx(10.263915)
    assert rows(budget)["span_drift"].sources[0]["label"] == "Certificate TA-1"
    assert "type-approval drift stands in" in str(budget.notes)


def test_the_benzene_example_states_its_assumed_count(db):
    case = f.vector("uncertainty", "EN 14662-3 F.4")
    conditions = {name: ends for name, ends in case["input"]["conditions"].items() if name != "values_per_year"}
    budget = latest(f.make_analyser("B", f.BENZENE, f.make_site(conditions=conditions), model=f.make_model(f.BENZENE)))
    assert budget.expanded_percent == approx(case["expect"]["expanded_percent"], abs=1e-5)
    assert budget.sources["conditions.values_per_year"][0]["kind"] == "assumption"


def test_a_model_gets_both_annex_e_budgets(db):
    laboratory, field = (f.vector("uncertainty", f"EN 14626 {name}") for name in ("E.3.3", "E.5.3"))
    model = f.make_model(characteristics=field["input"]["characteristics"])
    jobs.run_pending()
    expected = [case["expect"]["expanded_percent"] for case in (laboratory, field)]
    assert [budget.expanded_percent for budget in model.budgets.all()] == approx(expected, abs=1e-5)
    assert model_budgets(model) == list(model.budgets.all())


def test_drift_is_the_largest_between_consecutive_calibrations_of_the_period(example):
    calibrate(example, "2024-02-01", 3, 50, gas_uncertainty_percent=5)
    calibrate(
        example, "2024-05-01", 0, 60, gas_uncertainty_percent=1
    )  # a large drift, but over a year before the latest
    a = calibrate(example, "2025-03-01", 0.1, 60, gas_uncertainty_percent=4)
    b = calibrate(example, "2025-06-01", 0.2, 58.2, gas_uncertainty_percent=2)
    c = calibrate(example, "2025-09-01", -0.2, 58.782, gas_uncertainty_percent=1)
    found = rows(latest(example))
    assert found["span_drift"].uncertainty == approx(0.03 * 8.6 / sqrt(3))
    assert links(found["span_drift"]) == [a.get_absolute_url(), b.get_absolute_url()]
    assert found["zero_drift"].uncertainty == approx(0.4 / sqrt(3))
    assert links(found["zero_drift"]) == [b.get_absolute_url(), c.get_absolute_url()]
    assert found["calibration_gas"].uncertainty == approx(0.02 * 8.6)
    review = site_budget(example.installation, review_year=2024)
    assert review.inputs["characteristics"]["span_drift_percent"] == approx(20)
    assert review.inputs["characteristics"]["calibration_gas_percent"] == 5


def test_drift_across_a_move_does_not_count(example, site):
    calibrate(example, "2024-02-01", 0, 50)
    stay = install(None, example, site, f.at("2024-02-10"))
    calibrate(example, "2024-02-11", 0, 60)
    assert site_budget(stay).sources["characteristics.span_drift_percent"][0]["kind"] == "certificate"


def test_lack_of_fit_is_the_latest_test(example):
    f.record(example, "lack_of_fit", "2024-02-01")
    check = lack_of_fit(example, "2024-03-01")
    row = rows(latest(example))["lack_of_fit"]
    assert (row.uncertainty, links(row)) == (approx(0.02 * 8.6 / sqrt(3)), [check.get_absolute_url()])


def test_a_perfect_line_gives_a_budget(example):
    levels = [{"concentration": c, "readings": [c + 0.1] * 3} for c in (0, 17, 52, 81)]
    f.record(example, "lack_of_fit", "2024-03-01", {"levels": levels})
    assert rows(latest(example))["lack_of_fit"].uncertainty == approx(0)


def test_only_a_changed_input_adds_a_budget_and_none_is_edited(example):
    first = latest(example)
    f.zero_span(example, "2024-02-01")
    assert not Job.objects.filter(kind="budget.site", state="pending").exists()
    save_site(None, example.site)
    assert latest(example) == first
    example.site.conditions["voltage"]["max"] = 250
    save_site(None, example.site)
    second = latest(example)
    assert second.expanded_percent > Budget.objects.get(pk=first.pk).expanded_percent == first.expanded_percent
    assert [one["name"] for one in second.outside] == ["voltage"] and not first.outside
    assert AuditEvent.objects.filter(action="budget.added", object_id=second.pk).count() == 1
    with pytest.raises(Conflict):
        first.save()


def test_missing_inputs_are_named_with_a_link(example, co):
    assert [one["url"] for one in latest(co).missing] == ["/analysers/CO1/edit/"]
    del example.model.characteristics["interferents"]["no"], example.model.characteristics["averaging_percent"]
    save_model(None, example.model)
    budget = latest(example)
    assert [one["label"] for one in budget.missing] == ["Averaging effect", "Interferents: NO"]
    assert (budget.meets, budget.expanded_percent, presentation.rows(budget)) == (None, None, [])


def test_the_verdict_follows_the_objectives(example):
    assert latest(example).objective_percent == 15
    objectives.choose(None, example.site, 2025, ObjectiveSet.objects.get(code="2024-2881"))
    assert latest(example).meets is False
    assert site_budget(example.installation, review_year=2024).objective_percent == 15
    limit = LimitValue.objects.get(uncertainty_fixed_percent=10)
    limit.uncertainty_fixed_percent = 11
    objectives.save_limit(None, limit)
    assert latest(example).objective_percent == 11
    example.site.measurement = "indicative"
    save_site(None, example.site)
    assert latest(example).objective_percent == 20
    assert site_budget(example.installation, review_year=2030).main["period"] == "day"


def test_the_scheduler_renews_a_budget_of_an_earlier_year(example):
    first = latest(example)
    receivers.catch_up()
    assert latest(example) == first
    Budget.objects.update(year=2020, digest="")
    receivers.catch_up()
    assert latest(example).year == first.year


def test_a_batch_takes_the_queries_of_one_and_keeps_its_members_apart(example, site):
    others = [f.make_analyser(f"N{number}", f.CO, site, model=example.model) for number in range(4)]
    objectives.choose(None, site, 2025, ObjectiveSet.objects.get(code="2024-2881"))
    calibrate(others[2], "2024-02-01", 0, 60, gas_uncertainty_percent=1)
    with CaptureQueriesContext(connection) as one:
        site_budget(others[0].installation)
    with CaptureQueriesContext(connection) as many:
        budgets = site_budgets([analyser.installation for analyser in (*others[1:], example)])
    assert len(many) == len(one)
    found = [(b.objective_percent, b.inputs["characteristics"]["calibration_gas_percent"]) for b in budgets]
    assert found == [(10, 3), (10, 1), (10, 3), (15, 3)]
