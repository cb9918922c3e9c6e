import pytest

from tests.factories import make_analyser
from tests.surveillance.helpers import DETAILS, add_function, ok


@pytest.fixture
def monitor(site, api):
    """N2O, 0 to 200 mg/m³, with y = 2 + x valid up to 100."""
    analyser = make_analyser("M1", "iso14385-2", site)
    ok(api.patch("/api/v1/monitors/M1/", DETAILS))
    add_function(api, "2024-02-01T00:00:00Z")
    return type(analyser).objects.get(pk=analyser.pk)
