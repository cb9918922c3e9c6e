"""A record that spans a move belongs to both sites, each for its own part, however late the move is entered."""

import csv
import io
import re
import zipfile
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from apps.analysers import services as register
from apps.calibrations.services.records import attach
from apps.control_charts.models import SetUp
from apps.control_charts.services import set_up_chart
from apps.core import files, jobs
from apps.core.models import AuditEvent
from apps.faults.models import SuspectPeriod
from apps.faults.services.rulings import Order, decide
from apps.measurements.services import review
from apps.measurements.services.batches import Delivery, take_in
from apps.metrology.series.readings import Readings
from apps.reports.audit.packs import request_pack
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from tests.access.test_site_limits import text_of
from tests.factories import at, log, make_analyser, make_site, make_user, record
from tests.surveillance import helpers as stack

INSTALLED, MOVED, LAST_END = at("2024-03-04T00:00"), at("2024-03-06T12:00"), at("2024-03-10T00:00")
# Each site's texts hold its code, and its readings have its level. Hourly readings from INSTALLED to MOVED are
# 2.5 × 24 = 60, and from there to LAST_END 3.5 × 24 = 84.
ALPHA = SimpleNamespace(code="ALPHA", level=11.17, count=60, tell_tale=r"alpha|(?<![\d.:])11\.17")
BRAVO = SimpleNamespace(code="BRAVO", level=47.73, count=84, tell_tale=r"bravo|(?<![\d.:])47\.73")
HISTORIES = ["on time", "late", "corrected"]


@pytest.fixture
def sites(db):
    return make_site("ALPHA", "Europe/Berlin"), make_site("BRAVO", "Europe/Helsinki")


def with_move(history, manager, analyser, to_site, make_records):
    """Make the records, with the move entered before them, after them, or two days out and then corrected."""
    slip = MOVED + timedelta(days=2)
    if history != "late":
        register.install(manager, analyser, to_site, MOVED if history == "on time" else slip)
    analyser.refresh_from_db()
    made = make_records()
    jobs.run_pending()
    if history == "late":
        register.install(manager, analyser, to_site, MOVED)
    elif history == "corrected":
        left, came = analyser.installations.all()
        register.correct_installation(manager, left, INSTALLED, MOVED, "Slip.")
        register.correct_installation(manager, came, MOVED, None, "Slip.")
    jobs.run_pending()
    return made


def deliver(manager, analyser, ends, values, source="import", file=None):
    readings = Readings(np.array(ends), np.array(values, float), np.zeros(len(ends), "u1"))
    return take_in(manager, analyser, Delivery(readings, 3600, "mg/m³", True, source, "march.csv", file)).batch


def deliver_across(manager, analyser, source="import", levels=(ALPHA.level, BRAVO.level)):
    ends = [int(INSTALLED.timestamp()) + 3600 * hour for hour in range(1, ALPHA.count + BRAVO.count + 1)]
    values = [levels[0]] * ALPHA.count + [levels[1]] * BRAVO.count
    return deliver(manager, analyser, ends, values, source, files.store("march.csv", str(values).encode()))


def moved_analyser(history, manager, sites):
    """Return a CO analyser's records, one of each kind across the move."""
    analyser = make_analyser("CO1", site=sites[0], installed_at=INSTALLED)

    def set_up(since, reason):
        set_up_chart(manager, SetUp(analyser=analyser, quantity="span", valid_from=at(since), reason=reason))

    def make_records():
        set_up("2024-03-04T00:10", "Only at alpha.")
        set_up("2024-03-05T00:00", "Taken along.")
        set_up("2024-03-07T00:00", "Only at bravo.")
        record(analyser, "calibration", "2024-03-04T01:00", note="At alpha.")
        record(analyser, "zero_span", "2024-03-04T02:00")
        record(analyser, "zero_span", "2024-03-05T10:00", {"zero": 0, "span": 70}, note="At alpha.")
        failed = record(analyser, "zero_span", "2024-03-07T10:00", {"zero": 0, "span": 71}, note="At bravo.")
        attach(manager, failed, [SimpleUploadedFile("bravo.txt", b"bravo")])
        remedy = record(analyser, "calibration", "2024-03-07T14:00", note="At bravo.")
        log(analyser, "note", "2024-03-05T09:00", "At alpha.")
        log(analyser, "note", "2024-03-07T09:00", "At bravo.")
        register.set_out_of_service(manager, analyser, at("2024-03-06T11:00"), "No power.")
        register.set_in_service(manager, analyser, at("2024-03-06T13:00"), "Power is back.")
        batch = deliver_across(manager, analyser)
        flag = review.flag_span(manager, analyser, "suspect", at("2024-03-06T08:00"), at("2024-03-06T18:00"), "Dust.")
        for period in {period.installation_id: period for period in SuspectPeriod.objects.filter(void=False)}.values():
            decide(manager, period, Order("keep", "Small."))
        review.ratify(manager, analyser, date(2024, 3, 4), date(2024, 3, 9))
        return SimpleNamespace(analyser=analyser, batch=batch, flag=flag, failed=failed, remedy=remedy)

    return with_move(history, manager, analyser, sites[1], make_records)


