"""What was entered by mistake is deleted with its parts, unless a record rests on it."""

from apps.analysers.models import Analyser, AnalyserModel, Installation, Instrument
from apps.analysers.services import install, remove, set_out_of_service
from apps.calibrations.services.checks import withdraw_checks
from apps.certificates.gases.models import Gas
from apps.certificates.gases.services import withdraw_certificate
from apps.comparisons.models import Comparison
from apps.core.models import AuditEvent, FormerCode
from apps.faults.models import Fault
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.samplers.models import Study
from apps.schedule.models import Alert, Due, Reminder
from apps.sites.models import Site
from apps.sites.objectives.models import ObjectiveSet
from apps.uncertainty.models import Budget
from tests import factories as f
from tests.comparison_data import enter, make_comparison
from tests.measurements.imports.helpers import act, send
from tests.samplers.examples import STUDY
from tests.support.gases import certify, check, make_gas
from tests.way_back.helpers import assert_sound, post, submit, work

REGISTER = """site,time_zone,analyser,method,manufacturer,model,installed_at
NORTH,Europe/Berlin,N1,CO,Acme,X1,2024-01-10 09:00
SOUTH,Europe/Berlin,S1,CO,Acme,X2,2024-01-10 09:00
SOUTH,,S2,benzene,,,2024-01-10 09:00
"""


def test_an_analyser_its_model_and_its_site(api, pages, manager, site):
    model = f.make_model()
    analyser = f.make_analyser("CO0", site=site, model=model)
    post(api, "analysers/CO0/rename/", code="CO1")
    post(api, "chart-set-ups/", 201, analyser="CO1", quantity="span")
    work()
    assert all(table.objects.exists() for table in (Alert, Due, Budget, Reminder))
    assert "CO1" in str(post(api, "sites/S1/delete/", 409)) and "CO1" in str(
        post(api, f"models/{model.pk}/delete/", 409)
    )
    set_out_of_service(manager, analyser, f.days_ago(1), "Broken.")  # Its jobs are still waiting at the deletion.
    assert "Installation: CO1 at S1" in pages.get("/analysers/CO1/delete/").text
    assert "CO1 is deleted." in submit(pages, "/analysers/CO1/delete/").text
    submit(pages, f"/models/{model.pk}/delete/")
    post(api, "sites/S1/delete/", 204)
    assert_sound()
    tables = (Site, Analyser, Instrument, Installation, AnalyserModel, Alert, Due, Budget, Reminder, FormerCode)
    assert [table for table in tables if table.objects.exists()] == []
    event = AuditEvent.objects.get(action="analyser.removed")
    assert (event.before["code"], event.reason, event.actor) == ("CO1", "A slip <b>.", "manager")
    assert pages.get(event.get_absolute_url()).status_code == pages.get("/").status_code == 200
    f.make_analyser("CO0", site=f.make_site("S1"))
    assert_sound()


def test_any_record_keeps_what_it_rests_on(api, pages, manager, site, co, benzene):
    withdraw_checks(manager, [check(co, "2025-01-01", gas=make_gas("G1"))], "Wrong analyser.")
    assert "Zero and span" in str(post(api, "analysers/CO1/delete/", 409))
    assert "Zero and span" in str(post(api, "gases/G1/delete/", 409))
    page = pages.get("/analysers/CO1/delete/").text
    assert "CO1 stays" in page and 'name="reason"' not in page
    request_report(manager, KINDS["suitability"], benzene.installation, "")
    assert "Report" in str(post(api, "analysers/BZ1/delete/", 409))
    f.make_user("technician", sites=[f.make_site("LIMIT")])
    assert "technician" in str(post(api, "sites/LIMIT/delete/", 409))
    assert "reason" in post(api, "sites/LIMIT/delete/", 400, reason="")


def test_what_an_analyser_once_had_stays_with_it(api, manager, site):
    model = f.make_model()
    analyser = f.make_analyser("CO1", site=site, model=model)
    work()
    remove(manager, analyser, f.at("2025-01-01"), "To the store.")
    api.patch("/api/v1/analysers/CO1/", {"model": None})
    assert "UB-" in str(post(api, f"models/{model.pk}/delete/", 409))
    assert "CO1 at S1" in str(post(api, "sites/S1/delete/", 409))


