"""Outages, moves, swaps and removals can be corrected and withdrawn, and say what they reach."""

import random
from datetime import timedelta

import pytest
from django.utils import timezone

from apps.analysers import services
from apps.analysers.history import services as history
from apps.analysers.models import Analyser, Installation, Outage
from apps.core import jobs
from apps.core.models import AuditEvent
from apps.core.trail.verify import verify
from apps.faults.models import Fault, Ruling
from apps.reports.kinds.analyser_file.scope import Scope
from apps.schedule.models import Alert, Reminder
from apps.uncertainty.models import Budget, Review
from apps.uncertainty.selectors import current
from tests.factories import CO, at, log, make_analyser, make_model, make_site, make_user, record, zero_span
from tests.measurements.helpers import rows, send, values
from tests.reports.helpers import issued, reasons

API = "/api/v1/"
WHY = {"reason": "Wrong analyser."}


@pytest.fixture
def far(db):
    return make_site("FAR", "Asia/Tokyo")


def fresh(record):
    return type(record)._base_manager.get(pk=record.pk)


def listed(api, path):
    return api.get(API + path).json()["results"]


def withdraw(api, stay, what="withdraw"):
    return api.post(f"{API}installations/{stay.pk}/{what}/", WHY)


def stop(analyser, start, end=None):
    services.set_out_of_service(None, analyser, at(start), "Pump broken")
    if end:
        services.set_in_service(None, analyser, at(end), "New pump")
    return Outage.objects.order_by("pk").last()


def confirmed(pages, url, typed):
    """Send the form, and confirm what it asks. Return what it asked."""
    asked = pages.post(url, typed).context["unconfirmed"]
    assert pages.post(url, typed | {"confirmed": asked.token}).status_code == 302
    return " ".join(asked.warnings)


def state():
    """Return everything that follows from where the analysers have been."""
    return {
        analyser.code: (
            (analyser.site_id, analyser.installation_id, analyser.status),
            list(analyser.installations.values_list("pk", "installed_at", "removed_at")),
            list(analyser.outages.values_list("started_at", "ended_at")),
            list(analyser.checks.values_list("site", "installation", "verdict")),
            list(analyser.log_entries.values_list("site")),
            sorted(analyser.dues.values_list("kind", "due_on", "site")),
            sorted(analyser.faults.exclude(state="void").values_list("opened_at", "state", "site")),
            list(analyser.stretches.values_list("installation", "start", "end", "ruling")),
        )
        for analyser in Analyser.objects.all()
    }


