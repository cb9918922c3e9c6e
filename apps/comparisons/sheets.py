"""Results from a file or a pasted table: a row for each participant and level, or for each replicate."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from django.utils.translation import gettext as _

from apps.comparisons import names, selectors
from apps.comparisons.models import Comparison, Level
from apps.comparisons.services.results import Entry
from apps.measurements.imports.columns import Target
from apps.measurements.imports.sheet import Sheet
from apps.measurements.reader import Question, Row
from apps.measurements.reader.units import unit_in
from apps.metrology.comparison.schema import read_result
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.statistics import mean
from apps.metrology.text import quoted
from apps.metrology.units import parse_unit

T = TypeVar("T")
MAX_MB = 2
MAX_FAULTS = 20
TARGETS = {
    "participant": Target("Participant", "laboratory, lab"),
    "compound": Target("Compound", "pollutant, analyte"),
    "series": Target("Series"),
    "level": Target("Level", "material, step"),
    "unit": Target("Unit", "units"),
    "mean": Target("Mean", "average"),
    "expanded_uncertainty": Target("Expanded uncertainty", "U, EU"),
    "replicates": Target("Replicates", "value, values, result, results, reading, readings", is_list=True),
}


def template(comparison: Comparison) -> tuple[list[str], Iterator[list[object]]]:
    header = [target.label for key, target in TARGETS.items() if key != "replicates"]
    header += [f"Replicate {n}" for n in range(1, comparison.replicates + 1)]
    levels = list(selectors.levels_of(comparison))
    blanks = [None] * (len(header) - 5)
    return header, (
        [one.name, level.compound.name, level.series, level.name, level.compound.unit, *blanks]
        for one in list(comparison.participants.all())
        for level in levels
    )


def read(comparison: Comparison, content: bytes, **options: str) -> tuple[list[Entry], list[str]]:
    """The entries, and what was left out. The options are `decimal`, `sheet` and `encoding`."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "results"
        path.write_bytes(content)
        try:
            return _Reader(comparison, path, options).entries()
        except Question as question:
            choices = f" ({', '.join(question.choices)})" if question.choices else ""
            raise InputError(question.option, question.text + choices) from None


