import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.installation import ROOT


def test_every_dependency_has_a_pin_that_satisfies_it():
    lines = (ROOT / "requirements/runtime.txt").read_text().splitlines()
    pins = {canonicalize_name(name): version for name, _, version in (line.partition("==") for line in lines)}
    for wanted in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
