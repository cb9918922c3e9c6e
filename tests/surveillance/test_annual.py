import shutil
import subprocess
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.analysers.services import install, remove
from apps.core import jobs
from apps.core.trail.verify import verify
from apps.metrology.surveillance.comparison import grubbs_limit, k_v
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.surveillance.models import SurveillanceTest
from tests.factories import at, make_site
from tests.surveillance.helpers import TEXTS, add_function, alerts, dues, functional, ok, pairs, remedy, send

URL = "/api/v1/surveillance-tests/"


def test_table_1_and_grubbs_published_limits():
    assert [float(k_v(n)) for n in (5, 6, 7, 8)] == pytest.approx([0.9161, 0.9329, 0.9441, 0.9521], abs=5e-5)
    assert [float(grubbs_limit(n)) for n in (5, 8, 10)] == pytest.approx([1.715, 2.127, 2.290], abs=1e-3)


def test_it_counts_once_all_three_parts_are_there(api, monitor):
    key = str(uuid4())
    test = ok(send(api, pairs(), id=key))
    assert (test["verdict"], test["overall"], dues(api)["surveillance_test"]) == ("pass", "incomplete", "2025-02-01")
    assert (test["results"]["mean_difference"], test["results"]["sd"]) == pytest.approx((1, 2.5**0.5))
    assert [send(api, rows, id=key).status_code for rows in (pairs(), pairs([0] * 5))] == [200, 409]
    functional(monitor, response_time_s=61)
    assert ok(api.get(f"{URL}{key}/"))["overall"] == "fail"
    functional(monitor, "2025-01-15T04:00")
    assert (ok(api.get(URL))["results"][0]["overall"], dues(api)["surveillance_test"]) == ("pass", "2026-01-15")


def test_standard_conditions(api, monitor):
    ok(api.patch("/api/v1/monitors/M1/", {"reference_oxygen": 3}))
    assert b"oxygen" in send(api, pairs()).content
    conditions = {"temperature": 136.575, "pressure": 81.06, "moisture": 20, "oxygen": 9, "srm_moisture": 0}
    first = ok(send(api, pairs(**conditions)))["results"]["pairs"][0]
    assert (first["ams"], first["srm"]) == pytest.approx((52 * 1.5 * 1.25 * 1.25 * 1.5, 53 * 1.5 * 1.25 * 1.5))
    assert b"pressure" in send(api, pairs(**conditions | {"pressure": 1013})).content


def test_each_validity_rule(api, monitor):
    rows = pairs([0] * 9)
    rows[0]["coverage_percent"], rows[1]["signal"], rows[2]["minutes"], rows[3]["minutes"] = 90, 201, 29, 45
    rows[5]["start"] = "2025-01-15T11:40Z"
    test = ok(send(api, rows, [{"pair": 7, "decision": "invalid", "reason": "Leak."}]))
    assert [row["pair"] for row in test["results"]["pairs"] if row["status"] == "used"] == [5, 8, 9]
    assert test["verdict"] == "incomplete"


def test_an_outlier_needs_a_decision(api, monitor):
    rows = pairs([1, -1, 40, 0, 2, 1])
    rows[5] |= {"signal": 20, "srm": 23}
    assert "Pair 3 is an outlier" in send(api, rows).text
    assert send(api, pairs(), [{"pair": 5, "decision": "outlier", "reason": "Unwelcome."}]).status_code == 400
    out, kept = (ok(send(api, rows, [{"pair": 3, "decision": d, "reason": "Why."}])) for d in ("outlier", "keep"))
    assert [(t["results"]["n"], t["verdict"]) for t in (out, kept)] == [(5, "pass"), (6, "fail")]


