"""11.2.1 c): the site's conditions and the uncertainty budget."""

from typing import Any

from django.utils.translation import gettext as _

from apps.core import audit
from apps.core.display import GOOD, PLAIN, WARN, Badge, quantity
from apps.core.tables import Column, Table
from apps.metrology.uncertainty import schema
from apps.reports import figures
from apps.reports.kinds.suitability.findings import Findings
from apps.reports.kinds.suitability.stay import Stay
from apps.sites.selectors import range_facts
from apps.uncertainty import presentation
from apps.uncertainty.models import Budget
from apps.uncertainty.services import work_out


def budget_of(stay: Stay) -> Budget:
    """Worked out from the report's own view of the data. The stored budget stands in when it is the same."""
    return work_out([stay.installation])[0]


def judge(budget: Budget, findings: Findings) -> None:
    findings.missing += [_("For the uncertainty budget (Annex F): %s") % one["label"] for one in budget.missing]
    if budget.main and budget.meets is False:
        parts = {"found": presentation.percent(budget.main), "objective": quantity(budget.objective_percent, "%")}
        findings.failed.append(
            _("The expanded uncertainty of %(found)s is above the objective of %(objective)s") % parts
        )
    findings.reservations += [_("Extrapolated (9.2.2). %s.") % line for line in presentation.outside_lines(budget)]


def _range(name: str, ends: dict[str, float] | None) -> str:
    return range_facts({name: ends})[0][1] if ends else _("not recorded")


def conditions(stay: Stay, budget: Budget) -> Table:
    """Show the ranges that the budget took, which are those of its period."""
    stated = (path.partition(".")[2] for path, listed in budget.sources.items() if listed[0]["kind"] == "site")
    own, model = {name: budget.inputs["conditions"][name] for name in stated}, stay.analyser.model
    approved, outside = model.approved_ranges if model else {}, {one["name"] for one in budget.outside}

    def state(name: str) -> Badge:
        if not model:
            return Badge(PLAIN, _("Not judged"))
        if name in outside:
            return Badge(WARN, _("Outside"))
        return Badge(GOOD, _("Inside")) if name in own else Badge(PLAIN, _("Type test assumed"))

    columns = [
        Column(_("Condition"), lambda one: _(one.label)),
        Column(_("At the site, over a year"), lambda one: _range(one.name, own.get(one.name))),
        Column(_("Type-approved"), lambda one: _range(one.name, approved.get(one.name))),
        Column(_("Result"), lambda one: state(one.name)),
    ]
    return Table(columns, schema.CONDITIONS[stay.analyser.standard])


def shown(budget: Budget) -> dict[str, Any]:
    rows, main = presentation.rows(budget), budget.main
    shares = sorted(((row.label, row.share_percent) for row in rows), key=lambda share: -share[1])
    return {
        "budget": budget,
        "budget_rows": rows,
        "budget_plot": rows and figures.bars(shares, _("Share of the variance (%)")),
        "expanded_percent": main and presentation.percent(main),
        "limit": main and presentation.limit_text(main),
        "outcomes": presentation.outcomes(budget),
        "set_notes": {result["set_name"]: result["set_note"] for result in budget.results if result["set_note"]},
        "outside_options": presentation.outside_options() if budget.outside else [],
    }


def data(budget: Budget) -> dict[str, Any]:
    names = ("id", "inputs", "results", "outside", "expanded_percent", "objective_percent", "meets", "formula_version")
    return {"unit": budget.unit, "missing": budget.missing, **audit.snapshot(budget, names)}


def cited_checks(budget: Budget) -> set[str]:
    """The ids of the records behind its inputs."""
    sources = (one for listed in budget.sources.values() for one in listed if one["kind"] == "check")
    return {one["url"].rstrip("/").rpartition("/")[2] for one in sources}
