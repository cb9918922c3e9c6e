import pytest

from airqa_web.demo import methods as demo
from apps.analysers.own import services
from tests.factories import make_analyser


@pytest.fixture
def own(db):
    """Zero drift ≥ 3 nmol/mol, span drift ≥ 6 %, flow 0.7 to 0.9 l/min, scrubber from 98 %."""
    return services.release(None, services.create(None, demo.definition(), "New."), "Checked.")


@pytest.fixture
def ozone(own, site):
    return make_analyser("O3", own.code, site)
