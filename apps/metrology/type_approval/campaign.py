"""From the evaluated tests of every analyser to Table 1, requirements a) to d) (8.6) and the model's figures."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from apps.metrology.checks.calibration import detection_limit
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED, is_evidence, overall
from apps.metrology.type_approval.spec import Limit, Procedure, Programme
from apps.metrology.uncertainty import budget
from apps.metrology.uncertainty.schema import CONDITIONS, TYPE_TEST_RANGES

MIN_ANALYSERS = 2
PORTS = "port_difference"
REQUIREMENTS = {
    "a": _("Every laboratory characteristic meets Table 1"),
    "b": _("Uncertainty after the laboratory test"),
    "c": _("Every field characteristic meets Table 1"),
    "d": _("Uncertainty after the laboratory and field tests"),
}
STAGES = {"b": budget.LABORATORY, "d": budget.FIELD}

# One analyser's evaluations by test. A paired test has one for each partner.
Evidence = Mapping[str, Sequence[Values]]


@dataclass(frozen=True)
class Terms:
    programme: Programme
    measurement: str
    calibration_gas_percent: float
    separate_ports: bool

    @property
    def objective(self) -> Decimal:
        return self.programme.objectives[self.measurement]

    @property
    def procedures(self) -> list[Procedure]:
        return [one for one in self.programme.procedures.values() if self.separate_ports or one.key != PORTS]

    @property
    def table(self) -> list[tuple[Procedure, Limit]]:
        """In the order of Table 1."""
        lines = [(procedure, limit) for procedure in self.procedures for limit in procedure.limits]
        return sorted(lines, key=lambda line: (int(re.sub(r"\D", "", line[1].row)), line[1].row))


@dataclass(frozen=True)
class Standing:
    """Where one analyser stands."""

    findings: dict[tuple[str, str], Values]  # by test and quantity
    characteristics: Values
    ranges: Values
    budgets: dict[str, budget.Budget | None]  # by requirement
    requirements: dict[str, str]
    detection_limit: Decimal | None

    def component(self, key: str, requirement: str = "d") -> budget.Component | None:
        worked = self.budgets[requirement]
        return next((one for one in worked.components if one.key == key), None) if worked else None


def standing(terms: Terms, evidence: Evidence) -> Standing:
    chosen = {one.key: max(evidence[one.key], key=_badness) for one in terms.procedures if evidence.get(one.key)}
    findings = {(key, f["quantity"]): f for key, evaluation in chosen.items() for f in evaluation["findings"]}
    given: Values = {"calibration_gas_percent": terms.calibration_gas_percent}
    if not terms.separate_ports:
        given["port_difference_percent"] = 0
    ranges = {field.name: TYPE_TEST_RANGES[field.name] for field in CONDITIONS[terms.programme.standard]}
    usable = {key: evaluation for key, evaluation in chosen.items() if is_evidence(evaluation)}
    for evaluation in usable.values():
        given |= evaluation["characteristics"]
        ranges |= evaluation["ranges"]
    budgets = {letter: _budget(terms.programme, stage, given, ranges) for letter, stage in STAGES.items()}
    states = {letter: _budget_state(worked, terms.objective) for letter, worked in budgets.items()}
    for letter, in_field in (("a", False), ("c", True)):
        keys = [(one.key, limit.quantity) for one, limit in terms.table if one.in_field == in_field]
        states[letter] = overall([findings[key]["state"] if key in findings else MISSING for key in keys])
    return Standing(findings, given, ranges, budgets, dict(sorted(states.items())), _detection_limit(usable))


def _badness(evaluation: Values) -> tuple[int, float]:
    state = overall([finding["state"] for finding in evaluation["findings"]])
    return (PASSED, MISSING, FAILED).index(state), abs(evaluation["findings"][0]["value"])


def _budget(programme: Programme, stage: str, given: Values, ranges: Values) -> budget.Budget | None:
    try:
        return budget.compute(programme.standard, stage, programme.limit_value, given, ranges)
    except InputError:  # A test is still to come.
        return None


def _budget_state(worked: budget.Budget | None, objective: Decimal) -> str:
    return MISSING if worked is None else PASSED if worked.meets(objective) else FAILED


def _detection_limit(chosen: Mapping[str, Values]) -> Decimal | None:
    if "repeatability" not in chosen or "lack_of_fit" not in chosen:
        return None
    low_sd, slope = chosen["repeatability"]["results"]["low_sd"], chosen["lack_of_fit"]["results"]["slope"]
    return detection_limit(Decimal(str(low_sd)), Decimal(str(slope)))


def verdict(standings: Sequence[Standing]) -> str:
    states = [state for one in standings for state in one.requirements.values()]
    return overall(states if len(standings) >= MIN_ANALYSERS else [*states, MISSING])


def _size(value: Any) -> float:
    return abs(value["value"]) / value["at"] if isinstance(value, dict) else abs(value)


def worst(standings: Sequence[Standing]) -> tuple[Values, Values]:
    """Of a complete campaign: each characteristic from the analyser that is worse in it, and the ranges all share."""

    def worse_in(component: str) -> Values:
        worse = max(standings, key=lambda one: getattr(one.component(component), "uncertainty", 0))
        return worse.characteristics["interferents"]

    given: Values = {}
    for name in standings[0].characteristics:
        values = [one.characteristics[name] for one in standings]
        if name == "interferents":
            # Effects of one sign add up, so they are taken as a set: a mix of two analysers' could cancel.
            given[name] = worse_in("interferents") | {"h2o": worse_in("water")["h2o"]}
        else:
            given[name] = min(values) if name == "repeatability_count" else max(values, key=_size)
    ranges = {}
    for name in standings[0].ranges:
        low, high = max(one.ranges[name]["min"] for one in standings), min(one.ranges[name]["max"] for one in standings)
        if low > high:
            raise InputError(
                "", f"The analysers were tested over ranges of {name.replace('_', ' ')} that do not overlap."
            )
        ranges[name] = {"min": low, "max": high}
    return given, ranges
