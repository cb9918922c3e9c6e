"""Registering, changing and moving cylinders without signal."""

import re

import pytest
from playwright.sync_api import expect

from apps.calibrations.models import Check
from apps.certificates.gases.models import Gas
from apps.core import files
from tests.factories import days_ago, record
from tests.support.gases import certify, codes, make_gas
from tests.support.photos import photo

pytestmark = pytest.mark.offline


def enter_certificate(tablet, number, concentration, start=30, **more):
    days = {"valid_from": f"{days_ago(start):%F}", "valid_until": f"{days_ago(-300):%F}"}
    values = {"number": number, "issuer": "Lab", "concentration": concentration, "uncertainty_percent": "1,5"}
    tablet.enter(**{f"certificate__{name}": text for name, text in (values | days | more).items()})


def test_a_cylinder_that_is_registered_offline_holds_the_checks_made_with_it(tablet, co, site):
    old = make_gas("OLD-1", site)
    record(co, "zero_span", days_ago(20), {"zero": 0, "span": 65}, gas=old)
    tablet.start()
    tablet.signal(False)
    tablet.follow(re.compile("^Gases$"))
    tablet.follow("Register a cylinder")
    tablet.enter(gas="old1", replaces="OLD-1", fate="empty")
    enter_certificate(tablet, "N-1", "70", unit="nmol/mol")
    tablet.add_photo("certificate.jpg", photo())
    tablet.tap("Record")
    tablet.sees("OLD-1 is registered already")
    tablet.enter(gas="NEW-7")
    tablet.tap("Record")
    tablet.sees("Check the unit")
    tablet.tap("Correct it")
    tablet.enter(certificate__concentration="70000")
    tablet.record()
    registration = tablet.page.url
    tablet.fill("zero_span", {"zero": 0, "span": 61})
    expect(tablet.field("data.span_gas")).to_have_value("NEW-7")
    tablet.sees("Expected 70 µmol/mol")
    tablet.record()
    # 61 is 12.9 % below 70, and a baseline may be 10 % off.
    tablet.sees("NEW-7 is certified at 70 µmol/mol")
    tablet.page.goto(registration)
    tablet.tap("Edit")
    tablet.enter(gas="NEW-1")
    tablet.record()
    statuses = []

    def drop_first_reply(route):
        reply = route.fetch()
        statuses.append(reply.status)
        route.abort() if len(statuses) == 1 else route.fulfill(response=reply)

    tablet.context.route("**/gas-entries/", drop_first_reply)
    tablet.signal(True)
    tablet.unsent_are(0)
    assert statuses == [201, 200]
    new, check = Gas.objects.get(code="NEW-1"), Check.objects.exclude(recorded_by=None).get()
    assert (new.site, new.moves.count(), files.read(new.certificates.get().file)) == (site, 1, photo())
    assert (check.gas, check.verdict, codes(check)) == (new, "baseline", ["concentration"])
    assert Gas.objects.get(code="OLD-1").retired


def test_changes_to_a_cylinder_arrive_in_order_even_after_a_refusal(tablet, co, site):
    old, spare = make_gas("OLD", site), make_gas("SPARE")
    record(co, "calibration", days_ago(20), gas=old)
    tablet.start("?gas=OLD")
    tablet.signal(False)
    tablet.follow("Exchange")
    tablet.enter(gas="SPARE", fate="store")
    tablet.record()
    tablet.follow("Go to SPARE")
    tablet.follow("New certificate")
    enter_certificate(tablet, "C-2", "66")
    tablet.record()
    tablet.open("?do=change&gas=SPARE")
    tablet.enter(description="Left rack")
    tablet.record()
    tablet.open("?analyser=CO1&check=calibration")
    expect(tablet.field("gas")).to_have_value("SPARE")
    expect(tablet.field("data.gas_concentration")).to_have_value("66")
    tablet.open("?do=move&gas=SPARE")
    tablet.enter(site="(store)")
    tablet.record()
    certify(spare, number="C-2")  # in the office, meanwhile
    tablet.open("?queue")
    tablet.signal(True)
    tablet.sees("Entries that need your attention: 3.")
    assert [gas.site for gas in Gas.objects.all()] == [None, site]
    tablet.follow("This gas has a certificate with this number")
    tablet.tap("Edit")
    expect(tablet.field("certificate.number")).to_have_attribute("aria-invalid", "true")
    tablet.enter(certificate__number="C-3")
    tablet.record()
    tablet.unsent_are(0)
    spare.refresh_from_db()
    assert (spare.description, spare.certificate.concentration) == ("Left rack", 66)
    assert [move.site for move in spare.moves.all()] == [site, None]
