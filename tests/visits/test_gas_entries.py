"""The route by which a tablet registers, changes and moves gases."""

from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.certificates.gases import services
from apps.certificates.gases.models import Gas
from apps.core.models import AuditEvent
from apps.visits.models import GasReceipt
from apps.visits.selectors import pack_for
from tests.factories import CO, days_ago, make_site, make_user
from tests.support.gases import make_gas

ROUTE = "/api/v1/gas-entries/"
CERTIFICATE = {"number": "N-1", "issuer": "Lab", "valid_from": "2024-01-01", "valid_until": "2099-01-01"}
CERTIFICATE |= {"concentration": 70, "unit": "ppm", "uncertainty_percent": 2}


def entry(action, gas, **more):
    return {"id": str(uuid4()), "action": action, "gas": gas, "performed_at": days_ago(1).isoformat(), **more}


def registration(**more):
    return entry("register", "NEW", kind="cylinder", standard=CO, site="S1", certificate=CERTIFICATE) | more


@pytest.fixture
def user(site):
    return make_user("technician", sites=[site])


@pytest.fixture
def send(browser_of, user):
    client = browser_of(user)
    return lambda body: client.post(ROUTE, body, content_type="application/json")


def test_an_entry_that_is_sent_again_changes_nothing_whatever_happened_since(send, user, site):
    make_gas("OLD", site)
    entries = [
        registration(replaces="OLD", replaced_is_empty=False),
        entry("certify", "NEW", certificate=CERTIFICATE | {"number": "N-2"}),
        entry("change", "NEW", description="Left rack"),
        entry("exchange", "OLD", site="S1", replaces="NEW", replaced_is_empty=True),
        entry("move", "NEW", site=None),
    ]
    assert [send(body).status_code for body in entries] == [201] * 5
    new = Gas.objects.get(code="NEW")
    assert (new.description, new.retired, new.site, new.certificates.count()) == ("Left rack", True, None, 2)
    packed = [(gas["code"], gas["site"], gas["replaced_by"]) for gas in pack_for(user)["gases"]]
    assert packed == [("NEW", None, "OLD"), ("OLD", "S1", "NEW")]
    services.edit_gas(None, new, "Refilled", retired=False)
    services.move_gas(None, new, make_site("S2"), days_ago(0.5))
    events = AuditEvent.objects.count()
    assert [send(body).status_code for body in entries] == [200] * 5
    assert send(entries[2] | {"description": "Right rack"}).status_code == 409
    assert AuditEvent.objects.count() == events


def test_a_refused_entry_names_its_field_and_stores_nothing(send, site):
    make_gas("OLD", site)
    make_gas("AIR", site, kind="zero_air")
    make_gas("FAR", make_site("S2"))
    refused = [
        ("gas", registration(gas="old")),
        ("gas", registration(gas="a/b")),
        ("kind", registration(kind="bottle")),
        ("standard", registration(standard="")),
        ("certificate.valid_until", registration(certificate=CERTIFICATE | {"valid_until": "2023-01-01"})),
        ("certificate", registration(certificate={})),
        ("replaces", registration(replaces="AIR")),
        ("site", registration(replaces="OLD", site=None)),
        ("performed_at", registration(performed_at=days_ago(-1).isoformat())),
        ("detail", registration(site="S2")),
        ("detail", registration(replaces="FAR")),
        ("detail", entry("change", "FAR", retired=True)),
        ("action", entry("sell", "OLD")),
        ("gas", entry("move", "NONE", site=None)),
        ("site", entry("move", "OLD")),
        ("retired", entry("move", "OLD", site=None, retired=True)),
        ("replaces", entry("exchange", "OLD", site="S1", replaces="OLD")),
        ("non_field_errors", []),
    ]
    events = AuditEvent.objects.count()
    for field, body in refused:
        answer = send(body)
        assert (answer.status_code, list(answer.json())) == (403 if field == "detail" else 400, [field]), body
    assert (AuditEvent.objects.count(), GasReceipt.objects.count()) == (events, 0)


def test_the_photo_becomes_the_scan_once_and_only_from_the_entrys_author(send, browser_of, user):
    address = f"{ROUTE}{send(registration()).json()['id']}/attachments/"

    def upload(author, content):
        return browser_of(author).post(address, {"file": SimpleUploadedFile("scan.jpg", content)}).status_code

    assert upload(make_user("technician", "second"), b"first") == 404
    assert [upload(user, content) for content in (b"first", b"first", b"other")] == [200, 200, 409]
    assert Gas.objects.get().certificate.file.size == 5