def test_an_extension_falls_with_its_test(api, monitor):
    test = ok(send(api, pairs([1, -1, 2, 0, 3, 1])))
    extend = f"{URL}{test['id']}/extend/"
    assert api.post(extend, {"reason": "Higher load."}).status_code == 400
    functional(monitor)
    assert [api.post(extend, {"reason": "Higher load."}).status_code for _ in range(2)] == [201, 400]
    in_force = monitor.functions.filter(state="current")
    assert in_force.last().valid_max == 102
    ok(send(api, pairs(), supersedes=test["id"], reason="The last pair was another day's."))
    assert (in_force.last().valid_max, ok(api.get(f"{URL}{test['id']}/"))["state"]) == (100, "superseded")
    assert not verify().problems


def test_a_calibration_entered_late_overtakes_an_extension(api, monitor):
    functional(monitor)
    test = ok(send(api, pairs([1, -1, 2, 0, 3, 1])))
    ok(api.post(f"{URL}{test['id']}/extend/", {"reason": "Higher load."}))
    add_function(api, "2024-12-01T00:00:00Z", slope=1.1)
    assert monitor.functions.filter(state="current").last().slope == 1.1
    assert monitor.surveillance_tests.get(state="current").terms["slope"] == 1.1


def test_a_corrected_function_judges_its_tests_again(api, pages, monitor):
    functional(monitor)
    first = ok(send(api, pairs()))
    ok(api.patch("/api/v1/monitors/M1/", {"sigma0": 50, "reason": "New permit."}))
    # With a = -8 each D is 10 more: a mean of 11, against 2.132 × √2.5 / √5 + 5 = 6.51.
    right = add_function(api, "2024-02-01T00:00:00Z", intercept=-8, supersedes=first["function"], reason="Slip.")
    old, new = ok(api.get(URL))["results"]
    assert [(one["state"], one["verdict"]) for one in (old, new)] == [("superseded", "pass"), ("current", "fail")]
    assert (new["results"]["mean_difference"], round(new["results"]["calibration_limit"], 2)) == (11, 6.51)
    assert (dues(api)["parallel_measurements"], alerts(monitor)) == ("2025-07-15", {"surveillance"})
    ok(api.post(f"/api/v1/calibration-functions/{right['id']}/withdraw/", {"reason": "Of another stack."}))
    assert "no other applies" in pages.get(f"/surveillance-tests/{new['id']}/").text
    add_function(api, "2024-02-01T00:00:00Z")
    assert (monitor.surveillance_tests.get(state="current").verdict, alerts(monitor)) == ("pass", set())
    assert not verify().problems


def test_an_outlier_that_a_corrected_function_brings_out_is_kept(api, monitor):
    rows = [row | {"srm": 0.5 * row["signal"] + 2 + 20 * (i == 2)} for i, row in enumerate(pairs())]
    first = ok(send(api, rows))
    # D is now 0, 0, 20, 0, 0: G = 16/√80 = 1.789, above 1.715.
    add_function(api, "2024-02-01T00:00:00Z", slope=0.5, supersedes=first["function"], reason="Slip.")
    found = monitor.surveillance_tests.get(state="current").results
    assert (found["n"], found["pairs"][2]["kept_outlier"], found["sd"]) == (5, True, pytest.approx(80**0.5))


