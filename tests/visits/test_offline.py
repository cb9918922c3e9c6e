"""A visit without signal, and every way in which the upload can go wrong."""

import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.utils import timezone
from playwright.sync_api import expect

from apps.accounts.services import set_password
from apps.calibrations.models import Check, LogEntry
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core import audit, files
from apps.visits import shell
from tests.factories import days_ago, make_user, passing_data, record, zero_span
from tests.support import wait_for
from tests.support.gases import certify, make_gas
from tests.visits.tablet import PASSWORD

pytestmark = pytest.mark.offline
CHECKS = "**/api/v1/checks/"


def uploaded():
    return list(Check.objects.exclude(recorded_by=None).order_by("received_at"))


def test_three_checks_survive_a_closed_tab_an_expired_login_and_a_dropped_reply(tablet, baseline):
    tablet.start()
    tablet.signal(False)
    assert tablet.page.reload().from_service_worker
    windows = []
    for span in ("65,1", "65,2", "65,3"):
        before = timezone.now() - timedelta(milliseconds=1)
        tablet.check("zero_span", zero="0,2", span=span)
        tablet.verdict_is("Pass")
        windows.append((before, timezone.now()))
    tablet.reopen("?queue")
    tablet.unsent_are(3)
    Session.objects.all().delete()
    statuses = []

    def drop_second_reply(route):
        reply = route.fetch()
        statuses.append(reply.status)
        route.abort() if len(statuses) == 2 else route.fulfill(response=reply)

    tablet.context.route(CHECKS, drop_second_reply)
    tablet.signal(True)
    tablet.sees("Your login has expired")
    assert uploaded() == []
    tablet.follow("Log in")
    tablet.log_in()
    tablet.sees("Nothing is waiting")
    assert statuses == [201, 201, 200, 201]
    assert [check.data["span"] for check in uploaded()] == [65.1, 65.2, 65.3]
    for check, (before, after) in zip(uploaded(), windows, strict=True):
        assert before <= check.performed_at <= after < check.received_at
        assert check.recorded_by.username == "technician"


def test_a_scanned_label_leads_to_a_verdict_in_three_taps(tablet, baseline):
    tablet.start("?analyser=CO1")
    expect(tablet.page.locator("h1")).to_have_text("CO1")  # the address survives the login
    tablet.signal(False)
    tablet.reopen("?analyser=CO1")
    tablet.page.evaluate("taps = []; addEventListener('pointerdown', (event) => taps.push(event.target.textContent))")
    tablet.follow("Zero and span check")
    tablet.sees("Expected 65 µmol/mol")
    tablet.keys("-0,4\n65,0")
    tablet.record()
    # 0.1 - (-0.4) is exactly the limit of 0.5.
    tablet.verdict_is("Action")
    tablet.sees("Recalibrate the analyser.")
    assert len([tap for tap in tablet.page.evaluate("taps") if not re.fullmatch(r"[\d,−]", tap)]) == 3
    expect(tablet.page.get_by_role("link", name="Next: Calibration")).to_have_attribute(
        "href", re.compile("=calibration")
    )
    tablet.page.goto(tablet.url)  # the front page leads to the app when there is no signal
    expect(tablet.page.get_by_role("link", name="Calibration · CO1")).to_contain_text("After a failed check")


def test_typing_questions_and_drafts(tablet, baseline):
    tablet.start("?analyser=CO1&check=zero_span")
    tablet.signal(False)
    tablet.page.keyboard.type("0.15")
    tablet.keys("-")
    tablet.tap("Erase")
    tablet.page.keyboard.press("Enter")
    tablet.page.keyboard.insert_text("650")
    tablet.page.reload()
    expect(tablet.field("data.zero")).to_have_value("-0.1")
    expect(tablet.field("data.span")).to_have_value("650")
    tablet.tap("Record")
    tablet.sees("Did you mean 65 µmol/mol?")
    tablet.tap("Correct it")
    expect(tablet.field("data.span")).to_be_focused()
    tablet.field("data.span").fill("6,5,0")
    tablet.tap("Record")
    tablet.sees("“6,5,0” is not a number.")
    tablet.field("data.span").fill("650")
    tablet.tap("Record")
    tablet.tap("It is right")
    tablet.verdict_is("Action")
    tablet.tap("Edit")
    tablet.field("data.span").fill("65")
    tablet.record()
    tablet.verdict_is("Pass")
    assert [entry["body"]["data"] for entry in tablet.kept("entries")] == [{"zero": -0.1, "span": 65}]
    assert tablet.kept("drafts") == []


