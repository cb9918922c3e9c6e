"""Evaluations and criteria in words, for pages, alerts and PDFs."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from apps.calibrations.models import Adjustment, Check, Evaluation
from apps.core.display import BAD, GOOD, PLAIN, Badge, quantity
from apps.core.schema_forms import describe
from apps.core.tables import Column, Table
from apps.metrology.checks import labels
from apps.metrology.checks.criteria import NO_RESPONSE
from apps.metrology.checks.evaluate import CONTEXT
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.inputs import Values
from apps.metrology.methods import Criterion, Method
from apps.metrology.numbers import show

SIGNS = {">=": "≥", ">": ">", "<=": "≤", "<": "<"}
Facts = list[tuple[str, str]]


@dataclass(frozen=True)
class FindingLine:
    label: str
    value: str
    limit: str
    clause: str
    badge: Badge


def _measured(part: Values) -> str:
    return f"{show(part['value'], 3, part['limit'])}\u00a0{part['unit']}".strip()


def _limit(operator: str, limit: Any, unit: str) -> str:
    return f"{SIGNS[operator]}\u00a0{quantity(limit, unit, 6)}"


def finding_line(finding: Values, counts: bool = True) -> FindingLine:
    value, limit = _measured(finding), _("no limit set")
    if finding["limit"] is not None:
        limit = _limit(finding["operator"], finding["limit"], finding["unit"])
    if second := finding["allowance"]:
        value += f" ({_measured(second)})"
        limit += _(" and %s") % _limit(finding["operator"], second["limit"], second["unit"])
    badges = {True: Badge(BAD, _("Action")), False: Badge(GOOD, _("Within")), None: Badge(PLAIN, _("Not judged"))}
    badge = badges[finding["tripped"]] if counts else Badge(PLAIN, _("Does not count"))
    return FindingLine(_(finding["label"]), value, limit, finding["clause"], badge)


def finding_lines(evaluation: Evaluation) -> list[FindingLine]:
    """Return a line for each criterion. In a check that shows nothing, none gets a tick."""
    return [finding_line(finding, not evaluation.why_it_shows_nothing) for finding in evaluation.findings]


def findings_table(evaluation: Evaluation) -> Table:
    columns = [
        Column(_("Criterion"), lambda line: line.label),
        Column(_("Value"), lambda line: line.value, css="figure"),
        Column(_("Action when"), lambda line: line.limit, css="figure"),
        Column(_("Clause"), lambda line: line.clause, css="nowrap"),
        Column(_("Result"), lambda line: line.badge),
    ]
    return Table(columns, finding_lines(evaluation))


def headline(evaluation: Evaluation) -> str:
    """What tripped or, when nothing did, the first figures."""
    if NO_RESPONSE in evaluation.results:
        return _("No response")
    tripped = [finding for finding in evaluation.findings if finding["tripped"]]
    # A value between two limits has two findings, and is named once.
    shown = tripped or list({one["label"]: one for one in evaluation.findings if one["unit"]}.values())
    if not tripped and "max_residual_percent" in evaluation.results:
        return _("Largest residual %s") % quantity(evaluation.results["max_residual_percent"], "%", 3)
    return "; ".join(f"{_(finding['label'])} {_measured(finding)}" for finding in shown[:2])


def criterion_text(method: Method, criterion: Criterion) -> str:
    """When it calls for action."""
    if criterion.limit is None:
        sources = {
            "detection_limit": _("the detection limit"),
            "range_max": _("the range in use"),
            **dict.fromkeys(("zero_alarm", "span_alarm"), _("3 Sₐₘₛ/√n, once the chart is set up")),
            "tolerance": _("the difference allowed"),
        }
        source = sources.get(criterion.limit_from)
        return f"{SIGNS[criterion.operator]} {source}" if source else _("no tolerance set")
    text = _limit(criterion.operator, criterion.limit, method.unit_text(criterion.unit))
    if second := criterion.allowance:
        text += _(" and %s") % _limit(criterion.operator, second.limit, method.unit_text(second.unit))
    return text


def adjustment_text(method: Method, adjustment: Adjustment) -> str:
    """Such as "Calibration: every 6 months, in place of 3 months". `method` is the unadjusted one."""
    spec = method.checks[adjustment.kind]
    criterion = next((c for c in spec.criteria if c.key == adjustment.criterion), None)
    if criterion is None:
        own, usual = _("every %s") % adjustment.interval, str(spec.interval or "")
    else:
        unit = method.unit_text(criterion.unit)
        own = f"{_(criterion.label).lower()} {_limit(criterion.operator, adjustment.limit, unit)}"
        usual = "" if criterion.limit is None else quantity(criterion.limit, unit)
    return f"{_(spec.label)}: {own}" + (_(", in place of %s") % usual if usual else "")


def result_facts(method: Method, results: Values) -> Facts:
    if SHOWS_NOTHING in results:  # It earns no interval.
        results = {key: value for key, value in results.items() if not key.startswith(("repeat_within", "lifetime"))}
    return [
        (_(label), quantity(results[key], method.unit_text(unit), 5))
        for key, (label, unit) in labels.RESULTS.items()
        if results.get(key) is not None
    ]


def result_table(method: Method, results: Values) -> Table | None:
    """The results that are a list, such as the levels of a lack-of-fit test."""
    for key, columns in labels.COLUMNS.items():
        if key in results:
            return Table([_number_column(method, name, *column) for name, column in columns.items()], results[key])
    return None


def _number_column(method: Method, name: str, label: str, unit: str) -> Column:
    return Column(f"{_(label)} ({method.unit_text(unit)})", lambda row: quantity(row.get(name), digits=4), css="number")


def context_facts(method: Method, context: Values) -> Facts:
    rounded = {key: float(show(value, 6)) if isinstance(value, float) else value for key, value in context.items()}
    return describe(CONTEXT, rounded, method.unit)


def reading_facts(check: Check) -> Facts:
    return describe(check.spec.fields, check.data, check.data.get("unit", check.analyser.method.unit))
