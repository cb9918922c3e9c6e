"""The unpacked size that a Parquet file declares. Polars does not tell it, so the footer (compact Thrift) is read."""

from io import SEEK_END, BytesIO
from pathlib import Path
from typing import Any

MAX_FOOTER = 10_000_000
ROW_GROUPS, COLUMNS, METADATA, UNCOMPRESSED = 4, 1, 3, 6
TRUE, FALSE, BYTE, INTEGERS, DOUBLE, BINARY, LISTS, STRUCT = 1, 2, 3, (4, 5, 6), 7, 8, (9, 10), 12


def unpacked_size(path: Path) -> int:
    with path.open("rb") as file:
        file.seek(-8, SEEK_END)
        length = int.from_bytes(file.read(4), "little")
        if length > MAX_FOOTER:
            raise ValueError("footer too long")
        file.seek(-8 - length, SEEK_END)
        footer = _value(BytesIO(file.read(length)), STRUCT)
    return sum(abs(column[METADATA][UNCOMPRESSED]) for group in footer[ROW_GROUPS] for column in group[COLUMNS])


def _varint(data: BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = data.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            break
    return number


def _value(data: BytesIO, kind: int) -> Any:
    if kind in INTEGERS:
        number = _varint(data)
        return (number >> 1) ^ -(number & 1)
    if kind in (TRUE, FALSE, BYTE):
        return data.read(1)[0]
    if kind == DOUBLE:
        return data.read(8)[7]
    if kind == BINARY:
        return data.read(_varint(data))
    if kind in LISTS:
        size, inner = divmod(data.read(1)[0], 16)
        return [_value(data, inner) for _ in range(_varint(data) if size == 15 else size)]
    if kind != STRUCT:
        raise ValueError("not a Parquet footer")
    fields, field = {}, 0
    while head := data.read(1)[0]:
        step, inner = divmod(head, 16)
        field = field + step if step else _value(data, INTEGERS[0])
        fields[field] = inner == TRUE if inner in (TRUE, FALSE) else _value(data, inner)
    return fields
