from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.analysers import services as register
from apps.calibrations.services.checks import withdraw_checks
from apps.control_charts.models import SetUp
from apps.control_charts.selectors import chart_data
from apps.control_charts.services import review, set_up_chart
from apps.core import jobs
from apps.core.models import AuditEvent
from apps.schedule.models import Alert, AlertKind
from tests.factories import at, make_site, make_user, record, zero_span

PAGE, API, SET_UPS = "/analysers/CO1/charts/", "/api/v1/analysers/CO1/charts/", "/api/v1/chart-set-ups/"
MINUTE = timedelta(minutes=1)
# With a baseline of 60, these pass their checks and put the chart out of control.
HIGH, LOW = [62.9] * 3, [57.1] * 5


def span_chart(analyser, **options):
    return chart_data(analyser, **options)[1]


def raised(**filters):
    return Alert.objects.filter(kind=AlertKind.OUT_OF_CONTROL, **filters)


def test_alarm_limits_are_the_action_limits(co, benzene, spans):
    spans(co, 60)
    spans(benzene, 6)
    zero, span = (chart.points[0].limits for chart in chart_data(co))
    assert (zero.alarm_upper, span.alarm_lower, span.warning_upper, span.s_ams) == (0.5, 57, 62, 1)
    assert span_chart(benzene).points[0].limits.alarm_upper == 6.5  # 0.5 µg/m³ is more than 5 %


def test_a_run_counts_as_out_of_control_only_where_it_alerts(co, spans):
    """Sigma is 1. The eighth point above the target completes the run, and only the tenth is beyond sigma."""
    spans(co, 60, *[60.1] * 9, 61.2, 60.1, 60.1)
    runs = [(one.count, one.alerting) for one in span_chart(co).signals if one.rule == "eight_one_side"]
    assert runs == [(2, False), (1, True), (2, False)]


def test_a_check_that_fails_on_the_limit_signals_under_the_alert_of_its_fault(co, spans):
    spans(co, 60, 63)
    assert span_chart(co).points[1].signals == ("failed",)
    assert list(Alert.objects.values_list("kind", flat=True)) == ["action"]


def test_a_slow_drift_alerts_once_before_any_check_fails(co, spans):
    for step in range(14):
        assert spans(co, round(60 - step / 5, 1))[0].verdict != "action"
    review(co.pk)
    assert raised().get().cleared_at is None


def test_a_run_close_to_the_target_is_shown_but_alerts_only_on_request(co, spans):
    last = spans(co, 60, *[60.2] * 9)[-1]
    assert [(s.rule, s.count, s.alerting) for s in span_chart(co).signals] == [("eight_one_side", 2, False)]
    assert not raised()
    start = last.performed_at + MINUTE
    set_up_chart(None, SetUp(analyser=co, quantity="span", valid_from=start, every_signal_alerts=True, reason="Plant"))
    spans(co, 60.2)
    assert raised().count() == 1


@pytest.mark.parametrize("cure", ["calibration", "cylinder", "withdrawal", "recovery", "outage", "removal"])
def test_the_alert_clears_with_its_cause(co, spans, cure):
    bad = spans(co, 60, *HIGH)[1:]
    assert raised(cleared_at=None).count() == 1
    later = bad[-1].performed_at + MINUTE
    {
        "calibration": lambda: record(co, "calibration", later),
        "cylinder": lambda: spans(co, 66, new_span_gas=True),
        "withdrawal": lambda: withdraw_checks(None, bad, "Wrong gas"),
        "recovery": lambda: spans(co, *[60] * 16),
        "outage": lambda: register.set_out_of_service(None, co, later, "Broken"),
        "removal": lambda: register.remove(None, co, later, "Broken"),
    }[cure]()
    jobs.run_pending()
    review(co.pk)
    assert raised().get().cleared_at


def test_an_episode_inside_one_batch_is_not_missed(co, spans):
    spans(co, 60, *HIGH, *[60] * 16)
    review(co.pk)
    assert "has come back" in raised(cleared_at=None).get().title
    spans(co, 60)
    assert raised().get().cleared_at


def test_a_second_episode_has_its_own_alert(co, spans):
    spans(co, 60, *HIGH)
    spans(co, *[60] * 16, *LOW)
    assert [alert.cleared_at is None for alert in raised().order_by("pk")] == [False, True]


def test_a_late_record_keeps_the_alert_of_its_episode(co, spans):
    bad = spans(co, 60, *HIGH)[1]
    zero_span(co, bad.performed_at - MINUTE, span=62.9)
    jobs.run_pending()
    assert raised().get().cleared_at is None


