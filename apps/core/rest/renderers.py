from typing import Any

import orjson
from rest_framework.renderers import JSONRenderer


class PlainJSONRenderer(JSONRenderer):
    """For long answers of numbers, ids and times, which it writes many times sooner than DRF's own."""

    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> bytes:
        if renderer_context and renderer_context["response"].exception:
            # An error may quote text that is no valid Unicode.
            return super().render(data, accepted_media_type, renderer_context)
        return orjson.dumps(data, option=orjson.OPT_UTC_Z)
