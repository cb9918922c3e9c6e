"""What rests on a test follows its corrections, and what comes later leaves it alone."""

from uuid import uuid4

from apps.core.trail.verify import verify
from tests.surveillance.helpers import (
    FAILING,
    TEXTS,
    add_function,
    correct,
    extended,
    functional,
    ok,
    pairs,
    read,
    send,
    valid_max,
)


def test_a_later_functional_test_changes_no_verdict(api, monitor):
    functional(monitor, "2025-01-14")
    passed = ok(send(api, pairs()))
    functional(monitor, "2025-01-20", response_time_s=61)
    failed = ok(send(api, pairs(day="2025-01-21")))
    functional(monitor, "2025-01-25")
    assert [read(api, test)["overall"] for test in (passed, failed)] == ["pass", "fail"]


def test_with_none_before_the_first_one_after_counts(api, monitor):
    test = ok(send(api, pairs()))
    functional(monitor, "2025-01-25")
    assert read(api, test)["overall"] == "pass"
    functional(monitor, "2025-01-16", response_time_s=61)
    assert read(api, test)["overall"] == "fail"


def test_correcting_words_changes_nothing_else(api, monitor):
    test = extended(api, monitor)
    later = ok(send(api, pairs(day="2025-06-01")))
    ok(api.patch("/api/v1/monitors/M1/", {"sigma0": 0.5}))
    renamed = ok(correct(api, test, laboratory="Another"))
    assert (renamed["overall"], renamed["terms"]["sigma0"], renamed["warnings"][1:]) == ("pass", 5, [])
    assert (valid_max(monitor), read(api, later)["state"]) == (102, "current")
    assert str(monitor.functions.last().extended_by_id) == renamed["id"]
    assert not verify().problems


def test_a_correction_says_when_it_is_judged_by_another_sigma0(api, monitor):
    failed = ok(send(api, pairs(FAILING)))
    ok(api.patch("/api/v1/monitors/M1/", {"sigma0": 20, "reason": "It was mistyped."}))
    again = ok(correct(api, failed))
    assert again["verdict"] == "pass"
    assert "present σ0 of 20" in again["warnings"][0] and "takes away the failure" in again["warnings"][1]


def test_an_extension_stands_while_the_corrected_test_supports_it(api, monitor):
    test = ok(correct(api, extended(api, monitor), pairs=pairs([1, -1, 2, 0, 2, 1])))
    assert (valid_max(monitor), test["warnings"][1:]) == (102, [])
    test = ok(correct(api, test, pairs=pairs([1, -1, 2, 0, 2, 1], "2025-01-16")))
    assert (valid_max(monitor), str(monitor.functions.last().day), test["terms"]["valid_max"]) == (
        102,
        "2025-01-16",
        100,
    )
    test = ok(correct(api, test, pairs=pairs([-9, -8, -9, -8, -9, -8], "2025-01-16")))
    assert valid_max(monitor) == 100 and "withdraws the extension of the valid range to 102" in test["warnings"][-1]
    assert not verify().problems


def test_the_form_asks_before_an_extension_falls(api, pages, monitor):
    url = f"/surveillance-tests/{extended(api, monitor)['id']}/correct/"
    lines = [f"2025-01-15 {8 + 2 * i:02}:00;30;100;{50 + i};{52 + i}.5" for i in range(5)]
    form = {f"data.{name}": text for name, text in TEXTS.items()} | {"id": uuid4(), "reason": "Slip."}
    form["pairs"] = "\n".join(["start;minutes;coverage_percent;signal;srm", *lines])
    asked = pages.post(url, form)
    assert "withdraws the extension" in asked.text and valid_max(monitor) == 102
    assert pages.post(url, form | {"confirmed": asked.context["unconfirmed"].token}).status_code == 302
    assert valid_max(monitor) == 100


def test_an_extension_outlives_a_correction_of_its_functions_reference(api, monitor):
    test = extended(api, monitor)
    ok(send(api, pairs(day="2025-06-01")))
    right = add_function(api, "2024-02-01T00:00:00Z", reference="R1a", supersedes=test["function"], reason="Slip.")
    assert (valid_max(monitor), "warnings" in right) == (102, False)
    assert [test.terms["valid_max"] for test in monitor.surveillance_tests.filter(state="current")] == [100, 102]
    lower = add_function(api, "2024-02-01T00:00:00Z", intercept=1, supersedes=right["id"], reason="Slip.")
    assert valid_max(monitor) == 100 and "withdraws the extension" in lower["warnings"][0]
    assert not verify().problems


def test_an_extension_falls_when_a_part_of_its_test_turns_out_failed(api, pages, monitor):
    test = extended(api, monitor)
    functional(monitor, "2025-01-20", response_time_s=61)
    assert valid_max(monitor) == 102
    functional(monitor, "2025-01-15T04:00", response_time_s=61)
    assert valid_max(monitor) == 100
    assert "was withdrawn: Its surveillance test is no longer" in pages.get(f"/surveillance-tests/{test['id']}/").text
    assert not verify().problems
