import pytest

from apps.analysers import services
from apps.analysers.models import Analyser, AnalyserModel
from apps.metrology.errors import InputError
from tests.factories import BENZENE, at, log, make_analyser, make_model, make_site, zero_span


def test_records_stay_with_both_analyser_and_site_across_a_swap(pages, site, co):
    spare = make_analyser("SPARE")
    before = zero_span(co, "2024-02-01")
    assert pages.post("/analysers/CO1/swap/", {"spare": "SPARE", "at": "2024-03-01T10:00", "reason": "Noisy"}).url
    after = zero_span(spare, "2024-03-02")
    services.install(None, co, make_site("S2"), at("2024-04-01"))
    elsewhere = zero_span(co, "2024-04-02")
    assert list(site.check_records.all()) == [before, after]
    assert list(co.checks.all()) == [before, elsewhere]


def test_records_follow_a_swap_that_is_entered_late(site, co):
    spare = make_analyser("SPARE")
    records = [zero_span(co, "2024-03-05"), zero_span(spare, "2024-03-05"), log(spare, "note", "2024-03-05")]
    services.install(None, spare, site, at("2024-03-01"), replaces=co)
    for record in records:
        record.refresh_from_db()
    assert [record.site for record in records] == [None, site, site]
    assert str(spare.dues.get(kind="zero_span").due_on) == "2024-03-19"


def test_an_installation_time_can_be_corrected(pages, site, co):
    early = zero_span(co, "2024-01-05")
    form = {"installed_at": "2024-01-02T09:00", "reason": "Wrong week"}
    url = f"/installations/{co.installation_id}/edit/"
    asked = pages.post(url, form).context["unconfirmed"]
    assert "1 check" in asked.warnings[0]
    assert pages.post(url, form | {"confirmed": asked.token}).status_code == 302
    early.refresh_from_db()
    assert early.site == site


def test_impossible_histories_are_refused(site, co, benzene):
    spare, other = make_analyser("SPARE"), make_site("S2")
    with pytest.raises(InputError, match="same method"):
        services.install(None, spare, site, at("2024-03-01"), replaces=benzene)
    with pytest.raises(InputError, match="Must be after"):
        services.install(None, co, other, at("2023-03-01"))
    services.remove(None, co, at("2024-06-01"), "Workshop")
    with pytest.raises(InputError, match="overlaps"):
        services.install(None, co, other, at("2024-05-01"))


def test_the_contracts_bodies(api):
    site = {"code": "S", "name": "Square", "time_zone": "Europe/Lisbon"}
    analyser = {"code": "A.1", "standard": "en14626", "site": "S", "installed_at": "2024-01-01T00:00:00Z"}
    for route, sent in (("sites", site), ("analysers", analyser)):
        stored = api.post(f"/api/v1/{route}/", sent)
        assert stored.status_code == 201
        assert stored.json().items() >= sent.items()
        assert api.get(f"/api/v1/{route}/{sent['code']}/").json() == stored.json()
        assert "code" in api.post(f"/api/v1/{route}/", sent).json()
    assert api.patch("/api/v1/analysers/A.1/", {"range_max": "17,2"}).json()["range_max"] == 17.2
    assert (
        api.post("/api/v1/analysers/A.1/remove/", {"removed_at": "2024-02-01T00:00Z", "reason": "x"}).json()["site"]
        is None
    )


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"standard": "en0"}, "standard"),
        ({"site": "nowhere"}, "site"),
        ({"installed_at": "2024-01-01T00:00:00"}, "installed_at"),
        ({"installed_at": "2999-01-01T00:00:00Z"}, "installed_at"),
        ({"installed_at": None}, "installed_at"),
        ({"code": "a/b"}, "code"),
        ({"range_max": "NaN"}, "range_max"),
        ({"range_max": 0}, "range_max"),
    ],
)
def test_a_bad_analyser_is_not_half_stored(api, site, changes, field):
    sent = {"code": "A", "standard": "en14626", "site": "S1", "installed_at": "2024-01-01T00:00:00Z", **changes}
    answer = api.post("/api/v1/analysers/", sent)
    assert (answer.status_code, list(answer.json()), Analyser.objects.count()) == (400, [field], 0)


def test_an_analyser_is_added_on_its_sites_clock(pages, site):
    form = {"code": "A", "standard": "en14626", "site": "S1", "installed_at": "2024-07-01T10:00"}
    assert "another method" in pages.post("/analysers/+/", form | {"model": make_model(BENZENE).pk}).text
    pages.post("/analysers/+/", form)
    assert Analyser.objects.get().installation.installed_at == at("2024-07-01T08:00")


def test_a_certificate_is_typed_in(pages):
    url = "/models/add/?standard=en14626"
    form = {"manufacturer": "M", "name": "N", "characteristics.pressure.value": "0,1"}
    assert list(pages.post(url, form).context["form"].errors) == ["characteristics.pressure.at"]
    page = pages.post(url, form | {"characteristics.pressure.at": "70"}, follow=True)
    assert AnalyserModel.objects.get().characteristics == {"pressure": {"value": 0.1, "at": 70}}
    assert "A budget still needs" in page.text
