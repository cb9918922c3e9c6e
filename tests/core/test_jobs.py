from datetime import timedelta

import pytest
from django.utils import timezone

from apps.core import jobs
from apps.core.models import Job
from apps.metrology.errors import InputError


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