def test_a_neighbours_fault_and_alert_outlive_the_deleted_analyser(api, site):
    f.make_analyser("PHANTOM", site=site)
    real = f.make_analyser("REAL", site=site)
    f.record(real, "manifold_efficiency", "2025-01-01", {"reference": 10, "measured": 9})
    work()
    assert Fault.objects.get().analysers.count() == 2
    post(api, "analysers/PHANTOM/delete/", 204)
    assert Fault.objects.get().is_open and Alert.objects.filter(kind="action", cleared_at=None).count() == 1
    assert_sound()


def test_the_only_analyser_under_a_sites_malfunction_stays(api, site, co):
    f.log(site, "malfunction", "2025-01-01")
    post(api, "analysers/CO1/delete/", 409)


def test_a_gas_with_its_certificates_and_alerts(pages, site):
    gas = make_gas("G1", site, end="2024-12-31")
    withdraw_certificate(None, certify(gas, supersedes=gas.certificates.get(), reason="Slip."), "Not ours.")
    work()
    assert Alert.objects.filter(cleared_at=None).exists()
    submit(pages, "/gases/G1/delete/")
    assert_sound()
    assert not (Gas.objects.exists() or Reminder.objects.exists() or Alert.objects.filter(cleared_at=None).exists())


def test_an_empty_comparison_study_and_set_of_objectives(api, pages, site):
    empty, held = make_comparison(code="EMPTY"), make_comparison(code="HELD")
    enter(held, "Northlab", 2, 5, 10)
    post(api, f"comparisons/{held.pk}/delete/", 409)
    assert f"/comparisons/{empty.pk}/delete/" in pages.get(empty.get_absolute_url()).text
    submit(pages, f"/comparisons/{empty.pk}/delete/")
    post(api, f"comparisons/{make_comparison(code='FRESH').pk}/delete/", 204)
    study = post(api, "sampler-studies/", 201, **STUDY)
    submit(pages, f"/samplers/{study['id']}/delete/")
    assert (list(Comparison.objects.all()), Study.objects.count()) == ([held], 0)

    other, default = ObjectiveSet.objects.order_by("is_default")
    choice = post(api, "objective-choices/", 201, site="S1", from_year=2025, objective_set=other.code)
    assert "stays" in pages.get(f"/objectives/{other.pk}/delete/").text
    submit(pages, f"/objective-choices/{choice['id']}/withdraw/")
    submit(pages, f"/objectives/pollutants/{other.objectives.first().pk}/delete/")
    submit(pages, f"/objectives/{other.pk}/delete/")
    assert "This is the default set" in pages.post(f"/objectives/{default.pk}/delete/", {"reason": "x"}).text
    assert list(ObjectiveSet.objects.all()) == [default]
    assert_sound()


def test_undoing_a_register_import_says_what_stays(pages):
    spare = f.make_analyser("OLD")
    upload = act(pages, send(pages, "register", f"{REGISTER}SOUTH,,OLD,CO,,,2024-02-01 09:00\n"))
    f.zero_span(Analyser.objects.get(code="S1"), "2025-01-01")
    url = f"/import/{upload.pk}/undo/"
    assert url in pages.get(upload.get_absolute_url()).text
    for text in (pages.get(url).text, submit(pages, url).text):
        assert all(part in text for part in ("S1 stays", "Acme X2 stays", "SOUTH SOUTH stays", "OLD at SOUTH stays"))
    assert list(Analyser.objects.values_list("code", flat=True)) == [spare.code, "S1"]
    assert (Site.objects.get().code, AnalyserModel.objects.get().name) == ("SOUTH", "X2")
    assert pages.get(url).status_code == 302
    act(pages, send(pages, "register", REGISTER))
    assert Analyser.objects.count() == 4
    assert_sound()


def test_a_site_that_only_a_withdrawn_move_led_to(api, manager, site, co):
    f.zero_span(co, "2025-02-01")
    stay = install(manager, co, f.make_site("WRONG"), f.at("2025-01-01"))
    work()
    post(api, "sites/WRONG/delete/", 409)
    post(api, f"installations/{stay.pk}/withdraw/")
    post(api, "sites/WRONG/delete/", 204)
    assert co.checks.get().site == site
    assert_sound()
