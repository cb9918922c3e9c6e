from datetime import date, timedelta
from itertools import permutations
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.calibrations.models import Check
from apps.calibrations.services.checks import withdraw_checks
from apps.certificates.gases import services
from apps.certificates.gases.models import Gas
from apps.control_charts.selectors import chart_data
from apps.core import files, jobs
from apps.core.trail.verify import verify
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.models import Alert, Reminder
from apps.schedule.tasks import tick
from tests import factories as f
from tests.support.gases import calibrate, certify, check, codes, make_gas

CERTIFICATE = {"number": "N1", "issuer": "Lab", "valid_from": "2024-01-01", "valid_until": "2099-01-01"}
CERTIFICATE |= {"concentration": "65,5", "unit": "µmol/mol", "uncertainty_percent": "2"}


def queries(action):
    with CaptureQueriesContext(connection) as captured:
        action()
    return [query["sql"] for query in captured]


def open_alerts(*kinds):
    return Alert.objects.filter(kind__in=kinds, cleared_at=None)


def test_a_gas_expires_at_the_sites_midnight(co):
    gas = make_gas("G", end="2024-06-30")
    assert codes(check(co, "2024-06-30T23:59+02:00", gas=gas)) == []
    late = check(co, "2024-06-30T22:00Z", gas=gas)
    assert (codes(late), late.verdict) == (["expired"], "pass")
    certify(gas, "2024-07-01", number="2")
    assert codes(late) == []


@pytest.mark.parametrize(
    ("own", "dilution", "expected"), [(5, 0, []), (5.01, 0, ["uncertainty"]), (4, 3, []), (4, 3.01, ["uncertainty"])]
)
def test_five_percent_with_the_calibrator_combined(co, own, dilution, expected):
    calibrator = make_gas("D", kind="calibrator", standard="", uncertainty_percent=dilution) if dilution else None
    gas = make_gas("G", uncertainty_percent=own)
    assert codes(check(co, "2024-02-01", gas=gas, calibrator=calibrator)) == expected


def test_the_order_of_arrival_does_not_matter(co):
    gas = make_gas("G", certified=False)
    steps = [
        lambda: check(co, "2024-02-01", gas=gas),
        lambda: calibrate(co, "2024-03-01", gas=gas),
        lambda: check(co, "2024-04-01", gas=gas),
        lambda: certify(gas, end="2024-03-15"),
    ]
    for order in list(permutations(steps))[::3]:
        with transaction.atomic():
            for step in order:
                step()
            assert [codes(one) for one in co.checks.all()] == [[], ["same_gas"], ["expired", "same_gas"]]
            transaction.set_rollback(True)


def test_sharing_ends_with_the_next_calibration(co):
    air = make_gas("Z", kind="zero_air", standard="")
    calibrate(co, "2024-02-01", zero_gas=air)
    later = check(co, "2024-04-01", zero_gas=air)
    assert codes(later) == ["same_gas"]
    between = calibrate(co, "2024-03-01")
    assert codes(later) == []
    withdraw_checks(None, [between], "Entered twice.")
    assert codes(later) == ["same_gas"]


def test_a_calibration_is_held_against_the_certified_concentration(co):
    assert codes(calibrate(co, "2024-02-01", gas=make_gas("A", concentration=65000, unit="ppb"))) == []
    assert codes(calibrate(co, "2024-03-01", gas=make_gas("B", concentration=66))) == ["concentration"]
    assert codes(calibrate(co, "2024-04-01", gas=make_gas("C", certified=False))) == ["uncertified"]


@pytest.mark.parametrize(
    ("certified", "span", "expected"),
    [(60, 6.01, ["concentration"]), (60, 75.1, ["concentration"]), (60, 45, []), (60, 75, []), (5000, 60, [])],
)
def test_a_span_is_held_against_a_cylinder_within_the_range(co, certified, span, expected):
    check(co, "2024-01-20", gas=(gas := make_gas("A", concentration=certified)))
    assert codes(check(co, "2024-02-01", span, gas=gas)) == expected


