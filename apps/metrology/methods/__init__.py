from apps.metrology.methods import en14626, en14662_3, iso14385_2
from apps.metrology.methods.spec import CheckSpec, Criterion, Method

__all__ = ["METHODS", "CheckSpec", "Criterion", "Method"]

METHODS = {module.METHOD.code: module.METHOD for module in (en14626, en14662_3, iso14385_2)}
