from datetime import timedelta

import pytest
from django.utils import timezone

from apps.analysers import services as analysers
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.services.logbook import withdraw_entry
from apps.metrology.intervals import Interval
from apps.sites.services import save_site
from tests.factories import CO, at, days_ago, log, make_analyser, make_model, passing_data, record, vector, zero_span
from tests.support.gases import certify, make_gas


def due(analyser, kind):
    row = analyser.dues.filter(kind=kind).first()
    return row and str(row.due_on)


@pytest.mark.parametrize(
    ("kind", "for_co", "for_benzene"),
    [
        ("zero_span", "2024-12-14", "2024-12-14"),
        ("calibration", "2025-02-28", "2025-11-30"),
        ("repeatability", None, "2025-11-30"),
        ("gas_verification", "2025-05-30", "2025-11-30"),
        ("lack_of_fit", "2025-11-30", "2025-11-30"),
        ("manifold_pressure", "2027-11-30", "2027-11-30"),
        ("manifold_efficiency", "2027-11-30", "2027-11-30"),
        ("filter", "2025-02-28", "2025-11-30"),
        ("filter_housing", "2025-05-30", "2025-11-30"),
        ("sampling_line", "2025-05-30", "2025-11-30"),
        ("sampling_line_change", "2025-05-30", "2025-11-30"),
        ("installation", None, None),
        ("data_transmission", None, None),
    ],
)
def test_the_intervals_of_tables_6_and_9(co, benzene, kind, for_co, for_benzene):
    for analyser in (co, benzene):
        record(analyser, kind, "2024-11-30")
    assert (due(co, kind), due(benzene, kind)) == (for_co, for_benzene)


def test_a_new_installation_owes_the_checks_of_9_3_at_once(co):
    at_once = co.dues.filter(due_on="2024-01-10").values_list("kind", flat=True)
    assert set(at_once) == {"calibration", "repeatability", "lack_of_fit", "installation", "data_transmission"}
    record(co, "calibration", "2024-01-10")
    assert due(co, "repeatability") is None


def test_the_day_is_the_sites_and_overdue_starts_at_its_next_midnight(co):
    zero_span(co, "2024-03-16T23:30")  # 17 March in Berlin
    row = co.dues.get(kind="zero_span")
    midnight = at("2024-03-31T22:00")  # summer time began that morning
    assert str(row.due_on) == "2024-03-31"
    assert [row.state_at(t) for t in (at("2024-03-20"), midnight - timedelta(seconds=1), midnight)] == [
        "ok",
        "due_soon",
        "overdue",
    ]


def test_late_superseded_and_withdrawn_records(co):
    newest = zero_span(co, "2024-03-10")
    zero_span(co, "2024-03-01")
    assert due(co, "zero_span") == "2024-03-24"
    corrected = record(co, "zero_span", "2024-03-05", supersedes=newest, reason="Wrong day")
    assert due(co, "zero_span") == "2024-03-19"
    withdraw_checks(None, [corrected], "Wrong analyser")
    assert due(co, "zero_span") == "2024-03-15"


def test_a_changed_interval_applies_at_once(co):
    zero_span(co, "2024-03-10")
    adjust(None, CO, None, "zero_span", Wanted(Interval(days=7)))
    assert due(co, "zero_span") == "2024-03-17"
    adjust(None, CO, None, "zero_span", Wanted())
    assert due(co, "zero_span") == "2024-03-24"


def test_lack_of_fit_repeats_after_one_year_or_three(co):
    record(co, "lack_of_fit", "2024-01-10")
    assert due(co, "lack_of_fit") == "2025-01-10"
    record(co, "lack_of_fit", "2024-06-01")
    assert due(co, "lack_of_fit") == "2027-06-01"
    record(co, "lack_of_fit", "2024-07-01", vector("check", "CO between 2 %")["input"]["data"])
    assert due(co, "lack_of_fit") == "2025-07-01"
    record(co, "lack_of_fit", "2024-08-01", vector("check", "CO over 4 %")["input"]["data"])
    assert due(co, "lack_of_fit") == "2024-08-01"


