"""A ratified day stands for as long as its exported values and codes are those that were ratified."""

import csv
import re
from datetime import date
from uuid import uuid4

import pytest
from django.apps import apps
from django.db.models.signals import post_migrate
from django.urls import reverse

from apps.analysers import services as register
from apps.core import audit
from apps.core.models import AuditEvent
from apps.core.trail.verify import verify
from apps.measurements.models import Batch, FlaggedSpan, Ratification
from apps.measurements.ratifications.selectors import ratified_days
from apps.measurements.services import data_alerts, review
from apps.metrology.errors import InputError
from tests.factories import at, make_site, record
from tests.measurements.helpers import send
from tests.measurements.imports import helpers as imports

MARCH = "2024-03-01T00:00+01:00"


def march(*days):
    return {date(2024, 3, day) for day in days}


def clock(day, hour=0):
    """Return an instant of March in the site's standard time."""
    return at(f"2024-03-{day:02}T{hour:02}:00+01:00")


def codes(api, first="2024-03-01", last="2024-03-10", of="analysers/CO1", period="day"):
    """Return the export's verification codes as one digit for each period."""
    answer = api.get(f"/api/v1/{of}/export/?period={period}&from={first}&to={last}")
    lines = answer.getvalue().decode("utf-8-sig").splitlines()
    return "".join(row["Verification"] for row in csv.DictReader(lines))


def shown(api, ratification):
    return api.get(f"/api/v1/ratifications/{ratification.pk}/").json()


def alerts(analyser):
    return list(analyser.alerts.filter(kind="data", cleared_at=None).values_list("detail", flat=True))


@pytest.fixture
def measured(api, co):
    """The first ten days of March have readings, except for the 5th and the 6th."""
    send(api, MARCH, [1] * 4 * 24)
    send(api, "2024-03-07T00:00+01:00", [1] * 4 * 24)


@pytest.fixture
def ratified(co, manager, measured):
    return review.ratify(manager, co, date(2024, 3, 1), date(2024, 3, 10))


class TestLapsing:
    def test_a_flagged_hour_lapses_its_day_until_the_flag_is_lifted(self, api, pages, co, ratified):
        assert codes(api) == "1111111111"
        span = review.flag_span(None, co, "rejected", clock(3, 23), clock(4), "Leak")
        answer = shown(api, ratified)
        assert (answer["state"], answer["lapsed_days"]) == ("partly_lapsed", ["2024-03-03"])
        assert answer["lapsed_at"]
        assert codes(api) == codes(api, of="sites/S1") == "1121111111"
        assert ratified_days(co) == march(1, 2, *range(4, 11))
        assert ["2024-03-03 differ" in detail for detail in alerts(co)] == [True]

        review.lift_flag(None, span, "No leak")
        assert "lapsed" not in pages.get("/analysers/CO1/data/ratifications/").text
        assert (shown(api, ratified)["lapsed_at"], codes(api), alerts(co)) == (None, "1111111111", [])
        assert verify().problems == []

    @pytest.mark.parametrize("page", ["analysers/CO1/data/", "sites/S1/data/", "sites/S1/data/ratifications/"])
    def test_the_very_next_page_says_so(self, pages, co, ratified, page):
        review.flag_span(None, co, "suspect", clock(2, 5), clock(2, 6), "Odd")
        assert "1 day lapsed" in pages.get(f"/{page}").text

    def test_the_alert_needs_neither_a_worker_nor_a_reader(self, co, ratified, django_capture_on_commit_callbacks):
        with django_capture_on_commit_callbacks(execute=True):
            review.flag_span(None, co, "rejected", clock(2, 5), clock(2, 6), "Leak")
        assert len(alerts(co)) == 1

    def test_maintenance_over_a_gap_lapses_those_days(self, api, co, ratified):
        review.flag_span(None, co, "maintenance", clock(5), clock(7), "Pump")
        assert shown(api, ratified)["lapsed_days"] == ["2024-03-05", "2024-03-06"]
        assert codes(api) == "1111331111"

    def test_days_after_the_last_reading_lapse_too(self, api, co, measured):
        ratification = review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 31))
        review.flag_span(None, co, "maintenance", clock(25), clock(26), "Pump")
        assert shown(api, ratification)["lapsed_days"] == ["2024-03-25"]

    def test_late_readings_lapse_their_day_until_their_batch_is_undone(self, api, ratified):
        batch = send(api, "2024-03-05T10:00+01:00", [2])["batch"]
        assert shown(api, ratified)["lapsed_days"] == ["2024-03-05"]
        api.post(f"/api/v1/batches/{batch}/undo/", {"reason": "Wrong analyser"})
        assert shown(api, ratified)["state"] == "ratified"

    def test_a_later_move_to_another_time_zone_lapses_nothing(self, api, co, ratified):
        # It is still 10 March in New York at this instant.
        register.install(None, co, make_site("S2", "America/New_York"), clock(11, 1))
        assert shown(api, ratified)["state"] == "ratified"
        assert codes(api, of="sites/S1") == "1111111111"
        assert codes(api, "2024-03-10", "2024-03-10", "sites/S2") == "3"

    def test_a_move_that_is_recorded_late_lapses_the_days_that_change_site(self, api, co, ratified):
        register.install(None, co, make_site("S2"), clock(6))
        assert ratified_days(co) == march(1, 2, 3, 4, 5)

    def test_ratifying_the_day_again_clears_the_alert(self, api, co, ratified):
        review.flag_span(None, co, "rejected", clock(2, 5), clock(2, 6), "Leak")
        review.ratify(None, co, date(2024, 3, 2), date(2024, 3, 2))
        assert (codes(api), alerts(co), shown(api, ratified)["state"]) == ("1111111111", [], "partly_lapsed")


