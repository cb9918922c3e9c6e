"""A spreadsheet whose columns are mapped to targets, with the faults found in its rows."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from apps.measurements import reader
from apps.measurements.imports.columns import IGNORE, Target, fold, recognise
from apps.measurements.reader import Row
from apps.metrology.ambiguity import split_clear_readings
from apps.metrology.errors import InputError
from apps.metrology.text import quoted

MAX_ROWS = 20_000
MAX_COLUMNS = 200


class Sheet:
    def __init__(self, path: Path, options: dict[str, Any], targets: dict[str, Target]) -> None:
        self.options, self.targets = options, targets
        names = [*targets, *(target.label for target in targets.values())]
        self.table = reader.open_table(path, options.get("sheet", ""), names, options.get("encoding", ""))
        self.rows = list(islice(self.table.rows(), MAX_ROWS + 1))
        if len(self.rows) > MAX_ROWS or len(self.table.columns) > MAX_COLUMNS:
            raise InputError("", _("The limit is 20,000 rows and 200 columns. Split the file."))
        self.faults: dict[int, dict[str, str]] = defaultdict(dict)
        self.warnings = [_("Line %d is taken as a remark under the table.") % row.line for row in self.table.footer[:5]]
        self.places: dict[str, list[int]] = defaultdict(list)
        self.mapping: list[dict[str, str]] = []
        self._numbers: dict[tuple[int, bool], dict[int, list[Any]]] = {}
        self._map(options.get("columns", {}))

    def _map(self, chosen: dict[str, str]) -> None:
        unknown = []
        for n, name in enumerate(self.table.columns):
            example = next((row.cells[n] for row in self.rows if row.cells[n]), "")
            if not example:
                continue
            target = chosen.get(name) or recognise(self.table.names[n], self.targets)
            if target in self.targets:
                self.places[target].append(n)
            elif target != IGNORE:
                unknown.append(quoted(name))
            self.mapping.append({"name": name, "target": target, "example": example[:40]})
        if "time" in self.places and "date" not in self.places:
            self.places["date"] = self.places.pop("time")
        if unknown:
            self.warnings.append(_("Not recognised, and left out unless you map them below: %s.") % ", ".join(unknown))

    def require_sound(self) -> None:
        if not self.rows:
            raise InputError("", _("The file has no rows under its column names."))
        for key, places in self.places.items():
            if len(places) > 1 and key != "note" and not self.targets[key].is_list:
                text = _("Several columns stand for “%(target)s”: %(names)s. Leave out all but one.")
                raise InputError("", text % {"target": self.targets[key].label, "names": self.name(key)})

    def name(self, target: str) -> str:
        """As the file calls it, if it has it."""
        own = ", ".join(self.table.columns[n] for n in self.places.get(target, ()))
        return own or (self.targets[target].label if target in self.targets else "")

    def text(self, row: Row, target: str) -> str:
        return " ".join(row.cells[n] for n in self.places.get(target, ())).replace("\0", "").strip()

    def fault(self, row: Row, target: str, message: object) -> None:
        self.faults[row.line].setdefault(self.name(target), str(message))

    def numbers(self, row: Row, target: str) -> list[Decimal]:
        found = []
        for n in self.places.get(target, ()):
            for number in self._column(n, self.targets[target].is_list).get(row.line, ()):
                if isinstance(number, InputError):
                    self.faults[row.line].setdefault(self.table.columns[n], str(number))
                elif number is not None:
                    found.append(number)
        return found

    def _column(self, n: int, split: bool) -> dict[int, list[Any]]:
        """A whole column is read at once, as its other cells tell which decimal mark it has."""
        if (n, split) not in self._numbers:
            found: dict[int, list[Any]] = defaultdict(list)
            cells: list[tuple[int, str]] = []
            for row in (row for row in self.rows if row.cells[n]):
                text = row.cells[n]
                try:
                    cells += [(row.line, cell) for cell in (split_clear_readings(text) if split else [text])]
                except InputError as error:
                    found[row.line].append(error)
            lines, mark = [line for line, _cell in cells], self.options.get("decimal", "")
            parsed = (
                reader.parse_numbers([cell for _line, cell in cells], lines, mark, self.table.decimal_hint())
                if cells
                else []
            )
            for (line, cell), number in zip(cells, parsed, strict=True):
                # A logger's word for no data, such as "error", must not quietly drop a check's reading.
                unclear = number is None and fold(cell) not in ("", "na")
                found[line].append(InputError("", _("%s is not a number.") % quoted(cell)) if unclear else number)
            self._numbers[n, split] = found
        return self._numbers[n, split]

    def times(self, targets: Sequence[str], zone_of: Callable[[Row], str]) -> dict[tuple[int, str], datetime]:
        """By line and target. All are read together, so one date can settle day and month for the others."""
        cells = [(row, target) for target in targets for row in self.rows if self.text(row, target)]
        texts, lines = [self.text(*cell) for cell in cells], [row.line for row, _target in cells]
        clocks = [self.text(row, "time") for row, _target in cells] if "time" in self.places else None
        order, repeated = self.options.get("date_order", ""), self.options.get("repeated_hour", "")
        zones, found = [zone_of(row) for row, _target in cells], {}
        for zone in set(zones):
            parsed = reader.parse_times(texts, lines, zone, order, clocks, repeated)
            for (row, target), own, when in zip(cells, zones, parsed, strict=True):
                if own == zone and isinstance(when, InputError):
                    self.fault(row, target, when)
                elif own == zone and isinstance(when, datetime):
                    found[row.line, target] = when
        return found

    def report(self) -> dict[str, Any]:
        faults = [
            {"line": line, "text": column, "why": why}
            for line in sorted(self.faults)
            for column, why in self.faults[line].items()
        ]
        read = [f"{self.name(target)} → {self.targets[target].label}" for target in self.places]
        understood = [self.table.source.description, *read]
        return {
            "rejected": faults,
            "rejected_count": len(self.faults),
            "warnings": self.warnings,
            "understood": understood,
        }
