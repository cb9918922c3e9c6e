import csv
import io
import re
from datetime import date
from html import unescape
from zipfile import ZipFile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from apps.analysers.models import Outage
from apps.analysers.services import install
from apps.calibrations.services.checks import withdraw_checks
from apps.measurements.models import FlaggedSpan, SuspectPeriod
from apps.measurements.services import review, suspects
from apps.metrology.errors import InputError
from apps.metrology.series.envelope import Envelope
from tests.factories import at, make_analyser, make_model, make_site, make_user, record
from tests.measurements.helpers import rows, send, values
from tests.measurements.test_adjustment import MIDNIGHT, calibrate
from tests.test_query_counts import queries

approx = pytest.approx
DAY = "from=2024-03-01&to=2024-03-01"


def fail(analyser):
    """Good on 2 March, and 10 % high on the 4th."""
    for day, span in ((1, 60), (2, 60), (4, 66)):
        check = record(analyser, "zero_span", f"2024-03-0{day}T00:00+01:00", {"zero": 0, "span": span}, duration_min=0)
    return SuspectPeriod.objects.get(nonconformity__record=check)


def follow(client, page, text):
    (url, *_more) = re.findall(rf'<a href="([^"]+)">{text}', page.text)
    answer = client.get(unescape(url))
    assert answer.status_code == 200
    return answer


class TestEngine:
    def test_a_correction_stops_where_a_calibration_takes_the_same_error_out(self, api, co, manager):
        calibrate(co, "2024-02-01", 0, 50)
        send(api, MIDNIGHT, [2.2] * 6 * 24, unit="ppm", adjusted=False)
        period = fail(co)
        data = {"gas_concentration": 50, "zero_readings": [2, -2] * 5, "span_readings": [55] * 10}
        assert record(co, "calibration", "2024-03-05T00:00+01:00", data, duration_min=0).verdict == "action"
        suspects.decide(manager, period, suspects.Ruling("correct", "Step", span_error_percent=10, gradual=False))
        assert values(api, "day", "2024-03-03", "2024-03-06") == approx([2 * 1.16] * 4)

    def test_drift_correction_returns_when_a_corrected_failure_is_withdrawn(self, api, co, manager):
        calibrate(co, "2024-02-10T00:00+01:00", 0, 50)
        send(api, "2024-02-10T00:00+01:00", [10] * 24 * 25, unit="ppm", adjusted=False)
        review.configure(None, co, True, None)
        period = fail(co)
        calibrate(co, "2024-03-05T00:00+01:00", 0, 52)
        suspects.decide(manager, period, suspects.Ruling("correct", "Drift", span_error_percent=10))
        assert values(api, "hour", "2024-02-22")[0] == approx(11.6)
        withdraw_checks(None, [period.nonconformity.record], "Cylinder was empty")
        assert values(api, "hour", "2024-02-22")[0] == approx(11.6 / (1 + 0.04 * 288.5 / 576))

    def test_what_a_replaced_analyser_logs_in_the_workshop_says_nothing_of_the_site(self, api, site, co):
        install(None, make_analyser("CO2"), site, at("2024-03-01T12:00+01:00"), co, "Swap")
        send(api, MIDNIGHT, [1] * 24)
        record(co, "maintenance", "2024-03-01T12:00+01:00", duration_min=600)
        assert rows(api, "day", "2024-03-01", of="sites/S1")[0]["capture_percent"] == 50

    def test_time_out_of_service_is_not_covered(self, api, co):
        Outage.objects.create(analyser=co, started_at=at("2024-03-01T06:00+01:00"), reason="Pump")
        send(api, MIDNIGHT, [1] * 24)
        assert rows(api, "year", "2024-03-01")[0]["coverage_percent"] == approx(100 * 6 / 8784)

    def test_ratifying_part_of_a_lapsed_period_leaves_the_alert(self, api, co):
        send(api, MIDNIGHT, [1] * 48, unit="ppm", adjusted=False)
        review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 2))
        calibrate(co, "2024-02-01", 0, 40)
        for day, waiting in ((1, True), (2, False)):
            review.ratify(None, co, date(2024, 3, day), date(2024, 3, day))
            assert co.alerts.filter(kind="data", cleared_at=None).exists() == waiting

    def test_lifting_a_flag_needs_a_reason(self, co):
        span = review.flag_span(None, co, "rejected", at("2024-03-01"), at("2024-03-02"), "Leak")
        with pytest.raises(InputError, match="why"):
            review.lift_flag(None, span, " ")


