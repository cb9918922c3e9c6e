"""A span cylinder is checked alike, whether it was picked from the register or typed by number."""

from uuid import uuid4

import pytest

from apps.calibrations.models import Check, Draft
from apps.certificates.gases.services import edit_gas, withdraw_certificate
from apps.core.trail.verify import verify
from tests.factories import BENZENE, days_ago, record, zero_span
from tests.faults.helpers import listed
from tests.support.gases import certify, check, codes, make_gas
from tests.support.older import as_release_0_1, tick_older

FORM = "/analysers/CO1/record/zero_span/"


def typed(number, span="65", **more):
    when = f"{days_ago(1):%Y-%m-%dT%H:%M}"
    return {"id": uuid4(), "performed_at": when, "data.zero": "0", "data.span": span, "data.span_gas": number, **more}


def verified(analyser, day, span, **more):
    data = {"zero": 0, "span": span, **more.pop("data", {})}
    return record(analyser, "gas_verification", f"2024-03-{day:02}", data, **more)


def verdicts():
    return list(Check.objects.filter(state="current").values_list("verdict", flat=True))


@pytest.mark.parametrize("registered_first", [True, False])
def test_a_typed_number_is_held_against_the_certificate_in_either_order(api, co, site, registered_first):
    body = {"id": uuid4(), "analyser": "CO1", "kind": "zero_span", "performed_at": "2024-03-01T12:00:00Z"}
    body["data"] = {"zero": 0, "span": 65, "span_gas": "d 598-76"}
    steps = [lambda: make_gas("D59876", site, end="2024-02-01"), lambda: api.post("/api/v1/checks/", body)]
    for step in steps if registered_first else steps[::-1]:
        step()
    again = api.post("/api/v1/checks/", body)
    assert (again.status_code, again.json()["gas"]) == (200, "D59876")
    assert [flag["code"] for flag in again.json()["gas_flags"]] == ["expired"]
    assert verify().problems == []


def test_older_checks_are_linked_only_by_a_manager_and_can_be_sent_again(api, pages, co, site):
    with as_release_0_1():
        older = zero_span(co, "2024-03-01", span=65, span_gas="D 1")
    make_gas("D1", site, end="2024-02-01")
    assert codes(older) == []
    body = {"id": older.pk, "analyser": "CO1", "kind": "zero_span", "performed_at": older.performed_at}
    assert api.post("/api/v1/checks/", body | {"data": older.data}).status_code == 200
    assert tick_older(pages) == 1
    assert codes(older) == ["expired"]


def test_the_form_has_one_field_that_offers_even_a_retired_cylinder_and_asks(pages, co, site):
    gas = make_gas("D1", site, end="2024-06-01")
    check(co, "2024-03-01", 65, gas=gas)
    edit_gas(None, gas, "", retired=True)
    form = pages.get(FORM).context["form"]
    assert ("gas" in form.fields, form["data.span_gas"].value()) == (False, "D1")
    asked = pages.post(FORM, sent := typed("d1"))
    assert "no longer in use" in asked.text
    pages.post(FORM, sent | {"confirmed": asked.context["unconfirmed"].token})
    assert codes(Check.objects.last()) == ["expired"]


def test_a_new_cylinder_is_not_stored_under_the_old_number(pages, co, site):
    old, new = make_gas("D1", site), make_gas("D2", site, concentration=70)
    check(co, "2024-03-01", 65, gas=old)
    assert "Give the new number" in pages.post(FORM, typed("D1", "70", **{"data.new_span_gas": "on"})).text
    assert pages.post(FORM, typed("D2", "70", **{"data.new_span_gas": "on"})).status_code == 302
    assert [(stored.gas, stored.verdict) for stored in Check.objects.all()] == [(old, "baseline"), (new, "baseline")]


@pytest.mark.parametrize(
    ("number", "cylinder", "verdict"), [("D2", "D2", "baseline"), ("X9", None, "baseline"), ("D1", "D1", "pass")]
)
def test_correcting_the_number_changes_the_cylinder(pages, co, site, number, cylinder, verdict):
    gas = make_gas("D1", site)
    make_gas("D2", site)
    check(co, "2024-03-01", 65, gas=gas)
    wrong = check(co, "2024-03-02", 65, gas=gas)
    saved = pages.post(f"{wrong.get_absolute_url()}correct/", typed(number, reason="Misread."), follow=True)
    correction = saved.context["record"]
    assert (correction.gas_code, correction.cylinder, correction.verdict) == (cylinder, number, verdict)
    assert ("Span cylinder", "D1", number) in saved.context["pairs"][0]["rows"]


def test_a_draft_of_release_0_1_keeps_its_cylinder(pages, manager, co, site):
    make_gas("D1", site)
    draft = Draft.objects.create(id=uuid4(), author=manager, analyser=co, kind="zero_span", typed={"gas": "D1"})
    assert pages.get(draft.get_absolute_url()).context["form"]["data.span_gas"].value() == "D1"


def test_two_cylinders_in_one_check_are_flagged(co, site):
    both = record(co, "zero_span", "2024-03-01", {"zero": 0, "span": 65, "span_gas": "D2"}, gas=make_gas("D1", site))
    assert codes(both) == ["two_cylinders"]


# The certificate says 63, and a baseline may be 10 % off: from 56.7 up.
@pytest.mark.parametrize(("span", "flags"), [(55, ["concentration"]), (56.69, ["concentration"]), (56.7, [])])
def test_a_baseline_is_held_against_the_certificate(co, site, span, flags):
    assert codes(check(co, "2024-03-01", span, gas=make_gas("D1", site, concentration=63))) == flags


@pytest.mark.parametrize("how", ["picked", "typed", "certified once"])
def test_a_verification_is_held_against_the_certificate(co, site, how):
    gas = None if how == "certified once" else make_gas("D1", site)
    for day, span in enumerate((62, 59.5, 57), 1):  # Each step is under 5 %; 61.75 is 5 % below 65.
        data = {"picked": {}, "typed": {"span_gas": "d-1"}, "certified once": {"certified": 65} if day == 1 else {}}
        verified(co, day, span, data=data[how], gas=gas if how == "picked" else None)
    assert verdicts() == ["pass", "action", "action"]


def test_a_verification_follows_its_certificate(api, co, site):
    gas = make_gas("D1", site)
    failed = verified(co, 1, 55, gas=gas, data={"certified": 55})
    assert (failed.verdict, codes(failed)) == ("action", ["concentration"])
    corrected = certify(gas, concentration=55, supersedes=gas.certificates.get(), reason="Mistyped.")
    assert (verdicts(), [fault["state"] for fault in listed(api, "faults")]) == (["pass"], ["void"])
    withdraw_certificate(None, corrected, "Not trusted.")
    assert "certified_span" not in Check.objects.get().evaluation.context


def test_benzene_has_no_allowance_against_a_certificate_but_an_older_record_keeps_it(pages, benzene, site):
    gas = make_gas("B1", site, standard=BENZENE, concentration=5, unit="ug/m3")
    with as_release_0_1():
        verified(benzene, 2, 5.4, data={"certified": 5})
        verified(benzene, 3, 5.4, gas=gas)
    verified(benzene, 1, 5.2)  # It is late, so the others are judged again.
    verified(benzene, 4, 5.4, gas=gas)
    assert verdicts() == ["baseline", "pass", "pass", "action"]
    assert tick_older(pages) == 2
    assert verdicts() == ["baseline", "action", "action", "action"]
