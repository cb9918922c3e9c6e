from dataclasses import dataclass, field
from decimal import Decimal

from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec

# Under this key, the results of a check whose figures pass but prove nothing say why.
SHOWS_NOTHING = "shows_nothing"


@dataclass(frozen=True)
class MissingResponse:
    """The figure which shows that span gas got no response: `value` is at or below `limit`."""

    label: str
    value: Decimal
    limit: Decimal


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
    missing_responses: list[MissingResponse] = field(default_factory=list)
    shortcomings: list[str] = field(default_factory=list)

    def show_nothing(self, reason: str) -> None:
        """Note that the check was not made as its clause requires, and what to do. A pass then does not count."""
        self.shortcomings.append(reason)
