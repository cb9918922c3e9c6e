"""Requests at once for analysers that have shared a sampling point. Only PostgreSQL lets them overlap."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import connection

from apps.analysers import places
from apps.analysers import services as register
from apps.calibrations.models import NonConformity
from apps.measurements.models import SuspectPeriod
from tests.factories import at, make_analyser, record

pytestmark = pytest.mark.django_db(transaction=True)

LOSS, FINE = {"reference": 10, "measured": 9}, {"reference": 10, "measured": 9.95}


def together(*works):
    def run(work):
        try:
            return work()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(works)) as pool:
        return list(pool.map(run, works))


def check(api, code, kind, when, data):
    body = {"id": str(uuid4()), "analyser": code, "kind": kind, "performed_at": at(when).isoformat(), "data": data}
    return api.post("/api/v1/checks/", body).status_code


def swap(api, new, old, when):
    body = {"site": "S1", "installed_at": at(when).isoformat(), "replaces": old}
    return api.post(f"/api/v1/analysers/{new}/install/", body).status_code


@pytest.fixture
def clients(api_of, manager):
    return api_of(manager), api_of(manager)


@pytest.fixture
def spare(co, site):
    """It has replaced CO1, under which the line failed once."""
    for day, data in ((1, FINE), (3, LOSS), (4, FINE)):
        record(co, "sampling_line", f"2024-02-0{day}", data)
    spare = make_analyser("SP")
    register.install(None, spare, site, at("2024-02-10"), co)
    return spare


def test_a_line_test_that_arrives_during_the_swap_remedies_the_line(co, clients, monkeypatch):
    make_analyser("SP")
    record(co, "sampling_line", "2024-03-01")
    record(co, "sampling_line", "2024-03-03", LOSS)
    swapping, fits = threading.Event(), places.check_fits
    monkeypatch.setattr(places, "check_fits", lambda stay: (swapping.set(), time.sleep(0.5), fits(stay)))
    answers = together(
        lambda: swap(clients[0], "SP", "CO1", "2024-03-04"),
        lambda: swapping.wait(30) and check(clients[1], "SP", "sampling_line", "2024-03-05", FINE),
    )
    assert (answers, NonConformity.objects.get().state) == ([200, 201], "remedied")
    assert [one.end for one in SuspectPeriod.objects.order_by("start")] == [at("2024-03-04"), at("2024-03-05")]


def test_late_checks_of_neighbours_do_not_deadlock(spare, clients):
    record(spare, "sampling_line", "2024-03-20", LOSS)
    good = {"zero": 0, "span": 60}
    for day in range(11, 15):
        answers = together(
            lambda day=day: check(clients[0], "CO1", "zero_span", f"2024-01-{day}", good),
            lambda day=day: check(clients[1], "SP", "zero_span", f"2024-03-{day}", good),
        )
        assert answers == [201, 201]


def test_a_swap_and_a_filter_change_do_not_deadlock(spare, clients):
    make_analyser("SP2")
    for step in range(10):
        (old, new), day = ("SP", "SP2")[:: -1 if step % 2 else 1], at("2024-03-01") + timedelta(days=step)

        def change_filter(step=step, old=old, day=day):
            time.sleep(0.01 * step)
            return check(clients[1], old, "filter", day - timedelta(hours=1), FINE)

        assert together(lambda new=new, old=old, day=day: swap(clients[0], new, old, day), change_filter) == [200, 201]
