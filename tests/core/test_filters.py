from apps.analysers.models import Analyser
from apps.core.filters import by_code
from tests.factories import CO, make_analyser, make_site


def test_a_related_record_is_named_by_its_code(co, benzene):
    make_analyser("CO2", CO, make_site("S2"))
    filters = by_code(Analyser, "standard", at="installation__site")
    assert {one.code for one in filters({"at": "S1"}).qs} == {"CO1", "BZ1"}
    assert {one.code for one in filters({"at": "S1", "standard": CO}).qs} == {"CO1"}
