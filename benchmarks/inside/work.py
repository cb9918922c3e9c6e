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


def sweep() -> dict[str, float]:
    """The scheduler's whole round after every analyser's zero/span check has fallen overdue, and the next round."""
    late = timedelta(days=20)
    Due.objects.filter(kind="zero_span").update(**{n: F(n) - late for n in ("due_on", "soon_at", "overdue_at")})
    before = Alert.objects.count()
    with jobs.held():
        return {"first": _seconds(tick), "again": _seconds(tick), "raised": Alert.objects.count() - before}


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
