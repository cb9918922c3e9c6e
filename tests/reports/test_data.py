from datetime import date

import pytest

from apps.analysers.services import install
from apps.certificates.approvals.models import Campaign, Decision
from apps.core import files, jobs
from apps.measurements.services import review
from apps.reports.models import Report
from tests.factories import BENZENE, CO, at, make_analyser, make_model, record
from tests.measurements.helpers import send
from tests.support.gases import calibrate, make_gas


def ask(api, site, standard=CO, year=2024):
    body = {"kind": "data", "site": site.code, "parameters": {"standard": standard, "year": year}}
    return api.post("/api/v1/reports/", body)


def issued(answer):
    jobs.run_pending()
    report = Report.objects.get(pk=answer.data["id"])
    assert report.state == "ready", report.job.error
    return report


def test_every_item_of_11_2_3_across_a_swap(api, site, read_pdf):
    first = make_analyser("CO1", site=site, model=make_model(certificate_number="TA-1"))
    calibration = record(first, "calibration", "2024-02-01")
    install(None, make_analyser("CO2"), site, at("2024-07-01T00:00+01:00"), first, "Swap")
    send(api, "2024-04-01T00:00+01:00", [1] * 91 * 24)
    send(api, "2024-07-01T00:00+01:00", [1] * 12 + [101] + [1] * (184 * 24 - 13), code="CO2")
    review.ratify(None, first, date(2024, 4, 1), date(2024, 6, 30))
    report = issued(ask(api, site))
    text, figures, metadata = read_pdf(report)
    assert 'part="3"' in metadata
    for expected in (
        *("EN 14626", "75.1 %, below 90 %", "Yes, certificate TA-1", "No type approval is on record for CO2"),
        *("Annex F", "not ratified: 4416", "above the certification range: 1", "13.50", "✗ Exceeded"),
    ):
        assert expected in text.replace("\u00a0", " ")
    assert figures["values"]["year"][0][1] == pytest.approx(1 + 100 / 6600)
    assert [one["code"] for one in figures["analysers"]] == ["CO1", "CO2"]
    assert report.sources.filter(object_id=str(calibration.pk)).exists()
    assert report.sources.filter(object_type="measurements.batch").count() == 2


def test_a_year_without_readings_says_so(api, site, benzene, quick):
    report = issued(ask(api, site, BENZENE))
    assert report.subject_name.endswith("2024")
    text = files.read(report.file).decode()
    assert "Time coverage is below its objective" in text
    assert "there is no chart" in text


def test_a_doubtful_calibration_gas_and_a_suspended_approval_are_reservations(api, site, quick):
    model = make_model(certificate_number="TA-1")
    campaign = Campaign.objects.create(
        code="TA1", model=model, calibration_gas_percent=2, range_max=86, state="suspended"
    )
    Decision.objects.create(campaign=campaign, state="approved", figures={"characteristics": {}})
    calibrate(make_analyser("CO1", site=site, model=model), "2024-12-01", gas=make_gas("G", uncertainty_percent=6))
    text = files.read(issued(ask(api, site)).file).decode()
    assert "is suspended" in text
    assert "Calibration of CO1: The uncertainty of G is 6" in text


def test_a_pollutant_or_year_that_the_site_never_had_is_refused(api, pages, site, co):
    assert list(ask(api, site, BENZENE).data) == ["parameters.standard"]
    assert list(ask(api, site, year=2020).data) == ["parameters.year"]
    assert 'value="2024"' in pages.get(f"/reports/new/data/{site.pk}/?year=2024").text


def test_an_overdue_calibration_is_a_reservation(api, site, quick):
    """It was due again on 1 December."""
    analyser = make_analyser("CO1", site=site, installed_at=at("2024-09-01T08:00Z"))
    record(analyser, "calibration", "2024-09-01T09:00Z")
    assert "Calibration, CO1: 30 days overdue." in files.read(issued(ask(api, site)).file).decode()
