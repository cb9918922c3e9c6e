import hashlib
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection, transaction

from apps.accounts.models import User
from apps.accounts.services import save_user
from apps.calibrations.models import Check, Evaluation, LogEntry
from apps.core import jobs
from apps.core.models import AuditEvent, FileChunk, Link, StoredFile
from apps.core.trail import chain, guards
from apps.core.trail.verify import verify
from apps.measurements.models import Block
from apps.uncertainty.services import site_budget
from tests.factories import log, make_analyser, make_site, make_user, record, zero_span
from tests.measurements.helpers import send
from tests.support.gases import make_gas


@pytest.fixture
def check(api, co):
    zero_span(co, "2024-02-01T10:00:00.123456+01:00", zero=1e-7)
    log(co, "note", "2024-02-01")
    send(api, "2024-03-01", [1, 2])
    failed = record(co, "zero_span", "2024-02-10", {"zero": 0, "span": 70}, attachments=[SimpleUploadedFile("a", b"x")])
    record(co, "calibration", "2024-02-05")
    jobs.run_pending()
    return failed


def problems(anchor=""):
    return [problem.text for problem in verify(anchor).problems]


def unguarded(act):
    """As someone who owns the database would."""
    chain.link_now()
    connection.check_constraints()
    guards.remove()
    act()
    guards.install()


def test_untouched_records_agree_and_the_chain_is_as_documented(check):
    assert problems() == []
    last = ""
    for link in Link.objects.order_by("position"):
        last = hashlib.sha256((last + link.event.digest).encode()).hexdigest()
    assert chain.head() == f"{AuditEvent.objects.count()}:{last}"


def copy_entry():
    entry = LogEntry.objects.get()
    entry.pk = uuid4()
    entry.save(force_insert=True)


@pytest.mark.parametrize(
    ("tamper", "named"),
    [
        (lambda c: Check.objects.filter(pk=c.pk).update(data={"zero": 0, "span": 60}), "Check {pk} (Zero and span"),
        (lambda c: Evaluation.objects.filter(record=c, verdict="action").update(verdict="pass"), "changed: verdict"),
        (lambda c: LogEntry.objects.all().delete(), "(Note, CO1, 2024-02-01) was removed"),
        (lambda c: copy_entry(), "(Note, CO1, 2024-02-01) was inserted"),
        (lambda c: FileChunk.objects.update(content=b"y"), "(a) has a file that was changed"),
        (lambda c: StoredFile.objects.update(size=2), "(a) has a file that was changed"),
        (lambda c: StoredFile.objects.update(name="b"), "was changed: file.name"),
        (lambda c: FileChunk.objects.all().delete(), "(a) has lost its file"),
        (lambda c: Block.objects.update(day=19000), "of CO1) no longer agrees"),
    ],
)
def test_tampering_with_a_record_names_it(check, tamper, named):
    tamper(check)
    (problem,) = problems()
    assert named.format(pk=check.pk) in problem


@pytest.mark.ci_sqlite
@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL refuses such values")
def test_a_row_that_no_longer_loads_is_named(check):
    for change, named in (
        ("calibrations_logentry SET performed_at = '2024-13-45 00:00:00'", "2024-02-01) was changed: it can no longer"),
        ("calibrations_logentry SET id = 'junk'", "Log entry junk (unreadable) was inserted"),
        ("core_filechunk SET content = 'text'", "(a) was changed"),
        ("measurements_block SET content = 'text'", "of CO1) was changed"),
        ("core_auditevent SET at = '2024-13-45 00:00:00'", "position 1 of the trail was removed or is unreadable"),
        ("core_auditevent SET after = '[1]'", "The events of checks cannot be read"),
    ):
        with transaction.atomic(), connection.cursor() as cursor:
            guards.remove()
            cursor.execute(f"UPDATE {change}")
            assert named in " ".join(problems())
            transaction.set_rollback(True)


@pytest.mark.parametrize(
    "statement", ["UPDATE core_auditevent SET actor = 'x'", "DELETE FROM core_auditevent", "DELETE FROM core_link"]
)
def test_the_database_refuses_to_change_the_trail(co, statement):
    chain.link_now()
    with pytest.raises(DatabaseError, match="cannot be changed"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_a_record_changed_together_with_its_event(check):
    event = AuditEvent.objects.get(action="logentry.recorded")
    event.after["text"] = "Other"
    LogEntry.objects.update(text="Other")
    unguarded(event.save)
    assert problems() == [f"Event {event.pk} (logentry.recorded Note, CO1, 2024-02-01) was changed."]
    event.digest = chain.digest_of(event)
    unguarded(event.save)
    assert "chain is broken" in problems()[0]


def test_only_a_head_kept_outside_shows_that_the_end_was_cut_off(check, co):
    entry = log(co, "note", "2024-04-01")
    head = chain.head()
    assert problems(head) == []
    last = Link.objects.order_by("position").last()
    unguarded(lambda: (AuditEvent.objects.filter(pk=last.event_id).delete(), last.delete(), entry.delete()))
    assert problems() == []
    assert "cut short" in problems(head)[0]


def test_a_site_given_and_a_certificate_linked_behind_the_applications_back(co, site):
    auditor, budget = make_user("auditor", sites=[site]), site_budget(co.installation)
    other, certificate = make_site("S2"), make_gas("G").certificates.get()
    assert problems() == []
    auditor.sites.add(other)
    budget.certificates.add(certificate)
    user, named = problems()
    assert user.endswith("(auditor) was changed: sites.") and named.startswith(f"Budget {budget.pk} ")


def test_the_command_and_the_page(check, pages, capsys):
    call_command("verify")
    Check.objects.filter(pk=check.pk).update(note="Forged")
    with pytest.raises(CommandError):
        call_command("verify")
    assert str(check.pk) in capsys.readouterr().out
    pages.post("/audit/verify/")
    jobs.run_pending()
    assert "was changed: note" in pages.get("/audit/verify/").text


def test_an_auditor_of_one_site_is_told_that_the_trail_lacks_their_head(check, client):
    client.force_login(save_user(None, User(username="visitor", role="auditor"), [make_site("ELSE")]))
    Check.objects.filter(pk=check.pk).update(note="Forged")
    client.post("/audit/verify/", {"anchor": f"1:{'0' * 64}"})
    jobs.run_pending()
    page = client.get("/audit/verify/").text
    assert "does not hold the head that was given" in page
    assert "Not shown to this account: 2," in page
    assert str(check.pk) not in page


def test_concurrent_writers_do_not_fork_the_chain(transactional_db):
    site = make_site()
    analysers = [make_analyser(f"A{number}", site=site) for number in range(4)]

    def work(analyser):
        try:
            for day in range(1, 6):
                zero_span(analyser, f"2024-02-0{day}")
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, analysers))
    assert (problems(), Check.objects.count(), Link.objects.count()) == ([], 20, AuditEvent.objects.count())
