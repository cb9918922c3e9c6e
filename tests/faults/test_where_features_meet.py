"""Faults and rulings keep their meaning through swaps, late moves, late remedies and dead analysers."""

from datetime import timedelta

import pytest

from apps.analysers.services import install
from apps.core.trail.verify import verify
from tests.factories import BENZENE, days_ago, log, make_analyser, make_model, make_site, record, zero_span
from tests.faults.helpers import decide, fault_alerts, listed, march, midnight, periods, status
from tests.measurements.helpers import send, values


@pytest.fixture(autouse=True)
def measured(api, co):
    send(api, midnight(1), [1] * 9 * 24)
    zero_span(co, midnight(2))
    yield
    assert [problem.text for problem in verify().problems] == []


def swap(co, site):
    install(None, make_analyser("CO2"), site, midnight(6), replaces=co)


@pytest.mark.parametrize(("minutes", "days"), [(0, ".????"), (20, ".????"), (90, ".....")])
def test_a_check_that_fails_at_the_removal_reaches_back(api, co, site, minutes, days):
    zero_span(co, midnight(6) + timedelta(minutes=minutes), span=0)
    swap(co, site)
    assert march(api, last=5) == days


@pytest.mark.parametrize(("hours", "days"), [(0, ".????"), (20, ".????"), (30, ".....")])
def test_so_does_a_malfunction_that_is_logged_after_it(api, co, site, hours, days):
    swap(co, site)
    log(co, "malfunction", midnight(6) + timedelta(hours=hours))
    assert march(api, last=5) == days


def test_it_reaches_back_when_the_analyser_goes_straight_to_another_site(api, co):
    install(None, co, make_site("S2"), midnight(6))
    zero_span(co, midnight(6) + timedelta(minutes=20), span=0)
    assert march(api) == ".????????"


@pytest.mark.parametrize("swap_first", [False, True])
def test_a_line_test_at_the_swap_is_one_of_that_line(api, co, site, swap_first):
    record(co, "sampling_line", midnight(2))
    steps = [lambda: record(co, "sampling_line", midnight(6), {"reference": 10, "measured": 7}), lambda: swap(co, site)]
    for step in reversed(steps) if swap_first else steps:
        step()
    (fault,) = listed(api, "faults")
    assert (march(api, last=5), fault["bears_on"], status(api, "CO2")) == (".????", "line", "failed")
    assert ([alert["site"] for alert in fault_alerts(api)], fault["site"]) == (["S1"], "S1")


@pytest.mark.parametrize("in_the_workshop", [0, 42])
def test_a_check_in_the_workshop_leaves_the_correction_at_the_site_alone(api, co, site, in_the_workshop):
    zero_span(co, midnight(3), span=50)
    swap(co, site)
    decide(api, periods(api)[0], "correct", follow_checks=True)
    zero_span(co, midnight(9), span=in_the_workshop)
    assert values(api, "day", "2024-03-03", "2024-03-05") == pytest.approx([60 / 50] * 3)


def test_a_late_move_ends_the_track_at_the_check_before_it(api, co):
    zero_span(co, midnight(3), span=58)
    zero_span(co, midnight(8), span=40)
    assert api.patch("/api/v1/analysers/CO1/feed/", {"follow_checks": True}).status_code == 200
    assert values(api, "day", "2024-03-04")[0] > 1.1
    install(None, co, make_site("S2"), midnight(6))
    assert values(api, "day", "2024-03-04") == pytest.approx([60 / 58])


def test_restating_a_gradual_correction_after_a_late_move_gives_the_same_values(api, co):
    zero_span(co, midnight(7), span=70)
    record(co, "calibration", midnight(8))
    decide(api, periods(api)[0], "correct", span_error_percent=16)
    install(None, co, make_site("S2"), midnight(5))
    (left,) = (period for period in listed(api, "suspect-periods") if period["site"] == "S1")
    decide(api, left, "correct", span_error_percent=16)
    # At noon on the 4th, half of the five days from the baseline to the failure have passed.
    assert values(api, "day", "2024-03-04") == pytest.approx([1 / 1.08], abs=1e-3)


