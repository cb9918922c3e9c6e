"""What was typed into a form outlasts the end of the login."""

import pytest
from playwright.sync_api import expect

from apps.calibrations.models import Check


def log_in(page):
    page.get_by_label("User name").fill("manager")
    page.get_by_label("Password").fill("a password for the test")
    page.get_by_role("button", name="Log in").click()


@pytest.mark.parametrize("lost", ["sessionid", "csrftoken"])
def test_a_check_comes_back_with_its_form(live_server, page, console_errors, manager, co, lost):
    manager.set_password("a password for the test")
    manager.save()
    expect.set_options(timeout=60_000)
    page.goto(f"{live_server.url}/analysers/CO1/record/zero_span/")
    expect(page.get_by_text("nothing was stored")).to_be_hidden()
    log_in(page)
    page.get_by_label("Zero reading").fill("0,05")
    page.get_by_label("Span reading").fill("60,2")
    page.get_by_label("The span cylinder is new").check()
    page.wait_for_load_state()
    page.context.clear_cookies(name=lost)
    page.get_by_role("button", name="Record and judge").click()
    if lost == "sessionid":
        expect(page.get_by_text("nothing was stored")).to_be_visible()
        log_in(page)
    else:
        page.get_by_role("link", name="Back to what you typed").click()
        assert "403" in console_errors.pop()
    expect(page.get_by_text("Nothing is stored yet")).to_be_visible()
    page.get_by_role("button", name="Record and judge").click()
    expect(page.get_by_text("Later checks are compared with this one")).to_be_visible()
    assert Check.objects.get().data == {"zero": 0.05, "span": 60.2, "new_span_gas": True}
    page.goto(f"{live_server.url}/analysers/CO1/record/zero_span/")
    expect(page.get_by_label("Span reading")).to_have_value("")
