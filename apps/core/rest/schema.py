"""The OpenAPI schema's error answers, which are the same for every route."""

from typing import Any

_TEXT = {"type": "string"}
_ERROR = {
    "type": "object",
    "description": "Either `detail`, or the messages for each field at fault.",
    "properties": {"detail": {"oneOf": [_TEXT, {"type": "array", "items": _TEXT}]}},
    "additionalProperties": {"oneOf": [{"type": "array"}, {"type": "object"}]},
}
_ALWAYS = {
    "400": "The input cannot be used.",
    "401": "The token is missing, unknown or revoked.",
    "403": "The account's role or site limit does not allow this.",
    "404": "There is no such record.",
    "409": "It clashes with what is stored.",
    "413": "The body is too large.",
    "503": "The database or the disk is not available. Send the same again after `Retry-After` seconds.",
}
_WITH_BODY = {"415": "The body's Content-Type or Content-Encoding is not accepted."}


def add_errors(result: dict[str, Any], **_other: Any) -> dict[str, Any]:
    result["components"]["schemas"]["Error"] = _ERROR
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    for operations in result["paths"].values():
        for operation in operations.values():
            for status, meaning in (_ALWAYS | (_WITH_BODY if "requestBody" in operation else {})).items():
                operation["responses"][status] = {"description": meaning, "content": content}
    return result
