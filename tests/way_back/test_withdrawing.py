"""Taking back a decision or an entry restores what held before it."""

from datetime import timedelta
from uuid import uuid4

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from apps.calibrations.services.records import attach
from apps.certificates.approvals.models import Campaign
from apps.certificates.gases.services import move_gas
from apps.core.models import AuditEvent
from apps.faults.models import Fault
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.models import Alert, Reminder
from apps.surveillance.models import Remedy
from apps.uncertainty.reviews.services import review_year, sign_off
from tests import factories as f
from tests.certificates import test_approvals as approvals
from tests.support.gases import make_gas
from tests.surveillance import helpers as stack
from tests.surveillance.conftest import monitor  # noqa: F401
from tests.way_back.helpers import assert_sound, post, submit, work


def test_a_chart_set_up_in_the_future(api, pages, monitor):  # noqa: F811
    def set_up(limit, **when):
        figures = {"basis": "fixed", "figures": {"alarm_limit": limit}}
        return post(api, "chart-set-ups/", 201, analyser="M1", quantity="span", **figures, **when)

    used = set_up(6, valid_from="2024-03-01T00:00Z")
    assert "warnings" not in used
    f.zero_span(monitor, "2025-01-01", span=160)
    future = set_up(30, valid_from=(timezone.now() + timedelta(days=300)).isoformat())
    assert "starts in the future" in future["warnings"][0]
    present = set_up(9)
    assert "will take over from this one" in present["warnings"][0]
    page = pages.get("/analysers/M1/charts/").text
    assert [f"/chart-set-ups/{own['id']}/withdraw/" in page for own in (used, future)] == [False, True]
    submit(pages, f"/chart-set-ups/{future['id']}/withdraw/")
    post(api, f"chart-set-ups/{present['id']}/withdraw/", 204)
    post(api, f"chart-set-ups/{used['id']}/withdraw/", 409)
    monitor.refresh_from_db()
    assert [row[1:] for row in monitor.details["alarm_limits"]] == [["span", 6]]
    assert_sound()


def test_a_remedy(api, pages, monitor):  # noqa: F811
    failed = stack.ok(stack.send(api, stack.pairs(stack.FAILING)))
    stack.ok(stack.remedy(api, failed, "2025-02-01"))
    stack.add_function(api, "2025-03-01T00:00:00Z", slope=0.9)
    assert stack.read(api, failed)["failure"]["state"] == "closed"
    submit(pages, f"/surveillance-tests/{failed['id']}/withdraw-remedy/")
    assert stack.read(api, failed)["failure"]["state"] == "cause_missing" and "failure_cause" in stack.dues(api)
    assert (Remedy.objects.get().state, Remedy.objects.get().withdrawal_reason) == ("withdrawn", "A slip <b>.")
    post(api, f"surveillance-tests/{failed['id']}/withdraw-remedy/", 409)
    assert stack.ok(stack.remedy(api, failed, "2025-02-02"))["failure"]["state"] == "closed"
    assert_sound()


def test_the_closure_of_a_fault(api, pages, manager, co, monkeypatch):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    f.zero_span(co, "2025-01-01")
    f.zero_span(co, "2025-01-08", span=70)
    fault = Fault.objects.get()
    post(api, f"faults/{fault.pk}/reopen/", 409)
    post(api, f"faults/{fault.pk}/close/", reason="Harmless.")
    report = request_report(manager, KINDS["analyser_file"], co, "")
    work()
    assert api.get(f"/api/v1/reports/{report.pk}/").json()["outdated"] is False
    text = submit(pages, f"/faults/{fault.pk}/reopen/").text
    assert "Closure withdrawn by manager" in text and "Harmless." in text and "A slip &lt;b&gt;." in text
    fault.refresh_from_db()
    assert fault.is_open and fault.stretches.get().end is None
    assert api.get("/api/v1/analysers/CO1/").json()["status"] == "failed"
    assert Alert.objects.filter(kind="action", cleared_at=None).count() == 1
    assert "has been withdrawn" in pages.get(report.get_absolute_url()).text
    post(api, f"faults/{fault.pk}/close/")
    assert post(api, f"faults/{fault.pk}/reopen/")["state"] == "open"
    assert_sound()


