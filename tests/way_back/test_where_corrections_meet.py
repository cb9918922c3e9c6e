"""A corrected code or a withdrawn move leaves shared manifolds and reports as if the mistake had never been made."""

import pytest

from apps.analysers.history.services import withdraw_installation, withdraw_removal
from apps.analysers.services import install, remove
from apps.calibrations.models import Check
from apps.faults.models import Fault
from apps.reports.models import Report
from apps.schedule.models import Alert
from tests.factories import BENZENE, at, make_analyser, make_model, make_site, make_user, record
from tests.faults.helpers import listed
from tests.measurements.helpers import send
from tests.reports.helpers import issued
from tests.way_back.helpers import assert_sound, post, work


@pytest.fixture
def sensitive(db):
    """A drop of 1.5 kPa gives it 0.6 µg/m³, which is 1.5 % of 40 and fails. One of 1 kPa passes."""
    return make_model(BENZENE, characteristics={"pressure": {"value": 0.4, "at": 40}})


def pressure_test(analyser, drop):
    data = {"pressure_drop": drop, "sensitivity": 0.1, "sensitivity_at": 70}
    return record(analyser, "manifold_pressure", "2024-03-03", data)


def outcome(check):
    stored = Check.objects.get(pk=check.pk)
    faults = Fault.objects.filter(state="open")
    return stored.verdict, stored.evaluation.results.get("also_judged", []), faults.count()


def test_a_pressure_test_still_counts_for_a_renamed_neighbour(api, site, co, sensitive):
    make_analyser("BZ1", BENZENE, site, model=sensitive)
    check = pressure_test(co, 1)
    post(api, "analysers/BZ1/rename/", code="BZ2")
    install(None, make_analyser("SPARE"), site, at("2024-03-02"))
    assert [due["last_on"] for due in listed(api, "due", analyser="BZ2", kind="manifold_pressure")] == ["2024-03-03"]
    assert Check.objects.get().evaluation_id == check.evaluation_id
    assert_sound()


@pytest.mark.parametrize("way_back", ["withdrawn", "deleted"])
def test_a_pressure_test_does_not_fail_for_an_analyser_that_was_never_there(api, site, co, sensitive, way_back):
    wrong = make_analyser("BZ1", BENZENE, site, model=sensitive).installation
    check = pressure_test(co, 1.5)
    assert outcome(check) == ("action", ["BZ1"], 1)
    if way_back == "withdrawn":
        withdraw_installation(None, wrong, "A slip.")
    else:
        post(api, "analysers/BZ1/delete/", 204)
    assert outcome(check) == ("pass", [], 0)
    assert_sound()


@pytest.mark.parametrize("moved", ["CO1", "BZ1"])
def test_a_pressure_test_fails_for_a_neighbour_once_the_move_that_parted_them_is_withdrawn(site, co, sensitive, moved):
    analysers = {"CO1": co, "BZ1": make_analyser("BZ1", BENZENE, site, model=sensitive)}
    wrong = install(None, analysers[moved], make_site("FAR"), at("2024-03-01"))
    check = pressure_test(co, 1.5)
    assert outcome(check) == ("pass", [], 0)
    withdraw_installation(None, wrong, "A slip.")
    assert outcome(check) == ("action", ["BZ1"], 1)
    assert_sound()


def test_a_pressure_test_fails_for_a_neighbour_whose_removal_is_withdrawn(site, co, sensitive):
    neighbour = make_analyser("BZ1", BENZENE, site, model=sensitive)
    remove(None, neighbour, at("2024-03-01"), "Workshop")
    check = pressure_test(co, 1.5)
    withdraw_removal(None, neighbour.installation, "A slip.")
    assert outcome(check) == ("action", ["BZ1"], 1)
    assert_sound()


def test_a_withdrawn_move_leaves_no_fault_and_no_alert_of_silence_at_the_wrong_site(api, api_of, site, co):
    far = make_site("FAR")
    make_analyser("BZ1", BENZENE, far)
    wrong = install(None, co, far, at("2024-03-01"))
    send(api, "2024-03-02T00:00Z", [1] * 24)
    record(co, "manifold_efficiency", "2024-03-03", {"reference": 10, "measured": 8})
    work()
    withdraw_installation(None, wrong, "A slip.")
    assert_sound()
    assert Alert.objects.get(kind="silent", cleared_at=None).site == site
    readers = [api_of(make_user("technician", place.code, [place])) for place in (site, far)]
    assert [len(listed(reader, "faults")) for reader in readers] == [1, 0]


def test_an_analyser_file_is_replaced_under_either_code_of_its_site(api, pages, co, monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    first = issued("analyser_file", co, site="S1", year=2024)
    post(api, "sites/S1/rename/", code="NORTH")
    assert "site=NORTH" in pages.get(f"{first.get_absolute_url()}?again")["Location"]
    body = {"kind": "analyser_file", "analyser": "CO1", "parameters": {"site": "S1", "year": 2024}}
    answer = api.post("/api/v1/reports/", body)
    assert answer.status_code == 201, answer.text
    second = Report.objects.get(pk=answer.json()["id"])
    assert (second.replaces, second.parameters["site"]) == (first, "NORTH")
