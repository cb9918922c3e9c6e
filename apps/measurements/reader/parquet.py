"""Parquet files, such as the EEA's downloads."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from apps.measurements.reader.errors import MAX_COLUMNS, MAX_LINE, MAX_ROWS, too_large
from apps.measurements.reader.parquet_footer import unpacked_size
from apps.measurements.reader.result import Row
from apps.measurements.reader.source import CHUNK_ROWS, SAMPLE_ROWS
from apps.measurements.reader.workbook import undamaged

SLICE_ROWS = 3 * CHUNK_ROWS
MAX_PARQUET = 1_000_000_000


class ParquetSource:
    """The column names count as line 1."""

    description, separator, decimal, aligned = "Parquet.", "", "point", False

    def __init__(self, path: Path) -> None:
        self.sheets: list[str] = []
        with undamaged("Parquet"):
            if unpacked_size(path) > MAX_PARQUET:
                raise too_large("Unpacked, the file", MAX_PARQUET // 10**6, "MB")
            self.scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
            self.types = self.scan.collect_schema().dtypes()
            if len(self.types) > MAX_COLUMNS:
                raise too_large("The table", MAX_COLUMNS, "columns")
            self.height = self.scan.select(pl.len()).collect().item()
            if self.height > MAX_ROWS:
                raise too_large("The table", MAX_ROWS, "rows")
            head = self._slice(0, SAMPLE_ROWS, range(len(self.types))).rows()
            names = self.scan.collect_schema().names()
        self.sample = [Row(line, list(cells)) for line, cells in enumerate([names, *head], 1)]

    def _slice(self, start: int, length: int, columns: Sequence[int]) -> pl.DataFrame:
        return self.scan.slice(start, length).select(_text(n, self.types[n]) for n in columns).collect()

    def frames(self, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        for start in range(0, self.height, SLICE_ROWS):
            with undamaged("Parquet"):
                frame = self._slice(start, SLICE_ROWS, columns).with_columns(
                    line=pl.int_range(pl.len()) + start + 2,
                    text=pl.concat_str(pl.all(), separator=", "),
                    count=pl.lit(width),
                    spill=pl.lit(False),
                )
            yield frame


def _text(index: int, dtype: pl.DataType) -> pl.Expr:
    column = pl.nth(index)
    if isinstance(dtype, pl.Datetime):
        column = column.dt.round("1s").dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
    elif dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        column = pl.repeat("", pl.len())
    return column.cast(pl.String).fill_null("").str.head(MAX_LINE // 100).str.strip_chars().alias(str(index))
