"""The checks in an analyser file. A frequent kind is summed up in print, and given in full in the attached figures."""

from collections import defaultdict
from itertools import groupby
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from apps.calibrations import presentation
from apps.calibrations.models import Check, Review, Verdict
from apps.core.display import quantity
from apps.metrology.methods import CheckSpec, Method
from apps.reports.kinds.analyser_file.scope import Scope

LISTED = 30  # of one kind; more are summed up by month
MONTHS_LISTED = 36  # more are summed up by year


class Row(NamedTuple):
    id: Any
    kind: str
    performed_at: Any
    verdict: str
    shows_nothing: bool
    review: str
    data: dict[str, Any]
    results: dict[str, Any]
    warnings: list[str]
    gas_flags: list[dict[str, str]]


def rows_of(scope: Scope) -> list[Row]:
    columns = [f"evaluation__{name}" if name in ("results", "warnings") else name for name in Row._fields]
    return [Row(*row) for row in scope.checks().filter(state=Check.State.CURRENT).values_list(*columns)]


def _largest(method: Method, spec: CheckSpec, rows: list[Row]) -> str:
    parts = []
    for criterion in (one for one in spec.criteria if one.operator.startswith(">") and not one.each):
        values = [value for row in rows if isinstance(value := row.results.get(criterion.quantity), int | float)]
        if values:
            worst = max(values, key=abs) if criterion.absolute else max(values)
            parts.append(f"{_(criterion.label)} {quantity(worst, method.unit_text(criterion.unit), 3)}")
    return "; ".join(parts[:2])


def _summed(scope: Scope, spec: CheckSpec, rows: list[Row]) -> list[dict[str, Any]]:
    dated = [(scope.day(row.performed_at).isoformat(), row) for row in rows]
    length = len("2000-01" if len({day[:7] for day, _row in dated}) <= MONTHS_LISTED else "2000")
    groups = [(name, [row for _day, row in own]) for name, own in groupby(dated, key=lambda pair: pair[0][:length])]
    return [
        {
            "name": name,
            "count": len(own),
            "failed": sum(row.verdict == Verdict.ACTION for row in own),
            "warned": sum(bool(row.warnings or row.gas_flags) for row in own),
            "approved": sum(row.review == Review.APPROVED for row in own),
            "largest": _largest(scope.analyser.method, spec, own),
        }
        for name, own in groups
    ]


def _line(check: Check) -> dict[str, Any]:
    gases = ", ".join(getattr(check, role).code for role in check.gas_ids)
    parts = [presentation.headline(check.evaluation), gases, *check.warnings, check.note]
    return {"check": check, "text": " · ".join(filter(None, parts))}


def sections(scope: Scope, rows: list[Row]) -> list[dict[str, Any]]:
    """One for each kind that has records. Of a frequent kind, only the latest that did not pass are listed."""
    by_kind, lines = defaultdict(list), defaultdict(list)
    for row in rows:
        by_kind[row.kind].append(row)
    specs = [spec for spec in scope.analyser.method.checks.values() if spec.kind in by_kind]
    most = {spec.kind: LISTED * (4 if spec.formula == "calibration" else 1) for spec in specs}
    frequent = {kind for kind, limit in most.items() if len(by_kind[kind]) > limit}
    failed = [[row.id for row in by_kind[kind] if row.verdict == Verdict.ACTION][-LISTED:] for kind in frequent]
    useless = [[row.id for row in by_kind[kind] if row.shows_nothing][-LISTED:] for kind in frequent]
    current = scope.checks().filter(state=Check.State.CURRENT)
    listed = current.exclude(kind__in=frequent) | current.filter(pk__in=[pk for ids in failed + useless for pk in ids])
    for check in listed.select_related("evaluation", "site", "recorded_by", "gas", "zero_gas", "calibrator"):
        lines[check.kind].append(_line(check))
    return [
        {
            "spec": spec,
            "count": len(by_kind[spec.kind]),
            "summed": _summed(scope, spec, by_kind[spec.kind]) if spec.kind in frequent else [],
            "lines": lines[spec.kind],
        }
        for spec in specs
    ]
