"""What the tablet says of a check stays true: on the spot, after an edit, and after a change on the server."""

from uuid import uuid4

import pytest
from playwright.sync_api import expect

from apps.calibrations.models import Check
from apps.calibrations.review.services import send_back
from apps.calibrations.services.checks import withdraw_checks
from apps.metrology.methods import METHODS
from apps.visits.selectors import pack_for
from tests.factories import CO, days_ago, log, make_analyser, make_site, make_user, passing_data, record, zero_span
from tests.metrology.test_useless_checks import example


def levels(*pairs):
    rows = ({"concentration": applied, "readings": [read] * 2} for applied, read in pairs)
    return {f"levels[{n}].{name}": value for n, row in enumerate(rows) for name, value in row.items()}


def main(tablet):
    return expect(tablet.page.locator("main"))


def come_back(tablet):
    tablet.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


@pytest.mark.offline
def test_verdicts_and_objections_come_while_the_gas_is_connected(tablet, baseline):
    tablet.start()
    tablet.signal(False)
    # The form's third row is left empty, so the repeated level is the fourth that is sent, and the fifth on the page.
    typed = levels((0, 0), (17, 19), (0, 0), (52, 52), (52, 82))
    tablet.fill("lack_of_fit", {name: value for name, value in typed.items() if "[2]" not in name})
    tablet.tap("Record")
    expect(tablet.field("data.levels[4].concentration")).to_be_focused()
    tablet.sees("This level is listed twice.")
    tablet.field("data.levels[4].concentration").fill("82")
    tablet.record()
    # By hand, the line is 0.8900 + 0.98967 c, which is 17.7144 at 17. The reading of 19 is 7.56 % of 17 above that.
    tablet.verdict_is("Action")
    expect(tablet.page.locator("tr", has_text="Residual at 17")).to_contain_text("7.56\u00a0%")

    tablet.check("filter", reference=60, measured=55)
    tablet.verdict_is("Action")
    tablet.sees("Leave both responses empty")
    failed = tablet.page.url
    tablet.follow("Next: Particle filter change")
    tablet.field("data.reference").fill("60")
    tablet.tap("Record")
    expect(tablet.field("data.measured")).to_have_attribute("aria-invalid", "true")
    tablet.field("data.reference").fill("")
    tablet.page.get_by_text("Time, note and more").tap()
    tablet.field("duration_min").fill("10081")
    tablet.tap("Record")
    tablet.sees("Must not be above 10080.")
    tablet.field("duration_min").fill("")
    tablet.record()
    tablet.verdict_is("Pass")
    tablet.page.goto(failed)
    tablet.sees("This failure has been dealt with since.")
    main(tablet).not_to_contain_text("Next:")
    tablet.open()
    expect(tablet.page.locator("a.button", has_text="CO1")).to_contain_text("Failed")
    tablet.signal(True)
    tablet.unsent_are(0)
    assert [check.nonconformity.state for check in Check.objects.filter(verdict="action")] == ["open", "remedied"]
    main(tablet).not_to_contain_text("Understood")


@pytest.mark.offline
def test_later_verdicts_follow_an_edited_or_discarded_baseline(tablet, co):
    tablet.start()
    tablet.signal(False)
    tablet.check("zero_span", zero=0, span=60)
    first = tablet.page.url
    tablet.check("zero_span", zero=0, span=66)
    tablet.verdict_is("Action")
    second = tablet.page.url
    tablet.page.goto(first)
    tablet.tap("Edit")
    tablet.field("data.span").fill("65")
    tablet.record()
    tablet.sees("the provisional verdict has changed from Action to Pass.")
    tablet.tap("Understood")
    main(tablet).not_to_contain_text("has changed")
    tablet.page.goto(second)
    tablet.verdict_is("Pass")
    tablet.page.goto(first)
    tablet.tap("Edit")
    tablet.field("data.span").wait_for()
    tablet.page.goto(first)
    tablet.tap("Discard")
    tablet.page.locator("dialog").get_by_role("button", name="Discard").tap()
    tablet.sees("has changed from Pass to Baseline.")
    tablet.tap("Understood")
    tablet.signal(True)
    tablet.unsent_are(0)
    assert Check.objects.get().verdict == "baseline"
    main(tablet).not_to_contain_text("Understood")


