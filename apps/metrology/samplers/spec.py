"""The shape of a sampler test, and one evaluation of it under way."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import settle, show
from apps.metrology.samplers import routine
from apps.metrology.samplers.scope import SLACK, TEMPERATURE_SLACK
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval.evaluate import FAILED, PASSED

REPLICATES = 6
MOST_REPLICATES = 60
# EN 482: the expanded uncertainty allowed, in %, from 0.1 to 0.5 LV and from there to 2 LV.
LOW_RANGE_PERCENT, HIGH_RANGE_PERCENT = 50, 30
# Further than this from a set point, a test is no longer the one that its clause describes.
FAR_FACTOR, FAR_DEGREES, FAR_HUMIDITY = 2, 10, 20
_OPERATORS = {
    "≤": operator.le,
    "<": operator.lt,
    "≥": operator.ge,
    "±": lambda value, limit: abs(value) <= limit,
}


@dataclass(frozen=True)
class Sampler:
    """What a study's tests are judged by."""

    type: str  # A or B
    impregnated: bool
    limit_value: Decimal  # mg/m³
    uptake_rate: Decimal  # the manufacturer's, in cm³/min
    allowed_percent: Decimal  # the EN 482 limit at the limit value

    @property
    def least_uptake(self) -> Decimal:
        """The ng taken up in 30 min at 0.1 LV."""
        return self.uptake_rate * self.limit_value * 3

    @property
    def most_uptake(self) -> Decimal:
        """The ng taken up in 8 h at 2 LV."""
        return self.uptake_rate * self.limit_value * 960


@dataclass(frozen=True)
class Procedure:
    key: str
    label: str
    clause: str
    formula: Callable[["Trial"], None]
    fields: tuple[Field, ...]
    method: str  # how it is done and worked out
    omissible: bool = False  # with a technical justification (6.1, 8.1, 9 l)
    optional: bool = False
    impregnated_only: bool = False
    feeds_budget: bool = False
    uses_scatter: bool = False  # whether the scatter within a set is judged, or enters the budget
    own_blank: bool = True  # whether it may subtract a blank other than the study's


def masses(name: str = "masses", label: str = _("Masses desorbed"), at_least: int = REPLICATES) -> Field:
    return Field(name, label, "readings", "ng", at_least=at_least, at_most=MOST_REPLICATES)


CONCENTRATION = Field("concentration", _("Concentration"), unit="mg/m³", sign="positive")
MINUTES = Field("minutes", _("Time"), unit="min", sign="positive")
TEMPERATURE = Field("temperature", _("Temperature"), unit="°C")
HUMIDITY = Field("humidity", _("Humidity"), unit="%", sign="not_negative", usual=(1, 100))
VELOCITY = Field("velocity", _("Air velocity"), unit="m/s", sign="positive")
AIR = Field("air", _("Test atmosphere"), "group", fields=(CONCENTRATION, MINUTES, TEMPERATURE, HUMIDITY, VELOCITY))
STUDY_BLANK = replace(routine.BLANK, help=_("If this is the study's blank, it follows any correction of that test."))
STUDY_RECOVERY = replace(routine.RECOVERY, help=_("Once the study has a recovery test, that test's figure counts."))
ANALYSIS = (STUDY_BLANK, STUDY_RECOVERY)
NONE_DETECTED = Field(
    "none_detected", _("The analysis detected nothing on any sampler, so every mass is 0"), "flag", required=False
)


@dataclass(frozen=True)
class Exposure:
    """The set points of one exposure."""

    name: str
    level: str  # in limit values
    minutes: int = 240
    humidity: int = 50
    temperature: int = 20
    # "temperature" or "humidity", if the test varies it. Its clause then gives the set point only as guidance.
    varied: str = ""
    harsher_counts: bool = False  # whether a higher concentration or a longer time only makes the test harder

    @property
    def label(self) -> str:
        return f"{self.level} LV, {self.minutes} min, {self.temperature} °C, {self.humidity} % RH"

    def group(self, *sets: Field) -> Field:
        return Field(self.name, self.label, "group", fields=(*(sets or (masses(),)), AIR))


@dataclass(frozen=True)
class Replicates:
    n: int
    mean: Decimal
    cv: Decimal  # in %


def replicates(values: Sequence[Decimal], path: str) -> Replicates:
    centre = mean(values)
    if settle(centre) <= 0:
        raise InputError(path, "The mean, less any blank, must be above zero.")
    return Replicates(len(values), centre, 100 * standard_deviation(values) / centre)


def pooled(sets: Sequence[Replicates]) -> tuple[Decimal, Decimal]:
    """The pooled coefficient of variation (B.13), and the number of replicates that stands for all (B.12)."""
    total = sum(one.n for one in sets)
    variance = sum(((one.n - 1) * one.cv**2 for one in sets), Decimal(0)) / (total - len(sets))
    return variance.sqrt(), Decimal(total**2 - sum(one.n**2 for one in sets)) / ((len(sets) - 1) * total)