class TestOutages:
    def test_one_that_starts_too_early_is_corrected_and_then_withdrawn(self, api, pages, co):
        send(api, "2024-03-01T00:00+01:00", [1] * 72)
        zero_span(co, "2024-02-20")
        before = state()
        outage = stop(co, "2024-02-03T00:00+01:00")
        assert values(api, "day", "2024-03-01", "2024-03-03") == [None, None, None]
        typed = {"started_at": "2024-03-03T00:00", "cause": "Pump noisy", "reason": "Wrong month"}
        asked = confirmed(pages, f"/outages/{outage.pk}/edit/", typed)
        assert "1 check (zero and span" in asked
        assert "the readings of 2024-03-01 to 2024-03-02." in asked
        assert [row["capture_percent"] for row in rows(api, "day", "2024-03-01", "2024-03-03")] == [100, 100, 0]
        (row,) = listed(api, "outages/?analyser=CO1")
        assert (row["started_at"], row["ended_at"], row["reason"]) == ("2024-03-02T23:00:00Z", None, "Pump noisy")
        event = AuditEvent.objects.get(action="outage.corrected")
        assert (event.before["started_at"], event.reason) == ("2024-02-02T23:00:00+00:00", "Wrong month")

        assert "reason" in api.post(f"{API}outages/{outage.pk}/withdraw/", {}).json()
        answer = api.post(f"{API}outages/{outage.pk}/withdraw/", WHY).json()
        assert answer["warnings"] == ["This reaches back over records of CO1: the readings of 2024-03-03."]
        assert values(api, "day", "2024-03-01", "2024-03-03") == [1, 1, 1]
        assert state() == before
        assert listed(api, "outages/?analyser=CO1") == []
        assert listed(api, "outages/?withdrawn=true")[0]["withdrawal_reason"] == WHY["reason"]
        assert WHY["reason"] in pages.get("/analysers/CO1/installations/").text
        assert api.post(f"{API}outages/{outage.pk}/withdraw/", WHY).status_code == 409
        assert verify().problems == []

    def test_a_correction_can_end_it_or_take_back_its_end_but_not_overlap(self, api, co):
        first, last = stop(co, "2024-02-01", "2024-02-05"), stop(co, "2024-03-01", "2024-03-05")

        def correct(outage, **times):
            return api.post(f"{API}outages/{outage.pk}/correct/", times | WHY)

        assert "overlaps" in correct(first, ended_at=None).text
        assert "after the start" in correct(last, ended_at="2024-02-20T00:00Z").text
        assert "future" in correct(last, ended_at="2999-01-01T00:00Z").text
        assert correct(last, ended_at=None).status_code == 200
        assert (fresh(co).status, co.dues.count()) == ("out_of_service", 0)
        assert correct(last, ended_at="2024-03-06T00:00Z").status_code == 200
        assert fresh(co).in_service

    def test_reports_ratifications_and_the_audit_follow(self, api, pages, site, co, monkeypatch):
        monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
        send(api, "2024-03-01T00:00+01:00", [1] * 48)
        audit_page = "/sites/S1/audit/?since=2024-01-01&until=2024-12-31"
        assert "Gaps: " in pages.get(audit_page).text
        outage = stop(co, "2024-01-10T09:00")
        assert "Gaps: " not in pages.get(audit_page).text
        days = {"analyser": "CO1", "first_day": "2024-03-01", "last_day": "2024-03-02"}
        ratification = api.post(f"{API}ratifications/", days).json()
        reports = [issued("data", site, standard=CO, year=2024), issued("analyser_file", co)]
        answer = api.post(f"{API}outages/{outage.pk}/withdraw/", WHY).json()
        assert "2 ratified days (2024-03-01 to 2024-03-02)" in answer["warnings"][0]
        assert api.get(f"{API}ratifications/{ratification['id']}/").json()["lapsed_days"] == [*days.values()][1:]
        assert all("Outage corrected, withdrawn or removed" in reasons(api, report) for report in reports)
        assert "Gaps: " in pages.get(audit_page).text