def test_a_year_of_minutes_keeps_its_peaks_and_gaps():
    ends = 60 * np.arange(1, 525_601)
    readings = np.random.default_rng(1).normal(1, 0.1, len(ends))
    readings[[123_457, 400_001]], readings[200_000:210_000] = (99, -9), np.nan
    found = Envelope(0, ends[-1], 1000)
    for part in np.array_split(np.arange(len(ends)), 6):
        found.add(ends[part] - 60, ends[part], readings[part])
    times, kept = found.points()
    assert len(kept) < 2020
    assert (times[np.nanargmax(kept)], np.nanmax(kept), np.nanmin(kept)) == (60 * 123_458, 99, -9)
    assert np.isnan(kept).sum() == 1


def test_the_plot_has_raw_and_adjusted_values_checks_and_flags(api, pages, co):
    calibrate(co, MIDNIGHT, 0, 40)
    send(api, MIDNIGHT, [1, 2, 3], unit="ppm", adjusted=False)
    flag = {"start": "2024-03-01T02:00", "end": "2024-03-01T03:00", "kind": "rejected", "reason": "<b>Leak"}
    assert pages.post(f"/analysers/CO1/data/flag/?{DAY}", flag).url == f"/analysers/CO1/data/?{DAY}"
    figure = pages.get("/analysers/CO1/data/plot/?start=2024-03-01&end=2024-03-02").json()
    raw, adjusted, calibration = figure["data"]
    assert (raw["y"], adjusted["y"], raw["x"][0]) == ([1.16, 2.32, 3.48], [1.45, 2.9], "2024-03-01T01:00:00")
    assert (calibration["name"], figure["layout"]["shapes"][0]["x0"]) == ("Calibration", "2024-03-01 02:00:00")
    assert "&lt;b&gt;Leak" in pages.get("/analysers/CO1/data/").text
    pages.post(f"/flags/{FlaggedSpan.objects.get().pk}/lift/", {"reason": "No leak"})
    assert values(api, "hour", "2024-03-01")[2] == approx(4.35)


def test_an_auditor_follows_links_from_a_year_to_the_calibration(api, browser_of, co):
    check = calibrate(co, "2024-02-01", 0.5, 40.5)
    send(api, MIDNIGHT, [4.5] * 23 + [90], unit="ppm", adjusted=False)
    client = browser_of(make_user("auditor"))
    for tab in ("/sites/S1/data/", "/analysers/CO1/data/"):
        page = client.get(tab)
        assert "below 90" in page.text
        assert "Above the certification range" in page.text
        assert "Flag the span" not in page.text
        for text in ("2024<", "2024-03-01<", "2024-03-01 00:00"):
            page = follow(client, page, text)
        assert "4.5\u00a0µmol/mol" in page.text
        assert "5.8000" in page.text
        assert "SHA-256" in follow(client, page, "Batch ").text
        assert follow(client, page, "2024-02-01").request["PATH_INFO"] == check.get_absolute_url()
    assert client.post("/analysers/CO1/data/flag/").status_code == 403


