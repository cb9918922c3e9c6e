"""The file reader, as the type tests take it for their series and columns of readings."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _

from apps.certificates.approvals.series import MAX_VALUES, Filled, Logged
from apps.measurements import reader
from apps.measurements.reader import USABLE, Options, Question, Row
from apps.measurements.reader.errors import listed
from apps.measurements.reader.units import unit_in
from apps.metrology.errors import InputError, errors_under
from apps.metrology.methods import Method
from apps.metrology.text import quoted
from apps.metrology.units import parse_unit

MAX_TABLE_ROWS = 1000


@contextmanager
def _reading(upload: UploadedFile) -> Iterator[Path]:
    """The file on disk. The reader's questions become errors of their options."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        path.write_bytes(b"".join(upload.chunks()))
        try:
            yield path
        except Question as question:
            choices = _(" Give one of %s.") % listed(question.choices) if question.choices else ""
            raise InputError(question.option, question.text + choices) from None


def read(upload: UploadedFile, options: Mapping[str, Any], method: Method) -> Logged:
    with _reading(upload) as path:
        series = reader.read_series(path, Options.from_json({**options, "default_zone": "UTC"}))
    if len(series.ends) > MAX_VALUES:
        raise InputError("", _("The file has more than %d rows.") % MAX_VALUES)
    if not series.unit:
        raise InputError("unit", _("The file does not state its unit. Give it here."))
    with errors_under("unit"):
        factor = method.factor(parse_unit(series.unit), method.unit)
    valid = (series.codes == USABLE) & ~np.isnan(series.values)
    values = dict(zip(series.ends[valid].tolist(), (series.values[valid] * float(factor)).tolist(), strict=True))
    counts = {"name": upload.name, "valid": len(values), "other": int((~valid).sum()) + series.rejected_count}
    understood = [_("%(name)s: %(valid)d valid values; %(other)d rows left out.") % counts, *series.understood]
    if factor != 1:
        understood.append(_("Multiplied by %(factor)s to give %(unit)s.") % {"factor": factor, "unit": method.unit})
    return Logged(values, series.interval_s, [*understood, *series.warnings])


def read_columns(upload: UploadedFile, options: Mapping[str, Any], method: Method, texts: Mapping[str, str]) -> Filled:
    if options["decimal"] not in ("", "point", "comma"):
        raise InputError("decimal", _("Give point or comma."))
    names = {box: text for box, text in texts.items() if "\n" not in text}
    with _reading(upload) as path:
        table = reader.open_table(path, options["sheet"], list(names.values()))
        rows = list(islice(table.rows(), MAX_TABLE_ROWS + 1))
        if len(rows) > MAX_TABLE_ROWS:
            raise InputError("", _("The file has more than %d rows.") % MAX_TABLE_ROWS)
        # What is no column and has no word in it is a row of typed readings.
        places = {
            box: table.find(name, box) if re.fullmatch(r"[-+−\d\s.,;eE]+", name) else table.require(name, box)
            for box, name in names.items()
        }
        return {
            box: _column(table, rows, n, box, options["decimal"], method) for box, n in places.items() if n is not None
        }


def _column(
    table: "reader.Table", rows: list[Row], n: int, box: str, decimal: str, method: Method
) -> tuple[list[Decimal], str]:
    """A gap is refused, since the counting rules go by a reading's place."""
    name = quoted(table.columns[n])
    rows = rows[: max((at for at, row in enumerate(rows, 1) if row.cells[n]), default=0)]
    if not rows:
        raise InputError(box, _("Column %s is empty.") % name)
    numbers = reader.parse_numbers(
        [row.cells[n] for row in rows], [row.line for row in rows], decimal, table.decimal_hint()
    )
    stated = unit_in(f"{table.names[n]} {table.units[n]}")
    try:
        factor = method.factor(parse_unit(stated), method.unit) if stated else Decimal(1)
    except InputError as error:
        raise InputError(box, " ".join(error.errors.values())) from None
    readings = []
    for row, number in zip(rows, numbers, strict=True):
        if not isinstance(number, Decimal):
            raise InputError(
                box, _("Column %(name)s has no number in line %(line)d.") % {"name": name, "line": row.line}
            )
        readings.append(number * factor)
    remark = _("Column %(name)s: %(count)d readings, taken as %(unit)s.")
    return readings, remark % {"name": name, "count": len(readings), "unit": stated or method.unit}
