"""Where a campaign stands, for its page, the API, the approval and the report alike."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from apps.certificates.approvals.models import BADGES, CANNOT_BE_ASSESSED, Campaign, DesignChange, Specimen, TypeTest
from apps.core.display import Badge, quantity
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain, show
from apps.metrology.type_approval import campaign as rules
from apps.metrology.type_approval.evaluate import FAILED, FIRST_VERSION, MISSING, PASSED
from apps.metrology.type_approval.spec import Procedure
from apps.metrology.uncertainty.budget import LABELS, Budget


@dataclass(frozen=True)
class Cell:
    state: str
    text: str = ""
    result: TypeTest | None = None
    analyser: str = ""
    own_badge: Badge | None = None  # says more exactly why it is missing

    @property
    def badge(self) -> Badge:
        return self.own_badge or BADGES[self.state]

    @property
    def figure(self) -> str:
        """Without its unit, for a table whose criterion column has it."""
        return self.text.split("\u00a0")[0]


@dataclass(frozen=True)
class Line:
    """A row of Table 1 or a requirement, with a cell for each analyser."""

    row: str
    label: str
    criterion: str
    cells: list[Cell]
    procedure: Procedure | None = None


def value_text(finding: Values) -> str:
    return f"{show(finding['value'], 3, finding['limit'])}\u00a0{finding['unit']}"


def finding_cell(result: TypeTest, finding: Values, analyser: str = "") -> Cell:
    return Cell(finding["state"], value_text(finding), result, analyser, result.badge_of(finding["state"]))


def _requirement_badge(state: str) -> Badge:
    return CANNOT_BE_ASSESSED if state == MISSING else BADGES[state]


class Assessment:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign, self.terms, self.unit = campaign, campaign.terms, campaign.method.unit
        self.specimens = list(campaign.specimens.all())
        self.changes = list(DesignChange.objects.filter(model=campaign.model_id))
        self.results = list(campaign.tests.select_related("specimen", "partner").defer("data"))
        wanted = [procedure.key for procedure in self.terms.procedures]
        current = [one for one in self.results if one.is_current and one.test in wanted]
        self.voided = {one: change for one in current for change in self.changes if change.voids(one)}
        self.counted = sorted((one for one in current if one not in self.voided), key=lambda r: wanted.index(r.test))
        self.unremedied = [failure for result in self.counted if (failure := self.failure_behind(result))]
        self.standings = [rules.standing(self.terms, self._evidence(one)) for one in self.specimens]
        self.verdict = rules.verdict(self.standings)

    def failure_behind(self, useless: TypeTest) -> TypeTest | None:
        """Return the failure that still stands because this result, which replaced it, shows nothing or is short."""
        # In release 0.1 a field test that was too short set a failure aside, and it keeps that effect.
        if useless.verdict != MISSING or useless.evaluation["formula_version"] == FIRST_VERSION:
            return None
        by_id, later = {result.pk: result for result in self.results}, useless
        while later.supersedes_id:
            earlier = by_id[later.supersedes_id]
            if set(earlier.specimens) != set(useless.specimens) or any(c.voids(earlier) for c in self.changes):
                return None
            if earlier.verdict == FAILED:
                return earlier
            # A result that was judged again has the time of receipt of its successor, and its own pass is void.
            if earlier.verdict == PASSED and earlier.received_at != later.received_at:
                return None
            later = earlier
        return None

    def _results_of(self, specimen: Specimen) -> list[TypeTest]:
        return [result for result in (*self.counted, *self.unremedied) if specimen in result.specimens]

    def _evidence(self, specimen: Specimen) -> rules.Evidence:
        evidence = defaultdict(list)
        for result in self._results_of(specimen):
            evidence[result.test].append(result.evaluation)
        return evidence

    @property
    def badge(self) -> Badge:
        """Return the state of the worst requirement of the worst analyser."""
        return _requirement_badge(self.verdict)

    @property
    def showing_nothing(self) -> list[TypeTest]:
        """Return the current results that have not failed, but are no evidence either."""
        return [result for result in self.counted if result.shows_nothing and result.verdict != FAILED]

    @property
    def earlier_failures(self) -> list[tuple[TypeTest, str]]:
        """Return each failure that Table 1 does not show any more, and why. Whoever approves has to know of them."""
        carried_on = {result.supersedes_id for result in self.results if result.verdict == FAILED}
        return [
            (result, why) for result, why in self.set_aside if result.verdict == FAILED and result.pk not in carried_on
        ]

    @property
    def range_conflict(self) -> str:
        """Say so if the model's certification range is no longer the one that the results were judged for."""
        if self.campaign.model_range == self.campaign.range_max:
            return ""
        return _("This campaign tests the range up to %(tested)s, but the model's range ends at %(stated)s.") % {
            "tested": quantity(self.campaign.range_max, self.unit),
            "stated": quantity(self.campaign.model_range, self.unit),
        }

    @property
    def set_aside(self) -> list[tuple[TypeTest, str]]:
        """Each result on file that does not count, and why."""
        lines = []
        for one in (one for one in self.results if one not in self.counted and one not in self.unremedied):
            if one in self.voided:
                lines.append((one, _("To be repeated: %s.") % self.voided[one]))
            else:
                why = f"{one.get_state_display()}: {one.reason}"
                lines.append((one, _("Not needed: the model has one port.") if one.is_current else why))
        return lines

    @cached_property
    def matrix(self) -> list[Line]:
        lines = []
        for procedure, limit in self.terms.table:
            found = [one.findings.get((procedure.key, limit.quantity)) for one in self.standings]
            bounds = sorted({finding["limit"] for finding in found if finding}) or [limit.limit]
            criterion = f"{limit.operator} {' / '.join(map(show, bounds))} {self.campaign.method.unit_text(limit.unit)}"
            cells = [self._cell(procedure, one, finding) for one, finding in zip(self.specimens, found, strict=True)]
            lines.append(Line(limit.row, _(limit.label), criterion, cells, procedure))
        return lines

    def _cell(self, procedure: Procedure, specimen: Specimen, finding: Values | None) -> Cell:
        if finding is None:
            void = next((one for one in self.voided if one.test == procedure.key and specimen in one.specimens), None)
            return Cell(MISSING, _("to be repeated") if void else "", void, specimen.serial_number)
        own = self._results_of(specimen)
        result = next(one for one in own if any(finding is f for f in one.evaluation["findings"]))
        return finding_cell(result, finding, specimen.serial_number)

    @property
    def requirements(self) -> list[Line]:
        lines = []
        for letter, label in rules.REQUIREMENTS.items():
            states = [(standing.requirements[letter], standing.budgets.get(letter)) for standing in self.standings]
            cells = [
                Cell(state, self._percent(budget), own_badge=_requirement_badge(state)) for state, budget in states
            ]
            criterion = f"≤ {self.terms.objective} %" if letter in rules.STAGES else _("Table 1")
            lines.append(Line(f"{letter})", _(label), criterion, cells))
        return lines

    def _percent(self, budget: Budget | None) -> str:
        return f"{show(budget.expanded_percent, 3, self.terms.objective)}\u00a0%" if budget else ""

    @property
    def budget_table(self) -> dict[str, Any] | None:
        """Both budgets of every analyser, side by side."""
        columns = [(letter, name, one.budgets[letter]) for letter in rules.STAGES for name, one in self.pairs]
        budgets = [budget for _letter, _name, budget in columns]
        if not any(budgets):
            return None
        parts = [{one.key: one for one in budget.components} if budget else {} for budget in budgets]
        rows = [
            {
                "label": _(LABELS[key]),
                "formula": ", ".join(dict.fromkeys(own[key].formula for own in parts if key in own)),
                "cells": [f"{own[key].uncertainty:.4f}" if key in own else "–" for own in parts],
            }
            for key in max(parts, key=len)
        ]
        totals = [
            (_("Combined standard uncertainty"), [f"{b.combined:.4f}" if b else "–" for b in budgets]),
            (_("Expanded uncertainty, k = 2"), [f"{b.expanded:.4f}" if b else "–" for b in budgets]),
            (_("Relative to the limit value"), [self._percent(b) or "–" for b in budgets]),
        ]
        return {"heads": [f"{letter}) {name}" for letter, name, _budget in columns], "rows": rows, "totals": totals}

    @property
    def pairs(self) -> list[tuple[Specimen, rules.Standing]]:
        return list(zip(self.specimens, self.standings, strict=True))

    @property
    def detection_limits(self) -> list[str]:
        return [quantity(one.detection_limit, self.unit, 3) for one in self.standings]

    @property
    def deviations(self) -> list[str]:
        lines, usual = [], self.campaign.method.range_max
        if self.campaign.exact_range != usual:
            text = _("The certification range ends at %(own)s, not %(usual)s. Table 1 is applied as printed (8.2).")
            lines.append(
                text % {"own": quantity(self.campaign.range_max, self.unit), "usual": quantity(usual, self.unit)}
            )
        analysers = defaultdict(list)
        for one in self.counted:
            for text in one.evaluation["deviations"]:
                analysers[one.label, text].append(one.analysers)
        return lines + [f"{test}, {', '.join(names)}: {text}" for (test, text), names in analysers.items()]

    def shortfalls(self, state: str) -> list[str]:
        """The tests and requirements that are failed, or missing."""
        names = [
            f"{_(line.procedure.label) if line.procedure and state == MISSING else line.label} ({specimen})"
            for line in (*self.matrix, *(line for line in self.requirements if line.row[0] in rules.STAGES))
            for specimen, cell in zip(self.specimens, line.cells, strict=True)
            if cell.state == state
        ]
        return list(dict.fromkeys(names))

    def as_data(self) -> Values:
        analysers = [self._analyser_data(specimen, standing) for specimen, standing in self.pairs]
        figures = {"objective_percent": self.terms.objective, "limit_value": self.terms.programme.limit_value}
        figures_of = {
            "results": [result.pk for result in (*self.counted, *self.unremedied)],
            "analysers": analysers,
            "deviations": self.deviations,
            "shows_nothing": [
                {"result": result.pk, "reasons": result.shows_nothing} for result in self.showing_nothing
            ],
            "earlier_failures": [result.pk for result, _why in self.earlier_failures],
            "range_max": self.campaign.range_max,
            "model_range_max": self.campaign.model_range,
        }
        return plain({"verdict": self.verdict, "unit": self.unit, **figures, **figures_of})

    def _analyser_data(self, specimen: Specimen, standing: rules.Standing) -> Values:
        return {
            "serial_number": specimen.serial_number,
            "table_1": [
                {"row": limit.row, "test": one.key, "quantity": limit.quantity, "label": limit.label, "state": MISSING}
                | standing.findings.get((one.key, limit.quantity), {})
                for one, limit in self.terms.table
            ],
            "requirements": standing.requirements,
            "detection_limit": standing.detection_limit,
            "characteristics": standing.characteristics,
            "budgets": {stage: _budget_data(standing.budgets[letter]) for letter, stage in rules.STAGES.items()},
        }


def _budget_data(budget: Budget | None) -> Values | None:
    if budget is None:
        return None
    totals = {name: getattr(budget, name) for name in ("combined", "expanded", "expanded_percent")}
    return {"components": {one.key: one.uncertainty for one in budget.components}, **totals}
