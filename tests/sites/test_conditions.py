import pytest

from apps.core.trail.verify import verify
from apps.sites.models import Site
from tests import factories as f

URL = "/api/v1/site-conditions/"
NARROW, WIDE = ({"voltage": {"min": 230 - by, "max": 230 + by}} for by in (5, 10))


def history(api):
    rows = api.get(f"{URL}?site=S1&state=current").json()["results"]
    return [(row["valid_from"], row["conditions"]) for row in rows]


def test_an_edit_holds_from_today_and_a_second_one_replaces_it(api, site):
    for conditions in (WIDE, NARROW, NARROW):
        assert api.patch("/api/v1/sites/S1/", {"conditions": conditions}).json()["conditions"] == conditions
    assert history(api) == [(None, {}), (site.today.isoformat(), NARROW)]
    assert site.conditions_history.count() == 3


def test_the_sites_own_field_follows_late_entries_corrections_and_withdrawals(api, pages, site):
    def post(**body):
        return api.post(URL, {"site": "S1", **body}).json()["id"]

    latest = post(valid_from="2025-06-01", conditions=NARROW)
    post(valid_from="2025-01-01", conditions=WIDE)
    assert Site.objects.get().conditions == NARROW
    moved = post(supersedes=latest, valid_from="2024-06-01", conditions=NARROW, reason="Wrong year.")
    assert Site.objects.get().conditions == WIDE
    assert [api.post(f"{URL}{moved}/withdraw/", {"reason": "Not here."}).status_code for _ in "12"] == [200, 409]
    assert history(api) == [(None, {}), ("2025-01-01", WIDE)]
    text = pages.get("/sites/S1/conditions/").text
    assert "Wrong year." in text and "Not here." in text and "Valid from 2025-01-01" in pages.get("/sites/S1/").text
    assert verify().problems == []


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ({}, 400, "valid_from"),
        ({"valid_from": "2999-01-01"}, 400, "valid_from"),
        ({"valid_from": "0001-01-01"}, 400, "valid_from"),
        ({"valid_from": "2025-01-01"}, 409, "valid_from"),
        ({"valid_from": "2025-02-01", "conditions": {"voltage": {"min": 2, "max": 1}}}, 400, "conditions.voltage.max"),
        ({"supersedes": "first"}, 400, "reason"),
        ({"supersedes": "first", "reason": "Why", "valid_from": "2020-01-01"}, 400, "valid_from"),
        ({"supersedes": "foreign", "reason": "Why"}, 400, "supersedes"),
    ],
)
def test_bad_input_names_the_field(api, site, body, status, field):
    api.post(URL, {"site": "S1", "valid_from": "2025-01-01", "conditions": WIDE})
    entries = {"first": site.conditions_history.first(), "foreign": f.make_site("S2").conditions_history.get()}
    named = {"supersedes": entries[body["supersedes"]].pk} if "supersedes" in body else {}
    answer = api.post(URL, {"site": "S1", "conditions": NARROW, **body, **named})
    assert (answer.status_code, list(answer.json())) == (status, [field])


def test_the_first_entry_cannot_be_withdrawn(pages, site):
    page = pages.post(f"/site-conditions/{site.conditions_history.get().pk}/withdraw/", {"reason": "Why"})
    assert "Correct it instead" in page.text


SLIPS = [
    ("pressure", {"min": -5, "max": 104}, "-5"),
    ("pressure", {"min": 970, "max": 1040}, "hPa"),
    ("h2o", {"min": 6, "max": 20000}, "by volume"),
    ("pressure", {"min": 97, "max": 104, "at_calibration": 110}, "outside its own range"),
    ("voltage", {"min": 230, "max": 230}, "never varies"),
    ("h2o", {"min": 30, "max": 95}, "Check the unit"),
]


@pytest.mark.parametrize(("name", "ends", "words"), SLIPS)
@pytest.mark.parametrize("url", ["/sites/S1/edit/", "/sites/S1/conditions/add/"])
def test_a_form_asks_once_before_it_stores_a_slip(pages, site, url, name, ends, words):
    typed = {"name": "S", "time_zone": "UTC", "measurement": "fixed", "sampling": "line", "valid_from": "2025-01-01"}
    typed |= {f"conditions.{name}.{end}": value for end, value in ends.items()}
    asked = pages.post(url, typed).context["unconfirmed"]
    assert asked.warnings and all(words in warning for warning in asked.warnings) and len(asked.warnings) <= len(ends)
    assert Site.objects.get().conditions == {}
    assert pages.post(url, typed | {"confirmed": asked.token}).status_code == 302
    assert Site.objects.get().conditions == {name: ends}


@pytest.mark.parametrize(("name", "ends", "words"), SLIPS)
def test_rest_stores_a_slip_and_warns_only_then(api, site, name, ends, words):
    assert words in api.patch("/api/v1/sites/S1/", {"conditions": {name: ends}}).json()["warnings"][0]
    assert "warnings" not in api.patch("/api/v1/sites/S1/", {"name": "Renamed"}).json()
