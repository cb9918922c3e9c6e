"""Editing an entry, its photos, and what the app says about the browser that it runs in."""

import re
from pathlib import Path

import pytest
from django.templatetags.static import static
from playwright.sync_api import expect

from apps.calibrations.models import Check
from apps.core import files
from tests.support.photos import photo

pytestmark = pytest.mark.offline
IPAD = (
    "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/16.0 Safari/605"
)
# The first photo is kept as release 0.1 kept it.
AS_A_BLOB = """async (module) => {
  const store = await import(module);
  const [{ id, bytes }] = await store.transact(({ photos }) => store.result(photos.getAll()));
  await store.put("photos", { id, blob: new Blob([bytes]) });
}"""


def test_cancel_puts_an_entry_back_with_its_photos(tablet, baseline):
    tablet.start()
    tablet.signal(False)
    tablet.fill("zero_span", {"zero": 0.1, "span": 65})
    tablet.add_photo("first.jpg", photo("red"))
    tablet.add_photo("second.jpg", photo("green"))
    tablet.previews_are(2)
    tablet.record()
    (recorded,) = tablet.kept("entries")
    tablet.tap("Edit")
    tablet.field("data.span").fill("80")
    expect(tablet.page.get_by_role("button", name="Discard")).to_have_count(0)
    tablet.page.get_by_role("button", name="Remove").first.tap()
    tablet.add_photo("third.jpg", photo("blue"))
    tablet.page.reload()
    tablet.tap("Cancel")
    tablet.tap("Drop the changes")
    tablet.verdict_is("Pass")
    tablet.previews_are(2)
    (restored,) = tablet.kept("entries")
    assert {name: restored[name] for name in recorded} == recorded
    assert (tablet.kept("drafts"), len(tablet.kept("photos"))) == ([], 2)
    tablet.page.evaluate(AS_A_BLOB, static("airqa/visits/store.js"))
    tablet.signal(True)
    tablet.unsent_are(0)
    tablet.previews_are(2)
    check = Check.objects.exclude(recorded_by=None).get()
    assert check.data["span"] == 65
    assert [files.read(attachment.file) for attachment in check.attachments.all()] == [photo("red"), photo("green")]


def test_typing_goes_on_where_it_stopped(tablet, baseline):
    tablet.start("?analyser=CO1&check=zero_span")
    for keys in ("0,", "1\n", "6"):
        tablet.keys(keys)
        assert tablet.kept("drafts")  # which waits for the last keystroke to be stored
        tablet.page.reload()
    tablet.keys("5")
    expect(tablet.field("data.zero")).to_have_value("0,1")
    expect(tablet.field("data.span")).to_have_value("65")


def test_a_tap_survives_a_notice_under_the_finger_and_only_discard_deletes(tablet, baseline):
    tablet.start()
    tablet.signal(False)
    tablet.check("zero_span", zero=0.1, span=65)
    tablet.sees("Offline")
    tablet.page.get_by_role("button", name="Edit").hover()
    tablet.page.mouse.down()
    tablet.page.evaluate(
        "async (module) => (await import(module)).set({ updated: true })", static("airqa/visits/state.js")
    )
    tablet.page.mouse.up()
    expect(tablet.field("data.span")).to_have_value("65")
    tablet.sees("A new version is ready")
    tablet.tap("Cancel")
    tablet.tap("Discard")
    tablet.page.locator("dialog").get_by_role("button", name="Discard").tap()
    tablet.sees("Nothing is waiting")
    assert tablet.kept("entries") == []


def test_an_ipad_warns_of_unsent_entries_until_the_app_is_installed(tablet, baseline):
    tablet.context.add_init_script(f"Object.defineProperty(navigator, 'userAgent', {{ value: '{IPAD}' }})")
    tablet.start()
    tablet.signal(False)
    tablet.sees("Offline")
    notices = expect(tablet.page.locator("#notices"))
    notices.not_to_contain_text("seven days")
    tablet.check("zero_span", zero=0.1, span=65)
    notices.to_contain_text("Safari deletes them after seven days")
    tablet.context.add_init_script("navigator.standalone = true")
    tablet.page.reload()
    tablet.verdict_is("Pass")
    notices.not_to_contain_text("seven days")


def test_an_old_browser_is_told_so(tablet):
    tablet.context.add_init_script("delete AbortSignal.timeout")
    tablet.open()
    expect(tablet.page.get_by_text("needs Safari 16")).to_be_visible()
    expect(tablet.page.locator("#connection")).to_be_empty()


def test_the_scripts_use_nothing_newer_than_the_oldest_browser():
    newer = r"\(\?<[=!]|\.(toSorted|toReversed|toSpliced|with|groupBy|fromAsync|withResolvers|canParse|isWellFormed"
    newer += (
        r"|union|intersection|difference|isSubsetOf|checkVisibility|showPopover|bytes)\(|AbortSignal\.any|static \{"
    )
    newer += r"|\.(keys|values|entries)\(\)\.(map|filter|some|every|find|toArray)\(|Iterator\.|RegExp\.escape"
    folder = Path(__file__).parents[2] / "static/airqa/visits"
    assert [
        (path.name, found[0]) for path in folder.glob("*.js") if (found := re.search(newer, path.read_text()))
    ] == []
    assert not re.search(r"=>|`|\?\.|\b(let|const) ", (folder / "browser.js").read_text())
