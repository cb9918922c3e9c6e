import json
from pathlib import Path

import pytest

from apps.metrology.calculators import CALCULATORS, calculate

VECTORS = Path(__file__).parents[1] / "vectors"
CASES = [
    pytest.param(name, case, id=f"{name}: {case['name']}")
    for name in CALCULATORS
    for case in json.loads((VECTORS / f"{name}.json").read_text())
]


def assert_holds(answer, expected, path="answer"):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(answer[key], value, f"{path}.{key}")
    elif isinstance(expected, str | bool | None):
        assert answer == expected, path
    else:
        assert answer == pytest.approx(expected, rel=1e-5, abs=1e-5), path


@pytest.mark.parametrize(("name", "case"), CASES)
def test_vector(name, case):
    answer = calculate(name, case["input"])
    assert_holds(answer, case["expect"])
    if "components" in case["expect"]:
        assert answer["components"].keys() == case["expect"]["components"].keys()
    if "warning" in case["name"] and name == "check":
        assert answer["warnings"]
