"""An alert that was acknowledged by mistake is not missed for it."""

from apps.core.trail.verify import verify
from tests.factories import zero_span
from tests.faults.helpers import listed


def test_an_acknowledgement_can_be_withdrawn(api, pages, co):
    zero_span(co, "2024-03-01")
    zero_span(co, "2024-03-02", span=50)
    route = f"/api/v1/alerts/{next(row['id'] for row in listed(api, 'alerts') if row['kind'] == 'action')}/"
    assert api.post(f"{route}withdraw-acknowledgement/", {"reason": "Wrong row."}).status_code == 409
    assert api.post(f"{route}acknowledge/", {"note": "Seen."}).json()["state"] == "acknowledged"
    page = f"{route.removeprefix('/api/v1')}withdraw-acknowledgement/"
    assert page in pages.get(route.removeprefix("/api/v1")).text
    assert pages.post(page, {"reason": "Wrong row."}).status_code == 302
    alert = api.get(route).json()
    assert (alert["state"], alert["note"], verify().problems) == ("new", "", [])
