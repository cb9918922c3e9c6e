from apps.metrology.methods import en14626, en14662_3, iso14385_2
from apps.metrology.methods.derived import DERIVED
from apps.metrology.methods.spec import CheckSpec, Criterion, Method

__all__ = ["DERIVED", "METHODS", "CheckSpec", "Criterion", "Method", "spec_of"]

METHODS = {module.METHOD.code: module.METHOD for module in (en14626, en14662_3, iso14385_2)}


def spec_of(method: Method, kind: str) -> CheckSpec:
    """Of a stored check, which may be of a kind that AirQA records itself."""
    return DERIVED.get(kind) or method.checks[kind]
