"""What every kind of file is turned into: chunks of rows of trimmed text."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import polars as pl

from apps.measurements.reader.result import Row

SAMPLE_ROWS = 400
CHUNK_ROWS = 40_000


class Source(Protocol):
    sample: list[Row]
    description: str
    sheets: list[str]
    separator: str
    decimal: str  # the mark that the format itself implies, if any
    aligned: bool  # separated by spaces, so an empty cell shifts the rest

    def frames(self, columns: Sequence[int], width: int) -> Iterator[pl.DataFrame]:
        """Chunks with `line`, `text`, `count` (of cells), `spill` (text beyond `width`) and a column per index."""


def frame_of(rows: Sequence[Row], columns: Sequence[int], width: int) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series("line", [row.line for row in rows], pl.Int64),
            pl.Series("text", [", ".join(row.cells) for row in rows], pl.String),
            pl.Series("count", [len(row.cells) for row in rows], pl.UInt32),
            pl.Series("spill", [any(row.cells[width:]) for row in rows], pl.Boolean),
            *(
                pl.Series(str(n), [row.cells[n] if n < len(row.cells) else "" for row in rows], pl.String)
                for n in columns
            ),
        ]
    )


def select_cells(text: pl.Series, first: int, separator: str, columns: Sequence[int], width: int) -> pl.DataFrame:
    cells = text.str.split(separator)
    count = cells.list.len()
    spill = count > width
    if spill.any():
        spill = text.str.strip_chars_end(separator + " ").str.count_matches(separator, literal=True) >= width
    return pl.DataFrame(
        [
            pl.int_range(first, first + len(text), eager=True).alias("line"),
            text,
            count.alias("count"),
            spill.alias("spill"),
            *(cells.list.get(n, null_on_oob=True).fill_null("").str.strip_chars().alias(str(n)) for n in columns),
        ]
    )
