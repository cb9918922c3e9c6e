import pytest

from apps.core.models import AuditEvent
from apps.sites.models import Site

FORM = {"code": "S", "name": "Square", "time_zone": "Europe/Rome", "measurement": "fixed", "sampling": "line"}


def test_a_site_with_its_conditions(pages):
    ranges = {"conditions.pressure.min": "97,5", "conditions.pressure.max": "104"}
    page = pages.post("/sites/+/", FORM | ranges | {"latitude": "45,46"}, follow=True)
    site = Site.objects.get()
    assert (site.latitude, site.conditions) == (45.46, {"pressure": {"min": 97.5, "max": 104}})
    assert "97.5 to 104" in page.text


def test_an_edit_leaves_before_and_after_in_the_trail(pages, site):
    pages.post("/sites/S1/edit/", FORM)
    event = AuditEvent.objects.get(action="site.changed")
    assert (event.actor, event.before["name"], event.after["name"], event.after["code"]) == (
        "manager",
        "Site S1",
        "Square",
        "S1",
    )


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"time_zone": "Mars/Olympus"}, "time_zone"),
        ({"time_zone": "../etc"}, "time_zone"),
        ({"latitude": 91}, "latitude"),
        ({"conditions": {"voltage": {"min": 240, "max": 210}}}, "conditions.voltage.max"),
        ({"conditions": [1]}, "conditions"),
    ],
)
def test_bad_input_names_the_field(api, changes, field):
    answer = api.post("/api/v1/sites/", FORM | changes)
    assert (answer.status_code, list(answer.json())) == (400, [field])
