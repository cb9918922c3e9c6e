import base64
import io
import shutil
import subprocess

import pytest
import segno

from apps.certificates.gases.models import Gas
from apps.core import audit
from apps.reports.models import Report
from apps.reports.paper import labels
from tests.factories import days_ago, make_analyser, make_site, make_user, zero_span

pytestmark = pytest.mark.ci_sqlite


def pages_of(response):
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler")
    assert response["Content-Type"] == "application/pdf"
    text = subprocess.run(["pdftotext", "-", "-"], input=response.content, capture_output=True, check=True).stdout
    return [" ".join(page.split()) for page in text.decode().split("\f")[:-1]]


def test_a_label_holds_the_address_of_what_is_due(co, settings):
    settings.BASE_URL = "https://airqa.example.org"
    expected = io.BytesIO()
    code = segno.make_qr("https://airqa.example.org/visits/?analyser=CO1", error="m")
    code.save(expected, kind="svg", omitsize=True)
    assert base64.b64decode(labels.of_analyser(co).qr.partition(",")[2]) == expected.getvalue()


def test_label_sheets_go_on_where_a_used_sheet_ends(pages, co):
    audit.save(None, Gas(code="CYL-7", kind="cylinder", description="<b>CO</b>"))
    first, second = pages_of(pages.post("/paper/labels/", {"skip": 20}))
    assert "CO1" in first and "CYL-7" in second and "<b>CO</b>" in second
    assert "CO1" not in pages_of(pages.post("/paper/labels/", {"gases": "CYL-7"}))[0]
    assert not Report.objects.exists()


def test_blank_forms_take_a_page_each_and_carry_limits_and_baseline(pages, co):
    zero_span(co, days_ago(3), zero=0.1, span=65)
    kinds = ["zero_span", "calibration", "lack_of_fit", "installation", "log"]
    printed = pages_of(pages.post("/paper/forms/CO1/", {"kinds": kinds}))
    assert len(printed) == len(kinds)
    for text in ("Zero reading (µmol/mol)", "Zero drift: ≥ 0.5 µmol/mol", "Baseline span: 65 µmol/mol"):
        assert text in printed[0]
    assert "Malfunction" in printed[-1]


def test_site_limits_and_refusals(browser_of, co, site):
    make_analyser("ELSEWHERE", site=make_site("S2"))
    client = browser_of(make_user("technician", sites=[site]))
    assert "ELSEWHERE" not in client.get("/paper/").text + client.get("/paper/labels/").text
    assert client.get("/paper/forms/ELSEWHERE/").status_code == 404
    refused = client.post("/paper/labels/", {"analysers": "ELSEWHERE", "skip": 21})
    assert refused.context["form"].errors.keys() == {"analysers", "skip"}
