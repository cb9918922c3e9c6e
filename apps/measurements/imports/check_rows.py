"""The rows of a check history as entries for the check service."""

import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any
from uuid import UUID, uuid5

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.calibrations.models import MAX_DURATION_MIN
from apps.calibrations.services.checks import Entry
from apps.core.codes import former_codes
from apps.core.times import check_past
from apps.measurements.imports.columns import flat_fields, fold
from apps.measurements.imports.readings import zone_of
from apps.measurements.imports.sheet import Sheet
from apps.measurements.reader import Question, Row
from apps.measurements.reader.units import unit_in
from apps.measurements.reader.words import is_no_data
from apps.metrology import units
from apps.metrology.checks.evaluate import read_data
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import CONCENTRATION, Field
from apps.metrology.methods import CheckSpec
from apps.metrology.numbers import plain
from apps.metrology.text import quoted

NAMESPACE = UUID("6f1d3c0e-52b7-4a8e-9c41-0d7a5be2a913")
MAX_OFFERED = 12
_COMMON = {"analyser", "kind", "date", "time", "unit", "performed_by", "duration_min", "note"}
_KINDS = {
    "zero_span": ("zs", "span", "spancheck", "zeroandspan", "zerospancheck", "zeroandspancheck"),
    "calibration": ("cal",),
    "lack_of_fit": ("lof", "linearity", "multipoint"),
    "filter": ("filterchange",),
}
_FLAGS = {"y": "yes", "x": "yes", "ja": "yes", "n": "no", "nein": "no"}


@dataclass
class Group:
    """The rows of one check: one, or one for each level."""

    analyser: Analyser
    spec: CheckSpec
    at: datetime
    rows: list[Row]

    @property
    def listed(self) -> Field | None:
        return next((field for field in self.spec.fields if field.type == "rows"), None)

    def blame(self, sheet: Sheet, errors: dict[str, str]) -> None:
        for path, message in errors.items():
            index = re.search(r"\w\[(\d+)\]", path)
            target = path.rpartition(".")[2]
            sheet.fault(
                self.rows[int(index[1]) if index else 0], "date" if target == "performed_at" else target, message
            )
        for row in (row for row in self.rows if row.line not in sheet.faults):
            sheet.fault(row, "", _("Another row of this check is at fault."))


def _require_subject(sheet: Sheet, codes: list[str]) -> None:
    if "date" not in sheet.places:
        raise InputError("", _("No column gives the date. Choose it below."))
    if "analyser" not in sheet.places and not sheet.options.get("analyser"):
        offered = codes if len(codes) <= MAX_OFFERED else []
        raise Question("analyser", _("No column names the analyser. Whose checks are these?"), offered)
    if "kind" not in sheet.places and not sheet.options.get("check_kind"):
        offered = ["zero_span"] if "span" in sheet.places else []
        raise Question("check_kind", _("No column names the kind of check. Which is it?"), offered)


def groups(sheet: Sheet, actor: User) -> list[Group]:
    analysers = {analyser.code: analyser for analyser in analysers_for(actor)}
    _require_subject(sheet, list(analysers))
    analysers |= {
        former: analysers[present] for former, present in former_codes(Analyser).items() if present in analysers
    }
    zones = {code: str(zone_of(analyser)) for code, analyser in analysers.items()}

    def code_of(row: Row) -> str:
        code = sheet.text(row, "analyser") or sheet.options.get("analyser", "")
        near = [] if code in analysers else [each for each in analysers if each.casefold() == code.casefold()]
        return near[0] if len({analysers[each] for each in near}) == 1 else code

    times = sheet.times(["date"], lambda row: sheet.options.get("time_zone") or zones.get(code_of(row), "UTC"))
    found: dict[object, Group] = {}
    last = None
    for row in sheet.rows:
        if last and last.listed and not any(sheet.text(row, key) for key in ("date", "analyser", "kind")):
            last.rows.append(row)  # as under merged cells
            continue
        last = _group(sheet, row, analysers.get(code_of(row)), times.get((row.line, "date")))
        if last:
            last = found.setdefault((last.analyser.pk, last.spec.kind, last.at) if last.listed else row.line, last)
            last.rows.append(row)
    ordered = list(found.values())
    # Checks of one instant keep the file's order, which may run from newest to oldest.
    falling = all(a.at >= b.at for a, b in pairwise(ordered))
    return ordered[::-1] if ordered and falling and ordered[0].at > ordered[-1].at else ordered