def test_pasting_correcting_and_the_report(api, pages, monitor, manager):
    lines = [f"2025-01-15 {8 + 2 * i:02}:00\t30\t100\t{50 + i}\t{52 + i},5" for i in range(5)]
    form = {f"data.{name}": text for name, text in TEXTS.items()} | {"id": uuid4()}
    table, add = "\n".join(["start;minutes;coverage_percent;signal;srm", *lines]), "/analysers/M1/surveillance/test/"
    assert "Pair 2, signal:" in pages.post(add, form | {"pairs": table.replace("\t51\t", "\tx\t")}).text
    assert "Pair 1, start:" in pages.post(add, form | {"pairs": table.replace("2025-01-15", "01/02/2025")}).text
    functional(monitor)
    page = pages.post(add, form | {"pairs": table.replace("2025-01-15 08", "15.1.2025 8")}, follow=True).text
    test = SurveillanceTest.objects.get()
    assert ("Passed" in page, "Lab <b>" in page, test.results["mean_difference"]) == (True, False, 0.5)
    assert test.data["pairs"][0]["start"] == "2025-01-15T07:00:00+00:00"
    assert "2025-01-15 08:00;30;100;50;52.5" in pages.get(f"{test.get_absolute_url()}correct/").text
    report = request_report(manager, KINDS["surveillance"], test)
    jobs.run_pending()
    pdf = api.get(f"/api/v1/reports/{report.pk}/pdf/").getvalue()
    assert pdf.startswith(b"%PDF")
    if not (tool := shutil.which("pdftotext")):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run([tool, "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    for words in ("Passed", "Lab <b>", "Stack 1", "FTIR", "Grubbs", "6.87", "Leak test", "Linearity"):
        assert words in text


def test_functions_in_pages_and_query_counts(api, pages, monitor):
    old = monitor.functions.get()
    line = {"intercept": "1,5", "slope": 1, "valid_min": 0, "valid_max": 100, "sampling_minutes": 30}
    form = line | {"performed_at": "2024-02-01 01:00", "standard_factor": 1, "reference": "R1", "reason": "Slip."}
    assert pages.post(f"/calibration-functions/{old.pk}/correct/", form).status_code == 302
    assert list(monitor.functions.values_list("state", "intercept")) == [("superseded", 2), ("current", 1.5)]

    def queries(day):
        ok(send(api, pairs(day=day)))
        functional(monitor, day)
        with CaptureQueriesContext(connection) as seen:
            for client, url in ((pages, "/analysers/M1/surveillance/"), (pages, "/monitors/"), (api, URL)):
                assert client.get(url).status_code == 200
        return len(seen)

    queries("2024-05-01")
    assert queries("2024-09-01") == queries("2025-01-01")


def test_the_sites_audit_shows_a_late_and_failed_test(api, pages, monitor):
    """Calibrated on 1 February 2024, so it was due on 1 February 2025."""
    url = "/sites/S1/audit/?since=2025-01-01&until=2025-06-30"
    functional(monitor, "2025-02-10")
    failed = ok(send(api, pairs([30, 31, 29, 30, 32], day="2025-02-11")))
    page = pages.get(url)
    (late,) = [one for one in page.context["late"].rows if one.label == "Annual surveillance test"]
    assert (str(late.gap.due.day), late.gap.days, late.ending) == ("2025-02-01", 10, "Done on 2025-02-11")
    assert "1 of 1 open" in page.text and "Failed surveillance tests" in page.text
    ok(send(api, pairs(day="2025-03-01")))
    add_function(api, "2025-03-10T00:00:00Z", slope=1.3)
    assert "1 of 1 open" in pages.get(url).text
    ok(remedy(api, failed, "2025-02-20"))
    assert "1, all closed" in pages.get(url).text
    assert "None failed" in pages.get(url.replace("01-01", "04-01")).text


def test_a_failed_test_stays_in_the_audit_of_wherever_the_monitor_goes(api, pages, monitor, site):
    def failed(code):
        page = pages.get(f"/sites/{code}/audit/?since=2025-03-01&until=2025-12-31")
        return [(bool(one.url), one.done) for one in page.context["failed_tests"].rows]

    functional(monitor, "2025-01-14")
    assert ok(send(api, pairs([30, 31, 29, 30, 32])))["verdict"] == "fail"
    remove(None, monitor, at("2025-02-01"), "To the workshop.")
    install(None, monitor, site, at("2025-02-10"))
    assert failed("S1") == [(True, "")]
    install(None, monitor, make_site("S2"), at("2025-04-01"))
    assert failed("S2") == [(False, "")]
    add_function(api, "2025-05-03T00:00:00Z")
    assert failed("S1") == [(True, "Made good elsewhere")]
