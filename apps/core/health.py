"""Whether background work keeps up, for a monitor outside."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.db import DatabaseError, connection
from django.db.models import Count, Min
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache

from apps.core import jobs
from apps.core.access import MANAGERS, public
from apps.core.models import Heartbeat, Job
from apps.core.queues import HEAVY, QUICK

SCHEDULER = "scheduler"
LATE_AFTER_S = {SCHEDULER: 300, QUICK: 300, HEAVY: 3600}


@dataclass
class Queue:
    waiting: int = 0
    age_s: float = 0  # of the job that has been free to run for longest
    retrying: int = 0
    failed: int = 0


@dataclass
class Work:
    queues: dict[str, Queue]
    last_run: datetime | None

    def late(self) -> list[str]:
        ages = {name: queue.age_s for name, queue in self.queues.items()}
        ages[SCHEDULER] = (timezone.now() - self.last_run).total_seconds() if self.last_run else float("inf")
        return [name for name, age in ages.items() if age > LATE_AFTER_S[name]]


def work() -> Work:
    now, queues = timezone.now(), {QUICK: Queue(), HEAVY: Queue()}
    for kind, count, since in jobs.free().values_list("kind").annotate(Count("pk"), Min("free_at")):
        queue = queues[jobs.queue_of(kind)]
        queue.waiting += count
        queue.age_s = max(queue.age_s, round((now - since).total_seconds(), 1))
    for kind, count in Job.objects.filter(state=Job.State.FAILED).values_list("kind").annotate(Count("pk")):
        queues[jobs.queue_of(kind)].failed += count
    retrying = Job.objects.filter(state=Job.State.PENDING).exclude(error="")
    for kind, count in retrying.values_list("kind").annotate(Count("pk")):
        queues[jobs.queue_of(kind)].retrying += count
    return Work(queues, Heartbeat.objects.filter(name=SCHEDULER).values_list("at", flat=True).first())


@public
def healthz(request: HttpRequest) -> JsonResponse:
    """Whether this server can serve. Late work is no reason to take it out of service."""
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return JsonResponse({"status": "database unreachable"}, status=503)
    return JsonResponse({"status": "ok"})


@public
@never_cache
def work_health(request: HttpRequest) -> JsonResponse:
    try:
        found = work()
    except DatabaseError:
        return JsonResponse({"status": "database unreachable"}, status=503)
    late = found.late()
    ages = {name: queue.age_s for name, queue in found.queues.items()}
    answer = {"status": "late" if late else "ok", "late": late, "queue_age_s": ages, "scheduler_ran_at": found.last_run}
    return JsonResponse(answer, status=503 if late else 200)


@public
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    """For a manager, or a scraper with a token that opens nothing else."""
    token = settings.METRICS_TOKEN
    if not (token and constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}")):
        if not request.user.is_authenticated:
            answer = {"detail": "Send the value of AIRQA_METRICS_TOKEN as a bearer token."}
            return JsonResponse(answer, status=401, headers={"WWW-Authenticate": "Bearer"})
        if getattr(request.user, "role", None) not in MANAGERS:
            return JsonResponse({"detail": "Your role may not do this."}, status=403)
    return HttpResponse("".join(_exposition(work())), "text/plain; version=0.0.4; charset=utf-8")


_QUEUE_GAUGES = {
    "queue_age_seconds": ("age_s", "How long the oldest job has waited for a worker."),
    "jobs_waiting": ("waiting", "Jobs that wait for a worker."),
    "jobs_retrying": ("retrying", "Jobs that failed and will be tried again, such as mail."),
    "jobs_failed": ("failed", "Jobs that were given up."),
}


def _exposition(found: Work) -> Iterator[str]:
    def gauge(name: str, meaning: str, samples: dict[str, float]) -> Iterator[str]:
        yield f"# HELP airqa_{name} {meaning}\n# TYPE airqa_{name} gauge\n"
        yield from (f"airqa_{name}{labels} {value}\n" for labels, value in samples.items())

    for name, (field, meaning) in _QUEUE_GAUGES.items():
        yield from gauge(name, meaning, {f'{{queue="{key}"}}': getattr(q, field) for key, q in found.queues.items()})
    last_run = found.last_run.timestamp() if found.last_run else 0
    yield from gauge(
        "scheduler_last_run_timestamp_seconds", "When alerts were last raised; 0 is never.", {"": last_run}
    )
