"""Reads users' files: as a table of text (`open_table`) or as a series of readings (`read_series`).

Importing this package loads NumPy and Polars, so import it where it is used.
"""

from apps.measurements.reader.errors import Question
from apps.measurements.reader.numbers import parse_numbers
from apps.measurements.reader.options import Options
from apps.measurements.reader.result import INVALID, MAINTENANCE, USABLE, Rejected, Series
from apps.measurements.reader.series import read_series
from apps.measurements.reader.stamps import parse_times
from apps.measurements.reader.table import Row, Table, open_table

__all__ = [
    "INVALID", "MAINTENANCE", "USABLE", "Options", "Question", "Rejected", "Row", "Series", "Table",
    "open_table", "parse_numbers", "parse_times", "read_series",
]  # fmt: skip