class TestMoves:
    def test_withdrawing_a_move_takes_checks_rulings_data_and_budgets_back(self, api, pages, site, far, monkeypatch):
        monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
        co = make_analyser("CO1", site=site, model=make_model())
        first = co.installation
        send(api, "2024-03-01T00:00+01:00", [1] * 96)
        zero_span(co, "2024-02-25")
        wrong = services.install(None, co, far, at("2024-03-02T00:00+01:00"))
        zero_span(co, "2024-03-03T00:00+01:00")
        failed, note = zero_span(co, "2024-03-04T00:00+01:00", span=70), log(co, "note", "2024-03-03")
        (period,) = listed(api, "suspect-periods/?analyser=CO1")
        decided = api.post(f"{API}suspect-periods/{period['id']}/decide/", {"decision": "reject", **WHY})
        assert decided.status_code == 200
        jobs.run_pending()
        api.post(f"{API}yearly-reviews/", {"analyser": "CO1", "year": 2024, "site": "FAR"})
        assert Review.objects.filter(installation=wrong).exists()
        reports = [issued("suitability", wrong), issued("data", far, standard=CO, year=2024)]
        reports.append(issued("analyser_file", co))
        services.announce(None, [fresh(co)])  # which leaves a job for the installation waiting

        assert "CO1 is back at S1" in pages.get(f"/installations/{wrong.pk}/withdraw/").text
        asked = confirmed(pages, f"/installations/{wrong.pk}/withdraw/", WHY)
        assert all(part in asked for part in ("2 checks", "1 failed", "1 log entry", "1 ruling", "2024-03-04"))
        jobs.run_pending()
        assert (fresh(co).installation, fresh(first).removed_at) == (first, None)
        assert {fresh(failed).site, fresh(note).site, Fault.objects.get().site, Ruling.objects.get().site} == {site}
        assert values(api, "day", "2024-03-01", "2024-03-04", "sites/S1") == [1, 1, None, None]
        assert [row["site"] for row in listed(api, "installations/")] == ["S1"]
        assert [budget.installation for budget in current(Budget.objects.all())] == [first]
        assert not Review.objects.filter(installation=wrong).exists()
        assert not Alert.objects.filter(site=far, cleared_at=None).exists()
        assert not Reminder.objects.filter(site=far).exists()
        assert all(reasons(api, report) for report in reports)
        budget = Budget.objects.filter(installation=wrong).last()
        assert "has been withdrawn" in pages.get(budget.get_absolute_url()).text
        kept = [*reports, Fault.objects.get(), failed, far, co]
        urls = [f"{budget.get_absolute_url()}what-if/", "/sites/FAR/audit/", "/sites/FAR/data/", "/budgets/"]
        for url in (*urls, *(row.get_absolute_url() for row in kept)):
            assert pages.get(url, follow=True).status_code == 200, url
        assert not jobs.Job.objects.exclude(state="done").exists()
        assert verify().problems == []

    def test_the_later_ruling_holds_where_two_now_reach_the_same_data(self, api, co, far):
        zero_span(co, "2024-02-25")
        zero_span(co, "2024-03-01", span=70)

        def decide(decision):
            period = co.suspectperiod_set.get(installation=fresh(co).installation, void=False)
            api.post(f"{API}suspect-periods/{period.pk}/decide/", {"decision": decision, **WHY})

        decide("keep")
        wrong = services.install(None, co, far, at("2024-03-05"))
        decide("reject")
        withdraw(api, wrong)
        found = [(stretch.start, stretch.end, stretch.decision) for stretch in co.stretches.all()]
        assert found == [(at("2024-02-25"), at("2024-03-05"), "keep"), (at("2024-03-05"), None, "reject")]

    def test_a_ruling_rests_until_the_right_installation_is_entered(self, api, co, far):
        zero_span(co, "2024-02-25")
        zero_span(co, "2024-03-01", span=70)
        api.post(f"{API}suspect-periods/{co.suspectperiod_set.get().pk}/decide/", {"decision": "reject", **WHY})
        withdraw(api, co.installation)
        assert (fresh(co).status, co.stretches.count(), verify().problems) == ("spare", 0, [])
        services.install(None, fresh(co), far, at("2024-01-10"))
        assert [(stretch.site, stretch.decision) for stretch in co.stretches.all()] == [(far, "reject")]

    def test_a_swap_and_a_removal_are_withdrawn_for_every_channel(self, api, site):
        for name in ("OLD", "NEW"):
            make_analyser(f"{name}2", instrument=make_analyser(name).instrument)
        old, new = Analyser.objects.get(code="OLD"), Analyser.objects.get(code="NEW")
        stay = services.install(None, old, site, at("2024-01-10"))
        stop(new, "2024-02-01")
        assert len(listed(api, "outages/?analyser=NEW2")) == 1
        before = state()
        services.install(None, new, site, at("2024-03-01"), replaces=old)
        assert "A move or a swap" in withdraw(api, stay, "withdraw-removal").text
        assert withdraw(api, Installation.objects.get(analyser__code="NEW2")).status_code == 200
        assert state() == before
        services.remove(None, old, at("2024-04-01"), "Workshop")
        assert withdraw(api, stay, "withdraw-removal").json()["removed_at"] is None
        assert (state(), verify().problems) == (before, [])

    def test_a_place_that_was_taken_since_is_not_given_twice(self, api, site, co, far):
        wrong = services.install(None, co, far, at("2024-03-01"))
        successor = make_analyser("NEXT", site=site, installed_at="2024-04-01").installation
        before, refused = state(), withdraw(api, wrong)
        assert (refused.status_code, state()) == (409, before)
        assert "NEXT was installed at S1" in refused.text
        history.withdraw_installations(None, [wrong, successor], "The import is undone.")
        assert fresh(co).site == site

    @pytest.mark.parametrize("seed", range(2))
    def test_withdrawing_every_move_at_once_or_newest_first_restores_everything(self, site, co, far, seed):
        chance, analysers = random.Random(seed), [co, make_analyser("B", site=far), make_analyser("SPARE")]
        for day in range(1, 10):
            kind = chance.choice(["zero_span", "zero_span", "filter"])
            failing = {"zero": 0, "span": 70} if kind == "zero_span" else {"reference": 10, "measured": 8}
            record(chance.choice(analysers[:2]), kind, f"2024-03-0{day}", chance.choice([None, None, failing]))
        before, made = state(), []
        for day in range(2, 8):
            analyser = fresh(chance.choice(analysers))
            target = chance.choice([place for place in (site, far) if place != analyser.site])
            replaced = target.analysers.first() if chance.random() < 0.5 else None
            made.append(services.install(None, analyser, target, at(f"2024-03-0{day}T06:00"), replaced))
        if seed:
            for stay in reversed(made):
                history.withdraw_installation(None, stay, "A slip.")
        else:
            history.withdraw_installations(None, made, "A slip.")
        assert (state(), verify().problems) == (before, [])


