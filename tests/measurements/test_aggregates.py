from datetime import timedelta

import pytest

from apps.analysers.services import install
from apps.measurements.services.review import flag_span
from apps.metrology.series.aggregates import exceeds
from tests.factories import at, make_analyser, make_site, record
from tests.measurements.helpers import rows, send, values

MIDNIGHT = "2024-03-01T00:00+01:00"


@pytest.mark.parametrize("rest", [[], [None] * 7])
def test_seventeen_hours_give_no_daily_mean(api, co, rest):
    send(api, MIDNIGHT, [2] * 17 + rest)
    send(api, "2024-03-02T00:00+01:00", [2] * 18)
    days = rows(api, "day", "2024-03-01", "2024-03-03")
    assert [(day["value"], round(day["capture_percent"], 1)) for day in days] == [(None, 70.8), (2, 75), (None, 0)]


def test_april_to_december(api, co):
    send(api, "2025-04-01T00:00+01:00", [1] * 275 * 24)
    (year,) = rows(api, "year", "2025-01-01", "2025-12-31")
    assert (year["value"], round(year["capture_percent"], 1), year["meets_capture"]) == (1, 75.3, False)
    assert (year["start"], year["end"]) == ("2025-01-01T00:00:00+01:00", "2026-01-01T00:00:00+01:00")


def test_an_eight_hour_mean_belongs_to_the_day_on_which_it_ends(api, co):
    send(api, MIDNIGHT, [0] * 40 + [8] * 8 + [0] * 24)
    assert values(api, "day_max_8h", "2024-03-02", "2024-03-03") == [8, 7]
    assert values(api, "running_8h", "2024-03-01")[4:6] == [None, 0]


@pytest.mark.parametrize(
    ("value", "limit", "over"),
    [(10.49, 10, False), (10.5, 10, True), (10.499999999999998, 10.0, True), (3.44, 3.4, False), (3.45, 3.4, True)],
)
def test_an_exceedance_is_judged_after_rounding(value, limit, over):
    assert exceeds(value, limit) is over


def test_a_years_exceedances(api, co):
    send(api, MIDNIGHT, [0] * 24 + ([10.49] * 8 + [0] * 16) + ([10.5] * 8 + [0] * 16))
    (limit,) = api.get("/api/v1/analysers/CO1/statistics/?year=2024").json()["limits"]
    assert ([day["start"][:10] for day in limit["exceedances"]], limit["complies"]) == (["2024-03-03"], False)


@pytest.mark.parametrize(("site_type", "met"), [("traffic", True), ("industrial", False)])
def test_benzene_time_coverage(api, site, benzene, site_type, met):
    api.patch("/api/v1/sites/S1/", {"type": site_type})
    send(api, "2025-01-01T00:00+01:00", [1] * 146 * 24, code="BZ1", unit="ppb")
    year = api.get("/api/v1/sites/S1/statistics/?year=2025").json()
    assert (year["value"], year["coverage_percent"], year["meets_coverage"]) == (3.25, 40, met)


def test_an_hour_needs_three_quarters_of_its_time(api, co):
    send(api, MIDNIGHT, [1] * 45 + [None] * 31 + [1] * 44, 60)
    assert values(api, "hour", "2024-03-01")[:2] == [1, None]


def test_a_cycle_that_straddles_the_hour_is_shared_by_time(api, benzene):
    send(api, "2024-02-29T23:50+01:00", [3, 6, 9], 1800, "BZ1", "ug/m3")
    assert values(api, "hour", "2024-03-01", of="analysers/BZ1")[0] == (20 * 3 + 30 * 6 + 10 * 9) / 60


def test_days_keep_to_standard_time_in_summer(api, co):
    send(api, "2024-03-31T00:00+01:00", range(48))
    assert values(api, "day", "2024-03-31", "2024-04-01") == [11.5, 35.5]


