"""Background work as database rows. Celery carries only a row's id, and any job may run twice."""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

from celery import current_app
from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from apps.core import outages
from apps.core.models import Job
from apps.core.queues import QUICK
from apps.metrology.errors import InputError

log = logging.getLogger(__name__)

# A worker renews its lease for as long as it lives, so a dead one's job is soon free.
LEASE, RENEW_EVERY_S = timedelta(seconds=45), 10.0
REDISPATCH_AFTER = timedelta(seconds=30)
LONGEST_PAUSE_S = 600
# A broker that was slow to fail is left alone this long, so that requests do not each wait for it.
BROKER_PAUSE_S, SLOW_FAILURE_S = 15, 0.2
KEEP_DONE = timedelta(days=7)

_broker_paused_until = 0.0
_held = ContextVar("jobs_held", default=False)
_running: ContextVar[Job | None] = ContextVar("running_job", default=None)


@dataclass(frozen=True)
class Handler:
    kind: str
    run: Callable[..., None]
    queue: str
    attempts: int | None
    on_failure: Callable[..., None] | None

    def enqueue(self, **payload: Any) -> Job:
        """Call inside the transaction that causes the work."""
        key = hashlib.sha256(json.dumps([self.kind, payload], sort_keys=True).encode()).hexdigest()
        job = Job.objects.create(kind=self.kind, payload=payload, key=key)
        if settings.DISPATCH_JOBS and not _held.get():
            transaction.on_commit(partial(_dispatch, job.pk, self.kind))
        return job


HANDLERS: dict[str, Handler] = {}


def handler(
    kind: str,
    queue: str = QUICK,
    attempts: int | None = 5,
    on_failure: Callable[..., None] | None = None,
) -> Callable[[Callable[..., None]], Handler]:
    """Registers a kind of job. With `attempts` None it is retried for ever; an InputError is never retried.

    `on_failure(error, **payload)` runs in the transaction that gives the job up.
    """

    def register(run: Callable[..., None]) -> Handler:
        HANDLERS[kind] = Handler(kind, run, queue, attempts, on_failure)
        return HANDLERS[kind]

    return register


@contextmanager
def held() -> Iterator[None]:
    """Jobs enqueued inside wait for `run_pending` or the sweep."""
    token = _held.set(True)
    try:
        yield
    finally:
        _held.reset(token)


def queue_of(kind: str) -> str:
    return HANDLERS[kind].queue if kind in HANDLERS else QUICK


def _dispatch(job_id: int, kind: str) -> bool:
    global _broker_paused_until
    started = time.monotonic()
    if started < _broker_paused_until:
        return False
    try:
        current_app.send_task("apps.core.tasks.run_job", [job_id], queue=queue_of(kind), ignore_result=True)
    except Exception as error:  # The row is safe, and the sweep sends it again.
        log.warning("Job %s waits: the broker did not take it (%s)", job_id, error)
        if time.monotonic() - started > SLOW_FAILURE_S:
            _broker_paused_until = time.monotonic() + BROKER_PAUSE_S
        return False
    return True


def free() -> QuerySet[Job]:
    return Job.objects.filter(state__in=[Job.State.PENDING, Job.State.RUNNING], free_at__lte=timezone.now())


def _claim(job_id: int) -> Job | None:
    """Only one worker's conditional update can match."""
    job = free().filter(pk=job_id, kind__in=HANDLERS).first()
    if job is None:
        return None
    with transaction.atomic():
        now = timezone.now()
        mine = free().filter(pk=job_id, attempts=job.attempts)
        if not mine.update(state=Job.State.RUNNING, attempts=F("attempts") + 1, free_at=now + LEASE):
            return None
        # Twins that are visible now were committed before this run starts, so it covers them.
        twins = Job.objects.filter(key=job.key, state=Job.State.PENDING).select_for_update(skip_locked=True)
        if twin_ids := list(twins.values_list("pk", flat=True)[:500]):
            Job.objects.filter(pk__in=twin_ids).update(state=Job.State.DONE, finished_at=now)
    job.attempts += 1
    return job