def test_another_gas_starts_a_span_baseline_and_the_same_one_does_not(co):
    first, second = make_gas("A-1"), make_gas("B")
    f.zero_span(co, "2024-02-01", span_gas="a1")
    assert check(co, "2024-02-02", 64, gas=first).verdict == "action"
    assert check(co, "2024-02-03", 70, gas=second).verdict == "baseline"
    assert check(co, "2024-02-04", 71, gas=second).verdict == "pass"
    assert [mark.kind for mark in chart_data(co)[1].marks] == ["cylinder"]


def test_a_check_without_gases_reads_nothing_more(co):
    check(co, "2024-02-01", gas=make_gas("G"))
    sql = queries(lambda: check(co, "2024-02-02"))
    assert [one for one in sql if 'FROM "certificates_' in one or "schedule_reminder" in one] == []


def test_rest_from_the_cylinder_to_the_deviation(api, co):
    def post(path, body, status=201, **options):
        answer = api.post(f"/api/v1/{path}/", body, **options)
        assert answer.status_code == status, answer.content
        return answer.json()

    post("gases", {"code": "G", "kind": "cylinder", "standard": f.CO, "site": "S1"})
    made = post("gas-certificates", {"gas": "G", **CERTIFICATE, "valid_until": "2024-01-31"})
    path = f"gas-certificates/{made['id']}"
    post(f"{path}/file", {"file": SimpleUploadedFile("a.html", b"<b>")}, 200, format="multipart")
    post(f"{path}/file", {"file": SimpleUploadedFile("b.pdf", b"other")}, 409, format="multipart")
    scan = api.get(f"/api/v1/{path}/file/")
    assert b"".join(scan.streaming_content) == b"<b>" and scan["Content-Disposition"].startswith("attachment")
    body = {"id": uuid4(), "analyser": "CO1", "kind": "zero_span", "performed_at": "2024-02-01T10:00Z", "gas": "G"}
    body["data"] = {"zero": 0, "span": 60}
    stored = post("checks", body)
    assert stored["warnings"] == ["G had expired on 2024-01-31."]
    assert stored["certificates"] == {"gas": made["id"]}
    assert post("checks", body, 200) == stored
    post("checks", {**body, "gas": None}, 409)
    assert "zero_gas" in post("checks", {**body, "id": uuid4(), "zero_gas": "G"}, 400)
    assert len(api.get("/api/v1/checks/?gas=G&flagged=true").json()["results"]) == 1
    post("gas-certificates", {"gas": "G", **CERTIFICATE}, 409)
    fixed = post("gas-certificates", {"gas": "G", **CERTIFICATE, "supersedes": made["id"], "reason": "Typo."})
    assert (fixed["concentration"], bool(fixed["sha256"])) == (65.5, True)
    post(f"{path}/withdraw", {"reason": "Late."}, 409)
    post("gases/G/moves", {"site": None})
    post("gases/G/moves", {"site": "S1", "moved_at": "2024-01-01T00:00Z"})
    assert api.patch("/api/v1/gases/G/", {"retired": True}).json()["site"] is None
    assert verify().problems == []


@pytest.mark.parametrize(
    "bad",
    [
        {"unit": "bar"},
        {"concentration": None},
        {"uncertainty_percent": "NaN"},
        {"valid_until": "2023-01-01"},
        {"valid_until": "9999-12-31"},
        {"impurities": {"h2o": -1}},
    ],
)
def test_a_bad_certificate_names_its_field(api, bad):
    make_gas("G", certified=False)
    answer = api.post("/api/v1/gas-certificates/", {"gas": "G", **CERTIFICATE, **bad})
    assert answer.status_code == 400 and next(iter(bad)) in answer.content.decode()