def test_capture_leaves_out_checks_even_when_the_logger_sent_nothing(api, co):
    record(co, "maintenance", "2024-03-01T20:00+01:00", duration_min=240)
    send(api, MIDNIGHT, [1] * 19)
    assert rows(api, "day", "2024-03-01")[0]["capture_percent"] == 95


@pytest.mark.parametrize(
    ("check_min", "valid_min", "excused"),
    [(15, 0, False), (15, 29, False), (15, 30, True), (15, 44, True), (16, 0, True)],
)
def test_an_hour_is_excused_only_if_it_was_lost_to_the_check(api, co, check_min, valid_min, excused):
    for _overlapping in range(2):
        record(co, "maintenance", MIDNIGHT, duration_min=check_min)
    send(api, MIDNIGHT, [None] * (60 - valid_min) + [1] * (valid_min + 60), 60)
    assert rows(api, "day", "2024-03-01")[0]["capture_percent"] == pytest.approx(100 / (23 if excused else 24))
    assert ("maintenance" in rows(api, "hour", "2024-03-01")[0]["flags"]) is excused


def test_a_short_check_costs_a_whole_cycle_and_no_capture(api, co):
    record(co, "maintenance", MIDNIGHT, duration_min=5)
    send(api, MIDNIGHT, [1] * 48, 1800)
    assert values(api, "hour", "2024-03-01")[0] is None
    assert rows(api, "day", "2024-03-01")[0]["capture_percent"] == 100


@pytest.mark.parametrize(
    ("site_type", "hours", "rejected_days", "capture"),
    [
        ("traffic", 3066, 0, 100),  # 35 % of 8760
        ("traffic", 1533, 0, 50),
        ("traffic", 4800, 20, 90),
        ("traffic", 4800, 21, 89.5),
        ("industrial", 3942, 0, 50),  # half of 90 %
    ],
)
def test_benzene_capture_is_of_the_measuring_time(api, benzene, site_type, hours, rejected_days, capture):
    api.patch("/api/v1/sites/S1/", {"type": site_type})
    start = at("2025-01-01T00:00+01:00")
    send(api, start, [1] * hours, code="BZ1", unit="ug/m3")
    if rejected_days:
        flag_span(None, benzene, "rejected", start, start + timedelta(days=rejected_days), "Leak")
    (year,) = rows(api, "year", "2025-01-01", of="sites/S1")
    assert (year["measuring_capture_percent"], year["meets_capture"]) == (capture, capture >= 90)
    assert year["capture_percent"] == pytest.approx((hours - 24 * rejected_days) / 87.6)


def test_hours_keep_their_time_when_the_analyser_moves_to_another_zone(api, co):
    send(api, MIDNIGHT, range(24))
    install(None, co, make_site("WEST", time_zone="Atlantic/Canary"), at("2024-04-01"))
    hours = {at(row["end"]): row["value"] for row in rows(api, "hour", "2024-02-29", "2024-03-01")}
    assert [hours[at(MIDNIGHT) + timedelta(hours=n + 1)] for n in range(24)] == list(range(24))


def test_a_site_runs_on_across_a_swap(api, site, co):
    install(None, make_analyser("SPARE"), site, at("2024-03-01T12:30+01:00"), replaces=co)
    send(api, MIDNIGHT, [1] * 96, 900)
    send(api, MIDNIGHT, [3] * 96, 900, "SPARE")
    assert values(api, "hour", "2024-03-01", of="sites/S1") == [1] * 12 + [2] + [3] * 11
    assert values(api, "hour", "2024-03-01") == [1] * 12 + [None] * 12


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("period=week&from=2024-01-01&to=2024-01-02", "period"),
        ("period=day&from=2024-01-02&to=2024-01-01", "to"),
        ("period=hour&from=2000-01-01&to=2024-01-01", "to"),
        ("period=day&from=0001-01-01&to=0001-01-01", "from"),
        ("period=day&to=2024-01-01", "from"),
    ],
)
def test_a_bad_question_names_its_field(api, co, query, field):
    assert list(api.get(f"/api/v1/analysers/CO1/aggregates/?{query}").json()) == [field]