def rows(client, path, *fields):
    answer = client.get(f"/api/v1/{path}")
    assert answer.status_code == 200, answer.content
    return [tuple(row[name] for name in fields) for row in answer.json()["results"]]


def table(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def download(client, url):
    return table(b"".join(client.get(url).streaming_content).decode())


def assert_free_of(other, name, text):
    hit = re.search(other.tell_tale, text, re.I)
    assert not hit, f"{name}: {text[max(hit.start() - 150, 0) : hit.end() + 30]!r}"


@pytest.mark.parametrize("history", HISTORIES)
def test_each_site_gets_its_part_of_an_analyser_s_records(history, manager, sites, browser_of, api_of):
    made = moved_analyser(history, manager, sites)
    expected = {
        "ALPHA": {
            "batch": ("2024-03-04T01:00:00Z", "2024-03-06T12:00:00Z", 60),
            "flag": ("2024-03-06T08:00:00Z", "2024-03-06T12:00:00Z"),
            "days": ("2024-03-04", "2024-03-06"),
            "set-ups": [("Only at alpha.",), ("Taken along.",)],
        },
        "BRAVO": {
            "batch": ("2024-03-06T13:00:00Z", "2024-03-10T00:00:00Z", 84),
            "flag": ("2024-03-06T12:00:00Z", "2024-03-06T18:00:00Z"),
            "days": ("2024-03-06", "2024-03-09"),
            "set-ups": [("Taken along.",), ("Only at bravo.",)],
        },
    }
    for site, own, other in ((sites[0], ALPHA, BRAVO), (sites[1], BRAVO, ALPHA)):
        auditor, want = make_user("auditor", own.code.lower(), [site]), expected[own.code]
        api, browser, moved = api_of(auditor), browser_of(auditor), "2024-03-06T12:00:00Z"

        assert rows(api, "batches/", "site", "first_end", "last_end", "stored") == [(own.code, *want["batch"])]
        extract = download(browser, reverse("batch-file", args=[made.batch.pk]))
        assert [float(row["value"]) for row in extract] == [own.level] * own.count
        assert rows(api, "flags/", "site", "start", "end") == [(own.code, *want["flag"])]
        assert rows(api, "ratifications/", "site", "first_day", "last_day") == [(own.code, *want["days"])]
        assert sorted(rows(api, "chart-set-ups/", "reason")) == sorted(want["set-ups"])
        rulings = rows(api, "rulings/", "site", "start", "end")
        assert rulings and {code for code, _start, _end in rulings} == {own.code}
        assert all(start >= moved if own is BRAVO else (end or moved) <= moved for _code, start, end in rulings)
        assert [row["Failed checks"] for row in download(browser, "/faults/?export=csv")] == ["1"]

        # A manager finds the whole record under each site. Asking for the other site tells a limited user nothing.
        for route in ("batches", "flags", "ratifications", "rulings", "faults"):
            assert rows(api_of(manager), f"{route}/?site={own.code}", "id"), route
            assert not rows(api, f"{route}/?site={other.code}", "id"), route
        assert "Dust." in browser_of(manager).get(reverse("site-flags", args=[own.code])).text

        events = download(browser, f"{reverse('audit')}?export=csv")
        actions = {(event["Action"], event["Record id"]) for event in events}
        assert {("batch.stored", str(made.batch.pk)), ("flaggedspan.added", str(made.flag.pk))} <= actions
        assert (("check.recorded", str(made.failed.pk)) in actions) == (own is BRAVO)
        assert "outage.added" in {action for action, _record_id in actions}
        changes = rows(api, "changes/", "type", "id")
        assert ("batches", str(made.batch.pk)) in changes
        assert (("checks", str(made.failed.pk)) in changes) == (own is BRAVO)

        pages = [reverse(name) for name in ("batches", "faults", "alerts", "dashboard")]
        pages += [reverse(f"analyser-{name}", args=["CO1"]) for name in ("data", "flags", "ratifications", "charts")]
        pages += [reverse(f"site-{name}", args=[own.code]) for name in ("data", "flags", "ratifications")]
        pages += [made.batch.get_absolute_url(), made.analyser.faults.first().get_absolute_url(), "/search/?q=at"]
        for url in pages:
            page = browser.get(url)
            assert page.status_code == 200, url
            assert_free_of(other, url, page.text)
            assert "Dust." in page.text or not url.endswith(("/flags/", "/data/")), url
        assert_free_of(other, "trail", str(events))
        assert_free_of(other, "alerts", str(rows(api, "alerts/", "title", "detail")))

    whole = browser_of(manager).get(reverse("batch-file", args=[made.batch.pk]))
    assert b"".join(whole.streaming_content) == str([ALPHA.level] * 60 + [BRAVO.level] * 84).encode()
    assert rows(api_of(manager), "batches/", "site", "stored", "is_part") == [("BRAVO", 144, False)]
    assert AuditEvent.objects.filter(reason__contains="BRAVO").exists()


def test_packs_and_certificates_after_a_late_move(manager, sites, browser_of, api_of):
    made = moved_analyser("corrected", manager, sites)
    # This certificate is issued while the calibration is believed to have been made at ALPHA.
    left, came = made.analyser.installations.all()
    register.correct_installation(manager, came, LAST_END, None, "Slip.")
    register.correct_installation(manager, left, INSTALLED, LAST_END, "Slip.")
    made.remedy.refresh_from_db()
    misplaced = request_report(manager, KINDS["calibration"], made.remedy)
    jobs.run_pending()
    register.correct_installation(manager, left, INSTALLED, MOVED, "Slip.")
    register.correct_installation(manager, came, MOVED, None, "Slip.")
    for site, own, other in ((sites[0], ALPHA, BRAVO), (sites[1], BRAVO, ALPHA)):
        auditor = make_user("auditor", own.code.lower(), [site])
        assert api_of(auditor).get(f"/api/v1/reports/{misplaced.pk}/pdf/").status_code == 404
        pack = request_pack(auditor, site, 2024)
        jobs.run_pending()
        content = b"".join(browser_of(auditor).get(reverse("pack-zip", args=[pack.pk])).streaming_content)
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            members = {name: packed.read(name) for name in packed.namelist()}
        for name, member in members.items():
            assert_free_of(other, name, text_of(SimpleNamespace(streaming=False, content=member, headers=name)))
        assert [row["Readings stored"] for row in table(members["tables/batches.csv"].decode())] == [str(own.count)]
        (flag,) = table(members["tables/flags.csv"].decode())
        assert at(flag["To" if own is ALPHA else "From"]) == MOVED
        assert sum(name.startswith("certificates/calibration/") for name in members) == 1


def test_changes_to_the_old_site_s_data_are_told_there(manager, sites, api_of):
    analyser = make_analyser("CO1", site=sites[0], installed_at=INSTALLED)
    register.install(manager, analyser, sites[1], MOVED)
    batch = deliver_across(manager, analyser, "station")
    review.ratify(manager, analyser, date(2024, 3, 4), date(2024, 3, 9))
    old, new = (api_of(make_user("technician", site.code.lower(), [site])) for site in sites)
    cursor = old.get("/api/v1/changes/").json()["cursor"]

    review.flag_span(manager, analyser, "rejected", at("2024-03-05T08:00"), at("2024-03-05T10:00"), "Dust.")
    jobs.run_pending()

    assert (rows(old, "ratifications/", "state"), rows(new, "ratifications/", "state")) == (
        [("partly_lapsed",)],
        [("ratified",)],
    )
    for client, is_told in ((old, True), (new, False)):
        assert any("Ratified data" in title for (title,) in rows(client, "alerts/", "title")) == is_told
        assert (("values.changed",) in rows(client, f"changes/?cursor={cursor}", "action")) == is_told
    positions = [client.get("/api/v1/analysers/CO1/sync/").json()["last_end"] for client in (old, new)]
    assert positions == ["2024-03-06T12:00:00Z", "2024-03-10T00:00:00Z"]

    clashing = deliver_across(manager, analyser, levels=(1.0, BRAVO.level))
    conflicts = [client.get(f"/api/v1/batches/{clashing.pk}/conflicts/").json() for client in (old, new)]
    assert [{(row["stored_value"], row["stored_batch"]) for row in found} for found in conflicts] == [
        {(ALPHA.level, batch.pk)},
        set(),
    ]
    assert [rows(client, "batches/", "conflicts")[0] for client in (old, new)] == [(60,), (0,)]

    # Each may send readings of its own time, and neither those of the other's.
    for end, allowed in (("2024-03-06T12:00:00Z", old), ("2024-03-06T13:00:00Z", new)):
        body = {"interval_s": 3600, "unit": "mg/m3", "readings": [{"end": end, "value": 1}]}
        for client in (old, new):
            assert client.post("/api/v1/analysers/CO1/readings/", body).status_code == (
                201 if client is allowed else 403
            )


def test_a_file_that_also_fed_another_site_is_withheld(manager, sites, browser_of):
    browser, ends = browser_of(make_user("auditor", sites=sites[:1])), [int(MOVED.timestamp())]
    here, there = (make_analyser(site.code, site=site, installed_at=INSTALLED) for site in sites)
    batch = deliver(manager, here, ends, [ALPHA.level], file=files.store("network.csv", b"11.17,47.73"))
    url = reverse("batch-file", args=[batch.pk])
    assert b"".join(browser.get(url).streaming_content) == b"11.17,47.73"

    deliver(manager, there, ends, [BRAVO.level], file=files.store("network.csv", b"11.17,47.73"))

    assert download(browser, url) == [
        {"end": "2024-03-06T12:00:00Z", "value": "11.17", "unit": "mg/m³", "status": "ok"}
    ]


def test_each_site_gets_its_part_of_a_stack_monitor_s_records(manager, sites, api, browser_of, api_of):
    monitor = make_analyser("M1", "iso14385-2", sites[0], INSTALLED)
    stack.ok(api.patch("/api/v1/monitors/M1/", stack.DETAILS))

    def make_records():
        stack.add_function(api, "2024-03-04T00:00:00Z", valid_max=40, reference="Report of alpha")
        deliver_across(manager, monitor)
        return stack.ok(stack.send(api, stack.pairs(stack.FAILING, "2024-03-05")))

    test = with_move("late", manager, monitor, sites[1], make_records)
    users = [make_user("technician", site.code.lower(), [site]) for site in sites]
    old, new = map(api_of, users)

    # The valid range ends at 40, so every reading at BRAVO is outside it, and none at ALPHA.
    assert rows(old, "range-weeks/", "site", "total", "outside") == [("ALPHA", 60, 0)]
    assert rows(new, "range-weeks/", "site", "total", "outside") == [("BRAVO", 84, 84)]
    assert rows(api, "range-weeks/?site=ALPHA", "total", "outside") == [(144, 84)]
    assert rows(old, "calibration-functions/", "site", "slope") == [("ALPHA", 1)]
    assert rows(new, "calibration-functions/", "site", "slope") == [(None, 1)]
    for user, other in zip(users, (BRAVO, ALPHA), strict=True):
        for url in (reverse("monitors"), reverse("monitor", args=["M1"]), reverse("monitor-weeks", args=["M1"])):
            assert_free_of(other, url, browser_of(user).get(url).text)

    # The test stays ALPHA's to complete, correct and withdraw, though the monitor has left.
    assert stack.correct(new, test).status_code in (400, 403)
    assert stack.send(new, stack.pairs(day="2024-03-04")).status_code == 403
    assert stack.send(old, stack.pairs(day="2024-03-07")).status_code == 403
    assert browser_of(users[0]).get(reverse("surveillance-test-correct", args=[test["id"]])).status_code == 200
    stack.ok(stack.remedy(old, test, "2024-03-06T09:00"))
    corrected = stack.ok(stack.correct(old, test, laboratory="Other"))
    stack.ok(old.post(f"{stack.TESTS}{corrected['id']}/withdraw/", {"reason": "Slip."}))

    across = stack.pairs(day="2024-03-06")[:3] + stack.pairs(day="2024-03-07")[3:]
    assert stack.send(old, across).status_code == 403
    assert any("moved to BRAVO" in warning for warning in stack.ok(stack.send(api, across))["warnings"])
