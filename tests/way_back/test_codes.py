"""A mistyped code is corrected, and everything that knows the former one keeps working."""

from uuid import uuid4

import pytest
from django.test import Client

from apps.analysers.models import Analyser
from apps.calibrations.models import Check, Evaluation
from apps.calibrations.review.services import approve
from apps.calibrations.services.checks import withdraw_checks
from apps.certificates.gases.models import Gas
from apps.core.models import AuditEvent, FormerCode
from apps.schedule.models import Alert
from apps.sites.models import Site
from apps.sites.objectives.models import ObjectiveSet
from apps.uncertainty.models import Budget, Review
from apps.uncertainty.reviews.services import review_year, sign_off
from apps.visits.selectors import pack_for
from tests import factories as f
from tests.measurements.imports.helpers import act, send
from tests.support import budgets
from tests.support.gases import calibrate, check, codes, make_gas
from tests.way_back.helpers import assert_sound, post, submit, work


def test_former_codes_lead_to_the_record_from_everywhere(api, pages, browser_of, site, co):
    make_gas("G1", site)
    technician, stranger = f.make_user("technician", sites=[site]), f.make_user("auditor", sites=[f.make_site("X")])
    f.zero_span(co, "2025-01-01")
    f.zero_span(co, "2025-01-08", span=70)
    queued = {"id": str(uuid4()), "analyser": "CO1", "kind": "zero_span", "gas": "G1"}
    queued |= {"performed_at": "2025-01-09T12:00Z", "data": {"zero": 0, "span": 60}}
    assert api.post("/api/v1/checks/", queued).status_code == 201
    work()
    assert "with CO1 still lead here" in submit(pages, "/analysers/CO1/rename/", code="CO-0").text
    post(api, "analysers/CO1/rename/", code="CO-1")
    assert post(api, "sites/S1/rename/", code="NORTH")["code"] == "NORTH"
    submit(pages, "/gases/G1/rename/", code="G7")
    assert_sound()
    assert list(Alert.objects.filter(cleared_at=None, title__regex="CO1|S1|G1").values_list("title")) == []
    assert AuditEvent.objects.filter(action="site.renamed", before={"code": "S1"}, reason="A slip <b>.").exists()

    moved = {
        "/analysers/CO1/checks/?kind=zero_span": "/analysers/CO-1/checks/?kind=zero_span",
        "/analysers/CO-0/stop/": "/analysers/CO-1/stop/",
        "/sites/S1/data/": "/sites/NORTH/data/",
        "/gases/G1/": "/gases/G7/",
    }
    assert {old: pages.get(old)["Location"] for old in moved} == moved
    searches = {"CO1": "/analysers/CO-1/", "S1": "/sites/NORTH/", "G1": "/gases/G7/"}
    for former, page in searches.items():
        found = pages.get(f"/search/?q={former}")
        assert page in found.get("Location", found.text)
    assert "NORTH" not in Client().get("/sites/S1/")["Location"]
    assert browser_of(stranger).get("/sites/S1/").status_code == 404
    submit_in_place = pages.post("/analysers/CO1/edit/", {"notes": "Typed before the correction."})
    assert submit_in_place["Location"] == "/analysers/CO-1/"

    assert api.get("/api/v1/instruments/CO1/").json()["code"] == "CO-1"
    assert api.post("/api/v1/checks/", queued).status_code == 200
    fresh = api.post("/api/v1/checks/", queued | {"id": str(uuid4()), "performed_at": "2025-01-10T12:00Z"}).json()
    assert (fresh["analyser"], fresh["gas"]) == ("CO-1", "G7")
    readings = {"unit": "ppm", "interval_s": 3600, "adjusted": True}
    readings["readings"] = [{"end": "2025-01-11T01:00Z", "value": 1}]
    assert api.post("/api/v1/analysers/CO1/readings/", readings).status_code == 201
    counts = {"checks/?analyser=CO1&site=S1": 4, "checks/?gas=G1": 2, "faults/?analyser=CO1": 1, "gases/?site=S1": 1}
    assert {path: len(api.get(f"/api/v1/{path}").json()["results"]) for path in counts} == counts

    act(pages, send(pages, "register", "site,analyser,method,installed_at\ns1,co1,CO,2024-01-10 10:00\n"))
    act(pages, send(pages, "checks", "analyser,kind,date,zero,span\nCO1,zero_span,2025-01-12 10:00,0,60\n"))
    assert (Site.objects.count(), Analyser.objects.count(), Check.objects.count()) == (2, 1, 5)
    assert pack_for(technician)["former_codes"] == {
        "sites": {"S1": "NORTH"},
        "analysers": {"CO1": "CO-1", "CO-0": "CO-1"},
        "gases": {"G1": "G7"},
    }
    assert_sound()


