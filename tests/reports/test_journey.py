"""An auditor goes from a report's figure to the raw reading and the gas certificate, by links alone."""

import re
from html import unescape

from django.conf import settings

from apps.core import files, jobs
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from tests.factories import CO, make_user
from tests.measurements.helpers import send
from tests.support.gases import calibrate, make_gas


def link(html, text):
    links = re.findall(r'<a [^>]*?href="([^"#]+)[^"]*"[^>]*>(.*?)</a>', html, re.S)
    return next(unescape(url).removeprefix(settings.BASE_URL) for url, label in links if re.search(text, label))


def test_from_a_figure_to_the_raw_reading_and_the_certificate(api, browser_of, site, co, quick):
    gas = make_gas("CYL-7")
    calibrate(co, "2024-02-01", gas=gas)
    send(api, "2024-04-01T00:00+01:00", [1.2345] * 24, unit="ppm", adjusted=False)
    report = request_report(None, KINDS["data"], site, standard=CO, year=2024)
    jobs.run_pending()
    report.refresh_from_db()
    auditor = browser_of(make_user("auditor", sites=[site]))

    def follow(html, *texts):
        for text in texts:
            answer = auditor.get(link(html, text), follow=True)
            assert answer.status_code == 200, text
            html = answer.text
        return html

    printed = files.read(report.file).decode()
    page = follow(auditor.get("/").text, "Reports", report.number)
    for hours in (follow(printed, r"^1\.4\d$"), follow(page, "Daily", "2024-04-01")):
        readings = follow(hours, "2024-04-01 05:00")
        assert "1.2345" in readings
        assert gas.certificates.get().issuer in follow(readings, "2024-02-01", "CYL-7")
    assert gas.certificates.get().issuer in follow(printed, report.number, "CYL-7")
