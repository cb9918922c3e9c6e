import pytest

from apps.analysers.models import Analyser
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.control_charts.models import SetUp
from apps.control_charts.selectors import chart_data
from apps.control_charts.services import set_up_chart
from apps.core import files, jobs
from apps.core.models import AuditEvent
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError
from apps.metrology.intervals import Interval
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from tests.factories import at, make_site, make_user, record, zero_span
from tests.surveillance.helpers import DETAILS, dues, functional, levels, ok, pairs, send


def test_four_fields_make_a_monitor_whose_details_set_its_unit(api, pages, site):
    body = {"code": "M1", "standard": "iso14385-2", "site": "S1", "installed_at": "2024-01-10T09:00:00Z"}
    ok(api.post("/api/v1/analysers/", body))
    assert dues(api) == {"zero_span": "2024-01-18", "surveillance_test": "2025-01-10"}
    assert "Set the details" in pages.get("/analysers/M1/surveillance/").text
    assert b"unit" in api.patch("/api/v1/monitors/M1/", DETAILS | {"unit": "% vol"}).content
    own = {"gas": "CO2", "unit": "% vol", "range_max": "20", "sigma0": "0,5", "mounting": "in_situ"}
    assert pages.post("/analysers/M1/surveillance/details/", DETAILS | own).status_code == 302
    monitor = Analyser.objects.get()
    ticks = {field.name for field in monitor.method.checks["functional_test"].fields}
    assert ticks & {"alignment", "sampling_system", "leak_test"} == {"alignment"}
    check = zero_span(monitor, "2024-01-11", span=150_000, unit="ppm")
    assert check.evaluation.results["span"] == 15
    assert api.patch("/api/v1/monitors/M1/", {"unit": "ppm"}).status_code == 400
    assert not verify().problems


def test_the_maintenance_interval_caps_the_checks(api, monitor):
    zero_span(monitor, "2024-03-01")
    assert dues(api)["zero_span"] == "2024-03-15"
    with pytest.raises(InputError, match="maintenance interval"):
        adjust(None, monitor.standard, monitor, "zero_span", Wanted(Interval(days=31), reason="Stable."))
    adjust(None, monitor.standard, monitor, "zero_span", Wanted(Interval(days=30), reason="Stable."))
    assert dues(api)["zero_span"] == "2024-03-31"
    ok(api.patch("/api/v1/monitors/M1/", {"maintenance_days": 10}))
    assert dues(api)["zero_span"] == "2024-03-11"


def test_loosening_a_monitors_figures_needs_a_reason(api, monitor):
    for wider in ({"sigma0": 6}, {"range_max": 300}, {"maintenance_days": 31}):
        assert "Say why" in api.patch("/api/v1/monitors/M1/", wider).text
        ok(api.patch("/api/v1/monitors/M1/", wider | {"reason": "New permit."}))
    assert AuditEvent.objects.filter(reason="New permit.").count() == 3


def test_verdicts_follow_the_chart_from_its_set_up(monitor):
    zero_span(monitor, "2024-03-01", span=150)
    chart = SetUp(analyser=monitor, quantity="span", basis="stated", figures={"stated": 2}, reason="Annex F.")
    chart.valid_from = at("2024-03-10")
    set_up_chart(None, chart)
    spans = {"03-02": 168, "03-03": 168.1, "03-11": 156, "03-12": 156.1}
    verdicts = [zero_span(monitor, f"2024-{day}", span=span).verdict for day, span in spans.items()]
    assert verdicts == ["pass", "action", "pass", "action"]
    assert ["beyond_alarm" in point.signals for point in chart_data(monitor)[1].points[1:]] == [False, True] * 2


def test_a_bottle_change_is_no_drift_even_when_it_arrives_late(monitor):
    chart = SetUp(analyser=monitor, quantity="span", valid_from=at("2024-02-01"), target_readings=2, reason="Start.")
    set_up_chart(None, chart)
    for day in (1, 2, 3):
        zero_span(monitor, f"2024-03-0{day}", span=150, span_gas="A")
    after = zero_span(monitor, "2024-03-05", span=176)
    assert after.verdict == "action"
    data = {"old_readings": [150, 151, 152], "new_readings": "174\n175\n176", "span_gas": "B"}
    change = record(monitor, "bottle_change", "2024-03-04", data)
    assert (change.verdict, change.evaluation.results["step"]) == ("pass", 24)
    after.refresh_from_db()
    assert (after.verdict, after.evaluation.results["span_drift"]) == ("pass", 1)
    assert zero_span(monitor, "2024-03-06", span=174, span_gas="B").verdict == "pass"
    span = chart_data(monitor)[1]
    assert (span.signals, span.points[3].limits.target, [mark.record for mark in span.marks]) == ([], 175, [change.pk])
    drifted = record(monitor, "bottle_change", "2024-03-07", {"old_readings": [194] * 3})
    assert (drifted.verdict, drifted.nonconformity.remedy_kind) == ("action", "calibration")


