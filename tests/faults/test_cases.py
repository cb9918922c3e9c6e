"""What follows from a failed check, as a program and a manager see it."""

import re
from datetime import date, timedelta
from uuid import uuid4

import pytest
from django.core.management import call_command

from apps.analysers.services import install, set_out_of_service
from apps.calibrations.models import Check
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.services.logbook import withdraw_entry
from apps.core.trail.verify import verify
from apps.faults.models import Fault
from apps.measurements.services import review
from apps.metrology.errors import InputError
from apps.reports.kinds.suitability import checks as suitability
from apps.reports.kinds.suitability.findings import Findings
from apps.reports.kinds.suitability.stay import Stay
from tests.factories import at, days_ago, log, make_analyser, make_site, record, zero_span
from tests.faults.helpers import decide, exported, fault_alerts, listed, march, midnight, periods, status
from tests.measurements.helpers import send


@pytest.fixture
def measured(api, co):
    send(api, midnight(1), [1] * 9 * 24)


@pytest.fixture
def healthy(db):
    """An analyser that has had every check, a week ago."""
    analyser = make_analyser("CO1", site=make_site(time_zone="UTC"), installed_at=days_ago(8))
    for kind in reversed(analyser.method.checks):
        record(analyser, kind, days_ago(7))
    return analyser


def hidden(page):
    return dict(re.findall(r'type="hidden" name="(start|end|version|failures)" value="([^"]*)"', page.text))


