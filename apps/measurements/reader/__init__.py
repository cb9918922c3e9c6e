"""Reads users' files: as a table of text (`open_table`) or as a series of readings (`read_series`).

Its functions load Polars on first use. Call them as `reader.open_table(...)`, so that pages start without it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from apps.measurements.reader.errors import Question
from apps.measurements.reader.options import Options
from apps.measurements.reader.result import INVALID, MAINTENANCE, USABLE, Rejected, Row, Series

if TYPE_CHECKING:
    from apps.measurements.reader.numbers import parse_numbers
    from apps.measurements.reader.series import read_series
    from apps.measurements.reader.stamps import parse_times
    from apps.measurements.reader.table import Table, open_table
else:
    _HOMES = {"parse_numbers": "numbers", "read_series": "series", "parse_times": "stamps", "open_table": "table"}

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = [
    "INVALID", "MAINTENANCE", "USABLE", "Options", "Question", "Rejected", "Row", "Series", "Table",
    "open_table", "parse_numbers", "parse_times", "read_series",
]  # fmt: skip
