"""Analysers with long faults, and what an edit or a move leaves to be recomputed."""

import time
from collections.abc import Callable
from datetime import timedelta

from django.db.models import Max, Min
from django.utils import timezone

from apps.analysers.models import Analyser
from apps.analysers.services import install, save_analyser
from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.measurements.models import Stale
from apps.measurements.services.freshness import ensure_fresh
from apps.metrology.consequences.spans import Span, merged
from apps.sites.services import save_site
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


def _stale_days(analyser: Analyser) -> float:
    readings = analyser.batch_set.aggregate(start=Min("first_end"), end=Max("last_end"))
    whole = Span(readings["start"], readings["end"])
    stale = (
        Span.of(row.start or whole.start, row.end).within(whole) for row in Stale.objects.filter(analyser=analyser)
    )
    return sum((span.end - span.start) / timedelta(days=1) for span in merged(stale))


def edits(code: str, days_after_move: int) -> dict[str, tuple[float, float]]:
    """Return the days of readings that each change has recomputed, and the seconds until they were up to date."""
    analyser, elsewhere = Analyser.objects.get(code=code), factories.make_site("ELSEWHERE", "UTC")
    site = analyser.installations.get().site
    moved_at = analyser.batch_set.latest("last_end").last_end - timedelta(days=days_after_move)
    analyser.notes, site.name = "In the left rack.", "Town hall"
    changes: dict[str, Callable[[], object]] = {
        "note": lambda: save_analyser(None, analyser),
        "name": lambda: save_site(None, site),
        "move": lambda: install(None, analyser, elsewhere, moved_at),
    }
    ensure_fresh(analyser)
    found = {}
    with jobs.held():
        for name, change in changes.items():
            start = time.perf_counter()
            change()
            days = _stale_days(analyser)
            ensure_fresh(analyser)
            found[name] = days, time.perf_counter() - start
    return found
