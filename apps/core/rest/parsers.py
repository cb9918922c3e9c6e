import gzip
import json
import re
import zlib
from collections.abc import Mapping
from typing import IO, Any

from rest_framework.exceptions import APIException, ParseError, UnsupportedMediaType
from rest_framework.parsers import BaseParser

MAX_BODY_BYTES = 32 * 2**20
MAX_DEPTH = 20
_SUSPECT_ESCAPE = re.compile(rb"\\u(0000|d[89a-f])", re.IGNORECASE)


class TooLarge(APIException):
    status_code = 413
    default_detail = f"A body may be at most {MAX_BODY_BYTES // 2**20} MB, unpacked. Send it in parts."


class BoundedJSONParser(BaseParser):
    """JSON, plain or gzipped. NaN gets through, so that the field which holds it can be named."""

    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        encoding = (parser_context or {})["request"].headers.get("Content-Encoding", "identity").lower()
        if encoding not in ("identity", "gzip"):
            raise UnsupportedMediaType(encoding, "Content-Encoding must be gzip, or absent.")
        try:
            body = (gzip.GzipFile(fileobj=stream, mode="rb") if encoding == "gzip" else stream).read(MAX_BODY_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ParseError(f"The body is not complete gzip data: {error}") from None
        if len(body) > MAX_BODY_BYTES:
            raise TooLarge
        try:
            data = json.loads(body.decode("utf-8-sig"))
        except (ValueError, RecursionError) as error:
            raise ParseError(f"The body is not JSON in UTF-8: {error}") from None
        if _SUSPECT_ESCAPE.search(body):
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
