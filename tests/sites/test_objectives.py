import pytest
from django.core.management import call_command

from apps.core.models import AuditEvent
from apps.sites.objectives.models import LimitValue, ObjectiveSet
from apps.sites.objectives.selectors import objective_for, set_for
from tests import factories as f

LIMIT = {
    "period": "day_max_8h",
    "value": "7,5",
    "budget_level": "6,45",
    "allowed_exceedances": 0,
    "uncertainty_fixed_percent": 12,
    "uncertainty_indicative_percent": 20,
    "reason": "National rule",
}


def limits(site, pollutant, year):
    return [(one.period, one.value) for one in objective_for(site, pollutant, year).limits_in(year)]


def test_a_choice_holds_from_its_year(site, api):
    body = {"site": "S1", "from_year": 2027, "objective_set": "2024-2881"}
    assert [api.post("/api/v1/objective-choices/", body).status_code for _ in range(2)] == [201, 201]
    assert [objective_for(site, "CO", year).capture_percent for year in (2026, 2027)] == [90, 85]
    assert (limits(site, "benzene", 2029), limits(site, "benzene", 2030)) == ([("year", 5)], [("year", 3.4)])
    assert limits(site, "CO", 2030) == [("day_max_8h", 10), ("day", 4)]
    assert [objective_for(site, "benzene", 2026).coverage_at(kind) for kind in ("traffic", "industrial")] == [35, 90]
    assert api.get("/api/v1/objectives/2008-50/").json()["objectives"][0]["limits"][0]["budget_level"] == 8.6


@pytest.mark.django_db(transaction=True)
def test_the_sets_outlive_a_flush():
    call_command("flush", interactive=False)
    assert [one.code for one in ObjectiveSet.objects.all()] == ["2008-50", "2024-2881"]


def test_a_manager_edits_and_removes_a_limit_value(site, pages, browser_of):
    url = f"/objectives/limits/{LimitValue.objects.first().pk}/"
    assert browser_of(f.make_user("technician")).post(url + "edit/", LIMIT).status_code == 403
    assert "corresponds to 6.45" in pages.post(url + "edit/", {**LIMIT, "budget_level": 8.6}).text
    assert pages.post(url + "edit/", LIMIT).status_code == 302
    assert limits(site, "CO", 2026) == [("day_max_8h", 7.5)]
    assert AuditEvent.objects.get(action="limitvalue.changed").before["value"] == 10
    pages.post(url + "remove/", {"reason": "Withdrawn"})
    assert limits(site, "CO", 2026) == []


def test_a_network_adds_its_own_set_and_pollutant(site, pages):
    pages.post("/objectives/add/", {"code": "own", "name": "Own", "is_default": "on"})
    own = set_for(site, 2026)
    edited = {"code": "own", "name": "Own", "reason": "x"}
    assert "must be the default" in pages.post(f"/objectives/{own.pk}/edit/", edited).text
    quality = dict.fromkeys(("capture_percent", "coverage_percent", "coverage_industrial_percent"), 90)
    body = {"pollutant": "SO2", "unit": "µg/m³", "budget_unit": "nmol/mol", **quality}
    assert [pages.post(f"/objectives/{own.pk}/add/", body).status_code for _ in range(2)] == [302, 200]
    url = f"/objectives/pollutants/{own.objectives.get().pk}/add/"
    assert [pages.post(url, LIMIT).status_code for _ in range(2)] == [302, 200]
    assert limits(site, "SO2", 2026) == [("day_max_8h", 7.5)] and "SO2" in pages.get("/objectives/").text
    pages.post(
        "/sites/S1/objectives/", {"objective_set": ObjectiveSet.objects.first().pk, "from_year": 2020, "reason": "x"}
    )
    assert "Directive 2008/50/EC" in pages.get("/sites/S1/").text
