"""What a write costs does not grow with the analyser's age or the length of its fault. `bin/bench` has the times."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.analysers.services import install, save_analyser, save_model
from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.core.models import Job
from apps.faults import refresh
from apps.measurements.models import Stale
from apps.sites.services import save_site
from tests.factories import INSTALLED, make_analyser, make_model, make_site, zero_span
from tests.faults.helpers import decide, midnight, periods
from tests.measurements.helpers import send


def add(analyser, days, span):
    record_checks(
        None, [Entry(analyser, "zero_span", INSTALLED + timedelta(days=day), {"zero": 0, "span": span}) for day in days]
    )


@pytest.fixture
def cost(monkeypatch):
    """Return a function that gives the queries of a write, and the number of checks that its refresh read."""
    read, derive = [], refresh.derive
    monkeypatch.setattr(refresh, "derive", lambda facts, *rest: read.append(len(facts.checks)) or derive(facts, *rest))

    def measure(write):
        read.clear()
        with CaptureQueriesContext(connection) as queries:
            write()
        return len(queries), sum(read)

    return measure


@pytest.mark.parametrize("ruling", [None, "keep", "reject"])
def test_a_failing_check_costs_the_same_however_long_the_fault(api, co, cost, ruling):
    send(api, midnight(1), [1] * 24)
    add(co, [1], 60)
    add(co, [2, 3], 70)
    if ruling:
        decide(api, periods(api)[0], ruling)
    add(co, [4, 5], 70)
    early = cost(lambda: add(co, [6], 70))
    add(co, range(7, 400), 70)
    assert cost(lambda: add(co, [400], 70)) == early


def test_a_late_check_reads_only_the_last_months(co, cost):
    for month in range(24):
        add(co, range(30 * month, 30 * month + 30), 60)
    assert cost(lambda: zero_span(co, INSTALLED + timedelta(days=715.5)))[1] <= 62


def test_a_note_or_a_name_recomputes_nothing(api, site, cost):
    analyser = make_analyser("CO1", site=site, model=make_model())
    send(api, midnight(1), [1] * 24)
    jobs.run_pending()
    analyser.notes, site.name, analyser.model.name = "In the left rack.", "Town hall", "Mark II"
    for edit in (
        lambda: save_analyser(None, analyser),
        lambda: save_site(None, site),
        lambda: save_model(None, analyser.model),
    ):
        assert cost(edit)[1] == 0
    assert (Stale.objects.count(), list(Job.objects.filter(state="pending").values_list("kind", flat=True))) == (
        0,
        ["budget.model"],
    )


def test_a_move_recomputes_only_the_days_after_it(api, co):
    send(api, midnight(1), [1] * 24 * 9)
    install(None, co, make_site("S2"), midnight(7))
    assert list(Stale.objects.values_list("start", "end")) == [(midnight(7), None)]
