"""Labels and waiting entries keep working after a code is corrected."""

import pytest

from apps.analysers.mistakes import rename_analyser
from apps.certificates.gases.mistakes import rename_gas
from tests.support.gases import make_gas

pytestmark = pytest.mark.offline


def test_an_old_label_and_a_waiting_entry(tablet, site, co, baseline):
    gas = make_gas("G1", site)
    tablet.start()
    tablet.signal(False)
    tablet.check("zero_span", zero=0.1, span=65.5)
    tablet.unsent_are(1)
    rename_analyser(None, co, "CO-NORTH", "Mistyped.")
    rename_gas(None, gas, "D-200", "Mistyped.")
    tablet.signal(True)
    tablet.open()
    tablet.unsent_are(0)
    tablet.sees("CO-NORTH")
    assert co.checks.count() == 2
    tablet.signal(False)
    for label, shown in (("?analyser=CO1", "CO-NORTH"), ("?gas=G1", "D-200")):
        tablet.open(label)
        assert tablet.page.locator("h1").inner_text() == shown
