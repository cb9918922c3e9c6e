"""The cells of a pasted table of pairs, questioned like the numbers in a form's own fields."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from django.utils.translation import gettext as _

from apps.core.forms import Sectioned
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.plausible import Given, numbers_in
from apps.metrology.surveillance import pairs

_TABLE = Field("pairs", "Pair", "rows", fields=pairs.PAIR)
_CELL = re.compile(r"data\.pairs\[(\d+)\]\.(.+)")


def _rows(text: object) -> list[Values]:
    """Return no rows for a table that cannot be split. Saving the form reports why."""
    with suppress(InputError, csv.Error):
        return pairs.split_table(str(text or ""))
    return []


class PastedPairs(Sectioned):
    """For a form with a text field `pairs`. A cell's path is such as `data.pairs[2].srm`."""

    def typed_numbers(self) -> Iterator[Given]:
        yield from super().typed_numbers()
        yield from numbers_in([_TABLE], {"pairs": _rows(self["pairs"].data)}, _, "data.")

    def offered_text(self, path: str) -> str:
        if not (cell := _CELL.fullmatch(path)):
            return super().offered_text(path)
        return self._offered_rows.get(int(cell[1]), {}).get(cell[2], "")

    @cached_property
    def _offered_rows(self) -> dict[int, Values]:
        """Rows may have been added or removed, so each typed pair finds the stored one by its start."""
        stored = {row.get("start"): row for row in _rows(self.initial["pairs"])}
        return {index: stored.get(row.get("start"), {}) for index, row in enumerate(_rows(self["pairs"].data))}

    def retype(self, path: str, text: str) -> None:
        if cell := _CELL.fullmatch(path):
            rows = _rows(self["pairs"].data)
            rows[int(cell[1])][cell[2]] = text
            path, text = "pairs", "\n".join(";".join(line) for line in (rows[0], *(row.values() for row in rows)))
        super().retype(path, text)

    def mark_unclear(self, path: str, message: str) -> None:
        if not _CELL.fullmatch(path):
            super().mark_unclear(path, message)
        elif "pairs" not in self.errors:
            self.add_input_error(InputError(path, message))