def test_pages_register_certify_correct_and_move(pages, site):
    form = {"code": "G-1", "kind": "cylinder", "standard": f.CO, "place": site.pk}
    url = pages.post("/gases/+/", form).url
    assert "registered already" in pages.post("/gases/+/", {**form, "code": "g1"}).text
    url = pages.post(url, {**CERTIFICATE, "impurities.h2o": "200", "scan": SimpleUploadedFile("s.pdf", b"%PDF")}).url
    assert 'value="65.5"' in pages.get(f"{url}correct/").text
    new = pages.post(f"{url}correct/", {**CERTIFICATE, "concentration": "65", "reason": "Misread."}).url
    assert "See the correction" in pages.get(url).text
    assert b"".join(pages.get(f"{new}file/").streaming_content) == b"%PDF"
    pages.post("/gases/G-1/move/", {"moved_at": timezone.now().isoformat(), "note": "For a refill"})
    assert "For a refill" in pages.get("/gases/G-1/").text
    assert Gas.objects.get().site is None
    assert [one.impurities for one in Gas.objects.get().certificates.all()] == [{"h2o": 200}, {}]
    for kind in ("zero_air", "calibrator"):
        url = pages.post("/gases/+/", {"code": kind, "kind": kind}).url
        assert pages.post(url, CERTIFICATE).status_code == 302


def test_site_limits(browser_of, api_of, co):
    other = f.make_site("S2")
    hidden, shared = make_gas("H", co.site), make_gas("M", co.site)
    calibrate(co, "2024-02-01", gas=shared)
    services.move_gas(None, shared, other, timezone.now())
    user = f.make_user("technician", sites=[other])
    pages, api, certificate = browser_of(user), api_of(user), hidden.certificates.get()
    for url in ("/gases/H/", "/gases/H/uses/", certificate.get_absolute_url()):
        assert (pages.get(url).status_code, api.get(f"/api/v1{url}").status_code) == (404, 404)
    assert api.post("/api/v1/gas-certificates/", {"gas": "H", **CERTIFICATE}).status_code == 403
    assert "CO1" not in pages.get("/gases/M/uses/").text
    assert [move["site"] for move in api.get("/api/v1/gases/M/moves/").json()] == ["S2"]


def test_the_form_offers_preselects_and_fills(pages, co):
    span, reference = make_gas("SPAN", co.site), make_gas("REF", co.site, concentration=64.2, uncertainty_percent=1.5)
    make_gas("AWAY", f.make_site("S2"))
    check(co, "2024-02-01", gas=span)
    calibrate(co, "2024-02-02", gas=reference)
    form = pages.get("/analysers/CO1/record/zero_span/").context["form"]
    assert [gas.code for gas in form.fields["data.span_gas"].widget.cylinders] == ["REF", "SPAN"]
    assert form["data.span_gas"].value() == "SPAN"
    form = pages.get("/analysers/CO1/record/calibration/").context["form"]
    names = ("gas", "data.gas_concentration", "data.gas_uncertainty_percent")
    assert [form[name].value() for name in names] == ["REF", "64.2", "1.5"]
    typed = {"data.zero_readings": "0\n" * 10, "data.span_readings": "64\n" * 10, "gas": "REF"}
    answer = pages.post(
        "/analysers/CO1/record/calibration/", {"id": uuid4(), "performed_at": "2024-03-01T10:00", **typed}
    )
    assert Check.objects.last().data["gas_concentration"] == 64.2
    assert reference.certificates.get().get_absolute_url() in pages.get(answer.url).text
    assert pages.get(f"{answer.url}correct/").context["form"]["gas"].value() == "REF"


def test_expiry_and_verification_fall_due(pages, api, manager, co):
    soon = timezone.localdate(timezone=co.zone) + timedelta(days=10)
    gas = make_gas("G", co.site, end=str(soon))
    check(co, "2024-02-01", gas=gas)
    f.record(co, "gas_verification", "2024-05-10", {"zero": 0, "span": 65}, gas=gas)
    rows = {row["kind"]: (row["due_on"], row["state"]) for row in api.get("/api/v1/reminders/").json()["results"]}
    assert rows == {"gas_expiry": (str(soon), "due_soon"), "gas_verification": ("2024-11-10", "overdue")}
    for url in ("/due/", f"/calendar/{manager.calendar_key}.ics"):
        assert "Certificate of G expires" in pages.get(url).text and "Verification of G" in pages.get(url).text
    tick()
    tick()
    own = Alert.objects.filter(path="/gases/G/")
    assert sorted(own.values_list("kind", "cleared_at")) == [("due_soon", None), ("overdue", None)]
    certify(gas, str(soon + timedelta(days=1)), number="next")
    assert Reminder.objects.get(kind="gas_expiry").due_on == date(2099, 12, 31)
    assert [one.kind for one in own.filter(cleared_at=None)] == ["overdue"]
    services.edit_gas(None, gas, "", retired=True)
    assert not own.filter(cleared_at=None) and not Reminder.objects.filter(kind__startswith="gas")


