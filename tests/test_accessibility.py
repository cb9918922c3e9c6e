"""axe-core finds no serious or critical fault on the main pages: every menu entry and tab of an analyser."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse
from playwright.sync_api import expect

from apps.accounts.services import set_password
from apps.core import jobs
from apps.core.registry import MENU, TABS
from apps.faults.models import SuspectPeriod
from apps.schedule.tasks import tick
from tests.factories import days_ago, log, make_analyser, make_model, record, zero_span
from tests.visits.tablet import PASSWORD, Tablet

PAGES = ("/", "/sites/S1/", "/analysers/CO1/record/calibration/")
APP = ("", "?analyser=CO1", "?analyser=CO1&check=lack_of_fit", "?analyser=CO1&check=installation", "?analyser=CO1&log")


def faults(page):
    violations = Axe().run(page).response["violations"]
    grave = [one for one in violations if one["impact"] in ("serious", "critical")]
    return [f"{page.url}: {one['id']} at {node['html'][:150]}" for one in grave for node in one["nodes"][:3]]


@pytest.fixture
def tablet(live_server, chromium, manager, site):
    set_password(None, manager, PASSWORD)
    analyser = make_analyser("CO1", site=site, model=make_model())
    record(analyser, "calibration", days_ago(30))
    zero_span(analyser, days_ago(29))
    log(analyser, "note", days_ago(2))
    expect.set_options(timeout=20_000)
    return Tablet(chromium, live_server.url)


def test_the_main_pages(tablet, site):
    failed = zero_span(site.analysers.get(), days_ago(1), span=70)
    tick()
    jobs.run_pending()
    page = tablet.page
    page.set_viewport_size({"width": 1366, "height": 900})
    page.goto(f"{tablet.url}/login/")
    found = faults(page)
    tablet.log_in("manager")
    page.wait_for_url(f"{tablet.url}/")
    menu = [reverse(link.url_name) for links in MENU.values() for link in links if link.url_name != "visits"]
    tabs = [reverse(link.url_name, args=["CO1"]) for link in TABS["analyser"] if link.applies(failed.analyser)]
    period = SuspectPeriod.objects.get()
    records = [failed.get_absolute_url(), period.fault.get_absolute_url(), reverse("suspect-decide", args=[period.pk])]
    for path in sorted({*PAGES, *menu, *tabs, *records} - {reverse("api-docs")}):
        assert page.goto(tablet.url + path).ok, path
        expect(page.locator("[data-plot]:not([data-drawn])")).to_have_count(0)
        found += faults(page)
    assert not found, "\n".join(found)


@pytest.mark.offline
def test_the_tablet_app(tablet):
    tablet.start(name="manager")
    tablet.signal(False)
    found = []
    for query in APP:
        tablet.open(query)
        tablet.page.locator("h1").wait_for()
        found += faults(tablet.page)
    tablet.fill("zero_span", {"span": 600})
    steps = (
        (lambda: tablet.tap("Record"), "This field is required"),
        (lambda: (tablet.field("data.zero").fill("0"), tablet.tap("Record")), "Is this right?"),
        (lambda: tablet.tap("It is right"), "Provisional"),
        (lambda: tablet.follow("Queue"), "Waiting to be sent"),
    )
    for step, text in steps:
        step()
        tablet.sees(text)
        found += faults(tablet.page)
    assert not found, "\n".join(found)