@pytest.mark.offline
def test_a_sent_check_follows_the_server(tablet, baseline, co, manager, technician):
    tablet.start()
    tablet.check("zero_span", zero=0.1, span=75.1)
    tablet.sees("The server's verdict.")
    tablet.sees("Recalibrate the analyser.")
    sent = Check.objects.get(recorded_by=technician)
    send_back(manager, sent, "The strip chart says 65.1.")
    come_back(tablet)
    tablet.sees("Returned by manager: The strip chart says 65.1.")
    address = tablet.page.url
    tablet.open()
    expect(tablet.page.locator(".card", has_text="Returned to you")).to_contain_text("The strip chart says 65.1.")
    tablet.page.goto(address)

    fixed = record(co, "zero_span", sent.performed_at, {"zero": 0.1, "span": 65.1}, supersedes=sent, reason="A slip.")
    come_back(tablet)
    tablet.verdict_is("Pass")
    tablet.sees("Corrected on the server: A slip.")
    tablet.sees("has changed from Action to Pass.")
    for outdated in ("75.1", "Recalibrate", "Next:", "Returned"):
        main(tablet).not_to_contain_text(outdated)

    zero_span(co, days_ago(2), zero=0.1, span=60, new_span_gas=True)
    come_back(tablet)
    tablet.verdict_is("Action")
    withdraw_checks(manager, [fixed], "It was another analyser.")
    come_back(tablet)
    tablet.sees("no longer counts: It was another analyser.")
    main(tablet).not_to_contain_text("Recalibrate")

    tablet.signal(False)
    tablet.follow("Open the record")
    tablet.sees("This needs a connection")
    tablet.tap("Close")
    tablet.signal(True)
    tablet.follow("Open the record")
    tablet.page.wait_for_url(f"**{fixed.get_absolute_url()}")


@pytest.mark.offline
@pytest.mark.parametrize("standard", METHODS)
def test_the_next_step_after_any_failure_is_taken_and_ends_the_fault(run, technician, standard):
    analyser = make_analyser("A1", standard, make_site(sampling="manifold"))
    method, pack = analyser.method, pack_for(technician)
    offered = """async (m, pack) => {
      const { state } = await import("/static/airqa/visits/state.js");
      const { nextStep } = await import("/static/airqa/visits/dues.js");
      const provisional = { verdict: "action" };
      const failure = (spec) => ({ spec, body: { analyser: "A1", kind: spec.kind }, provisional });
      state.pack = pack;
      return Object.fromEntries(pack.specs.map((spec) => [spec.kind, nextStep(failure(spec)).kind]));
    }"""
    steps = run(offered, pack)
    assert steps.keys() == {spec.kind for spec in method.offered(analyser.on_manifold)}

    def good(kind):
        spec = method.checks[kind]
        return passing_data(analyser, kind) if spec.formula in ("work", "checklist") else example(method, spec)[0]

    for day, (kind, following) in enumerate(steps.items()):
        if method.checks[kind].criteria:
            if kind == "bottle_change":
                record(analyser, "zero_span", days_ago(30 - day), good("zero_span"))
            failure = record(analyser, kind, days_ago(29.9 - day), failing(method.checks[kind], good(kind)))
            assert failure.verdict == "action", kind
            data = {"changed": True} if following == "filter" else good(following)
            record(analyser, following, days_ago(29.8 - day), data)
            assert Check.objects.get(pk=failure.pk).nonconformity.state == "remedied", kind


def failing(spec, good):
    """Spoil good data so that the check fails."""
    if "levels" in good:
        rows = [row | {"readings": [value + 25 for value in row["readings"]]} for row in good["levels"][:1]]
        return {"levels": [*rows, *good["levels"][1:]]}
    spoiled = {
        "span": 0,
        "span_readings": [0] * 11,
        "old_readings": [10] * 11,
        "readings": [0, 3] * 6,
        "measured": 1,
        "steps": [{"age_days": 7, "reference": 10, "measured": 9}],
        "pressure_drop": 50,
        "logged": [5, 5],
        "response_time_s": 999,
        "fault_found": True,
        "sheltered": False,
    }
    return good | {field.name: spoiled[field.name] for field in spec.fields if field.name in spoiled}


def test_records_are_followed_only_where_the_user_may_see_them(browser_of, co, site):
    elsewhere = make_analyser("CO2", CO, make_site("S2"))
    moved, kept, entry = zero_span(co, days_ago(3)), zero_span(co, days_ago(2)), log(co, "note", days_ago(1))
    record(elsewhere, "zero_span", moved.performed_at, moved.data, supersedes=moved, reason="Wrong analyser.")
    once = record(co, "zero_span", kept.performed_at, {"zero": 0, "span": 61}, supersedes=kept, reason="First.")
    twice = record(co, "zero_span", kept.performed_at, {"zero": 0, "span": 62}, supersedes=once, reason="Second.")
    client = browser_of(make_user("technician", sites=[site]))
    ids = [str(pk) for pk in (moved.pk, uuid4(), kept.pk, entry.pk)]
    answers = client.get("/visits/records/", {"ids": ",".join(ids)}).json()["records"]
    gone, unknown, corrected, logged = (answers[pk] for pk in ids)
    assert gone == unknown == {"state": "hidden"}
    assert (corrected["id"], corrected["data"]["span"], corrected["reason"]) == (str(twice.pk), 62, "Second.")
    assert (logged["text"], logged["correction"]) == ("Noted.", None)
    for bad in ("nonsense", ",".join(str(uuid4()) for _ in range(51))):
        assert client.get("/visits/records/", {"ids": bad}).status_code == 400
