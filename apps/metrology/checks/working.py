from dataclasses import dataclass, field

from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec


@dataclass
class Working:
    """One formula's sheet of paper: what it is given, and what it writes down."""

    spec: CheckSpec
    unit: str
    data: Values  # in the method's unit, without the readings that are left out
    context: Values
    results: Values = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    sets_baseline: bool = False
