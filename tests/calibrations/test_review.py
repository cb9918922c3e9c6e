from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.calibrations.models import Check
from apps.calibrations.review.services import approve
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.core import audit, jobs
from apps.core.models import AuditEvent, Network
from apps.core.trail.verify import verify
from apps.schedule.tasks import tick
from tests.factories import log, make_user, record, zero_span


@pytest.fixture(autouse=True)
def trail_agrees(db):
    yield
    assert verify().problems == []


def reviews(*records):
    return [type(one).objects.get(pk=one.pk).review for one in records]


def switch_on(name):
    network = Network.get()
    setattr(network, name, True)
    audit.save(None, network)


def test_a_manager_approves_many_but_not_their_own(co, manager, pages):
    first, second, entry = zero_span(co, "2024-02-01"), zero_span(co, "2024-02-08"), log(co, "note", "2024-02-02")
    own = record(co, "zero_span", "2024-02-15", actor=manager)
    queue = pages.get("/review/").text
    assert f'value="{first.pk}"' in queue and f'value="{own.pk}"' not in queue
    page = pages.post("/review/approve/", {"record": [first.pk, entry.pk, own.pk]}, follow=True).text
    assert "2 records approved" in page and "another manager" in page
    assert reviews(first, entry, second, own) == ["approved", "approved", "unreviewed", "unreviewed"]
    first.refresh_from_db()
    assert first.reviewed_by == "manager" and first.reviewed_at > first.received_at
    switch_on("self_approval")
    assert approve(manager, [own.pk]).approved == [own.pk]
    assert "Nothing was approved" in pages.post("/review/approve/", {"record": "x"}, follow=True).text


def test_all_that_match_leaves_what_the_manager_has_not_seen(co, pages):
    seen, other = zero_span(co, "2024-02-01"), record(co, "maintenance", "2024-02-01")
    seen_at = pages.get("/review/?kind=zero_span").context["seen_at"]
    later = zero_span(co, "2024-02-08")
    pages.post("/review/?kind=zero_span", {"seen_at": seen_at})
    assert reviews(seen, other, later) == ["approved", "unreviewed", "unreviewed"]


def test_a_returned_record_waits_on_its_authors_dashboard_until_corrected(co, pages, browser_of):
    technician = make_user("technician")
    old = record(co, "zero_span", "2024-02-01", {"zero": 0, "span": 61.5}, technician)
    assert "required" in pages.post(f"/records/{old.pk}/return/", {"reason": " "}).text
    pages.post(f"/records/{old.pk}/return/", {"reason": "The sheet says <65.1>."})
    own = browser_of(technician)
    assert "The sheet says &lt;65.1&gt;." in own.get("/").text
    assert "The sheet says" not in browser_of(make_user("technician", "other")).get("/").text
    assert own.post("/review/approve/", {"record": old.pk}).status_code == 403
    new = record(co, "zero_span", "2024-02-01", {"zero": 0, "span": 65.1}, technician, supersedes=old, reason="Typo.")
    assert reviews(old, new) == ["returned", "unreviewed"] and "The sheet says" not in own.get("/").text
    for one in (old, new):
        page = own.get(one.get_absolute_url()).text
        assert "<del>61.5" in page and "<ins>65.1" in page and "Typo." in page and page.count("<del>") == 1


def test_an_approval_lapses_only_when_a_late_record_changes_what_was_approved(co, manager):
    zero_span(co, "2024-02-01", span=60)
    steady, moved = zero_span(co, "2024-02-08", span=60), zero_span(co, "2024-02-15", span=62)
    approve(manager, [steady.pk, moved.pk])
    zero_span(co, "2024-01-20", span=58.5)  # 60 is 2.6 % above it, and 62 is 6.0 %
    assert reviews(steady, moved) == ["approved", "unreviewed"]
    moved.refresh_from_db()
    assert (moved.verdict, moved.reviewed_by) == ("action", "") and "verdict changed" in moved.review_note


def test_the_rule_takes_routine_passes_only(co, manager):
    baseline, plain, wrong, near = (zero_span(co, f"2024-02-{day:02}") for day in (1, 5, 10, 15))
    correction = record(co, "zero_span", wrong.performed_at, supersedes=wrong, reason="Note.")
    log(co, "deviation", "2024-02-15T15:00")
    failed = zero_span(co, "2024-02-20", span=70)
    warned = record(co, "repeatability", "2024-03-01")
    assert (warned.verdict, bool(warned.warnings)) == ("pass", True)
    adjust(manager, co.standard, co, "zero_span", Wanted(limits={"span_drift": 9}, reason="Old cell."))
    loose = zero_span(co, "2024-03-05")
    others = (baseline, wrong, correction, near, failed, warned, loose)
    tick(), jobs.run_pending()
    assert reviews(plain) == ["unreviewed"]
    switch_on("approve_routine")
    tick(), jobs.run_pending()
    assert set(reviews(*others)) == {"unreviewed"} and Check.objects.get(pk=plain.pk).approved_by_rule
    assert AuditEvent.objects.get(action="check.approved_by_rule").object_id == str(plain.pk)


def test_review_over_rest_and_in_lists(co, api, api_of, pages):
    check, entry, unknown = zero_span(co, "2024-02-01"), log(co, "note", "2024-02-02"), str(uuid4())
    body = {"ids": [check.pk, unknown]}
    assert api_of(make_user("auditor")).post("/api/v1/review/approve/", body).status_code == 403
    answer = api.post("/api/v1/review/approve/", body).json()
    assert answer == {"approved": [str(check.pk)], "skipped": {unknown: "No record has this id."}}
    returned = api.post(f"/api/v1/log/{entry.pk}/return/", {"reason": "Which part?"}).json()
    assert (returned["review"], returned["review_note"]) == ("returned", "Which part?")
    (row,) = api.get("/api/v1/checks/?review=approved").json()["results"]
    assert (row["reviewed_by"], row["approved_by_rule"]) == ("manager", False)
    assert pages.get("/checks/?review=unreviewed").context["table"].rows == []
    events = pages.get("/audit/?site=S1&action=check.approved").context["table"].rows
    assert [event.object_id for event in events] == [str(check.pk)]
    assert not pages.get("/audit/?site=S2").context["table"]


def test_review_costs_a_records_page_no_query(co, manager, pages):
    check = zero_span(co, timezone.now() - timedelta(days=1))

    def queries():
        with CaptureQueriesContext(connection) as captured:
            pages.get(check.get_absolute_url())
        return len(captured)

    before = queries()
    seen_at = pages.get(check.get_absolute_url()).text.split('name="seen_at" value="')[1].split('"')[0]
    pages.post("/review/approve/", {"record": check.pk, "seen_at": seen_at})
    assert reviews(check) == ["approved"] and queries() == before


def test_the_exported_columns_keep_their_places(pages):
    header = pages.get("/review/?export=csv").getvalue().decode("utf-8-sig").splitlines()[0]
    assert header.endswith("Id,Gas flags,To note,Shows nothing")