def test_the_closure_of_a_corrected_malfunction_joins_a_later_one(api, co):
    entry = f.log(co, "malfunction", "2025-01-01")
    fault = Fault.objects.get()
    post(api, f"faults/{fault.pk}/close/")
    correction = {"analyser": "CO1", "kind": "malfunction", "performed_at": "2025-01-01T12:00Z", "text": "Pump."}
    correction["id"] = str(uuid4())
    post(api, "log/", 201, **correction, supersedes=str(entry.pk))
    f.log(co, "malfunction", timezone.now())
    assert post(api, f"faults/{fault.pk}/reopen/")["state"] == "open"
    assert_sound()


def test_a_sign_off(api, pages, manager, site):
    analyser = f.make_analyser(site=site, model=f.make_model(), installed_at="2025-01-10")
    review = review_year(analyser.installation, 2025)
    sign_off(manager, review, review.budget_id, "Noted.")
    assert not Reminder.objects.filter(kind="uncertainty_review", title__contains="2025").exists()
    assert "withdrew a sign-off: A slip" in submit(pages, f"/reviews/{review.pk}/withdraw-sign-off/").text
    assert review_year(analyser.installation, 2025).state == "open"
    assert Reminder.objects.filter(kind="uncertainty_review", title__contains="2025").exists()
    post(api, f"yearly-reviews/{review.pk}/withdraw-sign-off/", 409)
    assert sign_off(manager, review, review.budget_id, "Read this time.").is_signed
    assert_sound()


def test_a_gas_move_and_an_attachment(api, api_of, pages, manager, site, co):
    gas, far = make_gas("G1", site), f.make_site("FAR")
    limited = api_of(f.make_user("technician", sites=[far]))
    move = move_gas(manager, gas, far, f.at("2025-01-01"))
    post(limited, f"gas-moves/{move.pk}/withdraw/", 403)  # It would go back to a site beyond the limit.
    submit(pages, f"/gas-moves/{move.pk}/withdraw/")
    assert api.get("/api/v1/gases/G1/").json()["site"] == "S1" and Reminder.objects.get().site == site
    post(api, f"gas-moves/{api.get('/api/v1/gases/G1/moves/').json()[0]['id']}/withdraw/", 204)
    assert api.get("/api/v1/gases/G1/").json()["site"] is None

    record = f.zero_span(co, "2025-01-01")
    attach(manager, record, [SimpleUploadedFile(name, name.encode()) for name in ("a.txt", "b.txt", "c.txt")])
    first, second, third = record.attachments.all()
    post(limited, f"attachments/{first.pk}/withdraw/", 404)
    post(api, f"attachments/{first.pk}/withdraw/", 204)
    assert "b.txt" not in submit(pages, f"/attachments/{second.pk}/withdraw/").text
    assert list(record.attachments.all()) == [third]
    events = AuditEvent.objects.filter(object_id=str(record.pk), action="check.attachment_withdrawn").order_by("pk")
    assert [event.before["attachment"] for event in events] == ["a.txt", "b.txt"]
    assert_sound()


def test_a_campaigns_serial_numbers_its_approval_and_an_empty_one(api, pages):
    campaign = approvals.start()
    submit(pages, f"/approvals/{campaign.pk}/delete/")
    body = {"code": "TA1", "model": campaign.model_id, "calibration_gas_percent": 2, "analysers": ["A", "B", "C"]}
    campaign = Campaign.objects.get(pk=post(api, "type-approvals/", 201, **body)["id"])
    path = f"type-approvals/{campaign.pk}"
    approvals.fill(campaign)
    assert "stays" in str(post(api, f"{path}/correct-serial/", 409, analyser="A", serial_number=None))
    assert "serial_number" in post(api, f"{path}/correct-serial/", 400, analyser="A", serial_number="b")
    submit(pages, f"/approvals/{campaign.pk}/correct-serial/", analyser="C")
    assert approvals.approve(api, campaign).status_code == 200
    assert post(api, f"{path}/suspend/")["state"] == "suspended"
    post(api, f"{path}/suspend/", 409)
    approvals.approve(api, campaign)
    corrected = post(api, f"{path}/correct-serial/", analyser="A", serial_number="A-17")
    assert (corrected["analysers"], approvals.state(api, campaign)) == (["A-17", "B"], ("suspended", "passed"))
    post(api, f"{path}/delete/", 409)
    assert_sound()
