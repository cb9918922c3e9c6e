import gzip
import json
import re
import threading
import zlib
from collections.abc import Iterator, Mapping
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from rest_framework.exceptions import APIException, ParseError, UnsupportedMediaType
from rest_framework.parsers import BaseParser

from apps.core import heap

MAX_BODY_BYTES = 16 * 2**20
# Parsed, a body takes up to 30 times its size. These limits are on an estimate of that.
MAX_PARSED_BYTES, SMALL_PARSED_BYTES = 66 * 2**20, 2 * 2**20
MAX_DEPTH = 20
_BYTES_FOR = {b"{": 190, b"[": 100, b",": 40, b'"': 15}
_KEY, _BYTES_FOR_NEW_KEY = re.compile(rb'"([^"]*)"\s*:'), 150
_CHUNK = 2**18
_SUSPECT_ESCAPE = re.compile(r"\\u(0000|d[89a-f])", re.IGNORECASE)
# A process holds one large body at a time, from parsing it to the end of its request.
_large_body = threading.Lock()


class TooLarge(APIException):
    status_code = 413
    default_detail = f"A body may be at most {MAX_BODY_BYTES // 2**20} MB, unpacked. Send it in parts."


class BoundedJSONParser(BaseParser):
    """JSON, plain or gzipped. NaN gets through, so that the field which holds it can be named."""

    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        request, view = (parser_context or {})["request"], (parser_context or {})["view"]
        limit = MAX_PARSED_BYTES if getattr(view, "large_bodies", False) else SMALL_PARSED_BYTES
        with SpooledTemporaryFile(2**20) as spool:
            large = _receive(_unpacked(stream, request.headers.get("Content-Encoding", "identity")), spool, limit)
            if large:
                request.cleanups.enter_context(_large_body)
                request.cleanups.callback(heap.give_back)
            data = _load(spool)
        if large and isinstance(data, dict | list):
            request.cleanups.callback(data.clear)  # The request itself outlives the lock.
        return data


def _unpacked(stream: Any, encoding: str) -> Iterator[bytes]:
    if encoding.lower() == "gzip":
        stream = gzip.GzipFile(fileobj=stream, mode="rb")
    elif encoding.lower() != "identity":
        raise UnsupportedMediaType(encoding, "Content-Encoding must be gzip, or absent.")
    try:
        while chunk := stream.read(_CHUNK):
            yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise ParseError(f"The body is not complete, or not gzip data as stated: {error}") from None


def _receive(chunks: Iterator[bytes], spool: IO[bytes], limit: int) -> bool:
    """Whether the body is a large one. One that is too large is refused before it takes any memory."""
    size = structure = parsed = 0
    copies = 0
    for chunk in chunks:
        size += len(chunk)
        if size > MAX_BODY_BYTES:
            raise TooLarge
        structure += sum(chunk.count(mark) * cost for mark, cost in _BYTES_FOR.items())
        structure += len(set(_KEY.findall(chunk))) * _BYTES_FOR_NEW_KEY
        copies = max(copies, _copies(chunk))
        parsed = structure + copies * size
        if parsed > limit:
            raise TooLarge("The body holds too many values for one request. Send it in parts.")
        spool.write(chunk)
    return parsed > limit // 16


def _copies(chunk: bytes) -> int:
    """Bytes for each byte, in the text and the strings cut from it. A text is as wide as its widest character."""
    highest = 0 if chunk.isascii() else max(chunk)
    if highest >= 0xF0 or b"\\ud" in chunk or b"\\uD" in chunk:
        return 8
    return 3 if highest >= 0xC4 else 2


def _load(spool: IO[bytes]) -> Any:
    spool.seek(0)
    try:
        text = spool.read().decode("utf-8-sig")
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ParseError(f"The body is not JSON in UTF-8: {error}") from None
    # A small body is always walked; in a large one, the routes' own checks come upon anything nested.
    if len(text) < _CHUNK or _SUSPECT_ESCAPE.search(text):
        _refuse_unstorable(data, "body", MAX_DEPTH)
    return data


def _refuse_unstorable(value: Any, name: str, depth: int) -> None:
    if isinstance(value, str) and re.search("[\0\ud800-\udfff]", value):
        raise ParseError(f"{name}: holds a NUL or half of a surrogate pair, which cannot be stored.")
    if isinstance(value, dict | list):
        if not depth:
            raise ParseError(f"{name}: is nested too deeply.")
        for key, item in value.items() if isinstance(value, dict) else ((name, item) for item in value):
            _refuse_unstorable(key, name, depth - 1)
            _refuse_unstorable(item, key, depth - 1)
