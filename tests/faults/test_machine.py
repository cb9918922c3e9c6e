"""Random histories through the services and the database, against the six invariants of docs/architecture.md."""

from datetime import timedelta

import pytest

from apps.analysers.models import Analyser
from apps.core.trail.verify import verify
from apps.faults import selectors, verifying
from apps.faults.models import Fault, Ruling, Stretch, SuspectPeriod
from apps.faults.services import rulings
from apps.faults.services.closing import close_fault
from apps.measurements.services import review
from apps.measurements.services.freshness import mark_stale
from apps.schedule.models import Alert
from tests.faults.helpers import exported, listed, midnight
from tests.upgrade.histories import DAYS, STEPS, Untidy

CODES = ("CO1", "SPARE", "NEXT")


class Story(Untidy):
    """It adds what release 0.1 could not do, and remembers the hours that were ratified."""

    spans = (*Untidy.spans, 0)

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.ratified = {}

    def closure(self):
        if self.dice.random() < 0.5 and (fault := self.some(Fault.objects.filter(state="open").order_by("pk"))):
            close_fault(self.manager, fault, "No remedy is needed.")
        else:
            super().closure()

    def ruling(self):
        if self.dice.random() < 0.2:
            super().ruling()
        elif period := self.some(SuspectPeriod.objects.filter(void=False).order_by("pk")):
            part = {name: self.some([None, None, self.when()]) for name in ("start", "end")}
            decision, follow = self.some(["keep", "reject", "correct", "correct"]), self.dice.random() < 0.5
            order = rulings.Order(decision, "So.", span_error_percent=10, follow_checks=follow, **part)
            rulings.decide(self.manager, period, order)

    def settings(self):
        review.configure(None, self.some(self.analysers), self.dice.random() < 0.5, None, self.dice.random() < 0.5)

    def ratification(self):
        analyser, day = super().ratification()
        self.ratified.setdefault((analyser.code, str(day)), []).append(exported(self.api, day, day, analyser.code))

    def hours(self):
        return {code: exported(self.api, "2024-03-01", f"2024-03-{DAYS:02}", code) for code in CODES}


def check_the_hours(story):
    hours = story.hours()
    for analyser in Analyser.objects.all():
        mark_stale(analyser, [(None, None)])
    assert story.hours() == hours
    for code, rows in hours.items():
        in_doubt = [stretch.span for stretch in Stretch.objects.filter(analyser__code=code, ruling=None)]
        for number, row in enumerate(rows):
            if row["Value"] and any(span.holds(midnight(1) + timedelta(hours=number + 0.5)) for span in in_doubt):
                assert ("suspect" in row["Flags"], row["Verification"]) == (True, "3")
            if row["Verification"] == "1":
                assert any(row in day for day in story.ratified[code, row["Start"][:10]])


def check_the_alerts():
    waiting = selectors.waiting(Stretch.objects.all()).values_list("fault", flat=True)
    needed = {*Fault.objects.filter(state="open").values_list("pk", flat=True), *waiting}
    keys = Alert.objects.filter(kind="action", cleared_at=None).values_list("key", flat=True)
    assert sorted(keys) == sorted(f"fault:{pk}" for pk in needed)


def check_that_pages_and_routes_agree(api, pages):
    tablet = {analyser["code"]: analyser for analyser in pages.get("/visits/pack/").json()["analysers"]}
    for code in ("CO1", "NEXT"):
        failed = api.get(f"/api/v1/analysers/{code}/").json()["status"] == "failed"
        assert failed == any(fault["state"] == "open" for fault in listed(api, "faults", analyser=code))
        assert (
            failed
            == (tablet[code]["status"]["label"] == "Failed")
            == ("Failed</h2>" in pages.get(f"/analysers/{code}/").text)
        )
        dues = {due["kind"]: due["due_on"] for due in listed(api, "due", analyser=code)}
        assert dues == {due["kind"]: due["due_on"] for due in tablet[code]["dues"]}
    for fault in Fault.objects.all():
        assert pages.get(fault.get_absolute_url(), follow=True).status_code == 200
    audit = pages.get("/sites/S1/audit/?since=2024-01-01&until=2024-12-31").context
    still_open = {row.fault.pk for table in ("failures", "brought") for row in audit[table].rows if row.fault.is_open}
    assert still_open == {fault["id"] for fault in listed(api, "faults", site="S1", state="open")}


@pytest.mark.ci_sqlite
@pytest.mark.parametrize("seed", range(24))
def test_the_invariants_hold_for_a_random_history(api, pages, manager, seed):
    story = Story(seed, api, manager)
    for step in range(STEPS):
        before = list(Ruling.objects.values())
        story.step()
        assert list(Ruling.objects.values())[: len(before)] == before
        assert [problem.text for problem in verifying.problems()] == []
        check_the_alerts()
        if step % 3 == 0:
            check_the_hours(story)
    check_that_pages_and_routes_agree(api, pages)
    assert [problem.text for problem in verify().problems] == []
