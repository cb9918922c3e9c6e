"""Timing the workers' jobs."""

import time
from collections.abc import Callable
from datetime import timedelta
from statistics import median

from django.db.models import F

from apps.analysers.models import Installation
from apps.core import jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.models import Alert, Due
from apps.schedule.tasks import tick
from apps.uncertainty import tasks
from apps.uncertainty.models import Budget


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _round() -> tuple[float, int]:
    before = Alert.objects.count()
    with jobs.held():
        return _seconds(tick), Alert.objects.count() - before


def sweep() -> dict[str, tuple[float, int]]:
    """Seconds and new alerts of the scheduler's whole round, the first of which finds each copy's yearly review due."""
    reviews, late = _round(), timedelta(days=20)
    Due.objects.filter(kind="zero_span").update(**{n: F(n) - late for n in ("due_on", "soon_at", "overdue_at")})
    return {"2,000 reviews fall due": reviews, "2,000 checks fall overdue": _round(), "nothing new": _round()}


def budgets() -> dict[str, float]:
    before = Budget.objects.count()
    with jobs.held():
        tasks.compute_network.enqueue()
        return {"seconds": _seconds(jobs.run_pending), "stored": Budget.objects.count() - before}


def suitability_pdf() -> float:
    """The median of three, after one that loads the libraries."""
    times = []
    with jobs.held():
        for installation in Installation.objects.order_by("pk")[:4]:
            report = request_report(None, KINDS["suitability"], installation)
            times.append(_seconds(lambda: jobs.run(report.job_id or 0)))  # noqa: B023
            report.refresh_from_db()
            assert report.is_ready, report.error
    return median(times[1:])