class TestRatifying:
    def test_it_covers_only_days_on_which_the_analyser_was_installed(self, api, pages, co, site, measured):
        register.remove(None, co, clock(3, 12), "Repair")
        register.install(None, co, site, clock(7))
        register.remove(None, co, clock(9), "Repair")
        asked = {"analyser": "CO1", "first_day": "2024-03-01", "last_day": "2024-03-10"}
        answer = api.post("/api/v1/ratifications/", asked).json()
        assert (answer["last_day"], ratified_days(co)) == ("2024-03-08", march(1, 2, 3, 7, 8))
        left_out = "2024-03-04 to 2024-03-06, 2024-03-09 to 2024-03-10"
        assert left_out in answer["warnings"][0]
        assert left_out in pages.post("/analysers/CO1/data/ratify/", asked, follow=True).text
        with pytest.raises(InputError, match="not installed on any"):
            review.ratify(None, co, date(2024, 3, 9), date(2024, 3, 10))

    def test_an_hour_in_doubt_is_refused_even_if_its_reading_only_ends_in_the_doubt(self, api, co):
        send(api, "2024-03-01T00:30+01:00", [1] * 72)
        record(co, "zero_span", "2024-03-02T00:10+01:00", {"zero": 0, "span": 60}, duration_min=0)
        record(co, "zero_span", "2024-03-03T00:10+01:00", {"zero": 0, "span": 70}, duration_min=0)
        with pytest.raises(InputError, match=r"2024-03-01 23:00.* is suspect"):
            review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 1))

    def test_an_hour_that_a_manager_flagged_as_suspect_can_be_ratified(self, api, co, measured):
        review.flag_span(None, co, "suspect", clock(2, 5), clock(2, 6), "Odd")
        review.ratify(None, co, date(2024, 3, 1), date(2024, 3, 3))
        assert codes(api, last="2024-03-04") == "1312"

    def test_withdrawing_by_rest(self, api, co, ratified):
        review.flag_span(None, co, "rejected", clock(2, 5), clock(2, 6), "Leak")
        url = f"/api/v1/ratifications/{ratified.pk}/withdraw/"
        assert api.post(url, {"reason": " "}).status_code == 400
        answer = api.post(url, {"reason": "Too early"}).json()
        assert (answer["state"], answer["withdrawn_by"]) == ("withdrawn", "manager")
        assert (codes(api), alerts(co), ratified_days(co)) == ("2222332222", [], set())
        assert api.post(url, {"reason": "Again"}).status_code == 409
        assert verify().problems == []

    def test_withdrawing_on_the_page(self, pages, ratified):
        url = f"/ratifications/{ratified.pk}/withdraw/"
        assert url in pages.get("/analysers/CO1/data/").text
        after = pages.post(url, {"reason": "Too early"}, follow=True).text
        assert ("Too early" in after, url in after) == (True, False)


def token_in(page):
    return re.search(r'name="confirmed" value="(\w+)"', page.text)[1]


