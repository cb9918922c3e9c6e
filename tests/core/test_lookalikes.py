"""What seems to be on record already is asked about on a page, and stored with a warning over REST."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel
from apps.analysers.services import save_model
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.services import save_campaign
from apps.comparisons.models import Comparison
from apps.comparisons.services.setup import save_comparison
from apps.core.questions import listening
from apps.metrology.lookalikes import look_alike
from apps.sites.models import Site
from apps.sites.objectives.models import ObjectiveSet
from apps.sites.objectives.services import save_set
from tests.factories import CO, make_analyser, make_model, make_site, make_user, zero_span
from tests.measurements.imports.helpers import send
from tests.samplers.examples import make_study
from tests.support.forms import as_shown, confirmed


@pytest.mark.parametrize(
    ("first", "second", "alike"),
    [("MAIN", "main", True), ("CO-1", "co_1", True), ("Ölweg", "ÖLWEG", True), ("S1", "S11", False), ("-", "", False)],
)
def test_what_looks_alike(first, second, alike):
    assert look_alike(first, second) is alike


def test_every_kind_of_code_is_asked_about(db):
    model, today = make_model(), timezone.localdate()
    makers = [
        make_site,
        make_analyser,
        lambda code: make_user("auditor", code),
        lambda code: make_study(tests=(), code=code),
        lambda code: save_set(None, ObjectiveSet(code=code, name=code)),
        lambda code: save_comparison(None, Comparison(code=code, title=code, held_on=today)),
        lambda code: save_campaign(None, Campaign(code=code, model=model, calibration_gas_percent=2), ["A", "B"]),
        lambda code: save_model(None, AnalyserModel(standard=CO, manufacturer="Acme", name=code)),
    ]
    for make in makers:
        with listening() as asked:
            make("main")
            assert not [question for question in asked if "easily taken" in question.text]
            make("MAIN")
        assert len([question for question in asked if "easily taken" in question.text]) == 1


def test_a_page_asks_once_and_rest_warns(pages, api):
    make_site("main")
    typed = as_shown(pages.get(reverse("site-add"))) | {"code": "MAIN", "name": "Main street"}
    assert "“MAIN” is easily taken for “main”" in pages.post(reverse("site-add"), typed).text
    assert Site.objects.count() == 1
    assert confirmed(pages, reverse("site-add"), typed).status_code == 302
    edit = "/sites/MAIN/edit/"
    assert pages.post(edit, as_shown(pages.get(edit)) | {"name": "High street"}).status_code == 302
    answer = api.post("/api/v1/sites/", {"code": "Main", "name": "Third", "time_zone": "UTC"})
    assert (answer.status_code, "easily taken" in answer.json()["warnings"][0]) == (201, True)


def test_a_repeated_serial_number(pages, api):
    make_analyser("A1", serial_number="SN 100", model=make_model())
    typed = {"code": "A2", "standard": CO, "serial_number": "sn-100"}
    assert "A1 has the serial number “SN 100” already" in pages.post(reverse("analyser-add"), typed).text
    assert Analyser.objects.count() == 1
    other_make = make_model(manufacturer="Other")
    assert pages.post(reverse("analyser-add"), typed | {"model": other_make.pk}).status_code == 302
    assert "A1 has the serial" in api.post("/api/v1/analysers/", typed | {"code": "A3"}).json()["warnings"][0]
    assert "warnings" not in api.patch("/api/v1/analysers/A3/", {"notes": "Spare."}).json()


def test_a_serial_number_twice_in_a_register(pages):
    upload = send(pages, "register", "analyser,method,serial number\nA1,CO,77\nA2,CO,78\nA3,CO,77\n")
    assert upload.preview["warnings"] == [
        "Line 4: A1 has the serial number “77” already. Check that this is another instrument."
    ]


def test_two_rows_of_a_history_for_one_minute(pages, co):
    rows = [("10:00:00", 60), ("10:01:00", 60), ("10:00:30", 61)]
    lines = "".join(f"CO1,zero_span,2025-03-03 {clock},0,{span}\n" for clock, span in rows)
    (warning,) = send(pages, "checks", f"analyser,kind,date,zero,span\n{lines}").preview["warnings"]
    assert warning.startswith("Lines 2, 4 give CO1 more than one")
    assert "with other values" in warning
    zero_span(co, "2025-03-04T09:00:37")
    upload = send(pages, "checks", "analyser,kind,date,zero,span\nCO1,zero_span,2025-03-04 10:00,0,60\n")
    assert "stored for the minute of these lines: 2." in upload.preview["warnings"][0]


def test_an_access_that_has_ended(pages):
    today = timezone.localdate()
    typed = {"username": "guest", "role": "auditor", "is_active": "on", "access_until": today - timedelta(days=1)}
    assert "is over already" in pages.post("/users/add/", typed).text
    assert not User.objects.filter(username="guest").exists()
    assert "Copy it now" in pages.post("/users/add/", typed | {"access_until": today}).text
