"""Checks that show nothing, and typed cylinders, where they meet manifolds, imports, data and older records."""

import pytest

from apps.calibrations.models import Check, Evaluation
from apps.core.trail.verify import verify
from tests.factories import passing_data, record, zero_span
from tests.faults.helpers import listed
from tests.measurements.imports.helpers import act, send
from tests.reports.helpers import issued
from tests.support.gases import calibrate, certify, check, codes, make_gas
from tests.support.older import as_release_0_1, date_the_upgrade_now, tick_older


def test_a_sensitivity_that_showed_nothing_passes_no_later_test_of_the_manifold(api, co, benzene):
    typed = {"pressure_drop": 0.01, "sensitivity_at": 35}
    record(benzene, "manifold_pressure", "2024-03-01", typed | {"sensitivity": 2})
    assert record(benzene, "manifold_pressure", "2024-03-02", typed | {"sensitivity": 0}).shows_nothing
    # 2 µg/m³ per kPa and 1 kPa are 5.7 % of 35 µg/m³.
    shared = {"pressure_drop": 1, "sensitivity": 0.1, "sensitivity_at": 70}
    assert record(co, "manifold_pressure", "2024-03-03", shared).verdict == "action"


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_a_calibration_that_shows_nothing_does_not_hide_a_shared_gas(co, site, order):
    shared, other = make_gas("D1", site), make_gas("D2", site)
    steps = [
        lambda: calibrate(co, "2024-03-01", gas=shared),
        lambda: calibrate(co, "2024-03-02", reads=6.5, gas=other),
        lambda: check(co, "2024-03-03", 65, gas=shared),
    ]
    for step in order:
        steps[step]()
    assert codes(Check.objects.last()) == ["same_gas"]


def test_an_import_says_that_a_typed_cylinder_had_expired(pages, co, site):
    make_gas("D1", site, end="2024-02-01")
    text = "date,zero,span,span_gas\n2024-03-01 12:00,0,65,d-1\n2024-03-02 12:00,0,65,D1\n"
    upload = send(pages, "checks", text, analyser="CO1", check_kind="zero_span")
    assert dict(upload.preview["counts"])["With a gas deviation"] == 2
    assert "expired" in pages.get(upload.get_absolute_url()).text
    act(pages, upload)
    assert [codes(stored) for stored in Check.objects.all()] == [["expired"]] * 2


def test_a_value_certified_once_in_release_0_1_holds_for_later_verifications(pages, co):
    with as_release_0_1():
        first = record(co, "gas_verification", "2024-03-01", {"zero": 0, "span": 62, "certified": 65})
        del first.evaluation.results["certified"]  # which that release did not store
        Evaluation.objects.filter(pk=first.evaluation_id).update(results=first.evaluation.results)
        record(co, "gas_verification", "2024-03-02", {"zero": 0, "span": 59.5})
    # Each step is under 5 %, but 59.5 and 57 are 8.5 and 12.3 % below 65.
    assert record(co, "gas_verification", "2024-03-03", {"zero": 0, "span": 57}).verdict == "action"
    assert list(Check.objects.values_list("verdict", flat=True)) == ["pass", "pass", "action"]
    assert tick_older(pages) == 1
    assert list(Check.objects.values_list("verdict", flat=True)) == ["pass", "action", "action"]


def test_todays_rules_take_an_older_calibration_out_of_the_data(api, pages, co):
    with as_release_0_1():
        record(co, "calibration", "2024-03-06", passing_data(co, "calibration") | {"gas_concentration": 650})
    body = {"interval_s": 3600, "unit": "ppm", "readings": [{"end": "2024-03-08T11:00:00Z", "value": 2}]}
    api.post("/api/v1/analysers/CO1/readings/", body)

    def value():
        hours = listed(api, "analysers/CO1/aggregates", period="hour", **{"from": "2024-03-08", "to": "2024-03-08"})
        return next(hour["value"] for hour in hours if hour["value"])

    assert value() > 20
    assert tick_older(pages) == 1
    assert value() == pytest.approx(2 * 1.16)
    assert verify().problems == []


def test_an_upgraded_network_without_any_check_is_led_to_its_older_records(pages, site):
    assert "older-records" not in pages.get("/faults/").text
    date_the_upgrade_now()
    assert "older-records" in pages.get("/faults/").text


def test_reports_give_no_tick_to_a_calibration_that_shows_nothing(monkeypatch, co):
    printed = []
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: printed.append(html) or b"%PDF")
    issued("calibration", calibrate(co, "2024-03-01", reads=6.5))
    issued("analyser_file", co)
    certificate, file = printed
    assert "Shows nothing" in certificate and "Does not count" in certificate and "Within" not in certificate
    assert "Checks that show nothing, and so do not count: 1." in file


def test_registering_a_typed_cylinder_lapses_only_the_approvals_that_its_certificate_puts_in_doubt(co, site):
    for day in ("2024-03-01", "2024-03-10"):
        zero_span(co, day, span=65, span_gas="D 1")
    Check.objects.update(review="approved")
    gas = make_gas("D1", site, certified=False)
    assert [(codes(stored), stored.review) for stored in Check.objects.all()] == [(["uncertified"], "approved")] * 2
    certify(gas, start="2024-03-05")
    after = [(codes(stored), stored.review) for stored in Check.objects.all()]
    assert after == [(["uncertified"], "unreviewed"), ([], "approved")]