def test_a_failed_bottle_change_sets_no_baseline_and_doubts_only_the_time_since_the_last_span(monitor):
    zero_span(monitor, "2024-03-01", span=160)
    last_good = zero_span(monitor, "2024-03-05", span=160)
    failed = record(monitor, "bottle_change", "2024-03-10", {"old_readings": [135] * 3, "new_readings": [118] * 3})
    assert (failed.verdict, failed.nonconformity.suspect_period.start) == ("action", last_good.performed_at)
    again = record(monitor, "bottle_change", "2024-03-11", {"old_readings": [160] * 3, "new_readings": [140] * 3})
    assert (again.verdict, zero_span(monitor, "2024-03-12", span=141).verdict) == ("pass", "pass")
    assert [mark.record for mark in chart_data(monitor)[1].marks] == [again.pk]


def test_linearity_is_relative_to_the_range(monitor):
    # The level at 80 has a leverage of 1/6 + (40/3)²/21333.3 = 0.175, so 0.825 of its bump is left as residual.
    passed, failed = (record(monitor, "linearity", "2024-03-01", {"levels": levels(bump)}) for bump in (12, -12.2))
    assert passed.evaluation.results["points"][2]["residual_of_range"] == pytest.approx(4.95)
    assert (passed.verdict, failed.verdict) == ("pass", "action")


def test_site_limits_and_roles(monitor, api_of, browser_of):
    stranger = make_user("technician", sites=[make_site("S2")])
    api = api_of(stranger)
    for route in ("monitors", "calibration-functions", "due"):
        assert ok(api.get(f"/api/v1/{route}/"))["results"] == []
    assert api.post("/api/v1/surveillance-tests/", {"analyser": "M1", "data": {}}).status_code == 403
    assert browser_of(stranger).get("/analysers/M1/surveillance/").status_code == 404
    assert api_of(make_user("auditor")).patch("/api/v1/monitors/M1/", {"sigma0": 9}).status_code == 403


def test_the_shared_pages_and_the_analyser_file_know_a_monitor(api, pages, monitor, manager, monkeypatch):
    rows = [{"end": f"2025-01-12T{hour:02}:00:00Z", "value": 50} for hour in range(24)]
    ok(
        api.post(
            "/api/v1/analysers/M1/readings/", {"interval_s": 3600, "unit": "ppm", "adjusted": True, "readings": rows}
        )
    )
    zero_span(monitor, "2025-01-10", span=150)
    drifted = record(monitor, "bottle_change", "2025-01-13", {"old_readings": [120] * 3})
    functional(monitor, leak_test=False)
    ok(send(api, pairs()))
    urls = [one.get_absolute_url() for one in (*monitor.checks.all(), *monitor.suspectperiod_set.all())]
    for url in (*urls, drifted.nonconformity.get_absolute_url(), "/due/", "/analysers/M1/limits/"):
        assert pages.get(url).status_code == 200, url
    assert "/analysers/M1/data/" in pages.get("/sites/S1/data/").text
    hours = ok(api.get("/api/v1/analysers/M1/aggregates/?period=hour&from=2025-01-12&to=2025-01-12"))["results"]
    assert hours[5]["value"] == pytest.approx(98.18, abs=0.01)  # 50 ppm of N2O at 0 °C
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    report = request_report(manager, KINDS["analyser_file"], monitor)
    jobs.run_pending()
    report.refresh_from_db()
    assert all(words in files.read(report.file) for words in (b"y = 2 + 1 x", b"Annual surveillance test"))


@pytest.mark.parametrize(("limit", "n"), [(1, 1), (4, 1), (5, 3), (7, 10)])
def test_a_reading_on_a_fixed_limit_is_not_beyond_it(monitor, limit, n):
    chart = SetUp(analyser=monitor, quantity="span", basis="fixed", figures={"alarm_limit": limit}, n=n, reason="x")
    chart.valid_from = at("2024-02-01")
    set_up_chart(None, chart)
    spans = (150, 150 + limit, 150.001 + limit)
    verdicts = [zero_span(monitor, f"2024-03-0{day}", span=span).verdict for day, span in enumerate(spans, 1)]
    assert verdicts == ["baseline", "pass", "action"]
    assert ["beyond_alarm" in point.signals for point in chart_data(monitor)[1].points] == [False, False, True]


def test_a_set_up_does_not_reach_back_over_a_bottle_change(monitor):
    record(monitor, "bottle_change", "2024-03-04", {"old_readings": [150] * 3, "new_readings": [140] * 3})
    with pytest.raises(InputError, match="after the latest check"):
        set_up_chart(None, SetUp(analyser=monitor, quantity="span", valid_from=at("2024-03-01"), reason="Late."))
