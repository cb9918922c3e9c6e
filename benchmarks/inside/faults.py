"""Analysers with long faults, and what an edit or a move leaves to be recomputed."""

import time
from collections.abc import Callable
from datetime import timedelta

from django.utils import timezone

from apps.analysers.models import Analyser
from apps.analysers.services import install, save_analyser
from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.measurements.services.freshness import ensure_fresh
from apps.sites.services import save_site
from benchmarks.inside.locks import FIRST_NIGHT
from tests import factories


def add_checks(code: str, spans: list[float]) -> None:
    """Register an analyser with one of these span readings for each night up to the last."""
    first = timezone.now() - timedelta(days=len(spans))
    analyser = factories.make_analyser(code, site=factories.make_site(code), installed_at=first - timedelta(days=1))
    entries = [
        Entry(analyser, "zero_span", first + timedelta(days=night), {"zero": 0, "span": span})
        for night, span in enumerate(spans)
    ]
    with jobs.held():
        record_checks(None, entries)
        jobs.run_pending()


def edits(code: str, move_after_days: int) -> dict[str, float]:
    """Return the seconds from each change until the analyser's hours are up to date."""
    analyser, elsewhere = Analyser.objects.get(code=code), factories.make_site("ELSEWHERE", "UTC")
    site = analyser.installations.get().site
    analyser.notes, site.name = "In the left rack.", "Town hall"
    changes: dict[str, Callable[[], object]] = {
        "note": lambda: save_analyser(None, analyser),
        "name": lambda: save_site(None, site),
        "move": lambda: install(None, analyser, elsewhere, FIRST_NIGHT + timedelta(days=move_after_days)),
    }
    ensure_fresh(analyser)
    seconds = {}
    with jobs.held():
        for name, change in changes.items():
            start = time.perf_counter()
            change()
            ensure_fresh(analyser)
            seconds[name] = time.perf_counter() - start
    return seconds