def test_a_whole_visit_carries_its_baseline_forward(tablet, baseline, co):
    tablet.start()
    tablet.signal(False)
    tablet.check("zero_span", zero=0.1, span=70)
    tablet.check("calibration", **passing_data(co, "calibration"))
    tablet.check("zero_span", zero=0, span=60)
    tablet.check("zero_span", zero=0.1, span=61)  # 6 % from the old baseline, 1.5 % from the new
    tablet.verdict_is("Pass")
    levels = passing_data(co, "lack_of_fit")["levels"]
    tablet.check("lack_of_fit", **{f"levels[{i}].{k}": v for i, level in enumerate(levels) for k, v in level.items()})
    tablet.verdict_is("Pass")
    tablet.open("?analyser=CO1&log")
    tablet.field("kind").select_option("note")
    tablet.field("text").fill("<b>Inlet</b> cleaned")
    tablet.page.get_by_label("Choose photos").set_input_files(
        {"name": "inlet.jpg", "mimeType": "image/jpeg", "buffer": b"picture"}
    )
    tablet.sees("inlet.jpg")
    tablet.page.reload()
    tablet.record()
    tablet.sees("<b>Inlet</b> cleaned")
    # Two tabs come back online at once.
    posts = []
    tablet.context.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    second = tablet.context.new_page()
    second.goto(f"{tablet.url}/visits/?queue")
    tablet.signal(True)
    tablet.unsent_are(0)
    expect(second.locator("main")).to_contain_text("Nothing is waiting")
    assert len(posts) == 7
    assert [check.verdict for check in uploaded()] == ["action", "pass", "baseline", "pass", "pass"]
    assert not any(entry.get("unread") for entry in tablet.kept("entries"))
    assert files.read(LogEntry.objects.get().attachments.get().file) == b"picture"
    assert tablet.kept("photos") == []


def test_a_registered_cylinder_and_a_time_from_a_paper_form(tablet, co, site):
    gas = audit.save(None, Gas(code="CYL-1", kind="cylinder", standard=co.standard, site=site))
    days = {"valid_from": days_ago(99).date(), "valid_until": days_ago(-99).date()}
    audit.save(None, GasCertificate(gas=gas, number="C1", concentration=65, unit=co.method.unit, **days))
    record(co, "zero_span", days_ago(20), gas=gas)
    tablet.start("?gas=CYL-1")
    tablet.sees("65 µmol/mol")
    tablet.signal(False)
    tablet.fill("zero_span", {"zero": 0, "span": 61})
    expect(tablet.field("data.span_gas")).to_have_value("CYL-1")
    tablet.page.get_by_text("Time, note and more").tap()
    made = days_ago(2).replace(hour=12, minute=30, second=0, microsecond=0)
    tablet.field("performed_at").fill(f"{made.astimezone(site.zone):%Y-%m-%dT%H:%M}")
    tablet.record()
    tablet.open("?analyser=CO1&check=calibration")
    tablet.field("gas").select_option("CYL-1")
    expect(tablet.field("data.gas_concentration")).to_have_value("65")
    tablet.signal(True)
    tablet.unsent_are(0)
    assert [(check.gas, check.verdict, check.performed_at) for check in uploaded()] == [(gas, "pass", made)]


def test_a_gas_that_expires_is_listed_under_its_site(tablet, co, site):
    for code, days in (("SOON", 10), ("LATER", 100)):
        certify(make_gas(code, site, certified=False), end=f"{days_ago(-days):%F}")
    tablet.start()
    expect(tablet.page.locator(".row", has_text="Certificate of SOON expires")).to_contain_text("Due soon")
    expect(tablet.page.locator("main")).not_to_contain_text("LATER")


def test_trouble_holds_the_queue_and_a_refusal_does_not(tablet, baseline, co):
    tablet.start()
    tablet.signal(False)
    tablet.check("data_transmission", displayed=[1, 2], logged=[1, 2], tolerance=0)
    tablet.check("zero_span", zero=0.1, span=65)
    tablet.open("?queue")
    kinds, reply = [], {"status": 200, "content_type": "text/html", "body": "Welcome to our Wi-Fi"}
    tablet.context.route(
        CHECKS, lambda route: (kinds.append(route.request.post_data_json["kind"]), route.fulfill(**reply))
    )
    tablet.signal(True)
    tablet.sees("Something other than AirQA answered")
    for status, body in ((500, "{}"), (200, "{}"), (403, '{"detail": "CSRF Failed"}')):
        reply.update(status=status, content_type="application/json", body=body)
        tablet.tap("Send and refresh now")
        tablet.sees(f"error {status}" if status > 200 else "Something other than AirQA answered")
    assert set(kinds) == {"data_transmission"}
    assert [entry["state"] for entry in tablet.kept("entries")] == ["waiting"] * 2
    # The app also tries again by itself, so the next request is held, whatever caused it, until the server is ready.
    held = []
    tablet.context.route(CHECKS, lambda route: route.continue_() if held else held.append(route))
    tablet.tap("Send and refresh now")
    wait_for(lambda: tablet.page.title() and held, "the next upload")  # Playwright hands it over only during a call
    zero_span(co, days_ago(1), zero=0.1, span=60, new_span_gas=True)  # of which the tablet knows nothing
    held[0].fulfill(status=400, json={"data.logged": ["Needs 2 values, one for each on the analyser."]})
    tablet.sees("the server's verdict is Action, not the provisional Pass")
    assert [check.kind for check in uploaded()] == ["zero_span"]
    tablet.follow("Needs 2 values")
    tablet.tap("Edit")
    expect(tablet.field("data.logged")).to_have_attribute("aria-invalid", "true")
    tablet.field("data.logged").fill("1\n2")
    tablet.record()
    tablet.unsent_are(0)
    span, mended = uploaded()
    assert mended.data["logged"] == [1, 2] and mended.performed_at < span.performed_at


