"""A check without response is stored as failed, and everything that reads checks copes with it."""

from uuid import uuid4

import pytest

from apps.calibrations.models import Check
from apps.calibrations.presentation import headline
from apps.control_charts.selectors import chart_data
from apps.core import jobs
from apps.measurements.rules import _calibrations
from apps.reports.kinds import calibration as certificate
from apps.schedule.models import Alert
from apps.uncertainty import gathering, records
from tests.factories import at, make_analyser, make_model, make_user, record, zero_span
from tests.measurements.imports.helpers import act, send


def calibrate(analyser, day, span, span_after=None):
    data = {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [span] * 10}
    if span_after is not None:
        data |= {"zero_after": [0] * 10, "span_after": [span_after] * 10}
    return record(analyser, "calibration", day, data)


def test_a_stations_check_is_stored_and_says_no_response(co, api_of, pages):
    zero_span(co, "2025-06-01", span=65)
    body = {"id": str(uuid4()), "analyser": "CO1", "kind": "zero_span", "performed_at": "2025-06-04T02:00:00Z"}
    station = api_of(make_user("station", sites=[co.site]))
    answer = station.post("/api/v1/checks/", body | {"data": {"zero": 0, "span": 0}})
    assert (answer.status_code, answer.json()["verdict"]) == (201, "action")
    jobs.run_pending()
    check = Check.objects.get(pk=body["id"])
    assert headline(check.evaluation) == "No response"
    assert Alert.objects.get(kind="action").detail.startswith("No response")
    assert not Alert.objects.filter(kind__in=["refused", "out_of_control"]).exists()
    for path in (check.get_absolute_url(), "/analysers/CO1/checks/", "/analysers/CO1/charts/"):
        assert "No response" in pages.get(path).text


def test_the_import_stores_it_and_refuses_a_missing_value(co, pages):
    head = "analyser,kind,date,zero,span\nCO1,zero_span,2025-03-17,0,0\n"
    refused = send(pages, "checks", head + "CO1,zero_span,2025-03-18,-999,60\n")
    assert "stands for a missing value" in pages.get(refused.get_absolute_url()).text
    assert act(pages, send(pages, "checks", head)).state == "stored"
    assert Check.objects.get().evaluation.results["no_response"] is True


def test_charts_mark_it_and_leave_it_out_of_their_sums(co, api):
    for day, span in enumerate((0, 60, 0, 60), 1):
        zero_span(co, f"2025-06-0{day}", span=span)
    calibrate(co, "2025-06-05", 0)
    chart = chart_data(co, since=at("2025-05-01"))[1]
    assert [(point.value, point.ewma, point.signals) for point in chart.points] == [(60, 60, ())] * 2
    assert ([mark.kind for mark in chart.marks], chart.recalibrated) == (["no_response"] * 3, False)
    assert api.get("/api/v1/analysers/CO1/charts/").status_code == 200


def test_readings_and_budgets_rest_only_on_calibrations_that_left_a_gain(site, pages):
    analyser = make_analyser("CO2", site=site, model=make_model())
    steps = [(50, None), (0, None), (51, None), (0, 40), (40, 0)]
    checks = [calibrate(analyser, f"2025-0{month}-01", *spans) for month, spans in enumerate(steps, 1)]
    jobs.run_pending()
    in_force = _calibrations(checks, True, [])
    assert [calibration.gain for calibration in in_force] == pytest.approx([60 / 50, 60 / 51, 60 / 40])
    assert not any(calibration.drift_to for calibration in in_force)
    budget = gathering.for_installation(records.load([analyser.installation])[0])
    assert budget.inputs["characteristics"]["span_drift_percent"] == pytest.approx(2)  # from 50 to 51
    assert {source["url"] for source in budget.sources["characteristics.span_drift_percent"]} == {
        checks[0].get_absolute_url(),
        checks[2].get_absolute_url(),
    }
    for check in (checks[1], *checks[3:]):
        assert "No response" in pages.get(check.get_absolute_url()).text
        assert certificate.KIND.build(None, check).conclusion.label.startswith("No response")


def test_a_late_record_gives_it_a_baseline_and_it_still_fails(co):
    dead = zero_span(co, "2025-06-04", span=0)
    zero_span(co, "2025-06-01", span=60)
    dead.refresh_from_db()
    assert (dead.verdict, dead.evaluation.context["baseline_span"]) == ("action", 60)


def test_an_old_record_with_a_missing_value_does_not_block_a_late_one(co):
    old = zero_span(co, "2025-06-04")
    Check.objects.filter(pk=old.pk).update(data={"zero": -999, "span": 60})  # as release 0.1 accepted it
    zero_span(co, "2025-06-01")
    old.refresh_from_db()
    assert old.verdict == "action"