def test_a_former_code_is_given_to_nothing_else(api, site, co, benzene):
    make_gas("D-100")
    for path, code in (("sites/S1", "S2"), ("analysers/CO1", "CO2"), ("gases/D-100", "D-200")):
        post(api, f"{path}/rename/", code=code)
    refusals = [
        post(api, "sites/", 400, code="S1", name="New", time_zone="UTC"),
        post(api, "analysers/", 400, code="CO1", standard=f.CO),
        post(api, "analysers/BZ1/rename/", 400, code="CO1"),
        post(api, "gases/", 400, code="d100", kind="cylinder", standard=f.CO),
    ]
    assert all("is a former code of" in str(refusal["code"]) for refusal in refusals)
    for bad in ("CO2", "BZ1", "a/b", "", "x" * 41):
        assert "code" in post(api, "analysers/BZ1/rename/", 400, code=bad)
    assert "reason" in post(api, "analysers/BZ1/rename/", 400, code="BZ2", reason=" ")
    post(api, "sites/S2/rename/", code="S1")
    assert list(FormerCode.objects.filter(kind="sites.site").values_list("code", "present")) == [("S2", "S1")]
    assert_sound()


@pytest.mark.parametrize("named", ["by the register", "by its former number", "by its present number"])
def test_a_renamed_cylinder_keeps_its_baseline_and_shows_its_drift(api, manager, site, co, named):
    gas, other = make_gas("D-100", site, concentration=60), make_gas("E-1", site, concentration=40)
    check(co, "2025-01-01", 60, gas=gas)
    check(co, "2025-01-08", 61, gas=gas)
    check(co, "2025-01-15", 40, gas=other)
    post(api, "gases/D-100/rename/", code="D-200")
    post(api, "gases/E-1/rename/", code="E-2")
    known = pack_for(manager)["analysers"][0]["known"]
    assert (known["span_gas"], known["other_cylinders"]) == ("E-2", {"d200": {"baseline_span": 60}})

    gas.refresh_from_db()
    number = {"by its former number": {"span_gas": "d 100"}, "by its present number": {"span_gas": "D-200"}}
    # 66 is 10 % above the baseline of 60, and 5 % is allowed.
    data = {"zero": 0, "span": 66} | number.get(named, {})
    drifted = f.record(co, "zero_span", "2025-01-22", data, gas=None if named in number else gas)
    assert (drifted.verdict, drifted.evaluation.context["baseline_span"], drifted.gas) == ("action", 60, gas)
    assert codes(drifted) == []
    assert f.zero_span(co, "2025-01-29", span=44, span_gas="E-2").verdict == "action"

    # A late record walks over the others, and its withdrawal again. Nothing that they are compared with differs.
    withdraw_checks(manager, [check(co, "2025-01-02", 60, gas=gas)], "Twice.")
    assert Evaluation.objects.count() == Check.objects.count() == 6
    assert_sound()


def test_checks_that_typed_the_right_number_join_the_renamed_cylinder(api, site, co):
    check(co, "2025-01-01", 60, gas=make_gas("D-100", site, concentration=60))
    typed = f.zero_span(co, "2025-01-08", span=66, span_gas="D-200")
    assert typed.verdict == "baseline"
    assert "verdicts may change" in post(api, "gases/D-100/rename/", code="D-200")["warnings"][0]
    typed.refresh_from_db()
    assert (typed.verdict, typed.gas) == ("action", Gas.objects.get())
    assert_sound()


def test_new_codes_lapse_no_approval_and_no_sign_off(api, manager, site):
    analyser = f.make_analyser("CO1", site=site, model=f.make_model())
    expired = make_gas("G1", site, end="2024-12-31")
    budgets.lack_of_fit(analyser, "2025-03-01")
    flagged = calibrate(analyser, "2025-03-02", gas=expired)
    approve(manager, [flagged.pk])
    work()
    review = review_year(analyser.installation, 2025)
    sign_off(manager, review, review.budget_id, "Noted.")
    count = Budget.objects.count()
    for path, code in (("sites/S1", "S2"), ("analysers/CO1", "CO2"), ("gases/G1", "G2")):
        post(api, f"{path}/rename/", code=code)
    assert_sound()
    assert review_year(analyser.installation, 2025).is_signed and Review.objects.get(year=2025).is_signed
    assert Budget.objects.count() == count
    flagged.refresh_from_db()
    assert flagged.review == "approved"
    assert flagged.gas_flags == [{"code": "expired", "gas": "G2", "text": "G2 had expired on 2024-12-31."}]


def test_the_code_of_a_set_of_objectives(api, pages, site):
    chosen = ObjectiveSet.objects.get(is_default=False)
    submit(pages, f"/objectives/{chosen.pk}/edit/", code="new", name=chosen.name)
    assert api.get(f"/api/v1/objectives/{chosen.code}/").json()["code"] == "new"
    assert post(api, "objective-choices/", 201, site="S1", from_year=2025, objective_set=chosen.code)
    assert_sound()
