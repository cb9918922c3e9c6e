"""Random histories of a station, made with nothing but the calls and routes of release 0.1.

That release ran this file to make the folder `0.1` beside it. The README there says how.
"""

import csv
import io
import json
import random
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from rest_framework.test import APIClient

from apps.accounts.services import issue_token
from apps.analysers.models import Analyser
from apps.analysers.services import correct_installation, install, set_in_service, set_out_of_service
from apps.calibrations.models import Check, LogEntry, NonConformity
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.calibrations.services.logbook import withdraw_entry
from apps.calibrations.services.nonconformities import close_by_decision
from apps.core import jobs
from apps.measurements.services import review
from apps.metrology.errors import InputError
from apps.schedule.tasks import tick
from tests.factories import at, log, make_analyser, make_site, make_user, record, zero_span
from tests.measurements.helpers import send

LOSS, FINE = {"reference": 10, "measured": 9}, {"reference": 10, "measured": 10}
START, DAYS, STEPS = at("2024-03-01T00:00+01:00"), 9, 22


def after_days(days):
    return START + timedelta(days=days)


class Untidy:
    """Two analysers share a manifold, and a spare stands in for the first. Records come late and are corrected."""

    spans = (60, 61, 70, 70, 70, 56)
    sampling_tests = ("sampling_line", "manifold_efficiency", "filter")
    log_entries = ("malfunction", "malfunction", "repair")

    def __init__(self, seed, api, manager, suffix=""):
        self.dice, self.api, self.manager, self.clock = random.Random(seed), api, manager, START
        self.site = make_site(f"S1{suffix}")
        first = make_analyser(f"CO1{suffix}", site=self.site)
        self.spare = make_analyser(f"SPARE{suffix}")
        self.analysers = [first, first, first, self.spare, make_analyser(f"NEXT{suffix}", site=self.site)]
        install(None, self.spare, self.site, after_days(3), replaces=first)
        install(None, first, self.site, after_days(5), replaces=self.spare)
        for analyser in self.analysers[2:]:
            adjust(None, analyser.standard, analyser, "calibration", Wanted(limits={"span_drift": 5}, reason="Ours."))
            send(api, START, [1] * DAYS * 24, code=analyser.code, adjusted=self.dice.random() < 0.5)

    def some(self, rows):
        return self.dice.choice(found) if (found := list(rows)) else None

    def when(self):
        if self.dice.random() < 0.3:
            return START + timedelta(hours=self.dice.randrange(DAYS * 24))
        self.clock += timedelta(hours=self.dice.randrange(1, 14))
        return self.clock

    def current(self, model):
        rows = model.objects.filter(state="current", analyser__in=self.analysers)
        return self.some(rows.order_by("performed_at", "received_at"))

    def span_checks(self):
        analyser = self.some(self.analysers)
        for _check in range(self.dice.randint(1, 4)):
            zero_span(analyser, self.when(), span=self.some(self.spans))

    def calibration(self):
        data = {"gas_concentration": 60, "zero_readings": [0] * 10, "span_readings": [self.some([54, 60, 60])] * 10}
        after = self.some([{}, {"zero_after": [0] * 10, "span_after": [60] * 10}])
        record(self.some(self.analysers), "calibration", self.when(), data | after)

    def sampling_test(self):
        kind = self.some(self.sampling_tests)
        changed = {"changed": self.dice.random() < 0.5} if kind == "filter" else {}
        record(self.some(self.analysers), kind, self.when(), self.some([LOSS, FINE]) | changed)

    def withdrawal(self):
        if check := self.current(Check):
            withdraw_checks(None, [check], "A mistake.")

    def correction(self):
        if check := self.current(Check):
            data = check.data | ({"span": self.some([60, 71])} if check.kind == "zero_span" else {})
            when = self.some([check.performed_at, check.performed_at, self.when()])
            record(check.analyser, check.kind, when, data, supersedes=check, reason="A slip.")

    def log_book(self):
        if self.dice.random() < 0.3 and (entry := self.current(LogEntry)):
            withdraw_entry(None, entry, "A mistake.")
        else:
            log(self.some([*self.analysers, self.site]), self.some(self.log_entries), self.when())

    def move(self):
        left = after_days(3) + timedelta(hours=self.dice.randint(1, 48))
        correct_installation(self.manager, self.spare.installations.get(), after_days(3), left, "From the log book.")

    def outage(self):
        analyser, start = self.some(self.analysers), self.when()
        set_out_of_service(None, analyser, start, "A power cut.")
        set_in_service(None, analyser, start + timedelta(hours=3), "The power is back.")

    def closure(self):
        still_open = NonConformity.objects.filter(state="open", analyser__in=self.analysers)
        if failure := self.some(still_open.order_by("record__performed_at", "record__received_at")):
            close_by_decision(self.manager, failure, "No remedy is needed.")

    def undecided(self, analyser):
        periods = listed(self.api, "suspect-periods", analyser)
        periods = [period for period in periods if not period["void"] and not period["decision"]]
        return sorted(periods, key=lambda period: (period["failed_at"], period["start"]))

    def decide(self, period, decision, gradual):
        body = {"decision": decision, "reason": "So.", "span_error_percent": 10, "gradual": gradual}
        assert self.api.post(f"/api/v1/suspect-periods/{period['id']}/decide/", body).status_code == 200

    def ruling(self):
        if period := self.some(self.undecided(self.some(self.analysers))):
            self.decide(period, self.some(["keep", "reject", "correct", "correct"]), self.dice.random() < 0.5)

    def settings(self):
        review.configure(None, self.some(self.analysers), self.dice.random() < 0.5, None)

    def ratification(self):
        analyser, day = self.some(self.analysers), date(2024, 3, self.dice.randint(1, DAYS))
        review.ratify(self.manager, analyser, day, day)
        return analyser, day

    def records(self):
        often = [self.span_checks] * 3 + [self.calibration, self.sampling_test] * 2
        return [*often, self.withdrawal, self.correction, self.log_book, self.move, self.outage, self.settings]

    def decisions(self):
        return [self.ruling] * 3 + [self.ratification] * 2 + [self.closure]

    def step(self, acts=None):
        with suppress(InputError):
            self.some(acts or self.records() + self.decisions())()

    def run(self):
        for _step in range(STEPS):
            self.step()
        for _step in range(STEPS // 3):
            self.step(self.decisions())


class Comparable(Untidy):
    """It leaves out what has had new rules since release 0.1.

    Those are malfunctions, failed manifold tests, records that change after a decision, different decisions on the
    failures of one fault, and ratifying days on which the analyser was not installed.
    """

    sampling_tests = ("sampling_line", "filter")
    log_entries = ("repair",)

    def run(self):
        for _step in range(STEPS):
            self.step(self.records())
        for analyser in self.analysers[2:]:
            decision, gradual = self.some(["", "keep", "reject", "correct", "correct"]), self.dice.random() < 0.5
            while decision and (periods := self.undecided(analyser)):
                self.decide(periods[-1], decision, gradual)
        for day in (date(2024, 3, number) for number in (1, 2, 3, 7, 8)):
            for analyser in (self.analysers[0], self.analysers[-1]):
                with suppress(InputError):
                    review.ratify(self.manager, analyser, day, day)


def listed(api, route, analyser):
    answer = api.get(f"/api/v1/{route}/", {"limit": 500, "analyser": analyser.code})
    assert answer.status_code == 200, answer.text
    return answer.json()["results"]


def observe(api, analyser):
    """Return what a client of the REST API is told about the analyser."""
    export = api.get(f"/api/v1/analysers/{analyser.code}/export/?period=hour&from=2024-03-01&to=2024-03-{DAYS:02}")
    hours = list(csv.DictReader(io.StringIO(export.getvalue().decode("utf-8-sig"))))
    routes = ("due", "nonconformities", "suspect-periods", "ratifications", "alerts")
    return {"hours": hours} | {route: listed(api, route, analyser) for route in routes}


def client_of(manager):
    api = APIClient(headers={"Authorization": f"Bearer {issue_token(None, manager)}", "Host": "localhost"})
    api.default_format = "json"
    return api


def write_observations(manager, path):
    api = client_of(manager)
    Path(path).write_text(json.dumps({analyser.code: observe(api, analyser) for analyser in Analyser.objects.all()}))


def make(kind, seeds, path):
    manager = make_user("manager")
    with jobs.held():
        for seed in seeds:
            kind(seed, client_of(manager), manager, f"-{seed}").run()
        for _round in range(2):  # The first one's jobs find the yearly reviews that the second one reports.
            tick()
            jobs.run_pending()
    write_observations(manager, path)
