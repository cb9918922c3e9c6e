import pytest

from tests import factories as f


@pytest.fixture
def example(db):
    """The analyser and the site of EN 14626 F.4."""
    site = f.make_site("F4", conditions=f.vector("uncertainty", "EN 14626 F.4")["input"]["conditions"])
    return f.make_analyser("CO4", f.CO, site, model=f.make_model(certificate_number="TA-1"))
