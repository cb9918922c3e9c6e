"""From an empty installation to a first report, led by the checklist."""

import io
import re
from datetime import timedelta

import xlsxwriter
from django.utils import timezone
from playwright.sync_api import expect

from airqa_web import first_run
from apps.accounts.services import set_password
from apps.calibrations.models import Check
from apps.core import jobs
from apps.core.trail.verify import verify
from tests.factories import make_user

FIRST = timezone.localdate() - timedelta(weeks=53)


def spreadsheet():
    """A title, a blank line, dates as cells and as text, decimal commas, a failure and a remark at the foot."""
    rows = [["Market Square CO: QC log"], [], ["Date", "Check", "Zero (ppm)", "Span (ppm)", "Initials", "Comments"]]
    for n in range(26):
        day, span = FIRST + timedelta(weeks=2 * n), 66 if n == 25 else 60 + n % 4 / 10
        rows.append([day, "Zero/Span", n % 3 / 50, span, "AB", ""])
        if n % 5 == 4:
            rows[-1] = [f"{day:%d.%m.%Y}", "Z/S ", "0,04", f"{span:.1f}".replace(".", ","), "cd", "rain"]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        for n, row in enumerate([*rows, [], ["Checked by the QA manager"]]):
            sheet.write_row(n, 0, row)
    return {"name": "QC log.xlsx", "mimeType": "application/octet-stream", "buffer": file.getvalue()}


def test_the_checklist_leads_to_a_chart_and_a_report(live_server, page):
    def follow(name):
        page.get_by_role("main").get_by_role("link", name=name).first.click()

    def step(name):
        page.get_by_role("link", name="Dashboard").click()
        page.get_by_role("region", name="Getting started").get_by_role("link", name=name).click()

    def submit(button="Save", **fields):
        for name, value in fields.items():
            field = page.locator(f"main [name={name}]")
            field.select_option(label=value) if name in ("time_zone", "model") else field.fill(value)
        page.get_by_role("button", name=button, exact=True).click()
        page.wait_for_load_state()
        if jobs.run_pending():
            page.reload()

    expect.set_options(timeout=60_000)
    set_password(None, make_user("manager", email=""), "a long enough phrase")
    page.goto(live_server.url)
    submit("Log in", username="manager", password="a long enough phrase")
    step("Name the operator")
    submit(operator="Air Quality Agency")
    step("Give your email address")
    submit(email="qa@example.org")
    step("Add a site")
    submit(code="SQ", name="Market Square", time_zone="Europe/Berlin")
    step("Add an analyser")
    submit(code="SQ-CO", installed_at=f"{FIRST}T09:00")  # after the first check, whose date alone means midnight

    step("Import your past checks")
    page.get_by_label("File").set_input_files(spreadsheet())
    submit("Upload and preview")
    submit("SQ-CO")  # asked, as no column names the analyser
    submit("Store")
    follow("Correct the installation")
    submit(reason="It stood there from the first check on.")
    page.get_by_label("Save it all the same").check()  # It says first that a check moves to the site.
    submit()
    assert Check.objects.filter(site__code="SQ").count() == 26
    step("See the control chart")
    expect(page.locator("[data-drawn]").first).to_be_visible()

    step("Add the analyser's model")
    submit(manufacturer="Maker", name="CO 100")
    step("Choose the analyser's model")
    submit(model="Maker CO 100")
    step("Issue a suitability report")
    submit("Issue the report")
    with page.expect_download() as download:
        follow(re.compile("Download"))
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.get_by_role("link", name="Dashboard").click()
    expect(page.get_by_role("heading", name="What needs you today")).to_be_visible()
    expect(page.get_by_text("Getting started")).to_have_count(0)
    assert not verify().problems


def test_only_managers_see_it_and_once_dismissed_it_costs_one_query(
    pages, manager, browser_of, django_assert_num_queries
):
    assert "1 of 7 done" in pages.get("/").text  # the manager has an email address
    assert "Getting started" not in browser_of(make_user("technician")).get("/").text
    assert "Getting started" not in pages.post("/first-run/dismiss/", follow=True).text
    with django_assert_num_queries(1):
        assert first_run.panel(manager, None) is None
