from datetime import date, timedelta

import pytest

from apps.analysers import services as register
from apps.core import jobs
from apps.core.trail.verify import verify
from apps.measurements.services.review import flag_span
from apps.metrology.surveillance.weeks import Week, standing
from apps.schedule.models import Reminder
from apps.schedule.tasks import tick
from apps.surveillance.models import RangeWeek
from apps.surveillance.services.range_weeks import complete_older_weeks, finish_weeks
from tests.factories import at, days_ago, make_site
from tests.surveillance.helpers import add_function, alerts, dues, ok


def sync(api, first_end, values, adjusted=True):
    rows = [{"end": (at(first_end) + timedelta(hours=i)).isoformat(), "value": v} for i, v in enumerate(values)]
    body = {"interval_s": 3600, "unit": "mg/m3", "adjusted": adjusted, "readings": rows}
    ok(api.post("/api/v1/analysers/M1/readings/", body))


def weeks(api):
    jobs.run_pending()
    return [(row["monday"], row["total"], row["outside"]) for row in ok(api.get("/api/v1/range-weeks/"))["results"]]


def test_both_triggers_are_strict():
    def run(*outside):
        return [Week(date(2025, 1, 6) + timedelta(weeks=i), 100, count) for i, count in enumerate(outside)]

    assert standing(run(40, 6, 6, 5, 6, 6), []) == (5, None)
    assert standing(run(0, 41), []).trigger.monday == date(2025, 1, 13)
    assert standing(run(6, 6, 0, 6, 6, 6, 6), []).trigger.monday == date(2025, 2, 17)
    assert standing(run(6, 6, 6, 6, 6, 6), [date(2025, 1, 22)]) == (4, None)
    assert standing(run(41, 0), [date(2025, 1, 15)]).trigger is not None


def test_weeks_end_at_the_sites_midnight_and_follow_the_readings(api, monitor, manager):
    # 22:00 UTC is midnight in Berlin's summer. Raw 98 is 100 calibrated, which is on the limit.
    sync(api, "2024-06-09T20:00", [98, 98.1, 50, 120, 120, -3, 50], adjusted=False)
    assert weeks(api) == [("2024-06-03", 3, 1), ("2024-06-10", 4, 3)]
    assert (dues(api)["new_calibration"], alerts(monitor)) == ("2024-12-16", {"valid_range"})
    flag_span(manager, monitor, "rejected", at("2024-06-09T22:00"), at("2024-06-10T01:00"), "Shut down.")
    assert weeks(api)[1] == ("2024-06-10", 1, 0)
    assert ("new_calibration" in dues(api), alerts(monitor)) == (False, set())
    assert not verify().problems


def test_a_monitor_at_another_site_owes_a_calibration_at_once(api, monitor, site):
    for place, removed, installed in ((site, "2024-05-01", "2024-05-03"), (make_site("B"), "2024-06-01", "2024-06-03")):
        assert "new_calibration" not in dues(api)
        register.remove(None, monitor, at(removed), "Moved.")
        register.install(None, monitor, place, at(installed))
    tick()
    assert dues(api)["new_calibration"] == "2024-06-03"
    owed = monitor.alerts.filter(cleared_at=None, title__contains="New calibration")
    assert [alert.kind for alert in owed] == ["overdue"]
    add_function(api, "2024-06-10T00:00:00Z")
    assert "new_calibration" not in dues(api) and not owed.all()


def test_a_finished_week_triggers_and_a_calibration_lifts_it(api, monitor):
    sync(api, "2024-08-27T10:00", [101, 101, 100])
    assert weeks(api) == [("2024-08-26", 3, 2)]
    RangeWeek.objects.update(finished=False)
    monitor.alerts.update(cleared_at=at("2024-09-01"))
    finish_weeks()
    assert (dues(api)["new_calibration"], alerts(monitor)) == ("2025-03-01", {"valid_range"})
    new = add_function(api, "2024-08-29T00:00:00Z", valid_max=150)
    assert (weeks(api), alerts(monitor)) == ([], set())
    ok(api.post(f"/api/v1/calibration-functions/{new['id']}/withdraw/", {"reason": "Of another stack."}))
    assert (weeks(api), alerts(monitor)) == ([("2024-08-26", 3, 2)], {"valid_range"})


@pytest.mark.parametrize(
    ("values", "result", "label"),
    [
        ([50], "cannot_be_assessed", "Cannot be assessed"),
        ([50] * 83, "cannot_be_assessed", "Cannot be assessed"),
        ([50] * 84, "within", "Within"),
        ([50] * 9 + [101], "over_5", "Over 5 %"),
    ],
)
def test_a_week_is_within_only_with_values_for_half_of_it(api, pages, monitor, values, result, label):
    sync(api, "2024-08-26T10:00", values)
    jobs.run_pending()
    (week,) = ok(api.get("/api/v1/range-weeks/"))["results"]
    assert (week["hours"], week["result"]) == (len(values), result)
    assert f"{label}</span>" in pages.get("/analysers/M1/surveillance/weeks/").text


def test_one_reading_calls_for_a_calibration_but_says_what_it_rests_on(api, pages, monitor):
    sync(api, "2024-08-27T10:00", [101])
    jobs.run_pending()
    for text in (monitor.alerts.get(kind="valid_range").detail, pages.get("/analysers/M1/surveillance/").text):
        assert "1 of 1." in text and "cover only 1 of the week" in text
    sync(api, "2024-08-27T11:00", [101] * 99)
    jobs.run_pending()
    assert monitor.alerts.get(kind="valid_range").detail.endswith("100 of 100. That is over 40 % (6.7).")


def test_a_calibration_that_is_called_for_is_nowhere_ok(api, pages, monitor):
    start = days_ago(14).replace(minute=0, second=0, microsecond=0)
    sync(api, start, [101])
    jobs.run_pending()
    tick()
    for number in range(6):
        soon = {"due_on": start.date(), "soon_at": start, "overdue_at": start}
        Reminder.objects.create(subject=f"gas-{number}", kind="gas_expiry", title="Gas", path="/", **soon)
    for route in ("due", "reminders"):
        url = f"/api/v1/{route}/?kind=new_calibration"
        assert [row["state"] for row in ok(api.get(url))["results"]] == ["due_soon"]
        assert ok(api.get(f"{url}&state=ok"))["results"] == []
    for url in ("/due/", "/due/?site=S1", "/due/other/", "/analysers/M1/", "/analysers/M1/surveillance/"):
        assert "Required</span>" in pages.get(url).text, url
    assert "New calibration on M1" in " ".join(ok(api.get("/api/v1/analysers/M1/"))["status_reasons"])
    assert monitor.alerts.filter(cleared_at=None, title__contains="New calibration").count() == 1
    audit = f"/sites/S1/audit/?since={days_ago(60).date()}&until={days_ago(1).date()}"
    assert "1 of 1 open" in pages.get(audit).text and "1 of 1 values outside" in pages.get(audit).text
    add_function(api, days_ago(2).isoformat(), valid_max=150)
    assert "1, all closed" in pages.get(audit).text


def test_weeks_of_release_0_1_get_their_hours(api, monitor):
    sync(api, "2024-08-26T10:00", [50] * 90)
    jobs.run_pending()
    RangeWeek.objects.update(covered_s=None)
    complete_older_weeks()
    assert (weeks(api), RangeWeek.objects.get().result) == ([("2024-08-26", 90, 0)], "within")
