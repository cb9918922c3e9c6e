"""Timing the workers' jobs."""

import time
from collections.abc import Callable
from statistics import median

from apps.analysers.models import Installation
from apps.core import jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.models import Alert
from apps.schedule.services import due_alerts
from apps.uncertainty import tasks
from apps.uncertainty.models import Budget


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def sweep() -> dict[str, float]:
    """The first sweep raises an alert for everything that is due; the second finds nothing new."""
    before = Alert.objects.count()
    return {
        "first": _seconds(due_alerts.sweep),
        "again": _seconds(due_alerts.sweep),
        "raised": Alert.objects.count() - before,
    }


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
