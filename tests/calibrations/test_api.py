import gzip
import json
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from apps.calibrations.models import Check
from tests.factories import make_analyser, make_site, make_user, zero_span

URL = "/api/v1/checks/"


def body(**changes):
    sent = {"id": str(uuid4()), "analyser": "CO1", "kind": "zero_span", "performed_at": "2024-02-01T10:00:00Z"}
    return {**sent, "data": {"zero": 0.1, "span": 60}, **changes}


def test_a_check_is_stored_once(api, co):
    sent = body(note="First")
    first = api.post(URL, sent)
    respelt = {**sent, "performed_at": "2024-02-01T11:00:00+01:00", "data": {"span": "60,0", "zero": "0.10"}}
    again = api.post(URL, respelt)
    other = api.post(URL, {**sent, "data": {"zero": 0.1, "span": 61}})
    assert (first.status_code, again.status_code, other.status_code) == (201, 200, 409)
    assert first.json() == again.json() == api.get(f"{URL}{sent['id']}/").json()
    assert (first.json()["verdict"], first.json()["warnings"], first.json()["data"]) == ("baseline", [], sent["data"])
    assert Check.objects.count() == 1


def test_a_list_is_judged_in_order_of_time_and_stored_all_or_nothing(api, co):
    later = body(performed_at="2024-02-08T10:00:00Z", data={"zero": 0.1, "span": 63})
    refused = api.post(URL, [later, body(performed_at="yesterday")])
    assert (refused.status_code, list(refused.json()), Check.objects.count()) == (400, ["[1].performed_at"], 0)
    stored = api.post(URL, [later, body(), later])
    assert [check["verdict"] for check in stored.json()] == ["action", "baseline", "action"]
    assert Check.objects.count() == 2


@pytest.mark.parametrize(
    ("sent", "instant"),
    [
        ("2024-10-27T02:30:00+02:00", "2024-10-27T00:30:00Z"),
        ("2024-10-27T02:30:00+01:00", "2024-10-27T01:30:00Z"),
        ("2024-03-31T02:30:00Z", "2024-03-31T02:30:00Z"),
        ("2024-03-31T02:30:00+01:00", "2024-03-31T01:30:00Z"),
    ],
)
def test_times_are_the_instants_they_say_on_clock_change_nights(api, co, settings, sent, instant):
    settings.TIME_ZONE = "Europe/Berlin"
    assert api.post(URL, body(performed_at=sent)).json()["performed_at"] == instant


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"performed_at": "2024-02-01T10:00:00"}, "performed_at"),
        ({"id": 5}, "id"),
        ({"performed_at": "2999-01-01T00:00:00Z"}, "performed_at"),
        ({"performed_at": "0001-01-01T00:00:00+10:00"}, "performed_at"),
        ({"performed_at": 5}, "performed_at"),
        ({"id": "7"}, "id"),
        ({"analyser": "nobody"}, "analyser"),
        ({"analyser": ["CO1"]}, "analyser"),
        ({"kind": "tasting"}, "kind"),
        ({"data": [1]}, "data"),
        ({"data": {"zero": float("nan"), "span": 60}}, "data.zero"),
        ({"data": {"zero": 0, "span": "Infinity"}}, "data.span"),
        ({"data": {"zero": 0, "span": 1e300}}, "data.span"),
        ({"note": "a\0b"}, "note"),
        ({"data": {"zero": 0, "span": 60, "span_gas": "\ud800"}}, "span_gas"),
    ],
)
def test_bad_input_names_the_field(api, co, changes, field):
    answer = api.post(URL, json.dumps(body(**changes)), content_type="application/json")
    assert (answer.status_code, field in answer.text) == (400, True)


@pytest.mark.parametrize("raw", [b"", b"{", b"null", b"3", b"[]", b"[3]", b"\xff\xfe", b"[" * 100_000])
def test_a_body_that_is_no_check_is_refused(api, co, raw):
    assert api.post(URL, raw, content_type="application/json").status_code == 400


def test_gzip_is_accepted_within_a_limit(api, co):
    def send(raw):
        return api.post(URL, raw, content_type="application/json", headers={"Content-Encoding": "gzip"}).status_code

    packed = gzip.compress(json.dumps(body()).encode())
    assert (send(packed), send(packed[:-9]), send(gzip.compress(b" " * 40_000_000))) == (201, 400, 413)


def test_roles(api_of, co, site):
    make_analyser("FAR", site=make_site("S2"))
    station = api_of(make_user("station", sites=[site]))
    assert APIClient().post(URL, body(), format="json").status_code == 401
    assert api_of(make_user("auditor")).post(URL, body()).status_code == 403
    assert station.post(URL, body(analyser="FAR")).status_code == 403
    assert station.post(URL, body(analyser="FAR", performed_at="2020-01-01T00:00:00Z")).status_code == 403
    assert station.post(URL, [body(), body(analyser="FAR")]).status_code == 403
    assert not Check.objects.exists()
    own = station.post(URL, body())
    assert own.status_code == 201
    assert station.post(URL, body(supersedes=own.json()["id"], reason="Oops")).status_code == 403
    assert api_of(make_user("station", "anywhere")).post(URL, body(analyser="FAR")).status_code == 201


def test_a_list_is_paged(api, co):
    for day in range(1, 6):
        zero_span(co, f"2024-02-0{day}")
    url, days = f"{URL}?analyser=CO1&limit=2", []
    while url:
        page = api.get(url).json()
        assert page.keys() == {"results", "next"}
        days += [check["performed_at"][9] for check in page["results"]]
        url = page["next"]
    assert days == list("54321")


def test_log_entries_and_their_attachments(api, co):
    sent = {
        "id": str(uuid4()),
        "analyser": "CO1",
        "kind": "repair",
        "performed_at": "2024-02-01T10:00Z",
        "text": "Pump",
    }
    assert [api.post("/api/v1/log/", sent).status_code for _ in range(2)] == [201, 200]
    for _ in range(2):
        upload = {"file": SimpleUploadedFile("photo.jpg", b"abc")}
        files = api.post(f"/api/v1/log/{sent['id']}/attachments/", upload, format="multipart").json()
    assert [(file["name"], file["sha256"][:8]) for file in files] == [("photo.jpg", "ba7816bf")]


def test_limits_and_decisions(api, co):
    tighter = {"analyser": "CO1", "kind": "zero_span", "limits": {"span_drift": "2,5"}, "days": 7}
    assert len(api.post("/api/v1/adjustments/", tighter).json()["results"]) == 2
    zero_span(co, "2024-02-01")
    failure = zero_span(co, "2024-02-02", span=61.5).nonconformity
    close = f"/api/v1/nonconformities/{failure.pk}/close/"
    assert [api.post(close, given).status_code for given in ({}, {"reason": "Leak"}, {"reason": "Leak"})] == [
        400,
        200,
        409,
    ]
