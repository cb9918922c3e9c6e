"""A page costs the same number of queries however much is stored."""

from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.schedule.tasks import tick
from tests.factories import INSTALLED, log, make_analyser, make_model, make_site, record


def queries(client, url):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(url).status_code == 200, url
    return len(captured)


def add_checks(analyser, hours):
    spans = {hour: 70 if hour % 1000 == 5 else 60 for hour in hours}
    entries = [
        Entry(analyser, "zero_span", INSTALLED + timedelta(hours=h), {"zero": 0, "span": s}) for h, s in spans.items()
    ]
    stored = record_checks(None, entries)
    log(analyser, "note", INSTALLED)
    tick()
    jobs.run_pending()
    return stored[0][0]


@pytest.mark.ci_sqlite
def test_ten_records_and_ten_thousand(pages, api, site):
    model = make_model()
    analyser = make_analyser("A", site=site, model=model)
    record(analyser, "calibration", INSTALLED)
    first = add_checks(analyser, range(1, 10))
    lists = "sites analysers models checks log nonconformities due alerts"
    tabs = ["", "checks/", "log/"]
    urls = [
        *((pages, url) for url in ("/", "/audit/", "/users/", "/search/?q=A", first.get_absolute_url())),
        *((pages, f"/{name}/") for name in lists.split()),
        *((pages, f"/sites/S1/{tab}") for tab in tabs),
        *(
            (pages, f"/analysers/A/{tab}")
            for tab in [*tabs, "charts/", "limits/", "installations/", "record/zero_span/"]
        ),
        *((api, f"/api/v1/{name}/") for name in [*lists.split(), "installations", f"checks/{first.pk}"]),
    ]
    api.get("/api/v1/sites/")  # notes the token's first use
    few = {url: queries(client, url) for client, url in urls}
    add_checks(analyser, range(10, 9900))
    for number in range(10):
        other = make_analyser(f"A{number}", site=site if number % 2 else make_site(f"X{number}"), model=model)
        add_checks(other, range(1, 11))
    assert {url: queries(client, url) for client, url in urls} == few
