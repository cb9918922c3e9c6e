import pytest
from django.utils import timezone

from apps.analysers.services import install
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.reports.kinds import KINDS
from apps.reports.models import Report
from apps.reports.selectors import resting_on
from tests import factories
from tests.factories import BENZENE, CO, days_ago, record

pytestmark = pytest.mark.ci_sqlite


OWN = ("installation", "lack_of_fit", "repeatability", "calibration", "data_transmission")
SAMPLING = ("sampling_line", "filter_lifetime", "manifold_pressure", "manifold_efficiency")
SOUND = {"address": "1 Main Road", "line_material": "glass", "filter_material": "ptfe", "residence_time_s": 6}
LOSS = {"reference": 10, "measured": 9.5}


def linear(analyser):
    top = float(analyser.range_in_use)
    levels = [top * percent / 100 for percent in analyser.method.checks["lack_of_fit"].initial_levels_percent]
    levels = levels or [top * percent / 100 for percent in analyser.method.checks["lack_of_fit"].levels_percent]
    return {"levels": [{"concentration": level, "readings": [level] * 6} for level in levels]}


@pytest.fixture
def station(db):
    def make(standard=CO, without=(), days=20, **site):
        example = factories.vector("uncertainty", "EN 14626 F.4" if standard == CO else "EN 14662-3 F.4")["input"]
        ranges = {name: ends for name, ends in example["conditions"].items() if isinstance(ends, dict)}
        approved = {name: {"min": ends["min"], "max": ends["max"]} for name, ends in ranges.items()}
        site = factories.make_site(**{**SOUND, **site, "conditions": ranges | site.get("conditions", {})})
        model = factories.make_model(standard, certificate_number="C-1", tested_ranges=approved)
        analyser = factories.make_analyser("A1", standard, site, days_ago(days), model=model, serial_number="77")
        # The model's own pressure sensitivity applies.
        special = {"lack_of_fit": linear(analyser), "manifold_pressure": {"pressure_drop": 0.2}}
        for minute, kind in enumerate((*OWN, *SAMPLING, "zero_span")):
            if kind not in without:
                record(analyser, kind, days_ago(days - 1 - minute / 1440), special.get(kind))
        return analyser

    return make


def content(analyser):
    return KINDS["suitability"].build(Report(issued_at=timezone.now()), analyser.installations.last())


def conclusion(analyser):
    return content(analyser).data["conclusion"]


@pytest.mark.parametrize(("standard", "name", "unit"), [(CO, "14626:2012", "µmol/mol"), (BENZENE, "14662-3", "µg/m³")])
def test_a_complete_installation(station, issue, read_pdf, standard, name, unit):
    analyser = station(standard)
    report = issue(analyser)
    text, data, _metadata = read_pdf(report)
    assert data["conclusion"] == {"state": "met", "failed": [], "missing": [], "reservations": []}
    for expected in ("✓ Requirements met", name, unit, "≥", "H₂O", "2008/50/EC", "2024/2881", "competent authority"):
        assert expected in text
    for check in analyser.checks.all():
        assert (str(check.pk) in text) == (check.kind != "zero_span")
        assert list(resting_on(check)) == [report]


def test_the_budget_is_that_of_the_standards_example(station):
    budget = content(station(without=OWN)).data["budget"]
    assert budget["expanded_percent"] == pytest.approx(10.26, abs=0.005)


def test_a_bare_analyser_has_its_missing_evidence_named(co, issue, read_pdf):
    text, _data, _metadata = read_pdf(issue(co))
    assert "Evidence incomplete" in text
    listed = text.split("Missing evidence")[1].split("Contents")[0]
    for name in ("model", "serial number", "Lack of fit", "Sampling line test", "Manifold pressure", "transmission"):
        assert name in listed


@pytest.mark.parametrize("kind", [kind for kind in (*OWN, *SAMPLING) if kind != "repeatability"])
def test_each_missing_check_shapes_the_conclusion(station, kind):
    analyser = station(without=[kind])
    found = conclusion(analyser)
    assert found["state"] == "incomplete"
    of_budget = ["For the uncertainty budget"] if kind in ("calibration", "lack_of_fit") else []
    assert [text.split(" (")[0] for text in found["missing"]] == [*of_budget, analyser.method.checks[kind].label]


