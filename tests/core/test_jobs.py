import errno
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

from apps.core import jobs
from apps.core.models import Job
from apps.metrology.errors import InputError
from tests.support import wait_for


@pytest.fixture
def register(db, monkeypatch):
    monkeypatch.setattr(jobs, "HANDLERS", {})
    return lambda run, **options: jobs.handler("test", **options)(run)


@pytest.fixture
def sent(monkeypatch):
    ids = []
    monkeypatch.setattr(jobs.current_app, "send_task", lambda name, args, **options: ids.extend(args))
    return ids


def test_a_job_delivered_twice_runs_once_and_covers_its_twins(register):
    runs = []
    handler = register(lambda n: runs.append(n))
    queued = [handler.enqueue(n=n) for n in (1, 1, 2)]
    for job in queued * 2:
        jobs.run(job.pk)
    assert runs == [1, 2]


def test_a_running_job_is_not_taken_until_its_lease_ends(register, sent):
    runs = []
    job = register(lambda: runs.append(1)).enqueue()
    Job.objects.update(state="running", attempts=1, free_at=timezone.now() + timedelta(seconds=30))
    jobs.sweep()
    jobs.run(job.pk)
    assert (runs, sent) == ([], [])
    Job.objects.update(free_at=timezone.now())
    jobs.sweep()
    jobs.run(job.pk)
    assert (runs, sent) == ([1], [job.pk])


def test_a_job_outlives_a_broker_that_is_down(register, settings, monkeypatch, django_capture_on_commit_callbacks):
    def refuse(*args, **options):
        raise OSError("No broker")

    settings.DISPATCH_JOBS = True
    monkeypatch.setattr(jobs.current_app, "send_task", refuse)
    with django_capture_on_commit_callbacks(execute=True):
        job = register(lambda: None).enqueue()
    ids = []
    monkeypatch.setattr(jobs.current_app, "send_task", lambda name, args, **options: ids.extend(args))
    Job.objects.update(dispatched_at=timezone.now() - timedelta(minutes=1))
    jobs.sweep()
    assert ids == [job.pk]


@pytest.mark.parametrize(("error", "tries"), [(OSError("Disk"), 3), (InputError("", "Disk"), 1)])
def test_a_failing_job_is_retried_then_given_up_with_its_cause(register, error, tries):
    runs, causes = [], []

    def fail():
        runs.append(1)
        raise error

    register(fail, attempts=3, on_failure=causes.append).enqueue()
    for _ in range(5):
        jobs.run_pending()
        jobs.release_all()
    assert (len(runs), causes, Job.objects.get().state) == (tries, ["Disk"], "failed")


def test_a_job_that_lives_longer_than_a_lease_keeps_it(register, transactional_db, monkeypatch):
    monkeypatch.setattr(jobs, "RENEW_EVERY_S", 0.01)
    runs = []

    def long():
        runs.append(1)
        Job.objects.update(free_at=timezone.now())  # as if the lease had been running for its whole length
        wait_for(lambda: Job.objects.get().free_at > timezone.now(), "the renewal", 30)
        jobs.run(job.pk)

    job = register(long).enqueue()
    jobs.run(job.pk)
    assert (runs, Job.objects.get().state) == ([1], "done")


@pytest.mark.parametrize("outage", [OSError(errno.ENOSPC, "No space"), OperationalError("The connection is lost")])
def test_an_outage_costs_a_job_no_attempt(register, outage):
    faults = [outage] * 3

    def run():
        if faults:
            raise faults.pop()

    register(run, attempts=1).enqueue()
    for _ in range(4):
        jobs.run_pending()
        jobs.release_all()
    assert Job.objects.get().state == "done"