def test_tables_mark_exceedances(api, pages, co):
    send(api, MIDNIGHT, [0] * 8 + [10.49] * 8 + [0] * 16 + [10.5] * 8 + [0] * 8)
    text = pages.get("/sites/S1/data/values/?period=day_max_8h&from=2024-03-01&to=2024-03-02").text
    assert text.count("Exceedance") == 1
    assert text.index("10.500") < text.index("Exceedance")
    assert "on 1 day. No exceedance is allowed." in pages.get("/sites/S1/data/").text


def test_bad_input_and_empty_pages(api, pages, co):
    make_site("S2")
    assert "no readings yet" in pages.get("/sites/S2/data/").text
    assert "no readings yet" in pages.get("/analysers/CO1/data/").text
    send(api, MIDNIGHT, [1])
    for query in ("from=x", "from=2024-03-02&to=2024-03-01", "from=0001-01-01", "to=9999-12-31"):
        for tail in ("", "values/"):
            assert "errorlist" in pages.get(f"/analysers/CO1/data/{tail}?{query}").text
    assert pages.get("/analysers/CO1/data/plot/?start=x").status_code == 400
    page = pages.post(
        "/analysers/CO1/data/flag/",
        {"start": "2024-03-02T00:00", "end": "2024-03-01T00:00", "kind": "rejected", "reason": "Leak"},
    )
    assert "Must be after the start" in page.text
    assert "Leak" in page.text


def test_site_limits(api, api_of, browser_of, co):
    send(api, MIDNIGHT, [1] * 24)
    review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 1))
    review.flag_span(None, co, "suspect", at("2024-03-01"), at("2024-03-02"), "Odd")
    fail(co)
    stranger = make_user("auditor", sites=[make_site("S2")])
    client, rest = browser_of(stranger), api_of(stranger)
    for of in ("analysers/CO1", "sites/S1"):
        for tail in ("", "plot/", "values/", "readings/", "flags/", "ratifications/", "suspect/"):
            assert client.get(f"/{of}/data/{tail}?start=2024-03-01").status_code == 404
        assert rest.get(f"/api/v1/{of}/export/?period=day&{DAY}").status_code == 404
    for name in ("flags", "ratifications", "suspect-periods"):
        assert [len(one.get(f"/api/v1/{name}/").data["results"]) for one in (api, rest)] == [1, 0]


def test_queries_do_not_grow_with_records(api, pages, co):
    def add(day):
        send(api, f"2024-03-{day:02}T00:00+01:00", [1] * 24)
        review.flag_span(None, co, "suspect", at(f"2024-03-{day:02}"), at(f"2024-03-{day:02}T13:00"), "Odd")
        record(co, "zero_span", f"2024-03-{day:02}")
        review.ratify(None, co, date(2024, 3, day), date(2024, 3, day))

    tails = ("", "values/", "flags/", "ratifications/", "suspect/")
    urls = [f"/{of}/data/{tail}" for of in ("analysers/CO1", "sites/S1") for tail in tails]
    add(1)
    few = [queries(pages, url) for url in urls]
    for day in range(2, 6):
        add(day)
    assert [queries(pages, url) for url in urls] == few


def test_exports_carry_eea_codes_and_no_formula(api, pages, co):
    calibrate(co, "2024-02-01", 0, 50)
    send(api, MIDNIGHT, [-0.1, 1, 1] + [None] * 21 + [1, 1])
    record(co, "maintenance", "2024-03-01T01:00+01:00", duration_min=60)
    review.flag_span(None, co, "suspect", at("2024-03-02T01:00+01:00"), at("2024-03-02T02:00+01:00"), "Odd")
    ratify = {"analyser": "CO1", "first_day": "2024-03-01", "last_day": "2024-03-01"}
    assert api.post("/api/v1/ratifications/", ratify).status_code == 201
    query = "period=hour&from=2024-03-01&to=2024-03-02"
    text = api.get(f"/api/v1/sites/S1/export/?{query}", headers={"Accept": "text/csv"}).getvalue().decode("utf-8-sig")
    lines = [(row["Value"], row["Validity"], row["Verification"]) for row in csv.DictReader(io.StringIO(text))]
    assert lines[:4] == [("-0.1", "1", "1"), ("", "-99", "1"), ("1.0", "1", "1"), ("", "-1", "1")]
    assert lines[24:27] == [("1.0", "1", "2"), ("1.0", "1", "3"), ("", "-1", "3")]
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(pages.get(f"/analysers/CO1/data/values/?{query}&export=xlsx").content)
    )
    line = book.get_sheet_by_index(0).to_python()[1]
    assert (line[2], *line[4:9]) == ("2024-03-01T00:00:00+01:00", -0.1, "mg/m³", "hour", 1, 1)
    year = api.get(f"/api/v1/sites/S1/export/?period=year&{DAY}").getvalue()
    assert b"below_capture_objective" in year


