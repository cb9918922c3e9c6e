"""A study's and a result's figures as text, the same on their pages and in the report."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.certificates.approvals.details import Facts, Plot
from apps.core.display import Badge, quantity
from apps.core.schema_forms import describe
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import round_half_away, show
from apps.metrology.samplers import budget, spec
from apps.metrology.samplers.sources import DIGITS_OFFERED
from apps.metrology.samplers.velocity import ORIENTATIONS, VELOCITY
from apps.metrology.type_approval.evaluate import FAILED, MISSING
from apps.samplers.assessment import Assessment, beside
from apps.samplers.models import BADGES, SamplerResult, Study


def study_facts(study: Study) -> Facts:
    rate = f"{quantity(study.uptake_rate, 'cm³/min')}, CV {quantity(study.uptake_cv_percent, '%')}"
    return [
        (_("Sampler"), study.sampler),
        (_("Type"), study.get_type_display() + (_(", impregnated") if study.impregnated else "")),
        (_("Analyte"), f"{study.analyte}, {quantity(study.molar_mass, 'g/mol')}"),
        (_("Limit value (LV)"), quantity(study.limit_value, "mg/m³")),
        (_("Manufacturer's uptake rate"), rate),
        (_("Uptake in 30 min at 0.1 LV"), quantity(study.terms.least_uptake, "ng", 4)),
        (_("Uptake in 8 h at 2 LV"), quantity(study.terms.most_uptake, "ng", 4)),
        (_("Evaluation"), f"{study.get_level_display()}. {study.homology}".strip()),
        (_("Test laboratory"), study.laboratory),
    ]


def _label(row: Values) -> str:
    return f"{_(row['label'])}, {row['at']}" if row["at"] else _(row["label"])


def _share_of_limit(finding: Values) -> float:
    """Return how much of its allowance a passed finding uses, where 1 is all of it."""
    value, limit = abs(finding["value"]), finding["limit"]
    if finding["operator"] != "≥":
        return value / limit
    # The allowance of a recovery is what it may fall short of 100 %.
    return (100 - value) / (100 - limit) if finding["unit"] == "%" else limit / value


def _in_series(field: Field) -> bool:
    return field.type == "readings" or field.name == spec.AIR.name or any(map(_in_series, field.fields))


def _air(air: Values) -> str:
    return ", ".join(quantity(air[one.name], one.unit) for one in spec.AIR.fields) if air else ""


@dataclass(frozen=True)
class Sheet:
    result: SamplerResult

    def _rows(self, name: str) -> list[Values]:
        return self.result.evaluation.get(name, [])

    @property
    def findings(self) -> list[tuple[str, str, str, Badge]]:
        return [
            (
                _label(row),
                f"{row['operator']}\u00a0{beside(row['limit'], row['unit'], row['value'])} ({row['clause']})",
                beside(row["value"], row["unit"], row["limit"]),
                self.result.badge if self.result.verdict == MISSING else BADGES[row["state"]],
            )
            for row in self._rows("findings")
        ]

    @property
    def summary(self) -> str:
        """The findings that decide, in a line."""
        if self.result.verdict == MISSING:
            return _(next(iter(self.result.evaluation.get("shortfalls", ())), self.result.evaluation["unfinished"]))
        rows = self._rows("findings")
        failed = [row for row in rows if row["state"] == FAILED]
        if len(rows) > 2 and not failed:
            worst = max(rows, key=_share_of_limit)
            nearest = f"{_label(worst)}: {beside(worst['value'], worst['unit'], worst['limit'])}"
            return _("%(count)d criteria. Nearest to its limit: %(nearest)s") % {"count": len(rows), "nearest": nearest}
        shown = failed or rows or self._rows("figures")[:1]
        texts = (f"{_label(row)}: {beside(row['value'], row['unit'], row.get('limit', 0))}" for row in shown)
        return "; ".join(texts)

    @property
    def facts(self) -> Facts:
        """What was recorded beside the replicates, and what was worked out."""
        fields = [one for one in self.result.procedure.fields if not _in_series(one)]
        worked = [(_label(row), quantity(row["value"], row["unit"], 4)) for row in self._rows("figures")]
        taken = self.result.evaluation.get("taken", {})
        entered = describe([field for field in fields if field.name not in taken], self.result.data, "")
        from_study = [
            (_(field.label), self._taken(field, taken[field.name])) for field in fields if field.name in taken
        ]
        return from_study + entered + worked

    def _taken(self, field: Field, value: float) -> str:
        used, entered = (
            quantity(figure, field.unit, DIGITS_OFFERED) for figure in (value, self.result.data[field.name])
        )
        if used == entered:
            return _("%s, from the study") % used
        return _("%(used)s, from the study (entered as %(entered)s)") % {"used": used, "entered": entered}

    @property
    def earlier(self) -> list[Values]:
        """The evaluations that later ones have replaced, newest first."""
        sheets = []
        for evaluation in reversed(self._rows("earlier")):
            then = SamplerResult(test=self.result.test, verdict=evaluation["verdict"], evaluation=evaluation)
            until = datetime.fromisoformat(evaluation["until"])
            sheets.append(
                {"badge": then.badge, "summary": Sheet(then).summary, "until": until, "reason": evaluation["reason"]}
            )
        return sheets

    @property
    def series(self) -> list[Values]:
        return [
            {
                "label": _(row["label"]),
                "air": _air(row.get("air", {})),
                "masses": "; ".join(map(show, row["masses"])),
                "without": "; ".join(map(show, row.get("without", ()))),
                "n": row["n"],
                "mean": quantity(row["mean"], row["unit"], 4),
                "sd": quantity(row["sd"], row["unit"], 3),
                "cv": _fixed(row["cv"], 2),
                "recovery": _fixed(row.get("recovery"), 1),
            }
            for row in self._rows("series")
        ]

    @property
    def plot(self) -> Plot | None:
        if self.result.test != VELOCITY.key or not self._rows("series"):
            return None
        drawn = Plot(_("Air velocity (m/s)"), _("Recovery (%)"), joined=True)
        for name in ORIENTATIONS:
            own = (row for row in self._rows("series") if row["label"] == name)
            if points := sorted((row["air"]["velocity"], row["recovery"]) for row in own):
                drawn.traces.append((name, [x for x, _y in points], [y for _x, y in points]))
        return drawn


def _fixed(value: Decimal | float | None, places: int) -> str:
    return "" if value is None else str(round_half_away(Decimal(str(value)), places))


def _component_cells(row: Values, names: list[str]) -> list[str]:
    cells = []
    for name in names:
        text = _fixed(row[name], 2) or (_("missing") if row["derived"] is row["stated"] is None else "–")
        cells += [text, "", ""] if row["random"] else ["", text, ""]
    return cells


def budget_table(assessment: Assessment) -> Values | None:
    """Random and non-random columns for the derived components, and again for any stated ones."""
    found = assessment.budget
    if assessment.members and not found.totals:
        return None
    totals = {"derived": found.totals} | ({"stated": found.stated_totals} if found.stated else {})

    rows, components = [], assessment.components()
    stages = {budget.SAMPLING: _("Sampling"), budget.ANALYSIS: _("Analysis"), "combined": _("Combined")}
    for stage, label in stages.items():
        rows += [
            {"label": _(row["label"]), "clause": row["clause"], "cells": _component_cells(row, list(totals))}
            for row in components
            if row["stage"] == stage
        ]
        keys = (f"{stage}_random", f"{stage}_non_random", stage)
        rows.append({"label": label, "cells": [_fixed(own.get(key), 1) for own in totals.values() for key in keys]})
    expanded = [cell for own in totals.values() for cell in ("", "", _fixed(own.get("expanded"), 1) or "–")]
    stated = assessment.current.get(budget.STATED.key)
    return {
        "rows": [*rows, {"label": _("Expanded (k = 2)"), "cells": expanded}],
        "sides": list(totals),
        "source": stated and stated.data["source"],
    }
