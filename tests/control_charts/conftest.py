from datetime import timedelta

import pytest

from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from tests.factories import INSTALLED


@pytest.fixture
def spans():
    """Records span readings in one batch, an hour apart and after those so far, and runs the jobs."""
    hours = iter(range(1, 10**6))

    def add(analyser, *values, **more):
        times = [INSTALLED + timedelta(hours=next(hours)) for _value in values]
        data = [{"zero": 0, "span": value, **more} for value in values]
        stored = record_checks(None, [Entry(analyser, "zero_span", *pair) for pair in zip(times, data, strict=True)])
        jobs.run_pending()
        return [check for check, _new in stored]

    return add