@dataclass
class Trial:
    sampler: Sampler
    data: Values
    findings: list[Values] = field(default_factory=list)
    figures: list[Values] = field(default_factory=list)
    series: list[Values] = field(default_factory=list)
    variances: dict[str, Decimal] = field(default_factory=dict)  # squared budget components, in %²
    deviations: list[str] = field(default_factory=list)
    unfinished: str = ""  # why it decides nothing, even if its figures fail
    shortfalls: list[str] = field(default_factory=list)  # why a pass would show nothing

    def judge(
        self, label: str, value: Decimal | int, sign: str, limit: Decimal | int, unit: str, clause: str, at: str = ""
    ) -> None:
        value, limit = settle(Decimal(value)), settle(Decimal(limit))
        state = PASSED if _OPERATORS[sign](value, limit) else FAILED
        criterion = {"operator": sign, "limit": limit, "clause": clause}
        self.findings.append({"label": label, "at": at, "value": value, "unit": unit, **criterion, "state": state})

    @property
    def expanded_alone(self) -> Decimal:
        """The expanded uncertainty that its own components give, in %."""
        return settle(2 * sum(self.variances.values(), Decimal(0)).sqrt())

    def judge_alone(self) -> None:
        label = _("Expanded uncertainty from this alone")
        self.judge(label, self.expanded_alone, "≤", self.sampler.allowed_percent, "%", "6.3.3")

    def note(self, key: str, label: str, value: Decimal, unit: str = "%", at: str = "") -> Decimal:
        self.figures.append({"key": key, "label": label, "at": at, "value": settle(value), "unit": unit})
        return value

    def tabulate(self, label: str, raw: list[Decimal], values: list[Decimal], unit: str, **more: object) -> None:
        """`raw` is in ng; `values` are what it comes to, in `unit`."""
        centre, sd = settle(mean(values)), standard_deviation(values)
        statistics = {"n": len(values), "mean": centre, "sd": sd, "cv": 100 * sd / centre if centre > 0 else None}
        self.series.append({"label": label, "masses": raw, "unit": unit, **statistics, **more})

    def near(self, what: str, value: Decimal, nominal: Decimal | int, unit: str, by: int = 0) -> None:
        slack = by or nominal * SLACK
        if abs(value - nominal) > slack:
            wanted = f"{show(nominal - slack, 4)} to {show(nominal + slack, 4)} {unit}"
            self.deviations.append(f"{what}: {show(value)} {unit}, outside {wanted}.")

    def not_far(
        self, what: str, value: Decimal, nominal: Decimal | int, unit: str, by: int = 0, or_more: bool = False
    ) -> None:
        """Note a shortfall if `value` is further than `by` from its set point, or else than a factor of two."""
        low, high = (nominal - by, nominal + by) if by else (Decimal(nominal) / FAR_FACTOR, nominal * FAR_FACTOR)
        if value < low or (value > high and not or_more):
            figures = {"what": what, "value": show(value), "nominal": show(Decimal(nominal), 4), "unit": unit}
            text = _("%(what)s: %(value)s %(unit)s, where the clause asks for %(nominal)s %(unit)s.")
            self.shortfalls.append(text % figures)

    def air(self, exposure: Exposure, air: Values) -> Values:
        """Hold an atmosphere against its set points."""
        nominal = Decimal(exposure.level) * self.sampler.limit_value
        for what, value, set_point, unit in (
            (f"Concentration for {exposure.level} LV", air["concentration"], nominal, "mg/m³"),
            ("Time", air["minutes"], Decimal(exposure.minutes), "min"),
        ):
            self.near(what, value, set_point, unit)
            self.not_far(what, value, set_point, unit, or_more=exposure.harsher_counts)
        self.near("Temperature", air["temperature"], exposure.temperature, "°C", TEMPERATURE_SLACK)
        self.near("Humidity", air["humidity"], exposure.humidity, "%", 5)
        if exposure.varied != "temperature":
            self.not_far("Temperature", air["temperature"], exposure.temperature, "°C", FAR_DEGREES)
        if exposure.varied != "humidity":
            self.not_far("Humidity", air["humidity"], exposure.humidity, "%", FAR_HUMIDITY)
        return air

    def responds(self, exposure: Exposure, recovery: Decimal, label: str = "") -> None:
        """Note a shortfall if a set is further from its atmosphere than EN 482 lets any result be.

        Most tests judge only a difference between sets, in which an error that they share cancels.
        """
        usual = LOW_RANGE_PERCENT if Decimal(exposure.level) < Decimal("0.5") else HIGH_RANGE_PERCENT
        allowed = max(self.sampler.allowed_percent, Decimal(usual))
        if settle(abs(recovery - 100)) > allowed:
            found = show(recovery, 3, 100 + allowed if recovery > 100 else 100 - allowed)
            text = _("The set “%(set)s” took up %(found)s %% of what its atmosphere should give.")
            self.shortfalls.append(text % {"set": label or exposure.label, "found": found})

    def recovered(self, label: str, raw: list[Decimal], air: Values, path: str) -> Replicates:
        """Method recoveries in %: Equation 6 over the reference concentration."""
        recovery, rate = routine.recovery_fraction(self.data), self.sampler.uptake_rate
        found = [routine.concentration(mass - self.data["blank"], rate, air["minutes"], recovery) for mass in raw]
        result = replicates([100 * one / air["concentration"] for one in found], path)
        self.tabulate(label, raw, found, "mg/m³", air=air, recovery=result.mean)
        return result

    def exposed(self, exposure: Exposure, name: str = "masses", label: str = "") -> Replicates:
        part = self.data[exposure.name]
        air = self.air(exposure, part["air"])
        return self.recovered(label or exposure.label, part[name], air, f"{exposure.name}.{name}")