@pytest.mark.parametrize("change", ["withdrawn", "corrected"])
def test_a_changed_certificate_flags_all_that_rests_on_it(pages, api, site, monkeypatch, change):
    monkeypatch.setattr("apps.reports.pdf.render", lambda html, data, at: html.encode())
    co, gas = f.make_analyser("CO1", site=site, model=f.make_model()), make_gas("G", site)
    record, old = calibrate(co, "2024-02-01", gas=gas), gas.certificates.get()
    calibrate(co, "2024-05-01")

    def issue():
        report = request_report(None, KINDS["suitability"], co.installation)
        jobs.run_pending()
        report.refresh_from_db()
        return report

    report, budget, text = issue(), co.budgets.last(), f"Certificate C-G of G was {change}."
    urls = [one.get_absolute_url() for one in (record, budget, report)] + ["/analysers/CO1/data/", "/gases/G/uses/"]
    assert [url for url in urls if text in pages.get(url).text] == []
    if change == "withdrawn":
        pages.post(f"{old.get_absolute_url()}withdraw/", {"reason": "Recalled."})
    else:
        certify(gas, uncertainty_percent=4, supersedes=old, reason="Recalled.")
    assert [url for url in urls if text not in pages.get(url).text] == []
    assert codes(record) == [change]
    assert ("Deviation" if change == "withdrawn" else "Certificate corrected") in pages.get("/checks/").text
    uses = api.get("/api/v1/gases/G/uses/").json()
    assert [[one["changed_certificates"] for one in uses[key]] for key in ("data_periods", "budgets", "reports")] == [
        [[old.pk]]
    ] * 3
    assert [uses["data_periods"][0][end] for end in ("start", "end")] == [
        "2024-02-01T12:00:00Z",
        "2024-05-01T12:00:00Z",
    ]
    assert api.get(f"/api/v1/budgets/{budget.pk}/").json()["changed_certificates"] == [old.pk]
    assert text in files.read(issue().file).decode()
    assert open_alerts("certificate").get().analyser == co
    pages.post(f"{old.get_absolute_url()}assess/", {"reason": "The data stand."})
    assert not open_alerts("certificate") and codes(record) == [change]
    # A record that arrives now never rested on a certificate that was corrected, but does on a withdrawn one.
    assert codes(calibrate(co, "2024-03-01", gas=gas)) == (["withdrawn"] if change == "withdrawn" else [])
    assert verify().problems == []


def test_queries_do_not_grow(pages, api, site):
    co, gas = f.make_analyser("CO1", site=site, model=f.make_model()), make_gas("G", site)
    urls = [
        (pages, url)
        for url in (
            "/gases/",
            "/gases/G/",
            "/gases/G/uses/",
            "/due/",
            "/reviews/",
            "/analysers/CO1/record/calibration/",
        )
    ]
    urls += [
        (api, f"/api/v1/{name}/")
        for name in ("gases", "gas-certificates", "checks", "reminders", "gases/G/uses", "reviews", "budgets")
    ]

    def count(days):
        for day in days:
            calibrate(co, f.days_ago(day), gas=gas, zero_gas=make_gas(f"Z{day}", site, "zero_air"))
            f.make_analyser(f"A{day}", site=site, model=co.model)
            tick()
            jobs.run_pending()
        api.get("/api/v1/sites/")
        return {url: len(queries(lambda client=client, url=url: client.get(url))) for client, url in urls}

    assert count([9]) == count([8, 7, 6])
