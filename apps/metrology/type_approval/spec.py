"""The shape of a type test: its procedures, and the rows of Table 1 that each one decides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from apps.metrology.errors import InputError
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.text import quoted

Band = tuple[Decimal, Decimal]
# In % of the certification range. With a span gas outside it, a test shows nothing.
USABLE_SPAN_PERCENT = (60, 90)


class Response(NamedTuple):
    """What the analyser read of one gas, on average."""

    label: str
    mean: Decimal
    applied: Decimal


@dataclass(frozen=True)
class Limit:
    """Met when the absolute value of `quantity`, a key of the results, stands to the limit as `operator` says."""

    row: str  # of Table 1
    quantity: str
    label: str
    limit: Decimal
    unit: str = CONCENTRATION
    operator: Literal["≤", ">", "≥"] = "≤"


@dataclass(frozen=True)
class Procedure:
    key: str
    label: str
    clause: str
    formula: Callable[["Trial"], None]
    fields: tuple[Field, ...]
    limits: tuple[Limit, ...]
    method: str  # how it is done and worked out
    components: tuple[str, ...] = ()  # the rows of the budget that it feeds
    in_field: bool = False
    paired: bool = False  # one result for two analysers
    uses_gas: bool = True
    interferents: bool = False  # needs the purer zero gas
    varies: str = ""  # the parameter of Table 2 that it varies on purpose
    # The long columns that a logger's file can fill: the times, then each column of values.
    series: tuple[str, ...] = ()
    hourly: bool = False  # a file's values are first averaged by the hour


@dataclass(frozen=True)
class Parameter:
    """A row of Table 2."""

    name: str
    label: str
    unit: str
    stability: Decimal
    relative: bool = False  # the stability is in %
    set_point: Band | None = None


@dataclass(frozen=True)
class Impurity:
    name: str
    label: str
    unit: str
    in_test_gas: Decimal | None
    in_zero_gas: Decimal
    in_interferent_zero_gas: Decimal


@dataclass(frozen=True)
class Programme:
    standard: str
    limit_value: Decimal
    objectives: Mapping[str, Decimal]  # 8.6, in %, by kind of measurement
    procedures: Mapping[str, Procedure]
    parameters: tuple[Parameter, ...]
    impurities: tuple[Impurity, ...]
    laboratory_rules: tuple[Field, ...]  # 8.4.2.1, each a flag that should be true
    gas_percent: Decimal  # the most that a laboratory gas may be uncertain by
    mixture_percent: Decimal  # the same for a mixture with an interferent
    span_percent: Band  # of the certification range
    level_tolerance: Decimal  # how far "at the limit value" stretches, as a fraction
    lack_of_fit_percent: tuple[int, ...]  # in the order of application

    def procedure(self, key: object) -> Procedure:
        if not isinstance(key, str) or key not in self.procedures:
            raise InputError("test", f"There is no test {quoted(key)}. Use {', '.join(self.procedures)}.")
        return self.procedures[key]


@dataclass
class Trial:
    """One evaluation under way. `data` has lost the readings that its procedure leaves out."""

    programme: Programme
    procedure: Procedure
    data: Values
    range_max: Decimal
    unit: str
    results: Values = field(default_factory=dict)
    limits: dict[str, Decimal] = field(default_factory=dict)  # where the data decide one, by quantity
    characteristics: Values = field(default_factory=dict)  # shaped as the budget takes them
    ranges: Values = field(default_factory=dict)  # of the influence quantities, as tested
    means: list[Values] = field(default_factory=list)
    deviations: list[str] = field(default_factory=list)
    unfinished: str = ""  # why it decides nothing yet
    responses: list[Response] = field(default_factory=list)  # to be held against the gases applied
    shows_nothing: list[str] = field(default_factory=list)  # why figures that pass are no evidence

    def respond(self, label: str, reading: Decimal, applied: Decimal | int) -> None:
        """Note what the analyser read of a gas, so that it is held against that gas."""
        self.responses.append(Response(label, reading, Decimal(applied)))

    def mean(self, label: str, readings: list[Decimal], applied: Decimal | int) -> Decimal:
        """The mean, noted with its scatter for the detailed results."""
        average, sd = mean(readings), standard_deviation(readings)
        error = sd / Decimal(len(readings)).sqrt()
        self.means.append(
            {"label": label, "applied": applied, "readings": readings, "mean": average, "sd": sd, "error": error}
        )
        self.respond(label, average, applied)
        return average

    def expect(
        self, what: str, value: Decimal, low: Decimal | int, high: Decimal | int, unit: str, clause: str = ""
    ) -> None:
        if not low <= value <= high:
            wanted = f"{show(low, 4)} to {show(high, 4)} {unit}"
            self.deviations.append(
                f"{what}: {show(value, 6)} {unit}, outside {wanted} ({clause or self.procedure.clause})."
            )

    def require(
        self, what: str, value: Decimal, low: Decimal | int, high: Decimal | int | None, unit: str, clause: str = ""
    ) -> None:
        """Note that the test shows nothing if the value is outside these bounds, which are wider than `expect`'s."""
        if settle(value) < low or (high is not None and settle(value) > high):
            wanted = f"at least {show(low, 4)}" if high is None else f"{show(low, 4)} to {show(high, 4)}"
            self.shows_nothing.append(
                f"{what}: {show(value, 6)} {unit}, but the test needs {wanted} {unit} "
                f"({clause or self.procedure.clause})."
            )

    def span_gas(self) -> Decimal:
        low, high = (self.range_max * percent / 100 for percent in self.programme.span_percent)
        self.expect("Span gas", self.data["concentration"], low, high, self.unit)
        low, high = (self.range_max * percent / 100 for percent in USABLE_SPAN_PERCENT)
        self.require("Span gas", self.data["concentration"], low, high, self.unit)
        return self.data["concentration"]

    def near(
        self, what: str, value: Decimal, nominal: Decimal, unit: str = "", share: Decimal | None = None
    ) -> Decimal:
        slack = nominal * (share or self.programme.level_tolerance)
        self.expect(what, value, nominal - slack, nominal + slack, unit or self.unit)
        return value

    def limit_gas(self, value: Decimal, what: str = "Test gas") -> Decimal:
        self.require(what, value, self.programme.limit_value / 2, self.programme.limit_value * 2, self.unit)
        return self.near(what, value, self.programme.limit_value)


def positive(value: Decimal, path: str) -> Decimal:
    """For a mean that a formula divides by."""
    if value <= 0:
        raise InputError(path, "The mean of these readings must be above zero.")
    return value


def by_key(*procedures: Procedure) -> dict[str, Procedure]:
    return {procedure.key: procedure for procedure in procedures}
