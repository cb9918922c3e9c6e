"""The main job as a person does it, against the README's `bin/serve --demo` with its real workers."""

import hashlib
import re
import shlex

from playwright.sync_api import expect

from tests.support.installation import ROOT
from tests.support.manual import blocks


def test_a_failing_check_leads_to_its_alert_its_signal_and_the_report(installation, page, tmp_path):
    script, *options = command = shlex.split(blocks("../README.md")[0].splitlines()[0], comments=True)
    assert command == blocks("operations.md")[0].splitlines()[-1].split()
    server = installation.serve(*options, program=[ROOT / script])
    alerts = installation.request("/api/v1/alerts/?kind=out_of_control", installation.token())[1]["results"]
    assert [alert["analyser"] for alert in alerts if not alert["cleared_at"]] == ["CO-02"]  # the one that drifts
    expect.set_options(timeout=120_000)
    page.goto(installation.url)
    page.get_by_label("User name").fill("manager")
    page.get_by_label("Password").fill(re.search(r"manager +password: (\S+)", installation.log)[1])
    page.get_by_role("button", name="Log in").click()

    page.get_by_role("searchbox").fill("CO-01")
    page.get_by_role("searchbox").press("Enter")
    page.get_by_role("link", name="CO-01", exact=True).click()
    page.get_by_role("link", name="Record a check").click()
    page.get_by_role("link", name="Zero and span check").click()
    page.get_by_label("Zero reading").fill("0,05")
    page.get_by_label("Span reading").fill("70,2")
    page.get_by_role("button", name="Record and judge").click()
    expect(page.get_by_text("Recalibrate the analyser.")).to_be_visible()

    page.get_by_role("link", name="Dashboard").click()
    expect(page.get_by_role("link", name=re.compile("CO-01: Zero and span check failed"))).to_be_visible()

    page.goto(f"{installation.url}/analysers/CO-01/")
    page.get_by_role("link", name="Charts", exact=True).click()
    expect(page.locator("[data-drawn]").first).to_be_visible()
    expect(page.get_by_text(re.compile("alarm limit")).first).to_be_visible()
    expect(page.get_by_text("Out of control").first).to_be_visible()

    page.get_by_label("CO-01").get_by_role("link", name="Reports").click()
    page.get_by_role("link", name=re.compile("suitability", re.I)).first.click()
    page.get_by_role("button", name=re.compile("Issue")).click()
    link = page.get_by_role("link", name=re.compile("Download"))
    expect(link).to_be_visible()
    with page.expect_download() as download:
        link.click()
    pdf = download.value.path().read_bytes()
    assert pdf.startswith(b"%PDF")
    expect(page.get_by_text(hashlib.sha256(pdf).hexdigest())).to_be_visible()
    assert installation.run("verify").returncode == 0
    assert any("overdue" in mail for mail in installation.mails())

    # The same command again finds its demo, and makes no new passwords.
    page.goto("about:blank")
    server.terminate()
    assert server.wait(60) == 0
    installation.serve(*options)
    assert installation.log.count("Loading the demo") == installation.log.count("Passwords are shown") == 1
    assert "Traceback" not in installation.log
