"""Analysers with a check for every night, and recomputing their hours."""

import time
from datetime import UTC, datetime, timedelta
from io import StringIO

from django.core.management import call_command
from django.db import transaction

from apps.analysers.models import Analyser
from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.measurements.services.freshness import ensure_fresh
from tests import factories

FIRST_NIGHT = datetime(2010, 1, 1, 2, tzinfo=UTC)


def add_analyser(code: str, nights: int) -> None:
    site = factories.make_site(code, "UTC")
    analyser = factories.make_analyser(code, site=site, installed_at=datetime(2009, 1, 1, tzinfo=UTC))
    with jobs.held():
        factories.record(analyser, "calibration", "2009-12-31")
        data = factories.passing_data(analyser, "zero_span")
        record_checks(None, [Entry(analyser, "zero_span", FIRST_NIGHT + timedelta(n), data) for n in range(nights)])
        jobs.run_pending()


def import_file(code: str, path: str) -> None:
    call_command("import", path, "--column", "CO", "--unit", "ppm", "--analyser", code, stdout=StringIO())


def recompute(code: str, rounds: int) -> float:
    """Return the fewest seconds that it took to work out and write every hour of the analyser."""
    analyser, seconds = Analyser.objects.get(code=code), []
    for _round in range(rounds):
        with jobs.held(), transaction.atomic():
            # A later calibration at the same instant, with another gas, changes every value, so all days are written.
            data = dict(factories.passing_data(analyser, "calibration"))
            data["gas_concentration"] *= 1 + 0.001 * analyser.checks.filter(kind="calibration").count()
            factories.record(analyser, "calibration", "2009-12-31", data)
        start = time.perf_counter()
        ensure_fresh(analyser)
        seconds.append(time.perf_counter() - start)
    return min(seconds)