def test_following_the_checks_is_refused_up_to_a_calibration_that_finds_no_response(api, co):
    zero_span(co, midnight(3), span=56)
    record(
        co, "calibration", midnight(7), {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [0] * 10}
    )
    period = periods(api)[0]
    assert "follow_checks" not in api.get(f"/api/v1/suspect-periods/{period['id']}/stakes/").json()["suggested"]
    assert "no gain" in str(decide(api, period, "correct", 400, follow_checks=True))


def test_a_zero_jump_that_halves_the_gain_is_in_doubt_again(api, co):
    zero_span(co, midnight(3), span=56)
    decide(api, periods(api)[0], "correct", follow_checks=True)
    zero_span(co, midnight(6), zero=32, span=58)
    assert march(api) == ".c???????"


@pytest.mark.parametrize("field", ["from", "to"])
def test_a_ruling_takes_no_time_in_the_future(api, co, field):
    zero_span(co, midnight(3), span=70)
    assert list(decide(api, periods(api)[0], "reject", 400, **{field: days_ago(-400)})) == [field]


def test_a_pressure_drop_stays_due_for_an_analyser_that_it_was_not_judged_for(api, co, site):
    model = make_model(BENZENE, characteristics={"pressure": {"value": 0.01, "at": 40}})
    make_analyser("BZ1", BENZENE, site, model=model)
    record(co, "manifold_pressure", midnight(3))
    make_analyser("BZ2", BENZENE, site, model=model)
    swap(co, site)
    last_done = {due["analyser"]: due["last_on"] for due in listed(api, "due", kind="manifold_pressure")}
    assert last_done == {"BZ1": "2024-03-03", "BZ2": None, "CO2": "2024-03-03"}


def test_ending_the_doubt_everywhere_keeps_the_data_after_the_check(api, pages, co):
    zero_span(co, midnight(3), span=70)
    passed = zero_span(co, midnight(4))
    install(None, co, make_site("S2"), midnight(6))
    first = next(period for period in periods(api) if period["site"] == "S1")
    typed = {"decision": "reject", "reason": "A step.", "ends_at_check": passed.pk, "everywhere": "on"}
    assert pages.post(f"/suspect-periods/{first['id']}/decide/", typed).status_code == 302
    assert march(api) == ".xx......"


def test_a_ruling_can_be_replaced_at_the_site_to_which_a_late_move_takes_it(api, pages, co):
    zero_span(co, midnight(3), span=70)
    record(co, "calibration", midnight(8))
    decide(api, periods(api)[0], "reject")
    install(None, co, make_site("S2"), midnight(5))
    moved = next(period for period in periods(api) if period["site"] == "S2")
    assert (march(api), pages.get(f"/suspect-periods/{moved['id']}/decide/").status_code) == (".xxxxxx..", 200)
    decide(api, moved, "keep")
    assert march(api) == ".xxx....."


def test_a_ruling_can_be_replaced_after_a_late_swap_has_put_its_failure_in_the_laboratory(api, pages, co, site):
    zero_span(co, midnight(7), span=70)
    decide(api, periods(api)[0], "reject")
    swap(co, site)
    (left,) = (period for period in listed(api, "suspect-periods") if period["site"] == "S1")
    form = f"/suspect-periods/{left['id']}/decide/"
    assert (march(api, last=5), form in pages.get(f"/faults/{left['fault']}/").text) == (".xxxx", True)
    assert pages.post(form, {"decision": "keep", "reason": "It broke in the van.", "replace": "on"}).status_code == 302
    assert march(api, last=5) == "....."


def test_a_remedy_that_is_entered_late_ends_the_doubt_before_a_closure(api, co):
    zero_span(co, midnight(3), span=70)
    assert api.post(f"/api/v1/faults/{periods(api)[0]['fault']}/close/", {"reason": "Not needed."}).status_code == 200
    record(co, "calibration", midnight(5))
    assert (march(api), listed(api, "faults")[0]["state"]) == (".???.....", "remedied")