@pytest.mark.parametrize(("tested", "next_due"), [("2024-01-02", "2025-01-02"), ("2023-10-01", "2024-01-10")])
def test_a_laboratory_test_counts_only_directly_before_installation(co, tested, next_due):
    assert record(co, "lack_of_fit", tested).site is None
    assert due(co, "lack_of_fit") == next_due


def test_a_failed_check_makes_its_remedy_due_on_its_own_date(co):
    record(co, "calibration", "2024-02-01")
    zero_span(co, "2024-02-02")
    zero_span(co, "2024-02-10", span=70)
    assert (due(co, "calibration"), due(co, "zero_span")) == ("2024-02-10", "2024-02-24")
    record(co, "calibration", "2024-02-12")
    assert due(co, "calibration") == "2024-05-12"


def test_a_repair_calls_for_calibration_and_lack_of_fit(co, benzene):
    kinds = ("calibration", "lack_of_fit", "repeatability")
    for analyser in (co, benzene):
        for kind in kinds:
            record(analyser, kind, "2024-02-01")
        repair = log(analyser, "repair", "2024-03-01")
    assert [due(co, kind) for kind in kinds] == ["2024-03-01", "2024-03-01", None]
    assert [due(benzene, kind) for kind in kinds] == ["2024-03-01"] * 3
    record(co, "calibration", "2024-03-01T08:00")
    assert due(co, "calibration") == "2024-03-01"
    record(co, "calibration", "2024-03-01T15:00")
    withdraw_entry(None, repair, "Was not this one")
    assert (due(co, "calibration"), due(benzene, "calibration")) == ("2024-06-01", "2025-02-01")


def test_a_logger_change_calls_for_the_transmission_check_across_the_site(site, co, benzene):
    for analyser in (co, benzene):
        record(analyser, "data_transmission", "2024-02-01")
    log(site, "logger_change", "2024-05-01")
    record(co, "data_transmission", "2024-05-02")
    assert (due(co, "data_transmission"), due(benzene, "data_transmission")) == (None, "2024-05-01")


def test_the_filter_lifetime_shortens_the_filter_interval(co):
    record(co, "filter", "2024-03-01")
    steps = [{"age_days": 28, "reference": 10, "measured": 9.9}, {"age_days": 56, "reference": 10, "measured": 9.6}]
    record(co, "filter_lifetime", "2024-03-02", {"steps": steps})
    assert (due(co, "filter"), due(co, "filter_lifetime")) == ("2024-03-29", None)


@pytest.mark.parametrize(
    ("age", "measured", "expected"),
    [(14, 9.5, "2024-03-29"), (56, 9.9, "2024-03-29"), (112, 9.9, "2024-06-01")],
    ids=["failed", "unfinished", "complete"],
)
def test_only_a_complete_lifetime_test_lifts_the_cap(co, age, measured, expected):
    record(co, "filter", "2024-03-01")
    steps = [{"age_days": 28, "reference": 10, "measured": 9.9}, {"age_days": 56, "reference": 10, "measured": 9.6}]
    record(co, "filter_lifetime", "2024-03-02", {"steps": steps})
    record(co, "filter_lifetime", "2024-03-03", {"steps": [{"age_days": age, "reference": 10, "measured": measured}]})
    assert due(co, "filter") == expected


def test_upkeep_follows_the_manufacturer(site):
    model = make_model(maintenance_months=12)
    analyser = make_analyser(site=site, model=model)
    assert (due(analyser, "maintenance"), due(analyser, "consumables")) == ("2025-01-10", None)
    model.consumables_months = 2
    analysers.save_model(None, model)
    assert due(analyser, "consumables") == "2024-03-10"


def test_no_manifold_no_manifold_tests(site, co):
    site.sampling = "line"
    save_site(None, site)
    assert not co.dues.filter(kind__startswith="manifold").exists()