def test_text_in_a_workbook_stays_text():
    from apps.measurements.exports import _workbook

    sheet = ZipFile(io.BytesIO(_workbook([["=1+1", "{=1+1}"]]))).read("xl/worksheets/sheet1.xml")
    assert sheet.count(b"=1+1") == 2
    assert b"<f" not in sheet


def test_settings_and_flags_by_page_and_rest(api, pages, co):
    pages.post("/analysers/CO1/data/settings/", {"drift_correction": "on", "silent_after_minutes": "60"})
    feed = api.patch("/api/v1/analysers/CO1/feed/", {"silent_after_minutes": None}).json()
    assert feed == {"drift_correction": True, "follow_checks": False, "silent_after_minutes": None, "synced_to": None}
    assert list(api.patch("/api/v1/analysers/CO1/feed/", {"silent_after_minutes": 1}).data) == ["silent_after_minutes"]
    body = {"analyser": "CO1", "kind": "rejected", "start": MIDNIGHT, "end": "2024-03-02T00:00Z", "reason": "Leak"}
    assert list(api.post("/api/v1/flags/", {**body, "end": "2024-03-02T00:00"}).data) == ["end"]
    lift = f"/api/v1/flags/{api.post('/api/v1/flags/', body).data['id']}/lift/"
    assert [api.post(lift, {"reason": "No leak"}).status_code for _twice in range(2)] == [200, 409]


def test_what_is_at_stake_and_the_decision(api, pages, site):
    from apps.uncertainty.suspect import budgets

    co = make_analyser("CO1", site=site, model=make_model())
    send(api, MIDNIGHT, [1] * 24 + [4] * 72 + [1] * 24)
    period = fail(co)
    calibrate(co, "2024-03-05T00:00+01:00", 0, 50)
    usual, worse = budgets(period)
    drift = co.model.characteristics["span_drift_percent"]
    assert worse.expanded_percent**2 == approx(usual.expanded_percent**2 + 4 * (10**2 - drift**2) / 3)
    assert "With this deviation in it" in pages.get(period.get_absolute_url()).text
    decide = f"/suspect-periods/{period.pk}/decide/"
    assert 'value="10"' in pages.get(decide).text
    assert "needs an error" in pages.post(decide, {"decision": "correct", "reason": "Drift"}).text
    pages.post(decide, {"decision": "reject", "reason": "Too far out"})
    assert "Too far out" in pages.get(period.get_absolute_url()).text
    (year,) = api.get(f"/api/v1/suspect-periods/{period.pk}/stakes/").data["years"]
    assert (year["hours"], year["kept"]["mean"], year["rejected"]["mean"]) == (72, approx(2.8), 1)
    assert [year[case]["capture_percent"] for case in ("kept", "rejected")] == approx([12000 / 8784, 4800 / 8784])
    api.post(f"/api/v1/suspect-periods/{period.pk}/decide/", {"decision": "keep", "reason": "Confirmed"})
    shown = api.get(f"/api/v1/nonconformities/{period.nonconformity_id}/").data["suspect_period"]
    assert (shown["decision"], shown["reason"], shown["decided_by"]) == ("keep", "Confirmed", "manager")
