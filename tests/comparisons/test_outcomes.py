"""Evaluations, and what they mean for one of our analysers."""

from datetime import date

import pytest
from django.core.exceptions import PermissionDenied

from airqa_web.demo import methods as demo_methods
from apps.analysers.own import services as own_methods
from apps.comparisons.services import evaluation, results, setup
from apps.core import jobs
from apps.core.errors import Conflict
from apps.core.trail.verify import verify
from apps.measurements.suggestion import suggested_correction
from tests.comparison_data import enter, make_comparison
from tests.factories import at, make_analyser, make_site, make_user, record

OURS = "Own bench"


def action_alerts(analyser):
    return analyser.alerts.filter(kind="action", cleared_at=None)


def test_a_correction_supersedes_and_adds_an_evaluation(db):
    comparison = make_comparison()
    [first] = enter(comparison, "Northlab", 2.4)
    assert enter(comparison, "Northlab", "2,4") == []
    with pytest.raises(Conflict):
        enter(comparison, "Northlab", 2.1)
    [second] = enter(comparison, "Northlab", 2.1, reason="Typed wrongly.")
    first.refresh_from_db()
    assert (first.state, first.mean, second.supersedes) == ("superseded", 2.4, first)
    evaluation.bring_up_to_date(comparison.pk)
    stored = list(comparison.evaluations.all())
    assert [one.results[0]["levels"][0]["participants"][str(first.participant_id)]["en"] for one in stored] == [2, 0.5]
    with pytest.raises(Conflict):
        stored[0].save()
    with pytest.raises(Conflict):
        setup.remove(None, first.level.compound)
    assert verify().problems == []


def test_an_action_opens_a_nonconformity_and_a_correction_voids_it(benzene, pages):
    calibrated = record(benzene, "calibration", "2025-05-01")
    record(benzene, "calibration", "2025-08-01")  # is no remedy
    comparison = make_comparison(benzene)
    enter(comparison, OURS, 2, 5.25, 11)
    one = benzene.nonconformities.get()
    assert (one.state, action_alerts(benzene).count()) == ("open", 1)
    assert (one.suspect_period.start, one.suspect_period.end) == (calibrated.performed_at, None)
    assert suggested_correction(one.suspect_period) == (0, 10)
    for url in (benzene.get_absolute_url(), one.get_absolute_url(), one.record.get_absolute_url()):
        page = pages.get(url).text
        assert "ILC1: Round" in page and "Benzene S L3" in page and "Record the remedy" not in page
    for url in ("/", "/checks/?kind=interlaboratory", "/nonconformities/", one.suspect_period.get_absolute_url()):
        assert pages.get(url).status_code == 200
    enter(comparison, "Northlab", 3)
    assert benzene.checks.filter(kind="interlaboratory").count() == 1

    enter(comparison, OURS, 2, 5.25, 10.3, reason="Wrong column.")  # En is exactly 1.5
    one = benzene.nonconformities.get()
    assert (one.state, one.suspect_period.void, action_alerts(benzene).count()) == ("void", True, 0)
    assert verify().problems == []


def test_it_follows_the_set_up_and_a_later_pass_remedies_it(benzene, site):
    comparison = make_comparison(benzene)
    [result] = enter(comparison, OURS, 3)
    comparison.title = "Summer round"
    setup.save_comparison(None, comparison)
    jobs.run_pending()
    assert benzene.nonconformities.get().state == "open"
    enter(make_comparison(benzene, "ILC2", date(2025, 9, 1)), OURS, 2)
    assert benzene.nonconformities.get().state == "remedied"

    result.participant.analyser = spare = make_analyser("B2", benzene.standard)
    setup.save_participant(None, result.participant, "It was the spare.")
    jobs.run_pending()
    assert (benzene.nonconformities.get().state, spare.nonconformities.get().state) == ("void", "open")
    assert spare.nonconformities.get().suspect_period.void
    results.withdraw(None, result, "Not of this round.")
    jobs.run_pending()
    assert spare.nonconformities.get().state == "void"
    assert verify().problems == []


def test_only_a_comparison_of_the_failed_compound_remedies_it(benzene):
    enter(make_comparison(benzene), OURS, 2, 7)
    enter(make_comparison(benzene, "ILC2", date(2025, 8, 1), compound="Toluene"), OURS, 2)
    assert (benzene.nonconformities.get().state, action_alerts(benzene).count()) == ("open", 1)
    enter(make_comparison(benzene, "ILC3", date(2025, 9, 1), compound="BENZENE"), OURS, 2)
    assert benzene.nonconformities.get().closed_at.date() == date(2025, 9, 1)


def test_nobody_enters_corrects_or_withdraws_the_check(benzene, api, pages):
    enter(make_comparison(benzene), OURS, 3)
    check = benzene.checks.get()
    sent = {
        "id": "3f0e8c1e-6a52-4c1b-9d55-0d6c0c6f7a10",
        "analyser": "BZ1",
        "performed_at": at("2025-07-01").isoformat(),
    }
    assert (
        api.post("/api/v1/checks/", sent | {"kind": check.kind, "data": {"judged": 1}, "derived": True}).status_code
        == 400
    )
    other = {"kind": "maintenance", "data": {}, "supersedes": str(check.pk), "reason": "x"}
    assert api.post("/api/v1/checks/", sent | other).status_code == 409
    assert api.post(f"/api/v1/checks/{check.pk}/withdraw/", {"reason": "x"}).status_code == 409
    assert pages.get(f"/analysers/BZ1/record/{check.kind}/").status_code == 404
    assert pages.get(f"/checks/{check.pk}/correct/").status_code == 404
    assert api.get(f"/api/v1/checks/{check.pk}/").json()["verdict"] == "action"


def test_an_analyser_of_the_networks_own_method(site, pages):
    own = own_methods.release(None, own_methods.create(None, demo_methods.definition(), "New."), "Checked.")
    ozone = make_analyser("O3", own.code, site)
    comparison = make_comparison(ozone)
    enter(comparison, OURS, 3)
    one = ozone.nonconformities.get()
    assert (one.state, action_alerts(ozone).count()) == ("open", 1)
    assert "ILC1" in pages.get(one.record.get_absolute_url()).text
    enter(comparison, OURS, 2, reason="Typed wrongly.")
    assert ozone.nonconformities.get().state == "void"


def test_the_site_limit(benzene, browser_of, api_of):
    comparison, stranger = make_comparison(benzene), make_user("technician", sites=[make_site("S2")])
    assert enter(comparison, "Northlab", 2, actor=stranger)
    with pytest.raises(PermissionDenied):
        enter(comparison, OURS, 2, actor=stranger)
    for client, url in ((browser_of, comparison.get_absolute_url()), (api_of, "/api/v1/comparison-participants/")):
        page = client(stranger).get(url).text
        assert OURS in page and "BZ1" not in page