class TestOneFault:
    def test_eight_failures_in_a_row_make_one_fault_and_one_alert(self, api, pages, co):
        send(api, midnight(1), [1] * 25 * 24)
        checks = []
        for night in range(25):
            checks.append(zero_span(co, midnight(1 + night), span=round(65 * (1 - 0.003 * night), 3)))
            assert len(fault_alerts(api)) <= 1
        (fault,), (alert,) = listed(api, "faults", analyser="CO1"), fault_alerts(api)
        assert (fault["state"], fault["analysers"], fault["checks"]) == (
            "open",
            ["CO1"],
            [str(c.pk) for c in checks[17:]],
        )
        assert (alert["kind"], alert["analyser"], status(api)) == ("action", "CO1", "failed")
        assert [row["fault"] for row in listed(api, "nonconformities")] == [fault["id"]] * 8
        assert "8 in a row" in pages.get(f"/faults/{fault['id']}/").text
        for url in ("/analysers/", "/analysers/CO1/data/", "/sites/S1/", "/due/", "/search/?q=CO1"):
            assert "Failed" in pages.get(url).text, url

    def test_its_alert_outlasts_the_remedy_until_the_data_are_ruled_on(self, api, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        (alert,) = fault_alerts(api)
        record(co, "calibration", midnight(5))
        assert [(row["id"], "wait for a ruling" in row["title"]) for row in fault_alerts(api)] == [(alert["id"], True)]
        decide(api, periods(api)[0], "keep")
        assert fault_alerts(api) == []

    def test_a_repeat_that_passes_leaves_it_open_and_says_so(self, api, pages, healthy):
        zero_span(healthy, days_ago(2), span=70)
        repeat = zero_span(healthy, days_ago(1))
        page = pages.get(repeat.get_absolute_url()).text
        assert "No action is needed" not in page and "does not end the fault" in page and "Due now: calibration" in page
        assert "Due now: calibration" in api.get(f"/api/v1/checks/{repeat.pk}/").json()["follow_up"]

    def test_after_a_calibration_the_baseline_is_due_at_once(self, api, healthy):
        assert status(api) == "ok"
        calibration = record(healthy, "calibration", days_ago(0))
        (due,) = listed(api, "due", analyser="CO1", kind="zero_span")
        assert (due["due_on"], due["reason"], status(api)) == (str(calibration.day), "baseline", "attention")
        zero_span(healthy, days_ago(0))
        (due,) = listed(api, "due", analyser="CO1", kind="zero_span")
        assert (due["due_on"], status(api)) == (str(calibration.day + timedelta(days=14)), "ok")

    def test_a_late_calibration_splits_it_and_its_withdrawal_joins_it_again(self, api, pages, co):
        zero_span(co, midnight(1))
        for day in (2, 8):
            record(co, "zero_span", midnight(day), {"zero": 0, "span": 0})
        (whole,) = listed(api, "faults")
        late = record(co, "calibration", midnight(5))
        earlier, later = sorted(listed(api, "faults"), key=lambda fault: fault["opened_at"])
        assert (earlier["state"], later["state"], later["id"]) == ("remedied", "open", whole["id"])
        withdraw_checks(None, [late], "Another analyser's.")
        (joined,) = listed(api, "faults")
        assert (joined["state"], len(joined["checks"]), len(fault_alerts(api))) == ("open", 2, 1)
        for fault in (earlier, later):
            assert api.get(f"/api/v1/faults/{fault['id']}/").json()["id"] == joined["id"]
            assert pages.get(f"/faults/{fault['id']}/", follow=True).status_code == 200

    def test_a_corrected_failure_keeps_its_fault_and_a_withdrawn_one_voids_it(self, api, co):
        zero_span(co, midnight(1))
        failed = zero_span(co, midnight(2), span=70)
        (before,) = listed(api, "faults")
        corrected = record(co, "zero_span", midnight(2), {"zero": 0, "span": 71}, supersedes=failed, reason="A slip.")
        assert [(row["id"], row["checks"]) for row in listed(api, "faults")] == [(before["id"], [str(corrected.pk)])]
        withdraw_checks(None, [corrected], "The cylinder was empty.")
        assert ([row["state"] for row in listed(api, "faults")], fault_alerts(api)) == (["void"], [])

    def test_a_manager_closes_all_of_it_at_once(self, api, pages, healthy):
        for days in (3, 2):
            zero_span(healthy, days_ago(days), span=70)
        url = f"/api/v1/faults/{Fault.objects.get().pk}/close/"
        assert api.post(url, {"reason": "An empty cylinder."}).json()["state"] == "closed"
        assert ([row["state"] for row in listed(api, "nonconformities")], status(api)) == (["decided"] * 2, "ok")
        assert (fault_alerts(api), api.post(url, {"reason": "Again."}).status_code) == ([], 409)
        assert pages.get(Fault.objects.get().get_absolute_url()).text.count("An empty cylinder.") == 1


class TestRulings:
    def test_rejected_days_stay_rejected_when_the_good_check_before_them_is_withdrawn(self, api, co, measured):
        zero_span(co, midnight(2))
        good = zero_span(co, midnight(4))
        zero_span(co, midnight(6), span=70)
        record(co, "calibration", midnight(8))
        decide(api, periods(api)[0], "reject")
        assert march(api) == "...xxxx.."
        withdraw_checks(None, [good], "Another analyser's.")
        assert (march(api), len(fault_alerts(api))) == (".??xxxx..", 1)

    def test_a_part_can_be_decided_and_replaced(self, api, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        (period,) = periods(api)
        answer = decide(api, period, "reject", to=midnight(5))
        assert (march(api), answer["decision"], at(answer["in_doubt"][0]["start"])) == (".xxx?????", "", midnight(5))
        decide(api, period, "keep", **{"from": midnight(4), "to": midnight(7)})
        assert march(api) == ".xx...???"
        assert list(decide(api, period, "keep", 400, to=midnight(1))) == ["to"]

    def test_the_doubt_can_end_at_a_later_pass(self, api, pages, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        passes = [zero_span(co, midnight(day)) for day in (5, 6, 7)]
        url = f"/suspect-periods/{periods(api)[0]['id']}/decide/"
        typed = {"decision": "reject", "reason": "It recovered.", "ends_at_check": passes[0].pk}
        assert pages.post(url, hidden(pages.get(url)) | typed).status_code == 302
        assert (march(api), status(api)) == (".xxx.....", "failed")
        zero_span(co, midnight(8), span=70)
        assert march(api) == ".xxx..???"

    def test_kept_data_are_in_doubt_again_from_the_last_failure_that_the_manager_saw(self, api, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(4), span=63.1)
        decide(api, periods(api)[0], "keep")
        zero_span(co, midnight(6), span=90)
        assert march(api) == "...??????"

    def test_two_managers_get_a_conflict(self, api, pages, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        (period,) = periods(api)
        url, typed = f"/suspect-periods/{period['id']}/decide/", {"decision": "keep", "reason": "It is small."}
        opened = hidden(pages.get(url))
        decide(api, period, "reject", version=period["version"])
        decide(api, period, "keep", 409, version=period["version"])
        conflict = pages.post(url, opened | typed)
        assert "Someone has ruled on these data" in conflict.text and "It is small." in conflict.text
        assert "Tick this to replace it" in pages.post(url, hidden(conflict) | typed).text
        assert march(api) == ".xxxxxxxx"
        assert pages.post(url, hidden(conflict) | typed | {"replace": "on"}).status_code == 302
        assert (march(api), [row["in_force"] for row in listed(api, "rulings")]) == (".........", [True, False])

    def test_a_form_left_open_does_not_cover_a_failure_that_came_meanwhile(self, api, pages, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=64)
        url = f"/suspect-periods/{periods(api)[0]['id']}/decide/"
        opened = hidden(pages.get(url))
        zero_span(co, midnight(4), span=90)
        assert "failed checks have changed" in pages.post(url, opened | {"decision": "keep", "reason": "Small."}).text

    def test_a_ruling_goes_only_with_its_fault(self, api, co, measured):
        zero_span(co, midnight(2))
        first = zero_span(co, midnight(3), span=70)
        decide(api, periods(api)[0], "reject")
        second = zero_span(co, midnight(5), span=70)
        withdraw_checks(None, [first], "A slip.")
        assert march(api) == ".xxxxxxxx"
        withdraw_checks(None, [second], "A slip.")
        assert march(api) == "........."


class TestNoResponseAndMalfunctions:
    def test_the_zeros_of_a_dead_analyser_are_in_doubt(self, api, co, manager):
        send(api, midnight(1), [1] * 24 + [0] * 72)
        zero_span(co, midnight(2), span=65)
        body = {"id": uuid4(), "analyser": "CO1", "kind": "zero_span", "performed_at": midnight(5)}
        answer = api.post("/api/v1/checks/", body | {"data": {"zero": 0, "span": 0}})
        assert (answer.status_code, answer.json()["verdict"], march(api, last=4)) == (201, "action", ".???")
        assert {row["Verification"] for row in exported(api, "2024-03-02", "2024-03-04")} == {"3"}
        with pytest.raises(InputError, match="First decide"):
            review.ratify(manager, co, date(2024, 3, 3), date(2024, 3, 3))
        assert "give no gain" in decide(api, periods(api)[0], "correct", 400, follow_checks=True)["follow_checks"][0]

    def test_a_malfunction_puts_the_data_between_two_passes_in_doubt(self, api, co, measured):
        zero_span(co, midnight(2))
        entry = log(co, "malfunction", midnight(4))
        assert (march(api), status(api), len(fault_alerts(api))) == (".????????", "failed", 1)
        zero_span(co, midnight(6))
        assert (march(api), listed(api, "faults")[0]["state"]) == (".????....", "remedied")
        withdraw_entry(None, entry, "Another analyser's.")
        assert (march(api), fault_alerts(api)) == (".........", [])

    def test_a_malfunction_and_the_check_that_finds_it_are_one_fault(self, api, co, measured):
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        log(co, "malfunction", midnight(4))
        record(co, "calibration", midnight(5))
        zero_span(co, midnight(6))
        ((fault,), alerts) = listed(api, "faults"), fault_alerts(api)
        assert (fault["state"], len(fault["checks"]), len(fault["malfunctions"]), len(alerts)) == ("remedied", 1, 1, 1)
        decide(api, periods(api)[0], "reject", **{"from": midnight(1)})
        assert (march(api), fault_alerts(api)) == (".xxxx....", [])

    def test_the_page_takes_its_figures_from_the_check_and_shows_both_remedies(self, pages, co, measured):
        zero_span(co, midnight(2))
        failed = zero_span(co, midnight(3), span=66)
        log(co, "malfunction", midnight(4))
        remedies = [record(co, "calibration", midnight(5)), zero_span(co, midnight(6))]
        events = pages.get(failed.nonconformity.get_absolute_url()).context["first_events"]
        assert [event.url for event in events if event.badge.label == "Remedy"] == [
            check.get_absolute_url() for check in remedies
        ]
        form = pages.get(f"/suspect-periods/{failed.nonconformity.suspect_period.pk}/decide/").context["form"]
        assert float(form["span_error_percent"].value()) == pytest.approx(10)

    def test_one_of_the_site_lasts_until_each_analyser_has_passed(self, api, site, co, benzene):
        log(site, "malfunction", midnight(4))
        zero_span(co, midnight(5))
        (fault,) = listed(api, "faults")
        assert (fault["state"], fault["analysers"], len(fault_alerts(api))) == ("open", ["BZ1", "CO1"], 1)
        assert (status(api), status(api, "BZ1")) == ("attention", "failed")
        record(benzene, "zero_span", midnight(6))
        (fault,) = listed(api, "faults")
        assert (fault["state"], at(fault["closed_at"]), fault_alerts(api)) == ("remedied", midnight(6), [])


class TestOneAnswer:
    def test_a_failure_needs_a_ruling_only_once_there_are_readings(self, api, pages, co):
        audit = "/sites/S1/audit/?since=2024-03-01&until=2024-03-31"
        zero_span(co, midnight(2))
        zero_span(co, midnight(3), span=70)
        record(co, "calibration", midnight(5))
        assert ("undecided" in pages.get(audit).text, fault_alerts(api)) == (False, [])
        batch = send(api, midnight(1), [1] * 9 * 24)["batch"]
        assert ("Data undecided: 1" in pages.get(audit).text, len(fault_alerts(api))) == (True, 1)
        api.post(f"/api/v1/batches/{batch}/undo/", {"reason": "Another analyser's."})
        assert ("undecided" in pages.get(audit).text, fault_alerts(api)) == (False, [])

    def test_an_unfinished_filter_lifetime_test_is_overdue_everywhere(self, api, pages, co):
        record(co, "filter_lifetime", midnight(1), {"steps": [{"age_days": 7, "reference": 10, "measured": 10}]})
        (due,) = listed(api, "due", analyser="CO1", kind="filter_lifetime")
        assert (due["due_on"], due["state"]) == ("2024-03-15", "overdue")
        items = suitability.sampling_tests(Stay(co.installation, days_ago(0)), Findings())
        (item,) = (item for item in items if item.spec.kind == "filter_lifetime")
        assert (str(item.badge), item.note) == ("Overdue", "out of date; a new one was due on 2024-03-15")
        late = pages.get("/sites/S1/audit/?since=2024-03-02&until=2024-03-31").context["late"].rows
        assert [str(row.gap.due.day) for row in late if row.label == "Filter lifetime test"] == ["2024-03-15"]

    def test_each_status(self, api, healthy):
        assert (status(api), api.get("/api/v1/analysers/CO1/").json()["status_reasons"]) == ("ok", [])
        log(healthy, "repair", days_ago(0))
        assert status(api) == "attention"
        set_out_of_service(None, healthy, days_ago(0), "Flood.")
        assert status(api) == "out_of_service"
        install(None, make_analyser("SPARE"), healthy.site, days_ago(0), replaces=healthy)
        make_analyser("SHELF")
        assert (status(api, "SPARE"), status(api, "SHELF")) == ("attention", "spare")

    def test_a_check_that_falls_overdue_changes_the_status_without_any_write(self, api, healthy, monkeypatch):
        later = days_ago(-9)
        monkeypatch.setattr("django.utils.timezone.now", lambda: later)
        (reason,) = api.get("/api/v1/analysers/CO1/").json()["status_reasons"]
        assert (status(api), reason.partition(":")[0]) == ("attention", "Zero and span check is overdue")

    def test_a_chart_out_of_control_needs_attention_until_a_fault_takes_it_in(self, api, healthy):
        for days in (6, 5, 4):
            zero_span(healthy, days_ago(days), span=62.9)
        assert ([alert["kind"] for alert in fault_alerts(api)], status(api)) == (["out_of_control"], "attention")
        zero_span(healthy, days_ago(3), span=64)
        assert [alert["kind"] for alert in listed(api, "alerts", state="open")] == ["action"]
        assert [alert["kind"] for alert in listed(api, "alerts", state="open")] == [
            row["kind"] for row in fault_alerts(api)
        ]


def test_verify_finds_consequences_that_do_not_follow_from_the_records(api, co, measured):
    zero_span(co, midnight(2))
    zero_span(co, midnight(3), span=70)
    assert verify().problems == []
    co.stretches.all().delete()
    co.dues.filter(kind="calibration").update(due_on=date(2030, 1, 1))
    (problem,) = verify().problems
    assert "data in doubt and rulings in force, due dates" in problem.text and "CO1" in problem.text
    call_command("refresh", verbosity=0)
    assert (verify().problems, Check.objects.count()) == ([], 2)