class TestWhatIsSaidFirst:
    @pytest.mark.parametrize(
        ("route", "body"),
        [
            ("install", {"site": "FAR", "installed_at": "2024-03-02T00:00+01:00"}),
            ("remove", {"removed_at": "2024-03-02T00:00+01:00", **WHY}),
            ("service", {"in_service": False, "at": "2024-03-02T00:00+01:00", **WHY}),
        ],
    )
    def test_rest_stores_a_back_dated_entry_with_a_warning(self, api, co, far, route, body):
        send(api, "2024-03-01T00:00+01:00", [1] * 72)
        for day in (1, 2, 3, 4, 5):
            zero_span(co, f"2024-03-0{day}")
        assert api.post(f"{API}analysers/CO1/{route}/", body).json()["warnings"] == [
            "This reaches back over records of CO1: 4 checks (from 2024-03-02 13:00 CET to 2024-03-05 13:00 CET); "
            "the readings of 2024-03-02 to 2024-03-03."
        ]

    def test_an_entry_of_now_asks_nothing(self, api, co):
        send(api, timezone.now().replace(second=0, microsecond=0) - timedelta(minutes=10), [1] * 10, 60)
        body = {"removed_at": timezone.now() - timedelta(minutes=5), **WHY}
        assert "warnings" not in api.post(f"{API}analysers/CO1/remove/", body).json()

    def test_a_broken_spare_is_marked_and_stays_out_of_service(self, pages, co):
        spare = make_analyser("SPARE")
        make_analyser("SOUND")
        zero_span(spare, "2024-02-01")
        zero_span(spare, "2024-02-02", span=70)
        stop(spare, "2024-02-03")
        page = pages.get("/analysers/CO1/swap/").text
        assert ">SPARE – out of service, has an open fault<" in page
        assert ">SOUND<" in page
        asked = confirmed(pages, "/analysers/CO1/swap/", {"spare": "SPARE", "at": "2024-03-01T10:00", **WHY})
        assert "stays so" in asked
        assert "SPARE brings a fault" in asked
        assert fresh(spare).status == "out_of_service"

    def test_a_move_returns_it_to_service_only_openly(self, api, pages, co, far):
        stop(co, "2024-02-03")
        body = {"site": "FAR", "installed_at": "2024-03-01T00:00Z"}
        answer = api.post(f"{API}analysers/CO1/install/", body).json()
        assert (answer["in_service"], "returns it to service" in answer["warnings"][0]) == (True, True)
        withdraw(api, fresh(co).installation)
        assert api.post(f"{API}analysers/CO1/install/", body | {"return_to_service": False}).json()["status"] == (
            "out_of_service"
        )
        typed = {"site": "S1", "installed_at": "2024-04-01T10:00", "return_to_service": "on"}
        assert pages.post("/analysers/CO1/install/", typed).status_code == 302
        assert fresh(co).in_service