def run(job_id: int) -> None:
    job = _claim(job_id)
    if job is None:
        return
    token, spec = _running.set(job), HANDLERS[job.kind]
    try:
        if spec.attempts is not None and job.attempts > spec.attempts:
            raise InputError("", "The worker stopped each time it tried this job.")
        with _lease_kept(job):
            spec.run(**job.payload)
    except Exception as error:
        _fail(job, error)
    else:
        _mine(job).update(state=Job.State.DONE, progress=100, error="", finished_at=timezone.now())
    finally:
        _running.reset(token)


@contextmanager
def _lease_kept(job: Job) -> Iterator[None]:
    if connection.in_atomic_block:  # No other connection sees the claim, so none can take the job or renew it.
        yield
        return
    ended = threading.Event()
    keeper = threading.Thread(target=_renew, args=(job, ended), daemon=True)
    keeper.start()
    try:
        yield
    finally:
        ended.set()
        keeper.join()


def _renew(job: Job, ended: threading.Event) -> None:
    while not ended.wait(RENEW_EVERY_S):
        try:
            _mine(job).update(free_at=timezone.now() + LEASE)
        except Error as error:
            log.warning("The lease of %s was not renewed (%s)", job, error)
        finally:
            connection.close()  # this thread's own


def _mine(job: Job) -> QuerySet[Job]:
    """Empty once the lease ran out and another worker took the job."""
    return Job.objects.filter(pk=job.pk, attempts=job.attempts, state=Job.State.RUNNING)


@transaction.atomic
def _fail(job: Job, error: Exception) -> None:
    spec, message = HANDLERS[job.kind], (str(error) or type(error).__name__)[:2000]
    refused = isinstance(error, InputError)
    # A deadlock or a full disk is not the job's fault, so it costs no attempt.
    attempts = job.attempts - 1 if outages.describe(error) else job.attempts
    log.warning("%s failed: %s", job, message, exc_info=not isinstance(error, InputError | OSError))
    if refused or (spec.attempts is not None and attempts >= spec.attempts):
        given_up = _mine(job).update(state=Job.State.FAILED, error=message, finished_at=timezone.now())
        if given_up and spec.on_failure:
            spec.on_failure(message, **job.payload)
    else:
        pause = timedelta(seconds=min(5 * 2 ** min(job.attempts - 1, 10), LONGEST_PAUSE_S))
        _mine(job).update(state=Job.State.PENDING, attempts=attempts, error=message, free_at=timezone.now() + pause)


def report_progress(percent: float) -> None:
    """From inside a handler, outside any transaction."""
    if job := _running.get():
        _mine(job).update(progress=int(percent))


def sweep() -> None:
    """Sends again what never ran: a lost message, a dead worker's job, a retry whose pause is over."""
    now = timezone.now()
    unsent = free().filter(dispatched_at__lte=now - REDISPATCH_AFTER) | free().filter(
        attempts__gt=0, dispatched_at__lt=F("free_at")
    )
    for job_id, kind in list(unsent.order_by("dispatched_at").values_list("pk", "kind")[:500]):
        if not _dispatch(job_id, kind):
            break
        Job.objects.filter(pk=job_id).update(dispatched_at=now)
    Job.objects.filter(state=Job.State.DONE, free_at__lt=now - KEEP_DONE).delete()


def run_pending(but: Collection[Handler] = ()) -> None:
    """Runs in this process every job that is free, and those that they enqueue."""
    kinds = HANDLERS.keys() - {handler.kind for handler in but}
    while job_id := free().filter(kind__in=kinds).order_by("pk").values_list("pk", flat=True).first():
        run(job_id)


def release_all() -> None:
    """For a start at which no worker can be alive: what was running or waiting is free at once."""
    now = timezone.now()
    unfinished = Job.objects.filter(state__in=[Job.State.PENDING, Job.State.RUNNING])
    unfinished.update(state=Job.State.PENDING, free_at=now, dispatched_at=now - REDISPATCH_AFTER)
