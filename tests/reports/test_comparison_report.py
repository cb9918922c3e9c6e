import json

import pytest

from apps.core import audit, files, jobs
from apps.core.models import Network
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from tests.comparison_data import NAMES, enter, make_comparison

pytestmark = pytest.mark.ci_sqlite


def issued(comparison, **options):
    report = request_report(None, KINDS["comparison"], comparison, **options)
    jobs.run_pending()
    report.refresh_from_db()
    assert report.state == "ready", report.job.error
    return report


def test_a_coded_report_holds_no_name(benzene, read_pdf, api):
    text = "Hosted by NORTHLAB with süd institut and BZ1."
    comparison = make_comparison(benzene, title="Northlab's round", organiser="Northlab", description=text)
    for name, means in zip(NAMES, ((2, 5, 10), (2, 5.1, 10.1), (2.5, 5.3, 11)), strict=True):
        enter(comparison, name, *means)
    asked = {
        "kind": "comparison",
        "subject": comparison.pk,
        "parameters": {"coded": True},
        "remarks": "Own bench was late.",
    }
    refused = api.post("/api/v1/reports/", asked)
    assert refused.status_code == 400 and "cannot name Own bench" in refused.text

    text, figures, metadata = read_pdf(issued(comparison, coded=True))
    everything = (text + json.dumps(figures, ensure_ascii=False) + metadata).casefold()
    assert [word for word in ("northlab", "institut", "bench", "bz1") if word in everything] == []
    codes = dict(comparison.participants.values_list("name", "code"))
    ours = codes["Own bench"]
    assert f"{ours} at L1: h = 1.155" in text and "L3 11.00 0.20 10.0 5.00 ✗ Action" in text
    assert " ".join(sorted(codes.values())) in text  # the axis of a plot
    level = figures["series"][0]["levels"][2]
    assert (list(level["participants"]), level["participants"][ours]["en"]) == (sorted(codes.values()), 5)


def test_published_figures_are_named_credited_and_not_marked_synthetic(db, quick):
    network = Network.get()
    network.synthetic = True
    audit.save(None, network)
    for code, source in (("OWN", ""), ("PUB", "Report 7 of the Institute")):
        comparison = make_comparison(code=code, source=source)
        enter(comparison, "Northlab", 2.5)
        report = issued(comparison)
        html = files.read(report.file).decode()
        assert "Northlab" in html and source in html and ("Synthetic" in html) == (not source)
        assert report.conclusion == "1 of 1 results call for action"
    assert Network.get().synthetic


def test_the_analyser_file_shows_the_comparisons_of_its_period(benzene, quick):
    enter(make_comparison(benzene), "Own bench", 2, 5.5)

    def file(**parameters):
        report = request_report(None, KINDS["analyser_file"], benzene, **parameters)
        jobs.run_pending()
        report.refresh_from_db()
        return files.read(report.file).decode()

    html = file(year=2025)
    assert "ILC1: Round" in html and "Benzene S L2" in html and ">2.50<" in html and "above 1.5 1" in html
    assert "ILC1" not in file(year=2024)