class TestSiteLimits:
    MOVED_AT = "2024-03-01T00:00:00Z"

    def test_nothing_reaches_back_into_another_sites_time(self, api_of, browser_of, co, far):
        stay = services.install(None, co, far, at(self.MOVED_AT))
        technician = make_user("technician", sites=[far])
        api, before, early = api_of(technician), state(), "2024-02-01T00:00Z"
        outage = {"in_service": False, "at": early, **WHY}
        assert api.post(f"{API}analysers/CO1/service/", outage).status_code == 403
        assert api.post(f"{API}analysers/CO1/remove/", {"removed_at": early, **WHY}).status_code == 403
        assert withdraw(api, stay).status_code == 403
        page = browser_of(technician).post("/analysers/CO1/stop/", {"at": "2024-02-01T10:00", "reason": "Typed"})
        assert "another site" in page.context["form"].errors["at"][0]
        assert state() == before
        assert api.post(f"{API}analysers/CO1/service/", outage | {"at": self.MOVED_AT}).status_code == 200
        correct = f"{API}outages/{Outage.objects.get().pk}/correct/"
        assert api.post(correct, {"started_at": early, **WHY}).status_code == 403

    def test_an_outage_across_a_move_belongs_to_both_sites(self, api_of, browser_of, site, co, far):
        outage = stop(co, "2024-02-01")
        services.install(None, co, far, at(self.MOVED_AT), return_to_service=False)
        users = [make_user("technician", place.code, [place]) for place in (site, far, make_site("THIRD"))]
        left, arrived, third = map(api_of, users)
        url = f"{API}outages/{outage.pk}/"

        def part(api):
            return [(row["started_at"], row["ended_at"]) for row in listed(api, "outages/")]

        assert [part(api) for api in (left, arrived, third)] == [
            [("2024-02-01T12:00:00Z", self.MOVED_AT)],
            [(self.MOVED_AT, None)],
            [],
        ]
        assert [api.post(f"{url}withdraw/", WHY).status_code for api in (left, arrived, third)] == [403, 403, 404]
        back = {"in_service": True, "at": "2024-02-20T00:00Z", **WHY}
        assert arrived.post(f"{API}analysers/CO1/service/", back).status_code == 403
        assert left.post(f"{url}correct/", {"ended_at": "2024-02-20T00:00Z", **WHY}).status_code == 403
        own_part = {"started_at": "2024-02-02T00:00Z", "ended_at": self.MOVED_AT, **WHY}
        assert left.post(f"{url}correct/", own_part).status_code == 200
        pages = browser_of(users[1])
        assert "2024-03-01 09:00 JST (on arrival)" in pages.get("/analysers/CO1/installations/").text
        assert pages.post(f"/outages/{outage.pk}/edit/", {"ended_at": "2024-03-05T09:00", **WHY}).status_code == 302
        assert fresh(outage).span == (at("2024-02-02T00:00"), at("2024-03-05T00:00"))
        files = [Scope(co, place, place.zone, at("2024-01-01"), timezone.now()).outages() for place in (site, far)]
        assert [(shown.started_at, shown.ended_at) for (shown,) in files] == [
            (at("2024-02-02T00:00"), None),
            (at(self.MOVED_AT), at("2024-03-05T00:00")),
        ]
