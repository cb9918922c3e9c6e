"""An own method in words."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from django.utils.translation import gettext as _

from apps.analysers.own.models import MethodVersion, OwnMethod
from apps.core.display import quantity
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec, Criterion, Method
from apps.metrology.methods.own.schema import with_columns
from apps.metrology.numbers import show

SHOWN_VERSIONS, SHOWN_CHANGES = 50, 8


def facts(own: OwnMethod) -> list[tuple[str, Any]]:
    method = own.method
    factors = {"mass": show(method.to_mass or 0, 6), "mole": show(method.to_mole or 0, 6)}
    return [
        (_("Code"), _("%(code)s, version %(version)d") % {"code": own.code, "version": own.version}),
        (_("Procedure"), own.definition["reference"]),
        (_("Pollutant"), _("%(name)s, reported in %(unit)s") % {"name": method.pollutant, "unit": method.report_unit}),
        (_("Range"), _("0 to %s") % quantity(method.range_max, method.unit)),
        (_("Factors"), _("%(mass)s to mass, %(mole)s back") % factors),
    ]


def _due(spec: CheckSpec) -> str:
    parts = [
        spec.interval and _("every %s") % spec.interval,
        spec.capped_by and _("sooner if the lifetime test says so"),
        spec.at_installation is not None and _("at installation"),
        "repair" in spec.after and _("after a repair"),
        "logger_change" in spec.after and _("after a logger change"),
    ]
    return ", ".join(part for part in parts if part) or _("no interval set")


def _limit(method: Method, criterion: Criterion) -> str:
    sign = criterion.operator.replace(">=", "≥").replace("<=", "≤")
    if criterion.limit_from:
        return f"{sign} {_('the')} {criterion.limit_from.removesuffix('_max').replace('_', ' ')}"
    if criterion.limit is None:
        return _("not judged")
    parts: list[Any] = [criterion, criterion.allowance]
    return _(" and ").join(f"{sign}\u00a0{quantity(p.limit, method.unit_text(p.unit))}" for p in parts if p)


def _counts(spec: CheckSpec) -> Iterator[str]:
    for field in with_columns(spec):
        if field.type == "readings" and field.required and field.at_least > 1:
            yield f"{_(field.label)}: {field.at_least}"
    if spec.levels_percent:
        yield _("Levels: %s %% of the range") % ", ".join(map(str, spec.levels_percent))


def check_rows(own: OwnMethod) -> list[Values]:
    """A criterion whose limit is still to be set has no text."""
    method, missing, rows = own.method, own.missing, []
    for kind, spec in method.checks.items():
        unset = missing.get(kind, [])
        criteria = [
            (_(c.label), "" if f"criteria.{c.key}.limit" in unset else _limit(method, c)) for c in spec.criteria
        ]
        criteria = criteria or [(spec.label, "")]
        rows.append({"spec": spec, "due": _due(spec), "counts": list(_counts(spec)), "criteria": criteria})
    return rows


def _flat(values: Values, path: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if name == "checks":
            for check in value:
                yield from _flat({k: v for k, v in check.items() if k != "kind"}, f"{check['kind']}.")
        elif isinstance(value, dict):
            yield from _flat(value, path if name == "criteria" else f"{path}{name}.")
        else:
            yield path + name, "; ".join(point["label"] for point in value) if name == "points" else value


def _changes(old: Values, new: Values) -> list[str]:
    was, now = ({check["kind"]: check["label"] for check in one["checks"]} for one in (old, new))
    lines = [_("Added: %s") % now[kind] for kind in now if kind not in was]
    lines += [_("Removed: %s") % was[kind] for kind in was if kind not in now]
    before, after = dict(_flat(old)), dict(_flat(new))
    for path in sorted(before | after):
        if before.get(path) != after.get(path) and path.split(".")[0] not in was.keys() ^ now.keys():
            lines.append(f"{path}: {before.get(path, '–')} → {after.get(path, '–')}")
    return lines if len(lines) <= SHOWN_CHANGES else [*lines[:SHOWN_CHANGES], "…"]


def history(own: OwnMethod) -> list[tuple[MethodVersion, list[str]]]:
    """The latest versions, each with what it changed."""
    versions = list(own.versions.select_related("made_by")[: SHOWN_VERSIONS + 1])
    pairs = zip_longest(versions[:SHOWN_VERSIONS], versions[1:])
    return [(one, _changes(earlier.definition, one.definition) if earlier else []) for one, earlier in pairs]
