import re
from uuid import uuid4

from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.calibrations.models import Check, LogEntry
from apps.calibrations.services.adjustments import Wanted, adjust
from tests.factories import CO, days_ago, make_analyser, make_model, make_site, make_user, record, zero_span


def test_an_entry_is_never_stored_under_another_name(browser_of, co):
    client = browser_of(make_user("technician", "jörg"))
    common = {"id": str(uuid4()), "analyser": "CO1", "performed_at": days_ago(1).isoformat()}
    bodies = {"checks": {"kind": "zero_span", "data": {"zero": 0, "span": 60}}, "log": {"kind": "note", "text": "Hm."}}

    def send(author):
        options = {"content_type": "application/json", "headers": {"AirQA-Author": author}}
        return [
            client.post(f"/api/v1/{route}/", common | body, **options).status_code for route, body in bodies.items()
        ]

    assert send("second") == send("") == [401, 401]
    assert not Check.objects.exists() and not LogEntry.objects.exists()
    assert send("j%C3%B6rg") == [201, 201]


def test_the_pack_honours_roles_and_site_limits(client, browser_of, co, site):
    make_analyser("ELSEWHERE", site=make_site("S2"))
    make_analyser("SPARE")
    answer = browser_of(make_user("technician", sites=[site])).get("/visits/pack/")
    assert [one["code"] for one in answer.json()["analysers"]] == ["CO1", "SPARE"]
    assert "S2" not in answer.text and "no-store" in answer["Cache-Control"]
    assert browser_of(make_user("auditor")).get("/visits/pack/").status_code == 403
    assert client.get("/visits/pack/").status_code == 302


def test_the_pack_has_each_analysers_baseline_and_limits(pages, manager, baseline, co, site):
    make_analyser("CO2", site=site)
    zero_span(co, days_ago(5), zero=0.2, span=66)
    adjust(manager, CO, co, "zero_span", Wanted(None, {"span_drift": 3}, ""))
    pack = pages.get("/visits/pack/").json()
    assert [one["known"] for one in pack["analysers"]] == [{"baseline_zero": 0.1, "baseline_span": 65}, {}]
    assert [pack["specs"][one["specs"][0]]["criteria"][1]["limit"] for one in pack["analysers"]] == [3, 5]


def test_the_baseline_after_a_calibration_is_expected_near_the_last(pages, co):
    zero_span(co, days_ago(3), span=61)
    record(co, "calibration", days_ago(2))
    known = pages.get("/visits/pack/").json()["analysers"][0]["known"]
    assert (known["former_span"], "baseline_span" in known) == (61, False)


def test_the_pack_costs_the_same_queries_for_many(pages, baseline):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            pages.get("/visits/pack/")
        return len(captured)

    few, model = queries(), make_model()
    for number in range(4):
        analyser = make_analyser(f"A{number}", site=make_site(f"X{number}"), model=model)
        for kind in ("calibration", "zero_span"):
            record(analyser, kind, days_ago(3))
    assert queries() == few


def test_the_page_that_is_kept_is_the_same_for_all_and_has_no_inline_script(client, pages):
    page = pages.get("/visits/").text
    assert page == client.get("/visits/").text
    assert not re.search(r"<script(?![^>]*(src=|application/json))", page)


def test_every_page_links_a_manifest_that_starts_the_app(client, pages):
    for page in (client.get("/login/"), pages.get("/")):
        assert '<link rel="manifest" href="/manifest.webmanifest">' in page.text
    assert "My visits" in page.text
    manifest = client.get("/manifest.webmanifest").json()
    assert (manifest["start_url"], manifest["display"]) == ("/visits/", "standalone")
    assert [client.get(icon["src"]).status_code for icon in manifest["icons"]] == [200, 200]


def test_logging_out_clears_the_cache_but_not_the_storage(pages):
    answer = pages.post("/logout/")
    assert answer["Clear-Site-Data"] == '"cache"'
    assert answer.cookies["airqa_user"].value == "*"


def test_the_pack_marks_a_remedy_that_was_overdue_anyway(pages, baseline, co):
    zero_span(co, days_ago(0.01), span=80)
    (packed,) = pages.get("/visits/pack/").json()["analysers"]
    assert [(due["kind"], due["why"]) for due in packed["dues"] if due["remedy"]] == [
        ("calibration", "At installation")
    ]