def test_out_of_service_owes_nothing(co):
    zero_span(co, "2024-03-10")
    analysers.set_out_of_service(None, co, at("2024-03-11"), "Power cut")
    assert not co.dues.exists()
    analysers.set_in_service(None, co, at("2024-03-15"), "Power is back")
    assert due(co, "zero_span") == "2024-03-24"


def test_after_a_swap_the_sampling_system_keeps_its_clock_and_its_failures(site, co):
    spare = make_analyser("SPARE")
    record(co, "manifold_efficiency", "2024-02-01")
    record(co, "calibration", "2024-05-20")
    failed = record(co, "sampling_line", "2024-05-30", passing_data(co, "sampling_line") | {"measured": 9})
    analysers.install(None, spare, site, at("2024-06-01"), replaces=co)
    assert not co.dues.exists()
    assert [due(spare, kind) for kind in ("manifold_efficiency", "calibration", "sampling_line", "zero_span")] == [
        "2027-02-01",
        "2024-06-01",
        "2024-05-30",
        "2024-06-15",
    ]
    record(spare, "sampling_line", "2024-06-02")
    record(co, "filter", "2024-05-31")
    failed.nonconformity.refresh_from_db()
    assert (failed.nonconformity.state, due(spare, "sampling_line"), due(spare, "filter")) == (
        "remedied",
        "2024-12-02",
        "2024-08-31",
    )


def test_the_due_route(api, co, benzene):
    zero_span(co, "2024-03-10")
    rows = api.get("/api/v1/due/?analyser=CO1").json()["results"]
    assert {row["analyser"] for row in rows} == {"CO1"}
    assert [(r["due_on"], r["state"]) for r in rows if r["kind"] == "zero_span"] == [("2024-03-24", "overdue")]


def test_a_successor_that_was_registered_first_follows_the_shared_sampling_system(site):
    spare, old = make_analyser("SPARE"), make_analyser("OLD", site=site)
    record(old, "sampling_line", "2024-05-30", {"reference": 10, "measured": 9})
    analysers.install(None, spare, site, at("2024-06-01"), replaces=old)
    record(spare, "sampling_line", "2024-06-02")
    record(old, "filter", "2024-05-31", {"reference": 10, "measured": 9})
    assert (due(spare, "sampling_line"), due(spare, "filter")) == ("2024-12-02", "2024-05-31")


def test_the_checks_of_the_site_cannot_be_made_in_the_laboratory(co):
    record(co, "data_transmission", "2024-01-05")
    record(co, "installation", "2024-01-10T07:00")
    assert (due(co, "data_transmission"), due(co, "installation")) == ("2024-01-10", None)


def test_the_board_shows_the_first_reminders_and_leads_to_all(pages, site):
    for number in range(8):
        certify(make_gas(f"G{number}", site, certified=False), end=f"2024-02-0{number + 1}")
    board, listed = pages.get("/due/").text, pages.get("/due/other/").text
    assert [f"Certificate of G{number} " in board for number in range(8)] == [True] * 6 + [False] * 2
    assert 'href="/due/other/"' in board and listed.count("Certificate of G") == 8


def test_a_mistyped_code_is_not_told_that_nothing_is_due(api):
    make_analyser("SPARE", "en14626", None)
    assert api.get("/api/v1/due/?analyser=SPARE").json()["results"] == []
    for name in ("analyser", "site"):
        refused = api.get(f"/api/v1/due/?{name}=SPAER")
        assert (refused.status_code, list(refused.json())) == (400, [name])


def test_a_remedy_shows_as_due_now_on_its_day(co):
    record(co, "calibration", days_ago(3))
    zero_span(co, days_ago(2))
    zero_span(co, timezone.now(), span=70)
    remedy = co.dues.get(kind="calibration")
    assert (remedy.state_at(remedy.overdue_at - timedelta(seconds=1)), remedy.badge.label) == ("due_soon", "Due now")
