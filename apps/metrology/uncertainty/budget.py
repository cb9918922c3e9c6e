"""Uncertainty budgets: Annex E (stages laboratory and field) and Annex F (site) of both ambient standards."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext

from apps.metrology import inputs
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.text import gettext_noop as _
from apps.metrology.uncertainty import schema

LABORATORY, FIELD, SITE = STAGES = ("laboratory", "field", "site")
COVERAGE_FACTOR = 2
ROOT_3 = Decimal(3).sqrt(PRECISE)
FORMULA_VERSION = 1

LABELS = {
    "repeatability_zero": _("Repeatability at zero"),
    "repeatability": _("Repeatability or field reproducibility"),
    "lack_of_fit": _("Lack of fit"),
    "pressure": _("Sample gas pressure"),
    "gas_temperature": _("Sample gas temperature"),
    "surrounding_temperature": _("Surrounding temperature"),
    "voltage": _("Line voltage"),
    "water": _("Water vapour"),
    "interferents": _("Other interferents"),
    "averaging": _("Averaging effect"),
    "carry_over": _("Carry-over"),
    "zero_drift": _("Long-term drift at zero"),
    "span_drift": _("Long-term drift at span"),
    "port_difference": _("Sample and calibration port"),
    "calibration_gas": _("Calibration gas"),
    "zero_gas": _("Zero gas"),
    "gas_impurities": _("Impurities of the gases"),
}


@dataclass(frozen=True)
class Component:
    key: str
    uncertainty: Decimal  # standard uncertainty, in the method's unit
    formula: str


@dataclass(frozen=True)
class Budget:
    limit_value: Decimal
    components: list[Component]
    combined: Decimal
    expanded: Decimal
    expanded_percent: Decimal

    def meets(self, objective_percent: Decimal) -> bool:
        return self.expanded_percent <= objective_percent


@dataclass(frozen=True)
class _Case:
    stage: str
    level: Decimal
    given: Values
    conditions: Values

    def ref(self, type_test: str, site: str) -> str:
        return site if self.stage == SITE else type_test

    def scaled(self, name: str) -> Decimal:
        """A characteristic brought from its test concentration to the limit value."""
        return self.given[name]["value"] * self.level / self.given[name]["at"]

    def share(self, name: str) -> Decimal:
        """A characteristic in %, as a concentration at the limit value."""
        return self.given[name] * self.level / 100

    def physical(self, name: str) -> Decimal:
        span = self.conditions[name]
        # With the value at calibration unknown, E.12 becomes E.13: calibrated at one end of the range.
        origin = span.get("at_calibration", span["min"]) if self.stage == SITE else span["min"]
        return self.scaled(name) * spread(span["min"] - origin, span["max"] - origin)

    def chemical(self, name: str) -> Decimal:
        return spread(self.conditions[name]["min"], self.conditions[name]["max"])

    def sensitivity(self, name: str) -> Decimal:
        """To an interferent, at the limit value (CO Formula E.19)."""
        test = self.given["interferents"][name]
        effect = test["zero"] + (test["span"] - test["zero"]) * self.level / test["at"]
        return effect / test["tested"]

    def interferent(self, name: str) -> Decimal:
        """CO Formulae E.19 to E.22, with its sign."""
        return self.sensitivity(name) * self.chemical(name)

    def zero_gas(self) -> Decimal:
        return self.conditions.get("zero_gas_impurity", schema.ZERO_GAS_IMPURITY) / ROOT_3

    def impurities(self, sensitivities: dict[str, Decimal]) -> "_Terms":
        """Each excess is uniform up to its stated value, and none is trusted to cancel another."""
        if excess := self.conditions.get("excess_impurities"):
            effect = sum((abs(per * excess.get(name, 0)) for name, per in sensitivities.items()), Decimal(0))
            yield "gas_impurities", effect / ROOT_3, "9.6.1.1"


def spread(low: Decimal, high: Decimal) -> Decimal:
    """The root mean square of a deviation that is uniform from `low` to `high` (EN 14626, E.12)."""
    return ((high**2 + high * low + low**2) / 3).sqrt()


_Terms = Iterator[tuple[str, Decimal, str]]


def _carbon_monoxide(c: _Case) -> _Terms:
    root_m = (3600 / (2 * (c.given["rise_time_s"] + c.given["fall_time_s"]))).sqrt()
    yield "repeatability_zero", c.given["repeatability_zero"] / root_m, "E.6"
    precision = [(abs(c.scaled("repeatability")) / root_m, "E.8")]
    if c.stage != LABORATORY:
        precision.append((abs(c.share("reproducibility_percent")), "E.29"))
    yield "repeatability", *max(precision)
    yield "lack_of_fit", c.share("lack_of_fit_percent") / ROOT_3, "E.11"
    yield "pressure", c.physical("pressure"), c.ref("E.15", "F.4")
    yield "gas_temperature", c.physical("gas_temperature"), c.ref("E.16", "F.5")
    yield "surrounding_temperature", c.physical("surrounding_temperature"), c.ref("E.17", "F.6")
    yield "voltage", c.physical("voltage"), c.ref("E.18", "F.7")
    yield "water", c.interferent("h2o"), c.ref("E.20", "F.8")
    effects = [c.interferent(name) for name in ("co2", "no", "n2o")]
    one_way = max(sum((sign * u for u in effects if sign * u > 0), Decimal(0)) for sign in (1, -1))
    yield "interferents", one_way, c.ref("E.23, E.24", "F.10, F.11")
    yield "averaging", c.share("averaging_percent") / ROOT_3, "E.25"
    if c.stage != LABORATORY:
        yield "zero_drift", c.given["zero_drift"] / ROOT_3, c.ref("E.30", "F.12")
        yield "span_drift", c.share("span_drift_percent") / ROOT_3, c.ref("E.31", "F.13")
    yield "port_difference", c.share("port_difference_percent"), "E.27"
    yield "calibration_gas", c.share("calibration_gas_percent") / COVERAGE_FACTOR, "E.26"
    if c.stage == SITE:
        yield "zero_gas", c.zero_gas(), "F.14"
        # A certificate gives water and NO in units a thousand times smaller than the type test's.
        scales = {"h2o": 1000, "co2": 1, "no": 1000, "n2o": 1}
        yield from c.impurities({name: c.sensitivity(name) / scale for name, scale in scales.items()})


def _benzene(c: _Case) -> _Terms:
    root_n = Decimal(c.conditions["values_per_year"] if c.stage == SITE else 1).sqrt()
    root_m = Decimal(c.given["repeatability_count"]).sqrt()
    precision = [(abs(c.scaled("repeatability")) / root_m / root_n, c.ref("E.6", "F.4"))]
    if c.stage != LABORATORY:
        precision.append((abs(c.given["reproducibility"]) / root_n, c.ref("E.20", "F.10")))
    yield "repeatability", *max(precision)
    yield "lack_of_fit", c.share("lack_of_fit_percent") / ROOT_3, "E.8"
    yield "pressure", c.physical("pressure"), c.ref("E.12", "F.5")
    yield "surrounding_temperature", c.physical("surrounding_temperature"), c.ref("E.13", "F.7")
    yield "voltage", c.physical("voltage"), c.ref("E.14", "F.8")
    yield "water", c.scaled("water") * c.chemical("h2o"), c.ref("E.15", "F.9")
    yield "carry_over", c.scaled("carry_over") / ROOT_3, "E.16"
    if c.stage != LABORATORY:
        yield "span_drift", c.share("span_drift_percent") / ROOT_3, c.ref("E.21", "F.11")
    yield "port_difference", c.share("port_difference_percent"), "E.17"
    yield "calibration_gas", c.share("calibration_gas_percent") / COVERAGE_FACTOR, "E.18"
    if c.stage == SITE:
        yield "zero_gas", c.zero_gas(), "F.12"
        yield from c.impurities({"h2o": c.scaled("water") / 1000, "organics_effect": Decimal(1)})


_TERMS: dict[str, Callable[[_Case], _Terms]] = {"en14626": _carbon_monoxide, "en14662-3": _benzene}
STANDARDS = tuple(_TERMS)


def needs_value_count(standard: str, stage: str) -> bool:
    """Only an annual mean averages random error away over the year's values."""
    return standard == "en14662-3" and stage == SITE


def compute(standard: str, stage: str, limit_value: Decimal, characteristics: object, conditions: object) -> Budget:
    """The budget at `limit_value`. Characteristics are taken as given, not judged against Table 1."""
    fields = [
        replace(field, required=False) if stage == LABORATORY and field.name in schema.FIELD_CHARACTERISTICS else field
        for field in schema.CHARACTERISTICS[standard]
    ]
    given = inputs.read_part("characteristics", fields, characteristics)
    count = Field("values_per_year", "Valid values in the year", "count", required=needs_value_count(standard, stage))
    ranges = [replace(f, required=f in schema.CONDITIONS[standard]) for f in schema.RANGES.values()]
    site = inputs.read_part("conditions", (*ranges, count, *schema.GAS_CONDITIONS), conditions)
    schema.check_ranges(site, "conditions")
    with localcontext(PRECISE):
        terms = _TERMS[standard](_Case(stage, limit_value, given, site))
        components = [Component(key, abs(value), formula) for key, value, formula in terms]
        combined = sum((component.uncertainty**2 for component in components), Decimal(0)).sqrt()
        expanded = COVERAGE_FACTOR * combined
        return Budget(limit_value, components, combined, expanded, settle(100 * expanded / limit_value))