@pytest.mark.parametrize(
    ("standard", "kind", "data"),
    [
        (CO, "lack_of_fit", {"levels": [{"concentration": level, "readings": [level] * 6} for level in range(4)]}),
        (BENZENE, "repeatability", {"readings": [0] * 11}),
        (CO, "sampling_line", {"reference": 9, "measured": 10}),
        (CO, "manifold_efficiency", {"reference": 9, "measured": 10}),
    ],
)
def test_a_check_that_shows_nothing_is_missing_evidence(station, standard, kind, data):
    analyser = station(standard, without=[kind, "calibration"])
    record(analyser, kind, days_ago(18), data)
    built = content(analyser)
    (item,) = (
        row["item"] for row in built.context["initial"] + built.context["tests"] if row["item"].spec.kind == kind
    )
    assert item.badge.label == "Shows nothing"
    assert any(text.startswith(item.label) and "shows nothing" in text for text in built.data["conclusion"]["missing"])


@pytest.mark.parametrize(
    ("standard", "site", "state"),
    [
        (CO, {"filter_material": "glass"}, "not_met"),
        (BENZENE, {"filter_material": "glass"}, "met"),
        (BENZENE, {"residence_time_s": 6.1}, "not_met"),
        (CO, {"residence_time_s": 6.1}, "met"),
        (BENZENE, {"residence_time_s": None}, "incomplete"),
        (CO, {"line_material": "other"}, "reservations"),
        (CO, {"conditions": {"pressure": {"min": 90, "max": 111, "at_calibration": 101}}}, "reservations"),
        (CO, {"conditions": {"surrounding_temperature": {"min": -40, "max": 60}}}, "not_met"),
    ],
)
def test_the_site_is_judged(station, standard, site, state):
    assert conclusion(station(standard, **site))["state"] == state


def test_a_failure_counts_until_it_is_remedied(station):
    analyser = station()
    record(analyser, "sampling_line", days_ago(3), LOSS)
    assert conclusion(analyser)["state"] == "not_met"
    record(analyser, "sampling_line", days_ago(2))
    assert conclusion(analyser)["state"] == "met"


def test_an_old_line_test_is_no_proof(station):
    _of_budget, missing = conclusion(station(days=200))["missing"]
    assert "Sampling line test" in missing
    assert "out of date" in missing


def test_a_spare_inherits_the_sampling_tests_but_not_the_checks(station):
    old = station()
    spare = factories.make_analyser("A2", model=old.model, serial_number="78")
    record(spare, "lack_of_fit", days_ago(40), linear(spare))
    install(None, spare, old.site, days_ago(2), old)
    data = content(spare).data
    assert {test["kind"] for test in data["sampling_tests"] if test["record"]} == set(SAMPLING)
    assert not any(check["record"] for check in data["initial_checks"])


def test_a_chart_out_of_control_is_a_reservation(station):
    analyser = station()
    for day, span in ((9, 62.9), (8, 62.9), (7, 62.95), (6, 62.95)):  # under the action limit of 5 %
        factories.zero_span(analyser, days_ago(day), span=span)
    assert conclusion(analyser)["reservations"] == ["The span chart is out of control."]


def test_deviations_are_listed(station, manager):
    analyser = station()
    factories.log(analyser.site, "deviation", days_ago(1), "Inlet under a tree.")
    adjust(manager, CO, analyser, "zero_span", Wanted(limits={"span_drift": 8}, reason="Old gas."))
    data = content(analyser).data
    assert data["conclusion"]["state"] == "reservations"
    assert len(data["deviations"]) == 2


def test_names_stay_text(db, issue, read_pdf):
    name = '<img src="x"> $^$ {{ 7 }} "; & Łódź'
    analyser = factories.make_analyser(site=factories.make_site(name=name), serial_number="</td><b>1")
    text, data, _metadata = read_pdf(issue(analyser, remarks="<h1>x</h1>"))
    for expected in (name, "</td><b>1", "<h1>x</h1>"):
        assert expected in text
    assert data["site"]["name"] == name
