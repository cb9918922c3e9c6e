from datetime import timedelta
from smtplib import SMTPException

import pytest
from django.core.mail import EmailMessage
from django.utils import timezone
from icalendar import Calendar

from apps.analysers.services import set_out_of_service
from apps.core import jobs
from apps.core.models import Heartbeat
from apps.schedule.models import Alert, Digest
from apps.schedule.services.alerts import acknowledge
from apps.schedule.tasks import tick
from tests.factories import days_ago, make_analyser, make_site, make_user, record, zero_span


@pytest.fixture
def analyser(db):
    """Owes nothing but a zero and span check, which was due yesterday."""
    analyser = make_analyser("CO1", site=make_site(time_zone="UTC"), installed_at=days_ago(16))
    for kind in reversed(analyser.method.checks):
        record(analyser, kind, days_ago(15))
    return analyser


def run():
    tick()
    jobs.run_pending()


def open_kinds():
    return sorted(Alert.objects.filter(cleared_at=None).values_list("kind", flat=True))


def test_an_overdue_check_is_mailed_once_to_each_recipient(analyser, manager, mailoutbox):
    make_user("technician", email="technician@example.org")
    make_user("technician", "elsewhere", sites=[make_site("S2")], email="elsewhere@example.org")
    make_user("auditor", email="auditor@example.org")
    run()
    run()
    assert open_kinds() == ["overdue"]
    assert sorted(mail.to[0] for mail in mailoutbox) == ["manager@example.org", "technician@example.org"]
    assert "Zero and span check on CO1" in mailoutbox[0].body


def test_many_alerts_make_one_digest(co, benzene, manager, mailoutbox):
    run()
    assert [mail.body.count("OVERDUE") for mail in mailoutbox] == [Alert.objects.filter(kind="overdue").count()]


def test_due_soon_gives_way_to_overdue(analyser, monkeypatch):
    zero_span(analyser, days_ago(12))
    run()
    assert open_kinds() == ["due_soon"]
    later = timezone.now() + timedelta(days=3)
    monkeypatch.setattr(timezone, "now", lambda: later)
    run()
    assert open_kinds() == ["overdue"]


@pytest.mark.parametrize(
    "cure", [lambda a: zero_span(a, days_ago(0)), lambda a: set_out_of_service(None, a, days_ago(0), "Flood")]
)
def test_an_alert_clears_at_once_when_its_cause_is_gone(analyser, cure):
    run()
    cure(analyser)
    assert open_kinds() == []


def test_a_failure_alerts_without_a_worker_and_is_mailed_even_if_soon_put_right(analyser, manager, mailoutbox):
    zero_span(analyser, days_ago(0), span=70)
    assert open_kinds() == ["action"]
    record(analyser, "calibration", days_ago(0))
    zero_span(analyser, days_ago(0))
    run()
    assert open_kinds() == []
    assert "Recalibrate the analyser." in mailoutbox[0].body


def test_what_nobody_acknowledges_escalates_to_managers(analyser, manager, mailoutbox):
    technician = make_user("technician", email="technician@example.org")
    run()
    Alert.objects.update(raised_at=days_ago(2))
    run()
    run()
    assert [(mail.to, mail.subject) for mail in mailoutbox[2:]] == [([manager.email], "AirQA, escalated: 1 overdue")]
    acknowledge(technician, Alert.objects.all())
    Alert.objects.update(escalated_at=days_ago(5))
    run()
    assert (len(mailoutbox), open_kinds()) == (3, ["overdue"])


def test_mail_is_marked_sent_only_after_sending(analyser, manager, pages, mailoutbox, monkeypatch):
    def refuse(message):
        raise SMTPException("Server down")

    with monkeypatch.context() as patch:
        patch.setattr(EmailMessage, "send", refuse)
        run()
    assert Digest.objects.get().sent_at is None
    assert "Server down" in pages.get("/").text
    jobs.release_all()
    run()
    assert len(mailoutbox) == 1
    assert Digest.objects.get().sent_at


def test_the_dashboard_says_when_the_scheduler_last_ran(pages):
    assert "has not run yet" in pages.get("/").text
    tick()
    assert "Until it runs" not in pages.get("/").text
    Heartbeat.objects.update(at=days_ago(1))
    assert "Until it runs" in pages.get("/").text


def test_acknowledging_by_page_and_by_api(co, pages, api):
    tick()
    first, second = Alert.objects.all()[:2]
    assert pages.post("/alerts/acknowledge/", {"alert": first.pk, "next": "//example.org"}).url == "/alerts/"
    assert api.post(f"/api/v1/alerts/{second.pk}/acknowledge/").json()["state"] == "acknowledged"
    acknowledged = api.get("/api/v1/alerts/?state=acknowledged").json()["results"]
    assert {alert["id"] for alert in acknowledged} == {first.pk, second.pk}


def test_the_calendar_feed(analyser, client, pages, manager):
    url = f"/calendar/{manager.calendar_key}.ics"
    events = Calendar.from_ical(client.get(url).content).walk("VEVENT")
    dates = {str(event["summary"]): event.decoded("dtstart") for event in events}
    assert dates["Zero and span check, CO1"] == days_ago(1).date()
    pages.post("/due/calendar/")
    assert client.get(url).status_code == 404


def test_a_failure_that_arrives_after_its_remedy_is_still_mailed(analyser, manager, mailoutbox):
    record(analyser, "calibration", days_ago(1))
    zero_span(analyser, days_ago(1))
    zero_span(analyser, days_ago(2), span=70)
    run()
    run()
    assert (open_kinds(), [mail.body.count("put right since") for mail in mailoutbox]) == ([], [1])


def test_many_overdue_checks_do_not_hide_other_alerts_on_the_dashboard(pages, co):
    kinds = ["overdue"] * 20 + ["out_of_control"]
    Alert.objects.bulk_create(Alert(kind=kind, key=str(n), title="So", path="/") for n, kind in enumerate(kinds))
    assert [one.kind for one in pages.get("/").context["alerts"]] == kinds[-12:]