def _index(pairs: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    found: dict[str, list[T]] = {}
    for name, thing in pairs:
        found.setdefault(names.key(name), []).append(thing)
    return found


class _Reader:
    def __init__(self, comparison: Comparison, path: Path, options: dict[str, Any]) -> None:
        # These load Polars.

        self.sheet = sheet = Sheet(path, options, TARGETS)
        self.participants = _index(
            (text, one) for one in comparison.participants.all() for text in (one.name, one.code)
        )
        self.levels = _index((level.name, level) for level in selectors.levels_of(comparison))
        table = sheet.table
        self.units = {
            key: {unit for n in places if (unit := unit_in(f"{table.names[n]} {table.units[n]}"))}
            for key, places in sheet.places.items()
        }

    def _require_columns(self) -> None:
        sheet = self.sheet
        sheet.require_sound()
        for wanted in (["participant"], ["level"], ["mean", "replicates"]):
            if not any(key in sheet.places for key in wanted):
                labels = _(" or ").join(quoted(TARGETS[key].label) for key in wanted)
                raise InputError("", _("No column %s holds anything. The template has the names.") % labels)
        heading = sheet.name("expanded_uncertainty")
        if heading.split("(")[0].strip(" %") == "u" or "k=1" in heading.replace(" ", ""):
            raise InputError("", _("%s looks like a standard uncertainty. Give U, with k = 2.") % quoted(heading))

    def entries(self) -> tuple[list[Entry], list[str]]:
        self._require_columns()
        sheet = self.sheet
        found: dict[tuple[int, int], tuple[Row, Entry]] = {}
        for row in sheet.rows:
            if entry := self._entry(row):
                first, held = found.setdefault((entry.participant.pk, entry.level.pk), (row, entry))
                if first is not row:
                    self._join(row, held.values or {}, entry.values or {}, first.line)
        for row, entry in found.values():
            self._complete(row, entry.values or {})
        if sheet.faults:
            raise InputError.of(self._faults())
        unused = [quoted(column["name"]) for column in sheet.mapping if not column["target"]]
        left_out = [_("Columns not recognised, and left out: %s.") % ", ".join(unused)] if unused else []
        left_out += [_("Line %d is taken as a remark under the table.") % row.line for row in sheet.table.footer[:5]]
        return [entry for _row, entry in found.values()], left_out

    def _faults(self) -> dict[str, str]:
        faults = [_("Line %(line)d, %(text)s: %(why)s") % one for one in self.sheet.report()["rejected"]]
        if len(faults) > MAX_FAULTS:
            faults[MAX_FAULTS:] = [_("There are %d more faults.") % (len(faults) - MAX_FAULTS)]
        return {f"[{index}]": text for index, text in enumerate([_("Nothing is stored."), *faults])}

    def _key(self, row: Row, target: str) -> str:
        # The template puts an apostrophe before text that a spreadsheet would take for a formula.
        return names.key(self.sheet.text(row, target).removeprefix("'"))

    def _entry(self, row: Row) -> Entry | None:
        """None for a row without a result, which is normal, or with a fault."""
        sheet = self.sheet
        values: Values = {"replicates": sheet.numbers(row, "replicates")}
        values |= {key: next(iter(sheet.numbers(row, key)), None) for key in ("mean", "expanded_uncertainty")}
        if row.line in sheet.faults or all(value in (None, []) for value in values.values()):
            return None
        participants, level = self.participants.get(self._key(row, "participant")), self._level(row)
        if not participants:
            sheet.fault(row, "participant", _("%s takes no part.") % quoted(sheet.text(row, "participant")))
        if not participants or not level:
            return None
        self._check_units(row, level.compound.unit)
        return Entry(participants[0], level, values)

    def _level(self, row: Row) -> Level | None:
        compound, series = self._key(row, "compound"), self._key(row, "series")
        fitting = [
            level
            for level in self.levels.get(self._key(row, "level"), ())
            if compound in ("", names.key(level.compound.name)) and series in ("", names.key(level.series))
        ]
        if len(fitting) == 1:
            return fitting[0]
        named = quoted(" ".join(self.sheet.text(row, key) for key in ("compound", "series", "level")))
        why = _("%s fits several levels. Name the compound and the series.") if fitting else _("%s is not set up.")
        self.sheet.fault(row, "level", why % named)
        return None

    def _check_units(self, row: Row, wanted: str) -> None:
        stated = [(key, unit) for key, units in self.units.items() for unit in units]
        if text := self.sheet.text(row, "unit"):
            try:
                stated.append(("unit", parse_unit(text)))
            except InputError as error:
                self.sheet.fault(row, "unit", error)
        for key, unit in stated:
            if unit != wanted and (key, unit) != ("expanded_uncertainty", "%"):
                self.sheet.fault(row, key, _("This is in %(unit)s, not %(wanted)s.") % {"unit": unit, "wanted": wanted})

    def _join(self, row: Row, held: Values, more: Values, first_line: int) -> None:
        """A file with one column of values may have a row for each replicate."""
        single = len(self.sheet.places.get("replicates", ())) == len(more["replicates"]) == 1
        uncertainties = {held["expanded_uncertainty"], more["expanded_uncertainty"]} - {None}
        if not single or held["mean"] is not None or more["mean"] is not None or len(uncertainties) > 1:
            self.sheet.fault(row, "level", _("Line %d has this participant's result already.") % first_line)
        held["replicates"] += more["replicates"]
        held["expanded_uncertainty"] = next(iter(uncertainties), None)

    def _complete(self, row: Row, values: Values) -> None:
        try:
            given = read_result(values)
        except InputError as error:
            for key, why in error.errors.items():
                self.sheet.fault(row, key, why)
            return
        if "expanded_uncertainty" in given and "%" in self.units["expanded_uncertainty"]:
            centre: Decimal = given["mean"] if "mean" in given else mean(given["replicates"])
            values["expanded_uncertainty"] = given["expanded_uncertainty"] * abs(centre) / 100
