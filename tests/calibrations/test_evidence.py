"""What follows from a check that shows nothing, and from an older one that today's rules would treat so."""

from uuid import uuid4

import pytest

from apps.analysers.services import save_analyser
from apps.calibrations.models import Check
from apps.calibrations.services.checks import withdraw_checks
from apps.core.trail.verify import verify
from tests.factories import at, days_ago, make_analyser, passing_data, record, vector, zero_span
from tests.faults.helpers import listed, status
from tests.support.older import as_release_0_1, tick_older

LOW_LEVELS = {"levels": [{"concentration": c, "readings": [c + 0.01, c - 0.01]} for c in (0, 1, 2, 3)]}
FAILING_FIT = vector("check", "CO over 4 %")["input"]["data"]


def faults(api, code="CO1"):
    return [fault["state"] for fault in listed(api, "faults", analyser=code)]


def due(api, kind, code="CO1"):
    return next((row["due_on"] for row in listed(api, "due", analyser=code) if row["kind"] == kind), None)


def test_a_lack_of_fit_at_low_levels_remedies_nothing_and_moves_no_date(api, pages, co):
    record(co, "lack_of_fit", "2024-03-01", FAILING_FIT)
    owed = due(api, "lack_of_fit")
    useless = record(co, "lack_of_fit", "2024-03-02", LOW_LEVELS)
    assert (faults(api), due(api, "lack_of_fit"), status(api)) == (["open"], owed, "failed")

    answer = api.get(f"/api/v1/checks/{useless.pk}/").json()
    assert (answer["verdict"], answer["shows_nothing"]) == ("pass", True)
    assert "No level is near 20, 60, 95 %" in answer["warnings"][0]
    page = pages.get(useless.get_absolute_url()).text
    assert page.count("No level is near") == 1 and "Within" not in page
    assert "Shows nothing" in page and "No action is needed" not in page and "Repeat within" not in page
    assert [row["id"] for row in listed(api, "checks", verdict="shows_nothing")] == [str(useless.pk)]
    assert listed(api, "checks", verdict="pass") == []

    proper = record(co, "lack_of_fit", "2024-03-03")
    assert proper.evaluation.context["initial"] is True
    assert (faults(api), due(api, "lack_of_fit")) == (["remedied"], "2025-03-03")
    withdraw_checks(None, [proper], "Wrong analyser.")
    assert faults(api) == ["open"]


def test_it_counts_once_the_range_in_use_is_lowered_and_the_record_corrected(api, co):
    levels = {"levels": [{"concentration": c, "readings": [c + 0.01, c - 0.01]} for c in (0, 2, 6, 9.5)]}
    useless = record(co, "lack_of_fit", "2024-03-02", levels)
    co.range_max = 10
    co = save_analyser(None, co)
    assert Check.objects.get().shows_nothing
    corrected = record(co, "lack_of_fit", "2024-03-02", levels, supersedes=useless, reason="The range is 10.")
    assert (corrected.shows_nothing, due(api, "lack_of_fit")) == (False, "2025-03-02")


@pytest.mark.parametrize("readings", [[0] * 11, [5, *[5, 5.2] * 5]])
def test_benzene_repeatability_off_its_level_remedies_nothing_and_sets_no_limit(api, benzene, readings):
    record(benzene, "repeatability", "2024-03-01", {"readings": [0.5, *[0.2, 0.8] * 5]})
    record(benzene, "repeatability", "2024-03-02", {"readings": readings})
    assert faults(api, "BZ1") == ["open"]
    assert "detection_limit" not in record(benzene, "calibration", "2024-03-03").evaluation.context


def test_a_calibration_in_the_wrong_unit_is_not_put_in_force(api, co):
    zero_span(co, "2024-03-01")
    zero_span(co, "2024-03-05", span=50)
    slip = record(co, "calibration", "2024-03-06", passing_data(co, "calibration") | {"gas_concentration": 65_000})
    assert slip.shows_nothing and faults(api) == ["open"]
    assert zero_span(co, "2024-03-07", span=50).verdict == "action"
    body = {"interval_s": 3600, "unit": "ppm", "readings": [{"end": "2024-03-08T11:00:00Z", "value": 2}]}
    assert api.post("/api/v1/analysers/CO1/readings/", body).status_code == 201
    hours = listed(api, "analysers/CO1/aggregates", period="hour", **{"from": "2024-03-08", "to": "2024-03-08"})
    assert [hour["value"] for hour in hours if hour["value"]] == [pytest.approx(2 * 1.16)]