def _group(sheet: Sheet, row: Row, analyser: Analyser | None, at: datetime | None) -> Group | None:
    if at is None:
        sheet.fault(row, "date", _("Give the date of the check."))
    if analyser is None:
        sheet.fault(
            row, "analyser", _("There is no analyser %s in the register.") % quoted(sheet.text(row, "analyser"))
        )
        return None
    name = sheet.text(row, "kind") or sheet.options.get("check_kind", "")
    for kind, spec in analyser.method.checks.items():
        if fold(name) in (fold(kind), fold(spec.label), fold(_(spec.label)), *_KINDS.get(kind, ())):
            return Group(analyser, spec, at.astimezone(UTC), []) if at else None
    text = _("%(name)s is not a kind of check. Use %(kinds)s.")
    sheet.fault(row, "kind", text % {"name": quoted(name), "kinds": ", ".join(analyser.method.checks)})
    return None


def _values(sheet: Sheet, row: Row, fields: tuple[Field, ...]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        if field.type in ("number", "count", "readings"):
            if numbers := sheet.numbers(row, field.name):
                values[field.name] = numbers if field.type == "readings" else numbers[0]
        elif text := sheet.text(row, field.name):
            values[field.name] = _FLAGS.get(text.lower(), text) if field.type == "flag" else text
    return values


def _unit(sheet: Sheet, group: Group) -> str:
    """From the rows' unit cells and the columns' names, which must agree; else as chosen, or the method's."""
    table, stated = sheet.table, set()
    for row in group.rows:
        stated.add(sheet.text(row, "unit"))
        for field in (field for field in flat_fields(group.spec) if field.unit == CONCENTRATION):
            stated |= {
                unit_in(f"{table.names[n]} {table.units[n]}") or ""
                for n in sheet.places.get(field.name, ())
                if row.cells[n]
            }
    with errors_under("unit"):
        found = {units.parse_unit(text) for text in stated if text}
        if len(found) > 1:
            raise InputError("", _("One check has one unit, but this has %s.") % ", ".join(sorted(found)))
        return found.pop() if found else units.parse_unit(sheet.options.get("unit") or group.analyser.method.unit)


def _check_cells(sheet: Sheet, group: Group) -> None:
    foreign = set(sheet.places) - _COMMON - {field.name for field in flat_fields(group.spec)}
    for row in group.rows:
        for target in (target for target in sorted(foreign) if not is_no_data(sheet.text(row, target))):
            sheet.fault(row, target, _("This has no place in a check of the kind “%s”.") % _(group.spec.label))
        for target, most in (("note", 5000), ("performed_by", 200)):
            if len(sheet.text(row, target)) > most:
                sheet.fault(row, target, _("Takes at most %d characters.") % most)
        if any(not 0 <= n <= MAX_DURATION_MIN or n % 1 for n in sheet.numbers(row, "duration_min")):
            sheet.fault(row, "duration_min", _("Give whole minutes, from 0 to %d.") % MAX_DURATION_MIN)


def entry_of(sheet: Sheet, group: Group) -> Entry | None:
    """Its id follows from its content, so a second import finds it stored."""
    first, method = group.rows[0], group.analyser.method
    raw = _values(sheet, first, group.spec.fields)
    if group.spec.formula == "calibration" and "span_readings" not in raw and "span" in sheet.places:
        advice = _(
            "A calibration needs its single readings, in “Zero readings” and “Span readings”. If you kept only means, "
            "leave it out, and put yes under “new_span_gas” for the next check, which then sets a new span baseline."
        )
        raise InputError("span_readings", advice)
    if group.listed:
        raw[group.listed.name] = [_values(sheet, row, group.listed.fields) for row in group.rows]
    if (unit := _unit(sheet, group)) != method.unit:
        raw["unit"] = unit
    _check_cells(sheet, group)
    data = plain(read_data(method, group.spec, raw))
    check_past("date", group.at)
    if any(row.line in sheet.faults for row in group.rows):
        group.blame(sheet, {})
        return None
    content = json.loads(json.dumps([group.analyser.pk, group.spec.kind, group.at.isoformat(), data]), parse_int=float)
    minutes = sheet.numbers(first, "duration_min")
    return Entry(
        group.analyser,
        group.spec.kind,
        group.at,
        data,
        id=uuid5(NAMESPACE, json.dumps(content, sort_keys=True)),
        note=" ".join(dict.fromkeys(filter(None, (sheet.text(row, "note") for row in group.rows)))),
        performed_by=sheet.text(first, "performed_by"),
        duration_min=int(minutes[0]) if minutes else None,
        path=f"[{first.line}]",
    )