def test_a_shared_tablet(tablet, baseline):
    set_password(None, make_user("technician", "second"), PASSWORD)
    tablet.start()
    tablet.context.route(CHECKS, lambda route: route.abort())
    tablet.check("zero_span", zero=0.1, span=65.5)
    tablet.fill("zero_span", {"zero": "0,3"})
    tablet.page.goto(tablet.url)
    tablet.tap("Log out")
    tablet.page.wait_for_url("**/login/")
    wait_for(lambda: not tablet.page.evaluate("localStorage.getItem('airqa-visits-user')"), "the pack to go")
    assert tablet.page.evaluate("caches.keys()") == tablet.kept("kept") == []
    tablet.context.unroute(CHECKS)
    tablet.start("?queue", "second")
    tablet.sees("Unsent entries of technician: 1")
    tablet.open("?analyser=CO1&check=zero_span")
    expect(tablet.field("data.zero")).to_have_value("")
    tablet.check("zero_span", zero=0.1, span=64)
    tablet.sees("The server's verdict.")
    assert [check.recorded_by.username for check in uploaded()] == ["second"]
    tablet.tap("Log out")
    tablet.page.wait_for_url("**/login/")
    assert [entry["user"] for entry in tablet.kept("entries")] == ["technician"]
    tablet.start("?analyser=CO1&check=zero_span")
    expect(tablet.field("data.zero")).to_have_value("0,3")
    tablet.unsent_are(0)
    assert {(c.recorded_by.username, c.data["span"]) for c in uploaded()} == {("second", 64), ("technician", 65.5)}


def test_a_wrong_clock(tablet, baseline):
    began = timezone.now() - timedelta(seconds=30)
    tablet.context.clock.set_system_time(timezone.now() - timedelta(hours=3))
    tablet.start()
    tablet.sees("clock is 180 minutes slow")
    tablet.check("zero_span", zero=0.1, span=65)
    tablet.sees("The server's verdict.")
    tablet.signal(False)
    tablet.context.clock.set_system_time(timezone.now() - timedelta(days=300))
    tablet.fill("zero_span", {"zero": 0.1, "span": 65})
    tablet.tap("Record")
    tablet.sees("Give the date and time.")
    # A jump forward shows only when the server is next reached.
    tablet.context.clock.set_system_time(timezone.now() + timedelta(days=2))
    tablet.tap("Record")
    tablet.page.get_by_role("button", name="Now,").tap()
    tablet.unsent_are(1)
    tablet.signal(True)
    tablet.sees("When was this made?")
    assert len(uploaded()) == 1
    tablet.page.get_by_role("button", name=re.compile("^At ")).first.tap()
    tablet.unsent_are(0)
    assert [began < check.performed_at < timezone.now() + timedelta(seconds=30) for check in uploaded()] == [True] * 2


def test_an_update_loses_nothing(tablet, baseline, monkeypatch):
    tablet.start()
    tablet.context.route(CHECKS, lambda route: route.abort())
    tablet.check("zero_span", zero=0.1, span=65.5)
    tablet.fill("zero_span", {"zero": "0,3"})
    old, page = tablet.page.evaluate("caches.keys()"), shell.page
    monkeypatch.setattr(shell, "page", lambda request: page(request).replace("All of AirQA", "Second release"))
    tablet.page.reload()
    tablet.sees("A new version is ready")
    # A later release adds a store while this tab is still open.
    tablet.page.evaluate("""() => new Promise((resolve) => {
      const request = indexedDB.open("airqa-visits", 99);
      request.onupgradeneeded = () => request.result.createObjectStore("later");
      request.onsuccess = () => resolve(request.result.close());
    })""")
    tablet.field("data.span").fill("64")
    tablet.signal(False)
    tablet.tap("Load it")
    tablet.sees("Second release")
    expect(tablet.field("data.zero")).to_have_value("0,3")
    expect(tablet.field("data.span")).to_have_value("64")
    tablet.unsent_are(1)
    new = tablet.page.evaluate("caches.keys()")
    assert len(new) == 1 and new != old