def test_swapped_readings_set_no_baseline_even_when_they_arrive_late(co):
    baseline, later = zero_span(co, "2024-03-02"), zero_span(co, "2024-03-03", span=61)
    assert zero_span(co, "2024-03-01", zero=60, span=0.2).shows_nothing
    assert list(Check.objects.filter(pk__in=[baseline.pk, later.pk]).values_list("verdict", flat=True)) == [
        "baseline",
        "pass",
    ]


def test_an_older_record_keeps_its_effect_until_a_manager_applies_todays_rules(api, pages, co):
    with as_release_0_1():
        record(co, "lack_of_fit", "2024-03-01", FAILING_FIT)
        older = record(co, "lack_of_fit", "2024-03-02", LOW_LEVELS)
        record(co, "calibration", "2024-03-03")
    # Neither a late record, which has it judged again, nor a new note brings today's rules.
    record(co, "lack_of_fit", "2024-02-01")
    older = record(co, "lack_of_fit", "2024-03-02", older.data, supersedes=older, reason="A note.", note="Cold.")
    assert (faults(api), due(api, "lack_of_fit")) == (["remedied"], "2027-03-02")

    assert "It would show nothing" in pages.get("/faults/older-records/").text
    assert tick_older(pages) == 1
    assert (faults(api), status(api)) == (["open"], "failed")
    assert "no older record" in pages.get("/faults/older-records/").text
    assert verify().problems == []


def test_new_readings_in_a_correction_of_an_older_record_meet_todays_rules(co):
    with as_release_0_1():
        older = record(co, "lack_of_fit", "2024-03-01", FAILING_FIT)
    assert record(co, "lack_of_fit", "2024-03-01", LOW_LEVELS, supersedes=older, reason="Retyped.").shows_nothing


def test_another_analysers_readings_cannot_replace_a_failure(api, co, site):
    make_analyser("CO2", site=site)
    zero_span(co, "2024-03-01")
    failed = zero_span(co, "2024-03-05", span=52)
    body = {"analyser": "CO2", "kind": "zero_span", "performed_at": "2024-03-05T12:00:00Z"}
    body |= {"supersedes": failed.pk, "reason": "Wrong analyser."}
    refused = api.post("/api/v1/checks/", body | {"id": uuid4(), "data": {"zero": 0, "span": 60}})
    assert (refused.status_code, "supersedes" in refused.text, faults(api)) == (400, True, ["open"])
    moved = api.post("/api/v1/checks/", body | {"id": uuid4(), "data": failed.data})
    assert (moved.status_code, faults(api)) == (201, ["void"])
    assert "moves the readings of a failed check" in moved.json()["warnings"][-1]


def test_a_check_twenty_years_back_gets_a_question(api, pages, co):
    form = {"id": uuid4(), "performed_at": "2006-03-01T12:00", "data.zero": "0", "data.span": "60"}
    asked = pages.post("/analysers/CO1/record/zero_span/", form)
    assert "ten years ago or more" in asked.text and not Check.objects.exists()
    confirmed = form | {"confirmed": asked.context["unconfirmed"].token}
    assert pages.post("/analysers/CO1/record/zero_span/", confirmed).status_code == 302
    body = {"analyser": "CO1", "kind": "zero_span", "data": {"zero": 0, "span": 60}}
    sent = [body | {"id": uuid4(), "performed_at": when} for when in (days_ago(1), at("2006-03-02"))]
    assert [len(answer["warnings"]) for answer in api.post("/api/v1/checks/", sent).json()] == [0, 1]


def test_a_benzene_analyser_without_a_filter_owes_no_filter_checks(api, pages, co, benzene):
    def filter_dues(code):
        return sorted(row["kind"] for row in listed(api, "due", analyser=code) if "filter" in row["kind"])

    earlier = record(benzene, "filter", "2024-02-01")
    assert api.patch("/api/v1/analysers/BZ1/", {"without_filter": True}).status_code == 200
    assert filter_dues("BZ1") == []
    assert "Particle filter change" not in pages.get("/analysers/BZ1/record/").text
    assert pages.get(earlier.get_absolute_url()).status_code == 200
    assert api.patch("/api/v1/analysers/CO1/", {"without_filter": True}).status_code == 400
    api.patch("/api/v1/analysers/BZ1/", {"without_filter": False})
    assert filter_dues("BZ1") == filter_dues("CO1") == ["filter", "filter_housing", "filter_lifetime"]