class TestTheFormWarnsFirst:
    URL = "/analysers/CO1/data/flag/"
    FLAG = {"start": "2024-03-02T23:00", "end": "2024-03-03T01:00", "kind": "rejected", "reason": "A leak, I think"}

    def test_it_names_the_days_and_saves_only_on_confirmation(self, pages, co, ratified):
        events = AuditEvent.objects.count()
        page = pages.post(self.URL, self.FLAG)
        assert "2 ratified days of CO1 lapse: 2024-03-02 to 2024-03-03." in page.text
        assert "A leak, I think" in page.text
        assert (FlaggedSpan.objects.count(), AuditEvent.objects.count()) == (0, events)
        assert pages.post(self.URL, self.FLAG | {"confirmed": token_in(page)}).status_code == 302
        assert (FlaggedSpan.objects.count(), len(alerts(co))) == (1, 1)

    def test_a_confirmation_does_not_cover_other_days(self, pages, ratified):
        token = token_in(pages.post(self.URL, self.FLAG))
        page = pages.post(self.URL, self.FLAG | {"end": "2024-03-04T01:00", "confirmed": token})
        assert "3 ratified days" in page.text

    def test_a_change_that_leaves_the_days_as_they_are_is_just_saved(self, pages, ratified):
        over_the_gap = {"start": "2024-03-05T01:00", "end": "2024-03-05T02:00"}
        assert pages.post(self.URL, self.FLAG | over_the_gap).status_code == 302

    def test_a_long_change_is_estimated(self, pages, co, measured):
        review.ratify(None, co, date(2024, 3, 1), date(2024, 5, 31))
        page = pages.post(self.URL, self.FLAG | {"end": "2024-05-01T00:00"})
        assert f"Up to {30 + 30} ratified days of CO1" in page.text

    def test_undoing_a_batch_warns(self, pages, ratified):
        page = pages.post(f"/batches/{Batch.objects.latest('pk').pk}/undo/", {"reason": "Wrong"})
        assert "4 ratified days of CO1 lapse: 2024-03-07 to 2024-03-10." in page.text
        assert not Batch.objects.exclude(undone_at=None).exists()

    def test_a_move_warns(self, pages, ratified):
        page = pages.post("/analysers/CO1/remove/", {"at": "2024-03-10T12:00", "reason": "Repair"})
        assert "1 ratified day of CO1 lapses: 2024-03-10." in page.text

    def test_a_late_check_warns_and_can_be_sent_again(self, pages, co, ratified):
        url = reverse("check-add", args=["CO1", "zero_span"])
        check = {"id": str(uuid4()), "performed_at": "2024-03-08T10:00", "data.zero": "0", "data.span": "60"}
        page = pages.post(url, check)
        assert ("1 ratified day of CO1 lapses: 2024-03-08." in page.text, co.checks.count()) == (True, 0)
        assert pages.post(url, check | {"confirmed": token_in(page)}).status_code == 302
        assert co.checks.count() == 1

    def test_a_refusal_is_shown_at_its_field(self, pages, ratified):
        assert "Must be after the start" in pages.post(self.URL, self.FLAG | {"end": "2024-03-01T00:00"}).text

    def test_an_imports_preview_warns(self, pages, ratified):
        file = "Time,CO (mg/m3)\n2024-03-10 23:00,1\n2024-03-11 00:00,1\n2024-03-11 01:00,1\n"
        upload = imports.send(pages, "readings", file, analyser="CO1", adjusted="yes")
        assert "ratified days of CO1: 2024-03-10." in pages.get(upload.get_absolute_url()).text


class TestUpgrading:
    def stored_by_the_first_release(self, analyser, first, last, **fields):
        ratification = Ratification.objects.create(analyser=analyser, first_day=first, last_day=last, **fields)
        known_then = ("id", "analyser", "site", "first_day", "last_day", "note", "ratified_at", "lapsed_at")
        audit.record(None, "ratification.added", ratification, after=audit.snapshot(ratification, known_then))
        return ratification

    def migrate(self):
        config = apps.get_app_config("measurements")
        post_migrate.send(config, app_config=config, verbosity=0, interactive=False, using="default")

    def test_nothing_lapses_and_nothing_recovers(self, api, co, measured):
        register.remove(None, co, clock(9), "Repair")
        before = codes(api, last="2024-03-02")
        lapsed = self.stored_by_the_first_release(co, date(2024, 3, 1), date(2024, 3, 2), lapsed_at=clock(20))
        standing = self.stored_by_the_first_release(co, date(2024, 3, 3), date(2024, 3, 12))
        self.migrate()
        events = AuditEvent.objects.count()
        self.migrate()
        assert AuditEvent.objects.count() == events
        review.configure(None, co, True, None)  # Every day is worked out again.
        assert (shown(api, lapsed)["state"], shown(api, standing)["state"]) == ("lapsed", "ratified")
        assert (ratified_days(co), codes(api, last="2024-03-02")) == (march(*range(3, 13)), before)
        data_alerts.reconcile(co)
        assert (len(alerts(co)), verify().problems) == (1, [])

    def test_a_change_that_was_waiting_still_lapses_its_day(self, api, co, measured):
        standing = self.stored_by_the_first_release(co, date(2024, 3, 1), date(2024, 3, 4))
        review.flag_span(None, co, "rejected", clock(2, 5), clock(2, 6), "Leak")
        self.migrate()
        assert shown(api, standing)["lapsed_days"] == ["2024-03-02"]
