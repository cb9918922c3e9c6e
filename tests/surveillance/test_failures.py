"""A failed test is closed by its cause and remedy, and then a new calibration (7.5)."""

import pytest

from apps.core.trail.verify import verify
from apps.surveillance.models import Remedy
from tests.factories import make_analyser
from tests.surveillance.helpers import (
    DETAILS,
    FAILING,
    TESTS,
    add_function,
    alerts,
    correct,
    dues,
    functional,
    ok,
    pairs,
    read,
    remedy,
    send,
    status,
)


@pytest.fixture
def failed(api, monitor):
    return ok(send(api, pairs(FAILING)))


def state(api, test):
    return read(api, test)["failure"]["state"]


def test_another_pass_does_not_close_it(api, monitor, failed):
    ok(send(api, pairs(FAILING, "2025-02-15")))
    ok(remedy(api, failed, "2025-02-20"))
    functional(monitor, "2025-02-28")
    assert ok(send(api, pairs(day="2025-03-01")))["overall"] == "pass"
    assert (dues(api)["parallel_measurements"], state(api, failed)) == ("2025-07-15", "open")
    assert (status(api), "surveillance" in alerts(monitor)) == ("failed", True)


def test_remedy_and_calibration_close_it_in_whichever_order_they_arrive(api, monitor, failed):
    new = add_function(api, "2025-03-01T00:00:00Z", slope=0.9)
    assert "until its cause and remedy are recorded" in new["warnings"][0]
    assert (state(api, failed), dues(api)["failure_cause"]) == ("cause_missing", "2025-03-01")
    assert "Record the cause" in " ".join(ok(api.get("/api/v1/analysers/M1/"))["status_reasons"])
    assert ok(remedy(api, failed, "2025-02-01"))["failure"]["remedy"]["action"] == "New seal."
    assert state(api, failed) == "closed" and not {"failure_cause", "parallel_measurements"} & set(dues(api))
    assert status(api) != "failed"
    ok(api.post(f"/api/v1/calibration-functions/{new['id']}/withdraw/", {"reason": "Of another stack."}))
    assert (state(api, failed), status(api)) == ("open", "failed")
    assert not verify().problems


def test_a_calibration_before_the_remedy_does_not_close_it(api, failed):
    add_function(api, "2025-03-01T00:00:00Z", slope=0.9)
    late = ok(remedy(api, failed, "2025-04-01"))
    assert (late["failure"]["state"], "older than this remedy" in late["warnings"][0]) == ("open", True)
    ok(remedy(api, failed, "2025-04-01"))
    assert "reason" in remedy(api, failed, "2025-02-01").json()
    assert ok(remedy(api, failed, "2025-02-01", reason="Wrong month."))["failure"]["state"] == "closed"
    assert sorted(Remedy.objects.values_list("state", flat=True)) == ["current", "superseded"]


def test_a_remedy_serves_the_failures_before_it_and_no_later_one(api, failed):
    second, third = (ok(send(api, pairs(FAILING, day))) for day in ("2025-02-01", "2025-03-01"))
    ok(remedy(api, second, "2025-02-10"))
    add_function(api, "2025-04-01T00:00:00Z", slope=0.9)
    assert [state(api, test) for test in (failed, second, third)] == ["closed", "closed", "cause_missing"]


def test_the_remedy_follows_its_test_through_corrections(api, failed):
    ok(remedy(api, failed, "2025-02-01"))
    add_function(api, "2025-03-01T00:00:00Z", slope=0.9)
    assert ok(correct(api, failed, pairs=pairs([-20, -21, -20, -19, -20])))["failure"]["state"] == "closed"
    add_function(api, "2024-02-01T00:00:00Z", intercept=3, supersedes=failed["function"], reason="Slip.")
    assert ok(api.get(TESTS))["results"][-1]["failure"]["state"] == "closed"
    assert not verify().problems


def test_what_is_no_remedy_is_refused(api, failed):
    passed = ok(send(api, pairs(day="2025-02-01")))
    assert remedy(api, passed, "2025-03-01").status_code == 400
    for when, more in (("2025-01-14", {}), ("2999-01-01", {}), ("2025-02-01", {"cause": " "})):
        assert list(remedy(api, failed, when, **more).json()) == list(more or ["performed_at"])


def test_the_form_records_and_corrects_it(pages, failed):
    url = f"/surveillance-tests/{failed['id']}/"
    assert "Record cause and remedy" in pages.get(url).text
    form = {"cause": "A leak <i>.", "action": "New seal.", "performed_at": "2025-02-01 10:00"}
    page = pages.post(f"{url}remedy/", form, follow=True).text
    assert "A leak &lt;i&gt;." in page and "Needed by 2025-07-15" in page
    assert "New seal." in pages.get(f"{url}remedy/").text
    assert (
        "New probe."
        in pages.post(f"{url}remedy/", form | {"action": "New probe.", "reason": "Slip."}, follow=True).text
    )


def test_nothing_of_another_monitor_touches_it(api, site, failed):
    make_analyser("M2", "iso14385-2", site)
    ok(api.patch("/api/v1/monitors/M2/", DETAILS))
    line = {"analyser": "M2", "intercept": 2, "slope": 1, "valid_max": 100, "sampling_minutes": 30, "reference": "R2"}
    for when in ("2024-02-01T00:00:00Z", "2025-03-01T00:00:00Z"):
        ok(api.post("/api/v1/calibration-functions/", line | {"performed_at": when}))
    in_its_place = {"performed_at": "2024-03-01T00:00:00Z", "supersedes": failed["function"], "reason": "Slip."}
    assert "supersedes" in api.post("/api/v1/calibration-functions/", line | in_its_place).json()
    assert list(send(api, pairs(), analyser="M2", supersedes=failed["id"], reason="Slip.").json()) == ["supersedes"]
    assert send(api, pairs(), analyser="M2", id=failed["id"]).status_code == 409
    ok(send(api, pairs(day="2025-02-01"), analyser="M2"))
    assert (read(api, failed)["state"], state(api, failed), status(api)) == ("current", "open", "failed")
