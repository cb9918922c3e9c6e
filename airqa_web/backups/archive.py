"""The file: gzipped lines of JSON.

A header, then for each table one object followed by its rows as lists, then the SHA-256 of all lines before it.
"""

import gzip
import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from apps.metrology.errors import InputError

FORMAT, VERSION = "airqa-backup", 1
MAX_LINE_BYTES = 256 * 2**20
_START = json.dumps({"format": FORMAT})[:-1].encode()


def write(path: Path, header: dict[str, Any], items: Iterable[Any]) -> None:
    """`path` appears only once it is whole and on disk."""
    if path.exists() and not (path.is_file() and (path.stat().st_size == 0 or _is_backup(path))):
        raise InputError(str(path), "It exists and is no backup, so it is left alone. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(str(path.parent), "There is no such folder.")
    descriptor, draft = tempfile.mkstemp(".partial", f".{path.name[:100]}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
                packed.writelines(_lines({"format": FORMAT, "version": VERSION, **header}, items))
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _lines(header: dict[str, Any], items: Iterable[Any]) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for part in ([header], items):
        for item in part:
            line = f"{json.dumps(item)}\n".encode()
            if len(line) > MAX_LINE_BYTES:
                raise InputError("", f"A row is larger than {MAX_LINE_BYTES // 2**20} MB and could not be restored.")
            digest.update(line)
            yield line
    yield _last_line(digest.hexdigest())


def _last_line(sha256: str) -> bytes:
    return f"{json.dumps({'sha256': sha256})}\n".encode()


def _is_backup(path: Path) -> bool:
    try:
        with gzip.open(path) as packed:
            return packed.read(len(_START)) == _START
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False


def _checked_lines(path: Path) -> Iterator[bytes]:
    """All but the last. It raises, at the latest after them, unless the file is whole."""
    if not _is_backup(path):
        raise InputError(str(path), "This is not an AirQA backup, or its start is damaged.")
    damaged = InputError(str(path), "This backup is cut off or was altered. Nothing was restored.")
    digest = hashlib.sha256()
    try:
        with gzip.open(path) as packed:
            line = packed.readline(MAX_LINE_BYTES)
            while following := packed.readline(MAX_LINE_BYTES):
                digest.update(line)
                yield line
                line = following
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise damaged from None
    if line != _last_line(digest.hexdigest()):
        raise damaged


def check(path: Path) -> None:
    for _line in _checked_lines(path):
        pass


def read(path: Path) -> tuple[dict[str, Any], Iterator[Any]]:
    """The header, and what follows it."""
    items = map(json.loads, _checked_lines(path))
    header = next(items)
    if header["version"] != VERSION:
        raise InputError(str(path), "A newer AirQA made this backup. Upgrade this one first.")
    return header, items