def test_a_cylinder_restarts_span_alone(co, spans):
    spans(co, 60, 61, span_gas="A")
    spans(co, 66, span_gas="B")
    zero, span = chart_data(co)
    assert [(point.limits.target, point.ewma) for point in span.points] == [(60, 60), (60, 60.25), (66, 66)]
    assert ([mark.kind for mark in span.marks], zero.marks, len(zero.segments)) == (["cylinder"], [], 1)


def test_a_period_changes_no_point(co):
    for day in range(11, 29):
        zero_span(co, f"2024-01-{day}", span=60 + day / 10)
        if day % 4 == 0:
            record(co, "calibration", f"2024-01-{day}T13:00")
    assert span_chart(co, since=at("2024-01-23"), until=at("2024-01-26")).points == span_chart(co).points[12:15]


def test_old_points_keep_their_limits_and_the_target_becomes_a_mean(co, spans, api):
    first = spans(co, 60, 61, 62)[0]
    body = {"analyser": "CO1", "quantity": "span", "basis": "fixed", "figures": {"alarm_limit": "1,5"}, "reason": "New"}
    refused = api.post(SET_UPS, body | {"valid_from": first.performed_at.isoformat()})
    assert (refused.status_code, "valid_from" in refused.text) == (400, True)
    assert api.post(SET_UPS, body | {"valid_from": "2024-01-10T12:30Z", "target_readings": 3}).json()["s_ams"] == 0.5
    spans(co, 61)
    span = api.get(API).json()["span"]
    assert [span["limits"][point["limits"]]["alarm_upper"] for point in span["points"]] == [63, 63, 63, 62.5]
    assert span["points"][0]["record"] == str(first.pk)
    assert AuditEvent.objects.get(action="chart.set_up").reason == "New"


def test_the_set_up_form_and_the_designer(co, pages):
    assert "λ = 0.1" in pages.get(f"{PAGE}span/designer/?shift=1&in_control=500&n=1").text
    form = {"basis": "components", "n": 1, "target_readings": 10, "smoothing": "0,2", "k": 3, "cusum_k": 0.5}
    form |= {"cusum_h": 5, "reason": "Certificate", "u_noise": "0,3", "u_drift": "0.4"}
    assert list(pages.post(f"{PAGE}span/set-up/", form | {"stated": 2}).context["form"].errors) == ["stated"]
    assert "Certificate" in pages.post(f"{PAGE}span/set-up/", form, follow=True).text
    assert SetUp.objects.get().s_ams == 0.5
    assert pages.get(f"{PAGE}span/set-up/").context["form"]["u_noise"].value() == 0.3


def test_the_designer_by_rest(api):
    # Lucas and Saccucci (1990): at an ARL(0) of 500, the best chart finds one standard deviation in 10.2 checks.
    assert api.get(f"{SET_UPS}design/?shift=1&in_control=500").json()["shifted"] == pytest.approx(10.2, abs=0.06)
    assert "shift" in api.get(f"{SET_UPS}design/?shift=NaN&in_control=500").text


def test_site_limits_and_roles(co, site, spans, api_of, browser_of):
    spans(co, 60, 61)
    other = make_site("S2")
    user = make_user("technician", sites=[other])
    api, pages = api_of(user), browser_of(user)
    assert (api.get(API).status_code, pages.get(PAGE).status_code) == (404, 404)
    register.install(None, co, other, at("2024-02-01"))
    zero_span(co, "2024-02-02", span=60.5)
    assert [point["value"] for point in api.get(API).json()["span"]["points"]] == [60.5]
    assert [point.value for point in span_chart(co, site=site).points] == [60, 61]
    assert (api.post(SET_UPS, {}).status_code, pages.get(f"{PAGE}span/set-up/").status_code) == (403, 403)


def test_csv_and_bad_periods(co, spans, pages, api):
    spans(co, 60, 64)
    lines = b"".join(pages.get(f"{PAGE}?export=csv").streaming_content).decode().splitlines()
    assert (len(lines), lines[-1].endswith("failed beyond_alarm,True")) == (5, True)
    assert "Must not be before" in pages.get(f"{PAGE}?since=2024-02-01&until=2024-01-01").text
    assert api.get(f"{API}?until=9999-12-31").status_code == 400


def test_queries_do_not_grow(co, spans, api):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert api.get(API).status_code == 200
        return len(captured)

    spans(co, 60)
    queries()  # notes the token's first use
    few = queries()
    spans(co, *[60, 64] * 30)
    assert queries() == few
